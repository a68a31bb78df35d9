"""The jobs of a benchmark: each model with its budget, its settings and its controls."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

from pydantic import PositiveInt

from eegbench.config import compose as config
from eegbench.config.overrides import from_python
from eegbench.errors import UserError
from eegbench.models.base import Model
from eegbench.models.optimisation import OF_TRAINING_IN_STEPS
from eegbench.normalisation import PERSONAL
from eegbench.options import Many, Selection, locate
from eegbench.results.naming import key_of, setting_of, typed
from eegbench.runner.plan import Plan
from eegbench.runner.settings import INPUT_KEYS, Settings
from eegbench.studies.study import Job, Study
from eegbench.text import listing

_RATE_FACTORS = (1, 1 / 3, 3)


@dataclass(frozen=True)
class Contest:
    baselines: Many[str]
    models: Many[str]
    tuning: dict[str, dict[str, Many[Any]]]
    budget: PositiveInt | None = None
    controls: Selection[str] = None


class Entrants:
    """`shared` are the words of all jobs, and `reference` is the plan of `majority` under them."""

    def __init__(self, study: Study, contest: Contest, shared: list[str], reference: Plan) -> None:
        self.study, self.contest, self.shared, self.reference = study, contest, shared, reference
        self.notes: list[str] = []
        self.words = self._own_words()
        self.controlled = [model for model in self.words if model in (contest.controls or [model])]
        if set(self.controlled) <= {"majority"} and "benchmark.controls" not in study.keys:
            self.controlled = [model for model in self.words if model != "majority"][:1]

    def _own_words(self) -> dict[str, list[str]]:
        """Give each model its name, and those of the typed `model.*` settings that it has."""
        wanted, words = [word for word in self.study.words if key_of(word).startswith("model.")], {}
        for model in self.study.values.get("model") or (*self.contest.baselines, *self.contest.models):
            has = config.compose([*self.shared, f"model={model}"]).model if wanted else {}
            fitting = [word for word in wanted if word.startswith("+") or key_of(word).split(".")[1] in has]
            words[model] = [f"model={model}", *fitting]
        for word in [word for word in wanted if not any(word in own for own in words.values())]:
            raise UserError(f"{key_of(word)} is not a setting of {listing(words)}.")
        return words

    def jobs(self) -> list[Job]:
        """Plan every model that applies, and note why any does not."""
        jobs, own_protocol = [], "split" not in self.study.keys
        for model in self.words:
            # Outside the `try`: a mistake in the grid must not pass for "does not apply".
            variants = [(name, self.study.job_settings(its, own_protocol)) for name, its in self._variants(model)]
            try:
                jobs += [Job(name, self._comparable(self.study.planned(each))) for name, each in variants]
            except UserError as error:
                self.notes.append(f"{model} does not apply: {' '.join(error.problems[0].split())}")
        return jobs

    def _comparable(self, plan: Plan) -> Plan:
        if plan.data.supplied != self.reference.data.supplied:
            raise UserError(
                "it reads signals, and the others the supplied features. Set dataset.source=signals for all."
            )
        return plan

    def _variants(self, model: str) -> Iterator[tuple[str, list[str]]]:
        """Yield the name and the words of each of a model's jobs."""
        words = [*self.shared, *self.words[model]]
        settings = config.settings_of(config.compose(words))
        limit, choices = self._limit(settings), self._choices(model, settings)
        words += self._shortened(model, settings)
        networked = limit is not None and model not in self.contest.baselines
        if networked:
            words.append(f"steps={limit}")
        else:  # a baseline's steps are cheap, so it keeps its epochs, each within the limit
            capped = limit and "trainer.limit_train_batches" not in self.study.keys
            words += ["steps=null", *[f"trainer.limit_train_batches={limit}"] * bool(capped)]
        tuned = [
            (
                [f"{key}={typed(value)}" for key, value in choice.items()],
                [f"{setting_of(key)}={from_python(value)}" for key, value in choice.items()],
            )
            for choice in choices
        ]
        first = tuned[0][1]
        if networked and len(choices) > 1 and not choices[0].keys() & set(INPUT_KEYS):  # they race inside each fold
            tuned = [([], [f"candidates={from_python(choices)}"])]
        seeds = self.study.values.get("seed", [])
        for seed in [[f"seed={seed}"] for seed in seeds] or [[]]:
            parts = [model, *seed * (len(seeds) > 1)]
            for names, own in tuned:
                yield "_".join([*parts, *names]), [*words, *own, *seed]
            for name, labels in self._controls(model).items() if model != "majority" else ():
                yield (
                    "_".join([*parts, name]),
                    [*words, *first, *seed, f"audit.shuffle_labels={labels}", "pictures=false"],
                )

    def _limit(self, settings: Settings) -> int | None:
        in_epochs = "trainer.max_epochs" in self.study.keys and "steps" not in self.study.keys
        return None if in_epochs else settings.general.steps

    def _choices(self, model: str, settings: Settings) -> list[dict[str, Any]]:
        rates = tuple(float(f"{settings.optimisation.lr * factor:.2g}") for factor in _RATE_FACTORS)
        at_once = locate(str(settings.general.model.get("_target_")), Model, "model").at_once
        grid = dict(self.contest.tuning.get(model, {} if at_once else {"lr": rates}))
        if at_once and (idle := [key for key in grid if key in OF_TRAINING_IN_STEPS]):
            raise UserError(f"benchmark.tuning.{model}: it is fitted at once, so {listing(idle)} would change nothing.")
        if settings.general.normalize not in PERSONAL:
            grid.pop("normalize", None)
        if "model.lr" in self.study.keys and "lr" in grid:
            grid["lr"] = rates[: len(grid["lr"])]
        refused = [f"model.{key}" for key in grid if key != "lr" and model in self.contest.baselines]
        self.study.refuse(refused, f"the benchmark tunes it. See benchmark.tuning.{model}")
        grid = {key: values for key, values in grid.items() if key == "lr" or f"model.{key}" not in self.study.keys}
        return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())][: self.contest.budget]

    def _shortened(self, model: str, settings: Settings) -> list[str]:
        """Fit a model's sample into the shortest trial."""
        data, wanted = self.reference.data, settings.input
        windows = min(trial.windows for trial in data.trials)
        seconds = windows * data.recipe.window
        key, own, most = (
            ("seconds", wanted.seconds, seconds) if wanted.seconds else ("windows", wanted.windows, windows)
        )
        if own <= most or f"model.{key}" in self.study.keys:
            return []
        usual = wanted.seconds or wanted.windows * data.recipe.window
        self.notes.append(f"The shortest trial lasts {seconds:g} s, so {model} reads that, in place of {usual:g} s.")
        return [f"model.{key}={most:g}"]

    def _controls(self, model: str) -> dict[str, str]:
        design = self.reference.design
        by_stimulus = design and design.stimuli_shared and design.stimuli_trained and model in self.contest.baselines
        controls = {"control": "true"} | ({"stimulus_control": "stimulus"} if by_stimulus else {})
        return controls if model in self.controlled else {}
