"""What a model may know of a person: the statistics that standardise their windows, in training and in `predict`.

Windows pass two steps. Some are converted, perhaps around the person's own covariance. All are then scaled.

| Input           | `subject`               | `align`                                     |
|-----------------|-------------------------|---------------------------------------------|
| features        | own scaler              | DE of the whitened signal, then own scaler  |
| signals         | own scaler              | whitened, then own scaler                   |
| tangent vectors | recentred, one scaler   | the same                                    |
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from eegbench.features.cache import CacheReader
from eegbench.features.conversion import Conversion, Part
from eegbench.features.layout import Layout
from eegbench.features.scaling import Scaler, moments
from eegbench.features.tangent import Tangent
from eegbench.features.whitening import WhitenedEntropy, WhitenedSignal
from eegbench.splits import Fold, by_subject

Mode = Literal["train", "subject", "align", "none"]
PERSONAL = ("subject", "align")
"""The modes that use each subject's own statistics."""


@dataclass
class Normalisation:
    """`smoothing` is that of features which are computed after whitening."""

    mode: str
    layout: Layout
    smoothing: str = "none"
    shared: Scaler | None = None
    scalers: dict[str, Scaler] = field(default_factory=dict)  # by subject, if none is shared
    centres: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def conversion(self) -> Conversion | None:
        if self.layout.ridge is not None:
            return Tangent(self.layout)
        if self.mode != "align":
            return None
        return WhitenedSignal(self.layout) if self.layout.rate else WhitenedEntropy(self.layout, self.smoothing)

    @property
    def _scales_each(self) -> bool:
        return self.mode in PERSONAL and not isinstance(self.conversion, Tangent)

    def scaler(self, subject: str) -> Scaler:
        return self.shared or self.scalers[subject]

    def knows(self, subject: str) -> bool:
        return self.mode not in PERSONAL or subject in self.scalers or subject in self.centres

    def fit(self, fold: Fold, cache: CacheReader) -> Fold:
        """Take the statistics that a fold allows, and return it with its trials converted.

        A subject's own come from their calibration trials or, if they have none, from all their trials in the fold.
        """
        everyone = {trial.key: trial for trials in fold.roles.values() for trial in trials}
        calibrating = {trial.key for trial in fold.calibration}
        for own in by_subject(everyone[key] for key in sorted(everyone)):
            subject = own[0].subject
            known = [t.key for t in own if t.key in calibrating] or [t.key for t in own]
            if conversion := self.conversion:
                around = [everyone[key] for key in known] if self.mode in PERSONAL else []
                converted, centre = conversion.cached(own, around, cache)
                everyone |= {trial.key: trial for trial in converted}
                self.centres |= {} if centre is None else {subject: centre}
            if self._scales_each:
                self.scalers[subject] = _equally([cache.moments(everyone[key]) for key in known if everyone[key].kept])
        if self.conversion:
            fold = fold.mapped(lambda trial: everyone.get(trial.key, trial).answered_as(trial))
        if self.mode == "none":
            self.shared = Scaler.identity()
        elif not self._scales_each:
            train = fold.roles["train"]
            self.shared = Scaler.pooled([cache.moments(trial) for trial in train], [trial.kept for trial in train])
        return fold

    def calibrate(self, subject: str, trials: Sequence[Part]) -> None:
        """Take a new person's statistics, as `fit` does."""
        if conversion := self.conversion:
            self.centres[subject] = centre = conversion.centre(trials)
            trials = [conversion(trial, centre) for trial in trials if self._scales_each]
        if self._scales_each:
            self.scalers[subject] = _equally([moments(each.kept, signal=bool(self.layout.rate)) for each in trials])

    def converted(self, subject: str, trial: Part) -> np.ndarray:
        """Return a person's windows, ready for their `scaler`."""
        return (self.conversion(trial, self.centres.get(subject)) if self.conversion else trial).windows

    def stored(self, tensor: Callable[[np.ndarray], Any]) -> dict[str, Any]:
        """Return the statistics as tensors in plain containers, for a fold's weights file."""

        def plain(scaler: Scaler) -> dict[str, Any]:
            return {"mean": tensor(scaler.mean), "deviation": tensor(scaler.deviation)}

        parts = {
            "scaler": self.shared and plain(self.shared),
            "subject_scalers": {subject: plain(scaler) for subject, scaler in self.scalers.items()},
            "subject_centres": {subject: tensor(centre) for subject, centre in self.centres.items()},
        }
        return {name: part for name, part in parts.items() if part}

    def loaded(self, stored: Mapping[str, Any]) -> "Normalisation":
        """Return a copy with the statistics of a fold's weights file."""

        def scaler(tensors: Mapping[str, Any]) -> Scaler:
            return Scaler(tensors["mean"].numpy(), tensors["deviation"].numpy())

        return replace(
            self,
            shared=scaler(stored["scaler"]) if "scaler" in stored else None,
            scalers={subject: scaler(each) for subject, each in stored.get("subject_scalers", {}).items()},
            centres={subject: each.numpy() for subject, each in stored.get("subject_centres", {}).items()},
        )


def _equally(trials: Sequence[np.ndarray]) -> Scaler:
    """A long trial would pull its subject's mean towards itself, and so show its length."""
    return Scaler.pooled(trials, [1] * len(trials))
