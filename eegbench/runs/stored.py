"""Typed views of a run's config.yaml and data.json."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from eegbench.electrodes.montage import Channel
from eegbench.features.cache import TrialRecord
from eegbench.features.layout import Layout
from eegbench.features.recipe import Recipe
from eegbench.runs.naming import WHOLE_MODEL
from eegbench.tasks.registry import TASKS, Task
from eegbench.training.budget import Budget, budget_of
from eegbench.training.normalisation import PERSONAL

NO_ADAPTATION = {"name": "none", "_target_": "eegbench.models.adaptation.Adaptation"}


@dataclass(frozen=True)
class Component:
    """A choice of model, data set, split or augmentation."""

    name: str  # of its YAML file; for showing, since any file may have any name
    target: str  # its class
    options: dict[str, Any]

    @classmethod
    def of(cls, node: Mapping[str, Any]) -> "Component":
        return cls(name=str(node["name"]), target=str(node.get("_target_")), options=dict(node))

    @property
    def is_object(self) -> bool:
        """Whether it was given from Python, and has no YAML file."""
        return bool(self.options.get("_object_"))

    @property
    def built_in(self) -> str | None:
        """The name of its class, if that is eegbench's own."""
        return self.target.rpartition(".")[2] if self.target.startswith("eegbench.") else None


@dataclass(frozen=True)
class StoredSettings:
    """The settings that are read again after a run."""

    model: Component
    dataset: Component
    split: Component
    augmentation: Component
    adaptation: Component
    test_dataset: Component | None
    init_from: str | None
    freeze: bool
    task: Task
    normalize: str
    selection: str
    metric: str
    budget: Budget
    candidates: list[dict[str, Any]]
    stride: int
    seed: int
    shuffle_labels: bool | Literal["stimulus"]
    probe: str | None
    experiment: str | None
    ablation: str | None  # None for the whole model
    run_name: str | None
    published: dict[str, Any] | None
    pictures: bool

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "StoredSettings":
        return cls(
            model=Component.of(config["model"]),
            dataset=Component.of(config["dataset"]),
            split=Component.of(config["split"]),
            augmentation=Component.of(config["augmentation"]),
            adaptation=Component.of(config["adaptation"]),
            test_dataset=Component.of(config["test_dataset"]) if config["test_dataset"] else None,
            init_from=config["init_from"],
            freeze=config["freeze"],
            task=TASKS[config["task"]],
            normalize=config["normalize"],
            selection=config["selection"],
            metric=config["metric"],
            budget=budget_of(config["steps"], config["trainer"]),
            candidates=config["candidates"],
            stride=config["model"]["stride"],
            seed=config["seed"],
            shuffle_labels=config["audit"]["shuffle_labels"],
            probe=config["audit"]["probe"],
            experiment=config.get("experiment"),
            ablation=None if config.get("ablation") == WHOLE_MODEL else config.get("ablation"),
            run_name=config["run_name"],
            published=config.get("published"),
            pictures=config.get("pictures", True),
        )

    @property
    def personal(self) -> bool:
        """Whether each subject is normalised by their own statistics."""
        return self.normalize in PERSONAL


@dataclass(frozen=True)
class Fingerprints:
    """Hashes of the data's files, of the trials that were cut from them, and of those trials' labels."""

    files: str
    trials: str
    labels: str


@dataclass(frozen=True)
class StoredTrial:
    """Where a trial lies in its file."""

    key: Sequence[Any]  # its subject, session and number
    stretch: Sequence[float] | None
    mended: Sequence[str]  # the channels that were interpolated

    def lies_in(self, start: float, end: float) -> bool:
        """Whether some of it lies between these seconds of the file."""
        return self.stretch is None or (self.stretch[0] < end and start < self.stretch[1])


def by_source(trials: Iterable[TrialRecord]) -> dict[str, list[StoredTrial]]:
    """Return the trials of each file, by its hash."""
    sources = defaultdict(list)
    for trial in trials:
        sources[trial.source].append(StoredTrial(trial.key, trial.stretch, trial.mended))
    return dict(sources)


class Seen(NamedTuple):
    """A trial that some weights have met, in terms that mean the same in every run."""

    study: str  # the kind of its data set
    subject: str
    session: int
    number: int
    source: str  # the hash of its file
    start: float | None  # in that file, in seconds
    end: float | None
    people_in_file: int = 1
    trials_in_file: int = 1


@dataclass(frozen=True)
class StoredData:
    """Which data a run read, and how that became the model's input."""

    supplied: bool  # whether it was features that were computed elsewhere, and not signals
    fingerprints: Fingerprints
    recordings: dict[str, str]  # the hash of each
    sources: dict[str, list[dict[str, Any]]]  # by those hashes; see `trials_of`
    recipe: Recipe
    layout: Layout
    channels: tuple[Channel, ...]
    channel_order: list[str] | None  # of all channels in the recordings; None if they differ
    source_rate: float | None
    ranges: dict[str, list[float]]  # the lowest and highest of each quality measure
    contents: Any  # what the data set's reader takes from one of its files
    trials_left_out: dict[str, int] | None  # `unlabelled` and `without_a_sample`
    folds_left_out: int  # because they would train on one class
    eye_weights: dict[str, list[list[float]]]  # by subject, under preprocess.eyes=regress
    test_names: dict[str, str]  # the subjects of `test_dataset`, each with their name there
    pretraining: dict[str, Any]  # under `init_from`: that run's `title`, and the trials that its weights have `seen`

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> "StoredData":
        return cls(
            supplied=data["origin"] != "signals",
            fingerprints=Fingerprints(**data["fingerprints"]),
            recordings=data["recordings"],
            sources=data["sources"],
            recipe=Recipe.from_json(data["recipe"]),
            layout=Layout.from_json(data["layout"]),
            channels=tuple(map(Channel.from_json, data["channels"])),
            channel_order=data["channel_order"],
            source_rate=data["source_rate"],
            ranges=data["ranges"],
            contents=data["contents"],
            trials_left_out=data["trials_left_out"],
            folds_left_out=data["folds_left_out"],
            eye_weights=data["eye_weights"],
            test_names=data["test_names"],
            pretraining=data["pretraining"],
        )

    def trials_of(self, source: str) -> list[StoredTrial]:
        """Return those of a file, given its hash."""
        return [StoredTrial(**trial) for trial in self.sources.get(source, [])]

    @property
    def sample_seconds(self) -> float:
        return self.layout.windows * self.recipe.window
