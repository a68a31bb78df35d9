"""What a run needs to know of the person whose recordings it classifies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from eegbench.core.errors import UserError, suggestion
from eegbench.features.conversion import Part
from eegbench.features.extraction import Extracted
from eegbench.prediction.new_recordings import Pipeline
from eegbench.prediction.signals import Signals, is_same
from eegbench.training.normalisation import Normalisation

if TYPE_CHECKING:
    from eegbench.prediction.folds import TrainedFold


@dataclass
class Person:
    name: str  # in the run; empty for a new person
    baseline: Signals | None
    eye_weights: np.ndarray | None
    calibration: list[Extracted]
    _calibrated: dict[str, Normalisation] = field(default_factory=dict)  # by mode

    @classmethod
    def of(
        cls, pipeline: Pipeline, calibration: Sequence[Signals], subject: str | None, classified: Signals | None = None
    ) -> "Person":
        """`classified` is the recording that is to be classified, if it is at hand."""
        run = pipeline.run
        is_among = classified is None or any(is_same(classified, each) for each in calibration)
        if run.access.eye_weights:
            pipeline.fit_eyes(calibration if is_among else [classified, *calibration], subject)
        elif not run.personal and (calibration or subject):
            raise UserError(
                f"this run has normalize={run.settings.normalize}, so --calibration and --subject do not apply."
            )
        parts = _calibration_windows(pipeline, calibration, subject) if run.personal else []
        if len(parts) == 1 and classified is not None and is_among:
            pipeline.findings.warnings.append(
                "The file is its own calibration. If it holds one class only, normalising has erased that class."
            )
        return cls(subject or "", pipeline.baseline, pipeline.eye_weights, parts)

    def standardised(
        self, trials: Sequence[Extracted], folds: Sequence["TrainedFold"]
    ) -> Iterator[tuple["TrainedFold", list[np.ndarray]]]:
        """Yield each fold that has statistics of this person, with the trials' windows as it reads them."""
        known = {fold: own for fold in folds if (own := self._normalisation(fold)).knows(self.name)}
        if not known:
            people = {name for fold in folds for name in (*fold.normalisation.scalers, *fold.normalisation.centres)}
            raise UserError(
                f"--subject: the run has no statistics of {self.name}. {suggestion(self.name, sorted(people))}"
            )
        converted = {}  # folds that convert them alike share that work
        for fold, own in known.items():
            key = own.mode, own.centres.get(self.name, np.zeros(0)).tobytes()
            if key not in converted:
                converted[key] = [own.converted(self.name, Part(trial.windows, trial.gaps)) for trial in trials]
            yield fold, list(map(own.scaler(self.name), converted[key]))

    def _normalisation(self, fold: "TrainedFold") -> Normalisation:
        stored = fold.normalisation
        if not self.calibration:
            return stored
        if stored.mode not in self._calibrated:
            own = self._calibrated[stored.mode] = replace(stored, scalers={}, centres={})
            own.calibrate(self.name, [Part(part.windows, part.gaps) for part in self.calibration])
        return replace(self._calibrated[stored.mode], shared=stored.shared)


def _calibration_windows(pipeline: Pipeline, recordings: Sequence[Signals], subject: str | None) -> list[Extracted]:
    if bool(recordings) == bool(subject):
        raise UserError(
            f"this run normalises each person by their own statistics (normalize={pipeline.run.settings.normalize}), "
            "and a one-class file normalised by itself would lose its class.\n"
            "Either name recordings of this person that cover the classes evenly, with --calibration FILE [FILE ...], "
            "or name a person of the run, with --subject. In Python, these are calibration= and subject=."
        )
    parts = [part for signals in recordings for part in pipeline.windows(signals).values()]
    sound = [part for part in parts if len(part.kept)]
    if parts and not sound:
        raise UserError("--calibration: no window of these recordings is left.")
    return sound
