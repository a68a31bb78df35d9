"""Checks for leaks that a correct split cannot prevent, and two deliberate faults that serve as controls."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace

import numpy as np

from eegbench.errors import Findings
from eegbench.features.cache import CacheReader, TrialRecord
from eegbench.splits import Fold, Mixing, Trials
from eegbench.text import counted, listing

_ADJOINING_SECONDS = 1.0
_ROUNDING_SECONDS = 1e-3
_MIXED_TEST_SHARE = 0.2
_COPIED_SHARE = 0.5
Key = tuple[str, int, int]
Pair = tuple[TrialRecord, TrialRecord]


def audit(trials: Sequence[TrialRecord], folds: Sequence[Fold], findings: Findings) -> None:
    """Refuse data that is on both sides of a fold, and warn of what makes a score optimistic or lopsided."""
    shared, adjoining = list(_identical(trials)), []
    for first, second, share in _alike(trials):
        if share >= _COPIED_SHARE:
            shared.append((first, second))
        else:
            findings.warnings.append(
                f"{_where(first)} and {_where(second)} have {share:.0%} of their signal in common, sample for sample. "
                "Scores are inflated wherever they fall on two sides of a fold."
            )
    for first, second, gap in _neighbours(trials):
        if gap < -_ROUNDING_SECONDS:
            shared.append((first, second))
        elif first.label == second.label:
            adjoining.append((first, second))

    twins = {(a.subject, b.subject): (a, b) for a, b in reversed(shared) if a.subject != b.subject}
    for first, second in reversed(twins.values()):
        findings.problems.append(
            f"subjects {first.subject} and {second.subject} have identical data, wholly or mostly: {_where(first)} and "
            f"{_where(second)}.\nOne recording cannot be two people's. Remove the copy, or correct the subject."
        )

    within = [(first, second) for first, second in shared if first.subject == second.subject]
    overlapping: dict[Pair, str] = {}
    touching = []
    for fold in folds if within or adjoining else ():
        roles = {trial.key: role for role, members in fold.roles.items() for trial in members}
        for pair, sides in _across(within, roles):
            overlapping.setdefault(pair, f"{' and '.join(sides)} of {fold}")
        touching += [pair for pair, sides in _across(adjoining, roles) if "test" in sides][:1]
    for (first, second), place in overlapping.items():
        findings.problems.append(
            f"{_where(first)} and {_where(second)} overlap or are identical, and fall in {place}.\n"
            "Correct the onsets and durations, or remove the copy."
        )
    if touching:
        findings.warnings.append(
            f"In {counted(len(touching), 'fold')}, a test trial adjoins a training or validation trial with the same "
            f"label in one recording, such as {_where(touching[0][0])} and {_where(touching[0][1])}. "
            "Slow drifts then give the label away, so the scores are optimistic."
        )
    _missing_classes({trial.label for trial in trials}, folds, findings)


def _where(trial: TrialRecord) -> str:
    stretch = f" {trial.stretch[0]:g}-{trial.stretch[1]:g} s" if trial.stretch else ""
    return f"{trial.recording}{stretch} (trial {trial.number})"


def _identical(trials: Sequence[TrialRecord]) -> Iterator[Pair]:
    first: dict[str, TrialRecord] = {}
    for trial in trials:
        if trial.kept and first.setdefault(trial.content, trial) is not trial:
            yield first[trial.content], trial


def _alike(trials: Sequence[TrialRecord]) -> Iterator[tuple[TrialRecord, TrialRecord, float]]:
    """Yield trials that have pieces of signal in common, with the share of the shorter one that those are."""
    cache, stored = CacheReader(), [trial for trial in trials if trial.entry and trial.kept]
    prints = [np.unique(cache.prints(trial)) for trial in stored]
    if not prints:
        return
    values, owners = np.concatenate(prints), np.repeat(np.arange(len(stored)), list(map(len, prints)))
    order = np.argsort(values, kind="stable")
    repeated = np.flatnonzero(np.diff(values[order]) == 0)
    for (a, b), count in Counter(zip(owners[order[repeated]], owners[order[repeated + 1]], strict=True)).items():
        first, second = stored[a], stored[b]
        # Stretches of one file are judged by their times.
        if count > 1 and first.content != second.content and not _overlap(first, second):
            yield first, second, count / min(len(prints[a]), len(prints[b]))


def _overlap(first: TrialRecord, second: TrialRecord) -> bool:
    if first.source != second.source or not first.stretch or not second.stretch:
        return False
    return max(first.stretch[0], second.stretch[0]) < min(first.stretch[1], second.stretch[1])


def _neighbours(trials: Sequence[TrialRecord]) -> Iterator[tuple[TrialRecord, TrialRecord, float]]:
    """Yield stretches of one recording that touch or overlap, with the seconds between them."""
    sources = defaultdict(list)
    for trial in trials:
        if trial.stretch:
            sources[trial.source].append((*trial.stretch, trial))
    for stretches in sources.values():
        stretches.sort(key=lambda stretch: stretch[:2])
        for index, (_, end, first) in enumerate(stretches):
            for later in range(index + 1, len(stretches)):
                start, _, second = stretches[later]
                if start - end >= _ADJOINING_SECONDS:
                    break
                yield first, second, start - end


def _across(pairs: list[Pair], roles: dict[Key, str]) -> Iterator[tuple[Pair, list[str]]]:
    for pair in pairs:
        sides = [roles[trial.key] for trial in pair if trial.key in roles]
        if len(set(sides)) == 2:
            yield pair, sides


def _missing_classes(classes: set[str], folds: Sequence[Fold], findings: Findings) -> None:
    if len(classes) == 1:
        findings.warnings.append(f"Every trial is of the class {min(classes)}, so the scores mean nothing.")
    lacking = defaultdict(list)
    for fold in folds:
        sides = {
            "training": fold.train,
            "labelled target": fold.target,
            "validation": fold.validation,
            "test": fold.test,
        }
        for side, members in sides.items():
            for label in sorted(classes - {trial.label for trial in members}) if members else ():
                lacking[side, label].append(f"{fold.number} (subject {listing(fold.subjects, 2)})")
    for (side, label), where in lacking.items():
        remark = " Balanced accuracy there covers the other classes only." if side == "test" else ""
        findings.warnings.append(
            f"The class {label} is missing from the {side} trials of fold {listing(where, 6)}.{remark}"
        )


def shuffle_labels(fold: Fold, rng: np.random.Generator) -> Fold:
    """Permute the labels of whole trials within each role but test, so that nothing true can be learned or selected.

    Each true class receives the labels in equal shares. With few trials, a plain permutation would agree or disagree
    with the truth by luck, and the control would swing far from chance.
    """

    def shuffled(trials: Trials) -> Trials:
        labels = np.array([trial.label for trial in trials], dtype=object)
        classes = [rng.permutation(np.flatnonzero(labels == label)) for label in dict.fromkeys(labels)]
        spaced = [((rank + rng.random()) / len(members), i) for members in classes for rank, i in enumerate(members)]
        donors = dict(zip((i for members in classes for i in members), (i for _, i in sorted(spaced)), strict=True))
        return tuple(replace(trial, label=labels[donors[i]]) for i, trial in enumerate(trials))

    fold = replace(fold, train=shuffled(fold.train), validation=shuffled(fold.validation), target=shuffled(fold.target))
    relabelled = {trial.key: trial for trial in fold.validation + fold.train}
    return replace(fold, refit=tuple(relabelled.get(trial.key, trial) for trial in fold.refit))


def mix_windows(fold: Fold) -> Fold:
    """Put a fold's trials on all its sides, so that `deal_samples` can shuffle their samples before splitting them.

    The test side keeps to the tested subject, since scores are by subject. It takes the share of their samples that
    it had or, if that was all, a fifth.
    """

    def size(trials: Trials) -> int:
        return sum(trial.kept for trial in trials)

    everything = tuple(sorted((trial for trials in fold.roles.values() for trial in trials), key=lambda t: t.key))
    own = tuple(trial for trial in everything if trial.subject in fold.subjects)
    tested = size(fold.test) / size(own) if len(own) > len(fold.test) else _MIXED_TEST_SHARE
    train, target = (fold.train, own) if fold.target else (everything, ())
    validation = (target or train) if fold.validation else ()
    mixing = Mixing(tested, size(fold.validation) / (size(target or train) - size(fold.test)))
    return Fold(train, validation, own, target, fold.number, train if fold.refit else (), mixing, fold.unlabelled)


def deal_samples(
    starts: Mapping[Key, np.ndarray], fold: Fold, rng: np.random.Generator, refit: bool
) -> dict[str, dict[Key, np.ndarray]]:
    """Deal the samples of a mixed fold, given by their first windows, to its roles at random and without overlap."""
    owners = np.repeat(np.arange(len(starts)), [len(each) for each in starts.values()])
    roles = np.full(len(owners), "train", dtype=object)
    shares = asdict(fold.mixing) if fold.mixing else {}
    for role, share in shares.items():
        keys = {trial.key for trial in fold.roles[role]}
        free = np.flatnonzero(np.array([key in keys for key in starts])[owners] & (roles == "train"))
        if len(free) and not (refit and role == "validation"):
            roles[rng.permutation(free)[: max(1, round(share * len(free)))]] = role
    by_trial = np.split(roles, np.cumsum([len(each) for each in starts.values()])[:-1])
    return {
        role: {key: each[own == role] for (key, each), own in zip(starts.items(), by_trial, strict=True)}
        for role in fold.roles
    }
