"""A fold, and what every split must do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, ClassVar

from eegbench.core.errors import Findings, UserError
from eegbench.core.sources import Extensible
from eegbench.core.text import counted, listing
from eegbench.features.cache import TrialRecord
from eegbench.splits.trials import Trials

NO_VALIDATION = "Set selection=last to train without validation."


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
    # Untested trials that alone give the tested subjects' statistics. If they train, they are in `target` too.
    calibration: Trials = ()

    def refitted(self) -> "Fold":
        """Return the fold on which the tested model trains."""
        return replace(self, train=self.refit, validation=()) if self.refit else self

    def mapped(self, change: Callable[[TrialRecord], TrialRecord]) -> "Fold":
        """Return the fold with the trials of every role changed.

        Parameters
        ----------
        change : callable
            From a `TrialRecord` to the one that takes its place.
        """
        return self.changed(lambda trials: tuple(map(change, trials)))

    def changed(self, change: Callable[[Trials], Trials]) -> "Fold":
        """Return the fold with other trials in every role.

        Parameters
        ----------
        change : callable
            From the trials of a role to those that take their place.
        """
        names = ("train", "validation", "test", "target", "refit", "calibration")
        changed: dict[str, Any] = {name: change(getattr(self, name)) for name in names}
        return replace(self, **changed)

    @property
    def subject(self) -> str:
        """The tested subject, or the first of them. It is empty for a final model."""
        return self.test[0].subject if self.test else ""

    @property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(trial.subject for trial in self.test))

    @property
    def labelled(self) -> Trials:
        """All trials whose labels it may learn from, in training or in validation."""
        return self.train + self.target + self.validation

    @property
    def roles(self) -> dict[str, Trials]:
        apart = {"calibration": self.calibration} if self.calibration and not self.target else {}
        return {"train": self.train + self.target, "validation": self.validation, **apart, "test": self.test}

    def __str__(self) -> str:
        if not self.test:
            return "the final model"
        if len(self.subjects) > 1:
            return f"fold {self.number} (subjects {listing(self.subjects, 3)})"
        sessions = {trial.session for trial in self.test}
        return f"fold {self.number} (subject {self.subject}" + (
            f", session {min(sessions)})" if len(sessions) == 1 else ")"
        )


class Split(Extensible, ABC):
    """The base of every split. A subclass implements `propose`, and its arguments come from its YAML file."""

    several_subjects: ClassVar[bool] = False
    """Whether a fold may test more than one."""

    holds_out_stimuli: ClassVar[bool] = False
    """Whether nothing that a fold learns from may show a stimulus that it tests, calibration trials included."""

    tests: ClassVar[bool] = True
    """Whether its folds have test trials. If not, it makes a final model."""

    @abstractmethod
    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        """Yield the folds, and add to `findings` why any cannot be made.

        Parameters
        ----------
        trials : tuple of TrialRecord
            All trials of the study, by subject, session and number.
        validate : bool
            Whether each fold needs validation trials, from its training side.
        findings : Findings
        """

    def folds(self, trials: Sequence[TrialRecord], *, validate: bool) -> list[Fold]:
        """Return numbered, checked folds.

        Parameters
        ----------
        trials : sequence of TrialRecord
            All those of the study.
        validate : bool
            Whether each fold holds validation trials out of its training side.
        """
        findings = Findings()
        proposed = list(self.propose(tuple(trials), validate, findings))
        if len(findings.problems) > 3:  # the same reason for every subject says nothing new
            findings.problems[2:] = [f"and likewise {counted(len(findings.problems) - 2, 'more time')}."]
        findings.raise_problems()
        folds = [replace(fold, number=number) for number, fold in enumerate(proposed)]
        for fold in folds:
            check_fold(fold, self.several_subjects, tests=self.tests)
            if validate and not fold.validation:
                raise UserError(f"{fold} has too few training trials to hold some out for validation.\n{NO_VALIDATION}")
        return folds

    def refitting(self, trials: Sequence[TrialRecord]) -> list[Fold]:
        """Return folds with validation trials, which then refit on the trials that would train without any.

        Parameters
        ----------
        trials : sequence of TrialRecord
            All those of the study.
        """
        unvalidated = {fold.test: fold.train for fold in self.folds(trials, validate=False)}
        folds = []
        for fold in self.folds(trials, validate=True):
            whole = unvalidated.get(fold.test, fold.train + fold.validation)
            # Under adaptation the validation part never trains, and a second training would repeat the first.
            folds.append(replace(fold, refit=whole) if len(whole) > len(fold.train) else fold)
        return folds


def check_fold(fold: Fold, several_subjects: bool = False, *, tests: bool = True) -> None:
    """Refuse a fold that has a trial in two roles, or nothing to train or test on.

    Parameters
    ----------
    fold : Fold
        The one to check.
    several_subjects : bool
        Whether it may test more than one subject.
    tests : bool
        Whether it must have test trials.
    """
    if not fold.train or (tests and not fold.test):
        raise UserError(f"the split gives fold {fold.number} no trials to {'test' if fold.train else 'train'} on.")
    if len(fold.subjects) > 1 and not several_subjects:
        raise UserError(f"fold {fold.number} tests more than one subject, which its split does not declare.")
    for (one, first), (other, second) in combinations(fold.roles.items(), 2):
        keys = {trial.key for trial in first}
        for trial in second:
            if trial.key in keys:
                raise UserError(f"{fold} has {trial} in both {one} and {other}.")
