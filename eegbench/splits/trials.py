"""Grouping and dealing out a table of trials."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from eegbench.features.cache import TrialRecord

Trials = tuple[TrialRecord, ...]


def grouped(trials: Iterable[TrialRecord], key: Callable[[TrialRecord], Hashable]) -> list[Trials]:
    groups = defaultdict(list)
    for trial in trials:
        groups[key(trial)].append(trial)
    return [tuple(group) for group in groups.values()]


def by_subject(trials: Iterable[TrialRecord]) -> list[Trials]:
    """Return a tuple of trials for each subject.

    Parameters
    ----------
    trials : iterable of TrialRecord
        Of any number of subjects.
    """
    return grouped(trials, lambda trial: trial.subject)


def by_session(trials: Trials) -> list[Trials]:
    return grouped(trials, lambda trial: (trial.subject, trial.session))


def first_of_each_class(trials: Trials, count: Callable[[int], int]) -> tuple[Trials, Trials]:
    """Divide trials into the first `count(n)` of each class of n, and the rest."""
    first = {t.key for group in grouped(trials, lambda t: t.label) for t in group[: count(len(group))]}
    return tuple(t for t in trials if t.key in first), tuple(t for t in trials if t.key not in first)


def deal(trials: Trials, parts: int) -> list[Trials]:
    """Deal trials to parts in turn, class after class, so that classes and sizes are as even as can be."""
    ordered = [trial for group in grouped(trials, lambda trial: trial.label) for trial in group]
    return [tuple(sorted(ordered[part::parts], key=lambda trial: trial.key)) for part in range(parts)]


def joined(groups: Sequence[Trials]) -> Trials:
    return tuple(trial for group in groups for trial in group)


def usual_label(trials: Iterable[TrialRecord]) -> str:
    return Counter(trial.label for trial in trials).most_common(1)[0][0]


def one_label_each(trials: Sequence[TrialRecord]) -> bool:
    """Whether the target is a trait of people, such as being a patient."""
    answers = {(trial.subject, trial.answer) for trial in trials}
    return len(answers) == len(by_subject(trials)) and len({answer for _, answer in answers}) > 1
