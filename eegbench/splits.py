"""Protocols. A split sees only the table of trials, and gives each fold whole trials."""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import Annotated, Any, ClassVar

from pydantic import Field, PositiveInt

from eegbench.datasets.base import subjects_called
from eegbench.errors import Findings, UserError
from eegbench.features.cache import TrialRecord
from eegbench.options import Many, Share
from eegbench.text import counted, listing

Trials = tuple[TrialRecord, ...]
_NO_VALIDATION = "Set selection=last to train for a fixed number of epochs."


@dataclass(frozen=True)
class Mixing:
    """How `audit.mix_windows` deals out samples: this share of the tested subject's test, and of the rest validate."""

    test: float
    validation: float


@dataclass(frozen=True)
class Fold:
    """`target` are labelled trials of the tested subject under domain adaptation; they are training data too."""

    train: Trials
    validation: Trials
    test: Trials
    target: Trials = ()
    number: int = 0
    refit: Trials = ()  # what trains anew once validation has chosen, under selection=refit
    mixing: Mixing | None = None
    unlabelled: bool = False  # whether training may see the test samples, without their labels

    def mapped(self, change: Callable[[TrialRecord], TrialRecord]) -> "Fold":
        names = ("train", "validation", "test", "target", "refit")
        changed: dict[str, Any] = {name: tuple(map(change, getattr(self, name))) for name in names}
        return replace(self, **changed)

    @property
    def subject(self) -> str:
        """The tested subject, or the first of them."""
        return self.test[0].subject

    @property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(trial.subject for trial in self.test))

    @property
    def roles(self) -> dict[str, Trials]:
        return {"train": self.train + self.target, "validation": self.validation, "test": self.test}

    def __str__(self) -> str:
        if len(self.subjects) > 1:
            return f"fold {self.number} (subjects {listing(self.subjects, 3)})"
        sessions = {trial.session for trial in self.test}
        return f"fold {self.number} (subject {self.subject}" + (
            f", session {min(sessions)})" if len(sessions) == 1 else ")"
        )


class Split(ABC):
    several_subjects: ClassVar[bool] = False
    """Whether a fold may test more than one."""

    @abstractmethod
    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        """Yield the folds, and add to `findings` why any cannot be made."""

    def folds(self, trials: Sequence[TrialRecord], *, validate: bool) -> list[Fold]:
        """Return numbered, checked folds. With `validate` each has validation trials from its training side."""
        findings = Findings()
        proposed = list(self.propose(tuple(trials), validate, findings))
        if len(findings.problems) > 3:  # the same reason for every subject says nothing new
            findings.problems[2:] = [f"and likewise {counted(len(findings.problems) - 2, 'more time')}."]
        findings.raise_problems()
        folds = [replace(fold, number=number) for number, fold in enumerate(proposed)]
        for fold in folds:
            check_fold(fold, self.several_subjects)
            if validate and not fold.validation:
                raise UserError(
                    f"{fold} has too few training trials to hold some out for validation.\n{_NO_VALIDATION}"
                )
        return folds

    def refitting(self, trials: Sequence[TrialRecord]) -> list[Fold]:
        """Return folds with validation trials, which then refit on the trials that would train without any."""
        unvalidated = {fold.test: fold.train for fold in self.folds(trials, validate=False)}
        folds = []
        for fold in self.folds(trials, validate=True):
            whole = unvalidated.get(fold.test, fold.train + fold.validation)
            # Under adaptation the validation part never trains, and a second training would repeat the first.
            folds.append(replace(fold, refit=whole) if len(whole) > len(fold.train) else fold)
        return folds


def check_fold(fold: Fold, several_subjects: bool = False) -> None:
    """Refuse a fold that has a trial in two roles, or nothing to train or test on."""
    if not fold.train or not fold.test:
        raise UserError(f"the split gives fold {fold.number} no trials to {'test' if fold.train else 'train'} on.")
    if len(fold.subjects) > 1 and not several_subjects:
        raise UserError(f"fold {fold.number} tests more than one subject, which its split does not declare.")
    for (one, first), (other, second) in combinations(fold.roles.items(), 2):
        keys = {trial.key for trial in first}
        for trial in second:
            if trial.key in keys:
                raise UserError(f"{fold} has {trial} in both {one} and {other}.")


def _groups(trials: Iterable[TrialRecord], key: Callable[[TrialRecord], Hashable]) -> list[Trials]:
    groups = defaultdict(list)
    for trial in trials:
        groups[key(trial)].append(trial)
    return [tuple(group) for group in groups.values()]


def by_subject(trials: Iterable[TrialRecord]) -> list[Trials]:
    return _groups(trials, lambda trial: trial.subject)


def _by_session(trials: Trials) -> list[Trials]:
    return _groups(trials, lambda trial: (trial.subject, trial.session))


def _first_of_each_class(trials: Trials, count: Callable[[int], int]) -> tuple[Trials, Trials]:
    """Divide trials into the first `count(n)` of each class of n, and the rest."""
    first = {t.key for group in _groups(trials, lambda t: t.label) for t in group[: count(len(group))]}
    return tuple(t for t in trials if t.key in first), tuple(t for t in trials if t.key not in first)


def _hold_out(trials: Trials, share: float, validate: bool) -> tuple[Trials, Trials]:
    """Keep the last trials of each class for validation, but never a class's only trial."""
    if not validate:
        return trials, ()
    return _first_of_each_class(trials, lambda n: max(1, n - max(1, round(share * n))))


def _deal(trials: Trials, parts: int) -> list[Trials]:
    """Deal trials to parts in turn, class after class, so that classes and sizes are as even as can be."""
    ordered = [trial for group in _groups(trials, lambda trial: trial.label) for trial in group]
    return [tuple(sorted(ordered[part::parts], key=lambda trial: trial.key)) for part in range(parts)]


def _joined(groups: Sequence[Trials]) -> Trials:
    return tuple(trial for group in groups for trial in group)


def _require_subjects(name: str, subjects: list[Trials], least: int, way_out: str) -> None:
    if len(subjects) < least:
        raise UserError(
            f"split={name} needs at least {least} subjects here, and the data has {len(subjects)}.\n{way_out}"
        )


@dataclass(frozen=True)
class SubjectDependent(Split):
    """Within each session, earlier trials train and later ones test."""

    train_trials: PositiveInt | None
    train_per_class: PositiveInt | None
    train_share: Share
    validation_share: Share

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        for session in _by_session(trials):
            if self.train_trials and not self.train_per_class:
                train, test = session[: self.train_trials], session[self.train_trials :]
            else:
                train, test = _first_of_each_class(session, self._per_class)
            if test:
                yield Fold(*_hold_out(train, self.validation_share, validate), test)
            else:
                most = max(Counter(trial.label for trial in session).values())
                findings.problems.append(
                    f"split=subject_dependent leaves subject {session[0].subject}, session {session[0].session} no "
                    f"test trial: it has {counted(len(session), 'trial')}, at most {most} of a class.\n"
                    "Lower split.train_trials or split.train_per_class, or use split=loso."
                )

    def _per_class(self, available: int) -> int:
        return self.train_per_class or max(1, min(available - 1, round(self.train_share * available)))


@dataclass(frozen=True)
class LeaveOneSubjectOut(Split):
    """Each subject is tested in turn; the subjects that follow in order validate."""

    validation_share: Share

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        subjects = by_subject(trials)
        _require_subjects("loso", subjects, 2, "Use split=subject_dependent or split=trial_kfold.")
        if validate:
            _require_subjects("loso", subjects, 3, f"One of them validates. {_NO_VALIDATION}")
        for index, test in enumerate(subjects):
            yield Fold(
                *_first_subjects_validate(subjects[index + 1 :] + subjects[:index], self.validation_share * validate),
                test,
            )


def _first_subjects_validate(subjects: list[Trials], share: float) -> tuple[Trials, Trials]:
    held = min(len(subjects) - 1, max(1, round(share * len(subjects)))) if share else 0
    return _joined(subjects[held:]), _joined(subjects[:held])


@dataclass(frozen=True)
class UnsupervisedAdaptation(LeaveOneSubjectOut):
    """As leaving one subject out, but a model may see that subject's samples, never their labels."""

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        _require_subjects("unsupervised_da", by_subject(trials), 2 + validate, f"One is tested. {_NO_VALIDATION}")
        return (replace(fold, unlabelled=True) for fold in super().propose(trials, validate, findings))


@dataclass(frozen=True)
class SubjectKFold(Split):
    """Each run of consecutive subjects is tested in turn, and those that follow validate; or one fold is given."""

    n_folds: Annotated[int, Field(ge=2)]
    validation_share: Share
    test_subjects: Many[str] = ()
    validation_subjects: Many[str] = ()
    train_subjects: Many[str] = ()

    several_subjects = True

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        subjects, share = by_subject(trials), self.validation_share * validate
        if self.test_subjects or self.validation_subjects or self.train_subjects:
            yield self._given({own[0].subject: own for own in subjects}, share)
            return
        _require_subjects("subject_kfold", subjects, self.n_folds, "Lower split.n_folds, or use split=loso.")
        edges = [-(-part * len(subjects) // self.n_folds) for part in range(self.n_folds + 1)]
        for first, end in pairwise(edges):
            others = subjects[end:] + subjects[:first]
            yield Fold(*_first_subjects_validate(others, share), _joined(subjects[first:end]))

    def _given(self, subjects: dict[str, Trials], share: float) -> Fold:
        if not self.test_subjects:
            raise UserError("lists of subjects need split.test_subjects.")
        lists = {
            role: subjects_called(getattr(self, f"{role}_subjects"), list(subjects), f"split.{role}_subjects")
            for role in ("test", "validation", "train")
        }
        for (one, first), (other, second) in combinations(lists.items(), 2):
            if both := [name for name in first if name in second]:
                raise UserError(f"split.{one}_subjects and split.{other}_subjects both have {listing(both)}.")
        lists["train"] = lists["train"] or [
            name for name in subjects if name not in lists["test"] + lists["validation"]
        ]
        test, validation, train = ([subjects[name] for name in names] for names in lists.values())
        if share and validation:
            return Fold(_joined(train), _joined(validation), _joined(test))
        return Fold(*_first_subjects_validate(train + validation, share), _joined(test))


@dataclass(frozen=True)
class SupervisedAdaptation(Split):
    """The other subjects and one part of the target's trials train; the next part validates; the rest test."""

    n_folds: Annotated[int, Field(ge=3)]
    rotations: PositiveInt | None

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        subjects = by_subject(trials)
        _require_subjects("supervised_da", subjects, 2, "Use split=subject_dependent or split=trial_kfold.")
        for index, target in enumerate(subjects):
            if len(target) < self.n_folds:
                findings.problems.append(
                    f"split=supervised_da needs {self.n_folds} trials of each subject, and subject "
                    f"{target[0].subject} has {len(target)}.\nLong recordings can be cut with dataset.block_seconds."
                )
                continue
            source, parts = _joined(subjects[:index] + subjects[index + 1 :]), _deal(target, self.n_folds)
            for rotation in range(self.n_folds)[: self.rotations]:
                labelled, validation, *test = parts[rotation:] + parts[:rotation]
                yield Fold(source, validation, tuple(sorted(_joined(test), key=lambda t: t.key)), labelled)


@dataclass(frozen=True)
class TrialKFold(Split):
    """Within each session, each class-stratified part of the trials is tested in turn; the next validates."""

    n_folds: Annotated[int, Field(ge=2)]

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        if validate and self.n_folds == 2:
            raise UserError(f"split.n_folds=2 leaves no part for validation. {_NO_VALIDATION}")
        for session in _by_session(trials):
            if len(session) < self.n_folds:
                findings.problems.append(
                    f"split=trial_kfold needs {self.n_folds} trials in a session, and subject {session[0].subject}, "
                    f"session {session[0].session} has {len(session)}.\nLower split.n_folds, or use split=loso."
                )
                continue
            parts = _deal(session, self.n_folds)
            for index, test in enumerate(parts):
                others = parts[index + 1 :] + parts[:index]
                yield (Fold(_joined(others[1:]), others[0], test) if validate else Fold(_joined(others), (), test))


@dataclass(frozen=True)
class CrossSession(Split):
    """Each session is tested in turn, after training on the same subject's other sessions."""

    validation_share: Share

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        for subject in by_subject(trials):
            sessions = _by_session(subject)
            if len(sessions) < 2:
                findings.problems.append(
                    f"split=cross_session needs two sessions of each subject, and subject {subject[0].subject} has "
                    "one.\nChoose subjects with dataset.subjects, or use another split."
                )
                continue
            for index, test in enumerate(sessions):
                others = _joined(sessions[:index] + sessions[index + 1 :])
                yield Fold(*_hold_out(others, self.validation_share, validate), test)
