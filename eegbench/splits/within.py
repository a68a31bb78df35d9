"""Splits that train and test on the same person."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field, PositiveInt

from eegbench.core.errors import Findings, UserError
from eegbench.core.options import Share
from eegbench.core.text import counted
from eegbench.splits.base import NO_VALIDATION, Fold, Split
from eegbench.splits.trials import Trials, by_session, by_subject, deal, first_of_each_class, joined


def hold_out(trials: Trials, share: float, validate: bool) -> tuple[Trials, Trials]:
    """Keep the last trials of each class for validation, but never a class's only trial."""
    if not validate:
        return trials, ()
    return first_of_each_class(trials, lambda n: max(1, n - max(1, round(share * n))))


@dataclass(frozen=True)
class SubjectDependent(Split):
    """Within each session, earlier trials train and later ones test."""

    train_trials: PositiveInt | None
    train_per_class: PositiveInt | None
    train_share: Share
    validation_share: Share

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        for session in by_session(trials):
            if self.train_trials and not self.train_per_class:
                train = session[: self.train_trials]
                test = session[self.train_trials :]
            else:
                train, test = first_of_each_class(session, self._per_class)
            if test:
                yield Fold(*hold_out(train, self.validation_share, validate), test)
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
class TrialKFold(Split):
    """Within each session, each class-stratified part of the trials is tested in turn; the next validates."""

    n_folds: Annotated[int, Field(ge=2)]

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        if validate and self.n_folds == 2:
            raise UserError(f"split.n_folds=2 leaves no part for validation. {NO_VALIDATION}")
        for session in by_session(trials):
            if len(session) < self.n_folds:
                findings.problems.append(
                    f"split=trial_kfold needs {self.n_folds} trials in a session, and subject {session[0].subject}, "
                    f"session {session[0].session} has {len(session)}.\nLower split.n_folds, or use split=loso."
                )
                continue
            parts = deal(session, self.n_folds)
            for index, test in enumerate(parts):
                others = parts[index + 1 :] + parts[:index]
                yield Fold(*_one_part_validates(others), test) if validate else Fold(joined(others), (), test)


def _one_part_validates(parts: list[Trials]) -> tuple[Trials, Trials]:
    """Take the first part that training can spare without losing a class."""
    choices = [(joined(parts[:index] + parts[index + 1 :]), part) for index, part in enumerate(parts)]
    return max(choices, key=lambda choice: len({trial.label for trial in choice[0]}))


@dataclass(frozen=True)
class CrossSession(Split):
    """Each session is tested in turn, after training on the same subject's other sessions."""

    validation_share: Share

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        for subject in by_subject(trials):
            sessions = by_session(subject)
            if len(sessions) < 2:
                findings.problems.append(
                    f"split=cross_session needs two sessions of each subject, and subject {subject[0].subject} has "
                    "one.\nChoose subjects with dataset.subjects, or use another split."
                )
                continue
            for index, test in enumerate(sessions):
                others = joined(sessions[:index] + sessions[index + 1 :])
                yield Fold(*hold_out(others, self.validation_share, validate), test)
