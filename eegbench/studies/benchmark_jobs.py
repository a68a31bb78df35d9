"""The jobs of a benchmark: each model with its budget, its grid of settings and its controls."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

from pydantic import PositiveInt

from eegbench.comparison.rows import Role
from eegbench.config.command import Command, JobConfig
from eegbench.core.errors import UserError, suggestion
from eegbench.core.options import Many, Selection
from eegbench.core.text import listing
from eegbench.models.optimisation import OF_TRAINING_IN_STEPS
from eegbench.report.commands import python_call, shell_command
from eegbench.runner.plan import Plan
from eegbench.runner.settings import INPUT_KEYS, Settings
from eegbench.runner.training_checks import brings_its_optimiser, model_class
from eegbench.runs.naming import key_of, setting_of, typed
from eegbench.studies.study import Job, Study, reason_of
from eegbench.training.normalisation import PERSONAL

Values = dict[str, Any]

_RATE_FACTORS = (1, 1 / 3, 3)
_NOT_OF_A_FINAL_MODEL = (
    "experiment",
    "benchmark",
    "split",
    "folds",
    "selection",
    "audit",
    "test_dataset",
    "adaptation",
)
_OWN_VALUES = 3  # of a model's `auto_values`; as many as a network has learning rates


@dataclass(frozen=True)
class BenchmarkSettings:
    """The group `benchmark` of the config."""

    baselines: Many[str]
    models: Many[str]
    tuning: dict[str, dict[str, Many[Any]]]
    budget: PositiveInt | None = None  # how many settings of each model's grid are tried
    controls: Selection[str] = None


@dataclass(frozen=True)
class _Variant:
    """A job before it is planned."""

    name: str
    role: Role
    values: Values  # by dotted key


class BenchmarkJobs:
    """Those of one column. `reference` is the plan of `majority`, whose data and split every model meets."""

    def __init__(self, study: Study, command: Command, benchmark: BenchmarkSettings, reference: Plan) -> None:
        self.study = study
        self.command = command
        self.subfolder = ""  # in a benchmark of several columns
        self.benchmark = benchmark
        self.reference = reference
        self.notes: list[str] = []
        models = list(map(str, self.command.values("model"))) or [*benchmark.baselines, *benchmark.models]
        # A model may bring its own split, and all must meet the same.
        self.split = reference.settings.name("split")
        self.configs = self.command.configs_by_model(models, split=self.split)
        self.settings = {model: config.settings() for model, config in self.configs.items()}
        self.controlled = self._models_with_controls()

    def planned(self) -> list[Job]:
        """Plan every model that applies, and note why any does not."""
        jobs = []
        for model, config in self.configs.items():
            # Outside the `try`: a mistake in the grid must not pass for "does not apply".
            variants = [(variant, config.with_values(variant.values)) for variant in self._variants(model)]
            checked = [(variant, own, self.settings_of(own)) for variant, own in variants]
            try:
                jobs += [
                    Job(each.name, self._plan(settings), each.role, own, self.subfolder)
                    for each, own, settings in checked
                ]
            except UserError as error:
                self.notes.append(f"{model} does not apply: {reason_of(error)}")
        return jobs

    def settings_of(self, config: JobConfig) -> Settings:
        """Unless the user chose the split, a model that aligns subjects gets the one that it needs."""
        return config.settings(own_protocol="split" not in self.command.keys)

    def final_command(self, name: str) -> str:
        """Return the command that trains a model on all the data, with the same grid."""
        model = next(model for model, settings in self.settings.items() if settings.name("model") == name)
        settings = self.settings[model]
        values = self._shortened(model)
        grid = self._grid(model)
        if len(grid) > 1 and not grid[0].keys() & set(INPUT_KEYS):
            values["candidates"] = grid
        else:  # settings that change the input cannot compete within a run
            values |= _keyed(grid[0])
        given = self.configs[model].with_values(values).settings().overrides
        kept = {key_of(word): word for word in given if key_of(word).partition(".")[0] not in _NOT_OF_A_FINAL_MODEL}
        if settings.general.model.get("_object_"):
            return python_call([*kept.values(), "split=all"], f"models[{model!r}]")
        return shell_command([*kept.values(), "split=all"])

    def _plan(self, settings: Settings) -> Plan:
        plan = self.study.plan(settings)
        if plan.data.supplied != self.reference.data.supplied:
            raise UserError(
                "it reads signals, and the others the supplied features. Set dataset.source=signals for all."
            )
        return plan

    def _models_with_controls(self) -> list[str]:
        """False labels can show nothing in a model that reads no EEG. By default at least one model gets them."""
        readers = [model for model, settings in self.settings.items() if model_class(settings).reads_eeg]
        wanted = self.benchmark.controls
        controlled = [model for model in readers if wanted is None or model in wanted]
        return controlled if controlled or "benchmark.controls" in self.command.keys else readers[:1]

    def _variants(self, model: str) -> Iterator[_Variant]:
        role = Role.BASELINE if model in self.benchmark.baselines else Role.MODEL
        common = self._shortened(model)
        grid = self._grid(model)
        # In steps, the settings compete inside each fold, and the poor ones are dropped early.
        if self._counts_in_steps(model) and len(grid) > 1 and not grid[0].keys() & set(INPUT_KEYS):
            tuned = {"": {"candidates": grid}}
        else:
            tuned = {"".join(f"_{key}={typed(value)}" for key, value in point.items()): _keyed(point) for point in grid}

        seeds = self.command.values("seed")
        for seed in seeds or [None]:
            name = f"{model}_seed={seed}" if len(seeds) > 1 else model
            values = common if seed is None else common | {"seed": seed}
            for suffix, point in tuned.items():
                yield _Variant(name + suffix, role, values | point)
            for suffix, labels in self._controls(model, role).items():
                control = {"audit.shuffle_labels": labels, "pictures": False}
                yield _Variant(f"{name}_{suffix}", Role.CONTROL, values | _keyed(grid[0]) | control)

    def _counts_in_steps(self, model: str) -> bool:
        settings = self.settings[model]
        in_epochs = settings.general.trainer.get("max_epochs") and not settings.general.steps
        return not (in_epochs or model_class(settings).at_once)

    def _grid(self, model: str) -> list[Values]:
        """Return the settings among which a model's validation data chooses, by their keys within the model."""
        settings = self.settings[model]
        rates = [float(f"{settings.optimisation.lr * factor:.2g}") for factor in _RATE_FACTORS]
        usual = {} if model_class(settings).at_once or brings_its_optimiser(settings) else {"lr": rates}
        axes = {}
        for key, values in self.benchmark.tuning.get(model, usual).items():
            self._require_tunable(model, key)
            is_typed = f"model.{key}" in self.command.keys
            if key == "lr" and is_typed:  # the typed rate becomes the middle of the grid
                axes[key] = rates[: len(values)]
            elif not is_typed and (key != "normalize" or settings.general.normalize in PERSONAL):
                axes[key] = list(values) or self._own_values(model, key)
        points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
        return points[: self.benchmark.budget]

    def _require_tunable(self, model: str, key: str) -> None:
        settings = self.settings[model]
        place = f"benchmark.tuning.{model}"
        if key != "normalize" and key not in settings.general.model:
            raise UserError(f"{place}: {key} is not a setting of {model}. {suggestion(key, settings.general.model)}")
        if key in OF_TRAINING_IN_STEPS and model_class(settings).at_once:
            raise UserError(f"{place}: it is fitted at once, so {key} would change nothing.")
        if key != "lr" and model in self.benchmark.baselines:
            self.command.refuse([f"model.{key}"], f"the benchmark tunes it. See {place}")

    def _own_values(self, model: str, key: str) -> list[Any]:
        auto_values = model_class(self.settings[model]).auto_values
        if key not in auto_values:
            only = f" Only {listing(auto_values)} may be null." if auto_values else ""
            raise UserError(f"benchmark.tuning.{model}.{key} needs a list of values.{only}")
        return list(auto_values[key][:_OWN_VALUES])

    def _shortened(self, model: str) -> Values:
        """Fit a model's sample into the shortest trial."""
        wanted = self.settings[model].input
        window = self.reference.data.recipe.window
        windows = min(trial.windows for trial in self.reference.data.trials)
        shortest = windows * window
        usual = wanted.seconds or wanted.windows * window
        key = "model.seconds" if wanted.seconds else "model.windows"
        if usual <= shortest or key in self.command.keys:
            return {}
        self.notes.append(f"The shortest trial lasts {shortest:g} s, so {model} reads that, in place of {usual:g} s.")
        return {key: shortest if wanted.seconds else windows}

    def _controls(self, model: str, role: Role) -> dict[str, bool | str]:
        """Return the value of `audit.shuffle_labels` for each of a model's controls, by its name."""
        if model not in self.controlled:
            return {}
        design = self.reference.design
        if role is Role.BASELINE and design and design.stimuli_shared and design.stimuli_trained:
            return {"control": True, "stimulus_control": "stimulus"}
        return {"control": True}


def _keyed(point: Values) -> Values:
    return {setting_of(key): value for key, value in point.items()}
