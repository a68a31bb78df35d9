"""A fold's trials as standardised samples, in the roles of training, validation and test."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch

from eegbench.audits import deal_samples
from eegbench.features.cache import CacheReader
from eegbench.features.layout import Layout
from eegbench.normalisation import Normalisation
from eegbench.splits import Fold, Trials
from eegbench.training.samples import Samples, Unlabelled


@dataclass(frozen=True)
class Roles:
    train: Samples
    target: Samples | None  # of the tested subject, for a model that adapts or aligns
    validation: Samples | None
    test: Samples
    statistics: dict[str, Any]  # what standardised them, as tensors in plain containers
    personal: Samples | None = None  # the labelled calibration trials


class Cast:
    """Fits a normalisation to a fold, and makes its samples. `seed` deals out those of a mixed fold."""

    def __init__(self, fold: Fold, normalisation: Normalisation, stride: int, seed: int = 0) -> None:
        self.cache, self.normalisation, self.stride = CacheReader(), normalisation, stride
        self.fold, self.dealt = normalisation.fit(fold, self.cache), {}
        trials = {trial.key: trial for members in self.fold.roles.values() for trial in members}
        self.scalers = {subject: normalisation.scaler(subject) for subject, _, _ in trials}
        if fold.mixing:
            starts = {key: trial.starts(normalisation.layout.shape[0], stride) for key, trial in trials.items()}
            self.dealt = deal_samples(starts, self.fold, np.random.default_rng(seed), refit=False)

    def _samples(self, trials: Trials, role: str, kind: type[Samples] = Samples) -> Samples:
        return kind(trials, self.normalisation.layout, self.stride, self.scalers, self.cache, self.dealt.get(role))

    def _unlabelled(self) -> Samples | None:
        """Return what the split shows of the tested subject."""
        fold = self.fold
        if fold.unlabelled and not fold.calibration:
            shown, role = fold.test, "test"
        else:
            shown, role = fold.calibration if fold.unlabelled else fold.target, "train"
        return self._samples(tuple(replace(trial, label="") for trial in shown), role, Unlabelled) if shown else None

    def roles(self, *, adapts: bool = False, aligns: bool = False) -> Roles:
        """The keywords are the model's: whether its batches carry the target with labels, or without."""
        fold = self.fold
        return Roles(
            self._samples(fold.train if adapts else fold.train + fold.target, "train"),
            self._samples(fold.target, "train") if adapts else self._unlabelled() if aligns else None,
            self._samples(fold.validation, "validation") if fold.validation else None,
            self._samples(fold.test, "test"),
            self.normalisation.stored(torch.from_numpy),
            self._samples(fold.target, "train") if fold.target and fold.calibration else None,
        )


def roles_of(
    fold: Fold,
    layout: Layout,
    stride: int,
    normalize: str,
    adapts: bool,
    seed: int,
    *,
    refit: bool = False,
    aligns: bool = False,
) -> Roles:
    """The form of `Cast` that 0.2.0 released."""
    cast = Cast(fold.refitted() if refit else fold, Normalisation(normalize, layout), stride, seed)
    return cast.roles(adapts=adapts, aligns=aligns)
