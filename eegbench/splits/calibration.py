"""Calibration: a tested subject gives up their first trials, as a new user would before the first prediction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from pydantic import NonNegativeInt

from eegbench.core.errors import UserError, suggestion
from eegbench.core.options import Selection
from eegbench.core.text import counted
from eegbench.features.cache import TrialRecord
from eegbench.splits.base import Fold
from eegbench.splits.trials import Trials, by_subject, first_of_each_class


@dataclass(frozen=True)
class Calibration:
    """The settings that every split has."""

    calibration_trials: NonNegativeInt = 0
    calibration_labels: bool = False
    calibration_classes: Selection[str] = None

    def __post_init__(self) -> None:
        for name in ("calibration_labels", "calibration_classes"):
            if getattr(self, name) and not self.calibration_trials:
                raise UserError(f"split.{name} needs split.calibration_trials=1 or more.")

    def apply(self, folds: list[Fold], trials: Sequence[TrialRecord], other_stimuli: bool = False) -> list[Fold]:
        """With `other_stimuli`, no calibration trial shows a stimulus that its fold tests."""
        if not self.calibration_trials:
            return folds
        classes = sorted({trial.label for trial in trials})
        for name in self.calibration_classes or ():
            if name not in classes:
                raise UserError(f"split.calibration_classes: there is no class {name}. {suggestion(name, classes)}")
        of_subjects = {own[0].subject: own for own in by_subject(trials)}
        found: list[Fold] = []
        for fold in folds:
            barred = {trial.stimulus for trial in fold.test} if other_stimuli else set()
            first = {subject: self._first(of_subjects[subject], barred) for subject in fold.subjects}
            found += self._calibrated(fold, first)
        return [replace(fold, number=number) for number, fold in enumerate(found)]

    def _first(self, own: Trials, barred: set[str]) -> Trials:
        allowed = [trial for trial in own if trial.stimulus not in barred]
        ordered = tuple(sorted(allowed, key=lambda trial: (trial.session, trial.position or trial.number)))
        first, _ = first_of_each_class(ordered, lambda _: self.calibration_trials)
        if len(first) == len(own):
            raise UserError(
                f"split.calibration_trials={self.calibration_trials} leaves nothing to test of subject {own[0].subject}"
                f", who has {counted(len(own), 'trial')}.\nEach subject needs more trials of a class than calibrate."
            )
        if not any(trial.kept for trial in self._used(first)):
            raise UserError(f"subject {own[0].subject} has no sound calibration trial. Leave them out.")
        return first

    def _used(self, first: Trials) -> Trials:
        return tuple(trial for trial in first if trial.label in (self.calibration_classes or [trial.label]))

    def _calibrated(self, fold: Fold, first: dict[str, Trials]) -> Iterator[Fold]:
        """With labels, each subject gets a fold of their own, so that nobody's calibration helps anyone else."""
        if {trial.subject for trial in fold.labelled} & set(fold.subjects):
            raise UserError(
                "split.calibration_trials is for new people, and this split already trains on the tested subject.\n"
                "Use split=loso, or another split across subjects."
            )
        given_up = {trial.key for subject in fold.subjects for trial in first[subject]}
        rest = tuple(trial for trial in fold.test if trial.key not in given_up)
        if not rest:
            return
        for test in by_subject(rest) if self.calibration_labels else [rest]:
            used = self._used(tuple(trial for own in by_subject(test) for trial in first[own[0].subject]))
            yield replace(fold, test=test, calibration=used, target=used if self.calibration_labels else ())
