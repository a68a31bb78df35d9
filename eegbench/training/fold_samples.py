"""A fold's trials as standardised samples: those that train, validate and are tested."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch

from eegbench.audits import deal_samples
from eegbench.features.cache import CacheReader
from eegbench.splits import Fold, Trials
from eegbench.tasks.objectives import objective_of
from eegbench.training.normalisation import Normalisation
from eegbench.training.samples import Samples, Unlabelled, trial_numbers


@dataclass(frozen=True)
class FoldSamples:
    train: Samples
    target: Samples | None  # of the tested subject, for a model that adapts or aligns
    validation: Samples | None
    test: Samples
    statistics: dict[str, Any]  # what standardised them, as tensors in plain containers
    personal: Samples | None = None  # the labelled calibration trials


def fold_samples(
    fold: Fold, normalisation: Normalisation, stride: int, seed: int = 0, *, adapts: bool = False, aligns: bool = False
) -> FoldSamples:
    """Fit a normalisation to a fold, and make its samples.

    `adapts` and `aligns` are the model's: whether its batches carry the tested subject's samples with labels, or
    without. `seed` deals out the samples of a fold with mixed windows.
    """
    cache = CacheReader()
    layout = normalisation.layout
    fold = normalisation.fit(fold, cache)
    all_trials = {trial.key: trial for trials in fold.roles.values() for trial in trials}
    scalers = {trial.subject: normalisation.scaler(trial.subject) for trial in all_trials.values()}
    numbers = trial_numbers([*fold.train, *fold.target, *all_trials.values()])
    objective = objective_of(layout).fitted(fold.train + fold.target)
    dealt = {}
    if fold.mixing:
        starts = {key: trial.starts(layout.shape[0], stride) for key, trial in all_trials.items()}
        dealt = deal_samples(starts, fold, np.random.default_rng(seed))

    def labelled(trials: Trials, role: str) -> Samples:
        return Samples(
            trials, layout, stride, scalers, cache, chosen=dealt.get(role), numbers=numbers, objective=objective
        )

    def unlabelled(trials: Trials, role: str) -> Samples:
        withheld = [replace(trial, label="", value=None, half="", ratings={}) for trial in trials]
        # In most studies, a stimulus tells the label.
        unnamed = {key: (*own[:3], -1) for key, own in numbers.items()}
        return Unlabelled(
            withheld, layout, stride, scalers, cache, chosen=dealt.get(role), numbers=unnamed, objective=objective
        )

    target = None
    if adapts:
        target = labelled(fold.target, "train")
    elif aligns and fold.unlabelled:
        target = unlabelled(fold.calibration, "train") if fold.calibration else unlabelled(fold.test, "test")
    elif aligns and fold.target:
        target = unlabelled(fold.target, "train")
    return FoldSamples(
        train=labelled(fold.train if adapts else fold.train + fold.target, "train"),
        target=target,
        validation=labelled(fold.validation, "validation") if fold.validation else None,
        test=labelled(fold.test, "test"),
        statistics=normalisation.stored(torch.from_numpy) | objective.stored(),
        personal=labelled(fold.target, "train") if fold.target and fold.calibration else None,
    )
