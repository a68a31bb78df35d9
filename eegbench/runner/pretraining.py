"""`init_from`: which of a stored run's weights each fold starts from, and the proof that they never met its test."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegbench.core.errors import UserError
from eegbench.core.storage import files_digest
from eegbench.core.text import listing
from eegbench.electrodes.montage import is_named
from eegbench.features.cache import TrialRecord
from eegbench.features.prepared import PreparedData
from eegbench.features.sources import Source
from eegbench.runner.settings import Settings
from eegbench.runs.run import Run
from eegbench.runs.stored import Seen, StoredTrial, by_source
from eegbench.splits import Fold

if TYPE_CHECKING:
    from eegbench.training.start import Start

_OF_OWN_DATA = ("manifest", "table", "id")  # keys of the data sets whose class says nothing of who is in them


def origin_of(settings: Settings) -> Run | None:
    if settings.general.init_from is None:
        if settings.general.freeze:
            raise UserError("freeze=true keeps the weights of a stored run, and needs init_from=RUN.")
        return None
    return Run(Path(settings.general.init_from).expanduser())


def with_its_electrodes(source: Source, origin: Run) -> Source:
    """Read the data in the order in which the stored weights know its electrodes."""
    names = tuple(channel.name for channel in origin.inputs.channels)
    if source.channels and (others := [name for name in names if not is_named(name, source.channels)]):
        raise UserError(f"init_from: the weights also read {listing(others, 8)}. Leave dataset.channels out.")
    return replace(source, channels=names, channels_chosen_by="init_from")


@dataclass(frozen=True)
class Pretraining:
    starts: dict[int, "Start"]  # by the number of the new fold
    digest: str  # of the stored weights
    record: dict[str, Any]  # for data.json: the origin's title, and all that its weights have seen

    @classmethod
    def of(cls, origin: Run, settings: Settings, data: PreparedData, folds: Sequence[Fold]) -> "Pretraining":
        from eegbench.training.start import Start

        _require_same_input(origin, settings, data)
        seen = _seen_by_fold(origin)
        described = _described(settings, data)
        by_name = _names_tell_people(settings, data, origin)
        has_other_classes = origin.inputs.layout.classes != data.layout.classes
        starts = {}
        used = set()
        for fold in folds:
            leaks = {number: _leak(fold, described, own, by_name) for number, own in seen.items()}
            sound = [number for number, leak in leaks.items() if leak is None]
            if not sound:
                raise UserError(f"init_from: {fold} cannot start from {origin.folder}: {next(iter(leaks.values()))}")
            used.add(sound[0])
            starts[fold.number] = Start(origin.weights_file(sound[0]), has_other_classes, settings.general.freeze)
        everything = dict.fromkeys(trial for number in sorted(used) for trial in seen[number])
        record = {"title": origin.title, "seen": [list(trial) for trial in everything]}
        return cls(starts, files_digest([origin.weights_file(number) for number in seen]), record)


def _require_same_input(origin: Run, settings: Settings, data: PreparedData) -> None:
    theirs = origin.inputs
    if origin.settings.model.target != settings.general.model["_target_"]:
        raise UserError(f"init_from: {origin.folder} has the weights of model={origin.settings.model.name}.")
    if not theirs.sources:
        raise UserError(f"init_from: {origin.folder} is too old to tell which trials it trained on. Repeat that run.")
    differences = {
        "features.kind": (theirs.recipe.kind, data.recipe.kind),
        "model.rate": (theirs.layout.rate, data.layout.rate),
        "the number of windows, rows and values": (theirs.layout.shape, data.layout.shape),
    }
    for name, (before, now) in differences.items():
        if before != now:
            raise UserError(f"init_from: {name} was {before} for those weights, and is {now} here.")


def _study(dataset: Mapping[str, Any]) -> str:
    return f"{dataset['_target_']} {dataset.get('seed', '')}".strip()


def _names_tell_people(settings: Settings, data: PreparedData, origin: Run) -> bool:
    """Whether equal names in two data sets of one kind are one person. Only of separate studies may one deny it."""
    tested = settings.config["test_dataset"] or settings.config["dataset"]
    shares_a_file = any(trial.source in origin.inputs.sources for trial in data.trials)
    return shares_a_file or not (tested["distinct_subjects"] and any(key in tested for key in _OF_OWN_DATA))


def _as_seen(
    config: Mapping[str, Any], sources: Mapping[str, Sequence[StoredTrial]], test_names: Mapping[str, str]
) -> Iterator[tuple[tuple[Any, ...], Seen]]:
    """Yield each trial of a run by its key, in terms that mean the same in every run."""
    for source, trials in sources.items():
        people = Counter(trial.key[0] for trial in trials)
        for trial in trials:
            subject, session, number = trial.key
            study = _study(config["test_dataset" if subject in test_names else "dataset"])
            start, end = trial.stretch or (None, None)
            seen = Seen(study, test_names.get(subject, subject), session, number, source, start, end)
            yield tuple(trial.key), seen._replace(people_in_file=len(people), trials_in_file=len(trials))


def _described(settings: Settings, data: PreparedData) -> dict[tuple[Any, ...], Seen]:
    return dict(_as_seen(settings.config, by_source(data.trials), data.test_names))


def _seen_by_fold(origin: Run) -> dict[int, list[Seen]]:
    """Return what each stored fold's weights have met, with or without labels, and in any earlier pretraining."""
    inputs = origin.inputs
    trials = dict(_as_seen(origin.config, {each: inputs.trials_of(each) for each in inputs.sources}, inputs.test_names))
    splits = origin.finished_splits
    if not (origin.access.unlabelled_samples or origin.summary.leaky):
        splits = splits[splits["role"] != "test"]
    inherited = [Seen(*trial) for trial in inputs.pretraining.get("seen", ())]
    seen = {}
    for number, own in splits.groupby("fold"):
        keys = own[["subject", "session", "trial"]].itertuples(index=False, name=None)
        seen[int(number)] = [*inherited, *(trials[key] for key in keys)]
    if not seen:
        raise UserError(f"init_from: {origin.folder} finished no fold.")
    return seen


def _leak(fold: Fold, described: Mapping[tuple[Any, ...], Seen], seen: Sequence[Seen], by_name: bool) -> str | None:
    """Say what weights that have met these trials know of a fold's test, if anything."""
    in_file = defaultdict(list)
    of_person = defaultdict(list)
    for other in seen:
        in_file[other.source].append(other)
        if by_name:
            of_person[other.study, other.subject].append(other)
    trained = {trial.subject for trial in fold.train}

    def related(trial: TrialRecord) -> list[Seen]:
        own = described[trial.key]
        by_file = [each for each in in_file[own.source] if _may_be_one_person(own, each)]
        return [*by_file, *of_person[own.study, own.subject]]

    for trial in fold.test:
        if any(_is_one_trial(described[trial.key], other) for other in related(trial)):
            return f"its weights have seen {trial}, which is tested here.\nPretrain without the tested trials."
    for trial in fold.test:
        if trial.subject not in trained and related(trial):
            return (
                f"its weights have seen subject {trial.subject}, who is tested here as a new person.\nPretrain without "
                "them. If two studies of yours give one name to different people, set dataset.distinct_subjects=true."
            )
    return None


def _may_be_one_person(own: Seen, other: Seen) -> bool:
    """Of two trials from one file. Under other names, a person is still known by a file that is theirs alone."""
    return own.subject == other.subject or own.people_in_file == other.people_in_file == 1


def _is_one_trial(own: Seen, other: Seen) -> bool:
    """Of two trials of one person."""
    if own.source != other.source:  # such as a set's signals and its features
        return (own.session, own.number) == (other.session, other.number)
    if own.start is None or own.end is None or other.start is None or other.end is None:
        return own.number == other.number or 1 in (own.trials_in_file, other.trials_in_file)
    return own.start < other.end and other.start < own.end
