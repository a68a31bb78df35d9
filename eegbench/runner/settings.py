"""A config as typed, checked values. Nothing here imports torch, so mistakes are reported at once."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt

from eegbench.audits.artefacts import Probe
from eegbench.core.errors import Findings, UserError
from eegbench.core.options import Many, Pairs, Selection, build, checked, locate
from eegbench.core.text import words
from eegbench.datasets.base import Dataset
from eegbench.features.layout import Layout
from eegbench.features.recipe import IMPOSSIBLE_MICROVOLTS, FeatureSettings, Input, Preprocessing, Quality
from eegbench.features.repairs import Automatic
from eegbench.features.sources import Source
from eegbench.models.axes import SIGNAL_SECONDS, reads_time
from eegbench.models.choices import Choices
from eegbench.models.optimisation import Optimisation
from eegbench.models.sizes import PLACEHOLDER, with_sizes
from eegbench.report.papers.tables import Published
from eegbench.runs.naming import key_of
from eegbench.splits import CrossDataset, Split
from eegbench.splits.calibration import Calibration
from eegbench.tasks import settings as task_settings
from eegbench.training.normalisation import Mode

if TYPE_CHECKING:
    from eegbench.tasks.base import Task

T = TypeVar("T")
INPUT_KEYS = tuple(each.name for each in fields(Input))
_NO_NAMES = words("manifest trials files recordings labels features table data bids rawdata")  # of files and folders
_BEFORE_REPAIRS = {("preprocess", "notch"): None, ("quality", "max_amplitude"): IMPOSSIBLE_MICROVOLTS}
"""What `auto` stands for until the data has shown that it needs more."""


@dataclass(frozen=True)
class Audit:
    shuffle_labels: bool | Literal["stimulus"]
    peek: bool
    mix_windows: bool = False
    importance: bool = False
    probe: Probe | None = None


@dataclass(frozen=True)
class _Epochs:
    max_epochs: PositiveInt | None = None
    min_epochs: NonNegativeInt | None = None


@dataclass(frozen=True)
class _Kept:
    """The settings of every data set that eegbench applies itself."""

    channels: Selection[str] = None
    classes: Pairs | Selection[str] = None


@dataclass(frozen=True)
class General:
    """The top level of the config."""

    model: dict[str, Any]
    dataset: dict[str, Any]
    split: dict[str, Any]
    augmentation: dict[str, Any]
    adaptation: dict[str, Any]
    test_dataset: dict[str, Any] | None
    experiment: str | None
    ablation: str | None
    features: FeatureSettings
    preprocess: Preprocessing
    normalize: Mode
    selection: Literal["auto", "validation", "refit", "last"]
    audit: Audit
    trainer: dict[str, Any]
    seed: Annotated[int, Field(ge=0, lt=2**63)]
    folds: Selection[NonNegativeInt]
    jobs: Literal["auto"] | PositiveInt
    threads: PositiveInt
    resume: bool
    pictures: bool
    output_dir: str
    published: Published | None
    simulate: dict[str, Any]
    task: str
    metric: str = "auto"
    positive_class: str | None = None
    study: Literal["benchmark", "shortcuts", "calibration"] | None = None
    benchmark: dict[str, Any] | None = None
    quality: Quality = field(default_factory=Quality)
    callbacks: dict[str, dict[str, Any]] = field(default_factory=dict)
    checkpoint_seconds: NonNegativeFloat | None = 60.0
    steps: PositiveInt | None = None
    candidates: Many[dict[str, Any]] = ()
    init_from: str | None = None
    freeze: bool = False
    title: str | None = None
    run_name: str | None = None


@dataclass(frozen=True)
class Settings:
    config: dict[str, Any]  # as composed
    general: General
    sources: tuple[Source, ...]  # `dataset`, and perhaps `test_dataset`
    split: Split
    input: Input
    optimisation: Optimisation
    overrides: tuple[str, ...] = ()  # as typed
    calibration: Calibration = field(default_factory=Calibration)
    study_words: tuple[str, ...] = ()  # of the study whose job this is

    @classmethod
    def parse(cls, config: Mapping[str, Any], overrides: tuple[str, ...] = ()) -> "Settings":
        """Check all that can be checked without loading a model, and report every mistake together."""
        config = task_settings.completed(config, set(map(key_of, overrides)))
        model = _completed(config["model"])
        config = {**config, "model": model, "split": _for_its_classes(config, overrides)}
        of_calibration = _only(config["split"], Calibration)
        of_the_split = {key: value for key, value in config["split"].items() if key not in of_calibration}
        builders: dict[str, Callable[[], Any]] = {
            "general": lambda: _general(config),
            "sources": lambda: _sources(config),
            "split": lambda: component(of_the_split, Split, "split"),  # type: ignore[type-abstract]
            "calibration": lambda: build(Calibration, of_calibration, "split"),
            "input": lambda: build(Input, _only(model, Input), "model"),
            "optimisation": lambda: optimisation_of(model),
        }
        findings = Findings()
        parts = {}
        for name, builder in builders.items():
            with findings.collecting():
                parts[name] = builder()
        with findings.collecting():
            checked(_Epochs, _only(config["trainer"], _Epochs), "trainer")
        if str(model.get("_target_")).startswith("eegbench."):
            with findings.collecting():
                checked(Choices, _only(model, Choices), "model")
        findings.raise_problems()
        _require_matching_split(config, parts["split"])
        return cls(dict(config), overrides=overrides, **parts)

    def with_sizes_of(self, layout: Layout) -> "Settings":
        """Fill in `${data:channels}` and its like."""
        return self.with_values({"model": with_sizes(self.general.model, layout)})

    def with_values(self, values: Mapping[str, Any]) -> "Settings":
        """Change settings of the top level, such as `metric`, or of a group, such as `model.lr`."""
        config = dict(self.config)
        for key, value in values.items():
            group, _, name = key.rpartition(".")
            config |= {group: config[group] | {name: value}} if group else {name: value}
        optimisation = optimisation_of(config["model"])
        return replace(self, config=config, general=_general(config), optimisation=optimisation)

    @property
    def dataset(self) -> Dataset:
        return self.sources[0].dataset

    @property
    def task(self) -> "Task":
        from eegbench.tasks.registry import TASKS  # it loads pandas

        return TASKS[self.general.task]

    @property
    def output_dir(self) -> Path:
        return Path(self.general.output_dir).expanduser()

    @property
    def automatic_repairs(self) -> Automatic:
        return Automatic(**{name: _is_auto(self.config, group, name) for group, name in _BEFORE_REPAIRS})

    def name(self, group: str) -> str:
        return str(self.config[group]["name"])

    def was_typed(self, key: str) -> bool:
        """Whether a setting was given, and not left to the config files."""
        return key in map(key_of, self.overrides)

    @property
    def title(self) -> str:
        """The study's name."""
        return self.general.title or " → ".join(source.title for source in self.sources)


def _title(dataset: Mapping[str, Any]) -> str:
    """A user's own data is called after its manifest, its table or its folder."""
    if given := dataset.get("id"):
        return str(given)
    if file := dataset.get("manifest") or dataset.get("table"):
        path = Path(file).expanduser().resolve()
        name = path.stem
    elif "id" in dataset and dataset["root"]:  # a BIDS folder
        path = Path(dataset["root"]).expanduser().resolve()
        name = path.name
    else:
        return str(dataset["name"])
    return (path.parent.name or name) if name.casefold() in _NO_NAMES else name


def _require_matching_split(config: Mapping[str, Any], split: Split) -> None:
    if config["test_dataset"] and not isinstance(split, CrossDataset):
        raise UserError(f"test_dataset has the split cross_dataset, so split={config['split']['name']} cannot apply.")
    if isinstance(split, CrossDataset) and not config["test_dataset"]:
        raise UserError("split=cross_dataset needs a data set to test on, as in test_dataset=seed_iv.")


def _is_auto(config: Mapping[str, Any], group: str, name: str) -> bool:
    return isinstance(config[group], dict) and config[group].get(name) == "auto"


def _general(config: Mapping[str, Any]) -> General:
    values = dict(config)
    for (group, name), value in _BEFORE_REPAIRS.items():
        if _is_auto(config, group, name):
            values[group] = values[group] | {name: value}
    return build(General, values, "")


def _for_its_classes(config: Mapping[str, Any], overrides: tuple[str, ...]) -> dict[str, Any]:
    """A data set's usual number of training trials counts those of all its classes. Of fewer, a share trains."""
    split = dict(config["split"])
    is_usual = "train_trials" in split and "split.train_trials" not in map(key_of, overrides)
    if is_usual and config["dataset"].get("classes", "all") != "all" and "_train_trials_" in config["dataset"]:
        split["train_trials"] = None
    return split


def _completed(model: dict[str, Any]) -> dict[str, Any]:
    """Let a model with the axis `time` read signals."""
    for key, value in (_only(model, Input) | _only(model, Optimisation)).items():
        if PLACEHOLDER.fullmatch(str(value)):
            raise UserError(
                f"model.{key} is a setting of eegbench's own, so the data cannot decide it. If the model's constructor "
                f"takes {key}, write it under arguments, as in arguments: {{{key}: ...}}."
            )
    if reads_time(model.get("axes")) and not model.get("seconds"):
        return model | {"seconds": SIGNAL_SECONDS}
    return model


def dataset_of(node: Mapping[str, Any], group: str = "dataset") -> Dataset:
    ours = _kept(node, group)
    own = {key: value for key, value in node.items() if key not in ours}
    return component(own, Dataset, group)  # type: ignore[type-abstract]


def _kept(node: Mapping[str, Any], group: str) -> dict[str, Any]:
    """Return the settings of `_Kept`, but for those that are given to a user's class with a setting of that name."""
    dataset = locate(str(node.get("_target_")), Dataset, group)  # type: ignore[type-abstract]
    own = inspect.signature(dataset).parameters
    return {key: value for key, value in _only(node, _Kept).items() if key not in own or value == "all"}


def _sources(config: Mapping[str, Any]) -> tuple[Source, ...]:
    sources = []
    for group in ("dataset", "test_dataset") if config["test_dataset"] else ("dataset",):
        node = config[group]
        dataset = dataset_of(node, group)
        kept = build(_Kept, _kept(node, group), group)
        classes = {name: name for name in kept.classes} if isinstance(kept.classes, tuple) else kept.classes
        sources.append(
            Source(
                dataset,
                _title(node),
                task_settings.SETTINGS[config["task"]].label,
                kept.channels,
                classes,
                is_test_set=group == "test_dataset",
            )
        )
    return tuple(sources)


def _only(options: Mapping[str, Any], cls: Any) -> dict[str, Any]:
    return {each.name: options[each.name] for each in fields(cls) if each.name in options}


def own_options(node: Mapping[str, Any]) -> dict[str, Any]:
    """Return a group's settings without its name, and without keys such as `_target_` that are not arguments."""
    return {key: value for key, value in node.items() if key != "name" and not key.startswith("_")}


def network_options(model: Mapping[str, Any]) -> dict[str, Any]:
    """Return the model's settings that its constructor takes."""
    elsewhere = {**_only(model, Input), **_only(model, Optimisation)}
    unnamed = {"_args_": model["_args_"]} if "_args_" in model else {}
    return {key: value for key, value in own_options(model).items() if key not in elsewhere} | unnamed


def optimisation_of(model: Mapping[str, Any]) -> Optimisation:
    """Until the data has settled `balance_classes=auto`, the classes are not weighed."""
    given = {
        key: value for key, value in _only(model, Optimisation).items() if (key, value) != ("balance_classes", "auto")
    }
    return build(Optimisation, given, "model")


def component(node: Mapping[str, Any], base: type[T], group: str) -> T:
    return build(locate(str(node.get("_target_")), base, group), own_options(node), group)
