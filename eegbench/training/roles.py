"""A fold's trials as standardised samples, in the roles of training, validation and test."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import torch

from eegbench.audits import deal_samples
from eegbench.features import tangent
from eegbench.features.cache import CacheReader, TrialRecord
from eegbench.features.layout import Layout
from eegbench.features.scaling import Scaler
from eegbench.splits import Fold, Trials, by_subject
from eegbench.training.samples import Samples, Unlabelled


@dataclass(frozen=True)
class Roles:
    train: Samples
    target: Samples | None  # of the tested subject, for a model that adapts or aligns
    validation: Samples | None
    test: Samples
    statistics: dict[str, Any]  # what standardised them, as tensors in plain containers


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
    """With `refit`, the validation data trains too. `seed` deals out the samples of a mixed fold."""
    cache = CacheReader()
    statistics: dict[str, Any] = {}
    if layout.ridge is not None:
        fold, centres = _in_tangent_space(fold, layout, normalize == "subject", cache)
        if centres:  # recentring is each subject's normalisation; one scaler then serves all
            statistics["subject_centres"], normalize = centres, "train"
    everyone = {trial.key: trial for trial in chain(*fold.roles.values())}
    dealt = {}
    if fold.mixing:
        starts = {key: trial.starts(layout.shape[0], stride) for key, trial in everyone.items()}
        dealt = deal_samples(starts, fold, np.random.default_rng(seed), refit)
    if refit:
        fold = replace(fold, train=fold.refit, validation=())

    scalers = _scalers(list(everyone.values()), fold.roles["train"], normalize, cache)
    if normalize == "subject":
        statistics["subject_scalers"] = {subject: _tensors(scaler) for subject, scaler in scalers.items()}
    else:
        statistics["scaler"] = _tensors(scalers[fold.subject])

    def samples(trials: Trials, role: str) -> Samples:
        return Samples(trials, layout, stride, scalers, cache, dealt.get(role))

    target = samples(fold.target, "train") if adapts else None
    if aligns and not adapts and (shown := fold.test if fold.unlabelled else fold.target):
        nameless = [replace(trial, label="") for trial in shown]
        target = Unlabelled(nameless, layout, stride, scalers, cache, dealt.get("test" if fold.unlabelled else "train"))
    return Roles(
        samples(fold.train if adapts else fold.train + fold.target, "train"),
        target,
        samples(fold.validation, "validation") if fold.validation else None,
        samples(fold.test, "test"),
        statistics,
    )


def _in_tangent_space(
    fold: Fold, layout: Layout, recentre: bool, cache: CacheReader
) -> tuple[Fold, dict[str, torch.Tensor]]:
    records: dict[tuple[str, int, int], TrialRecord] = {}
    centres = {}
    everyone = {trial.key: trial for trial in chain(*fold.roles.values())}
    for own in by_subject(everyone.values()):
        found, centre = tangent.cached_vectors(sorted(own, key=lambda trial: trial.key), layout, recentre, cache)
        records |= {trial.key: trial for trial in found}
        if centre is not None:
            centres[own[0].subject] = torch.from_numpy(centre)
    return fold.mapped(lambda trial: replace(records[trial.key], label=trial.label)), centres


def _scalers(everyone: list[TrialRecord], train: Trials, normalize: str, cache: CacheReader) -> dict[str, Scaler]:
    """Return each subject's scaler. Under `train` it is the same for all, and has seen training trials only."""

    def fitted(trials: Sequence[TrialRecord]) -> Scaler:
        # A long trial would pull its subject's mean towards itself, and so show its length.
        weights = [min(1, trial.kept) if normalize == "subject" else trial.kept for trial in trials]
        return Scaler.pooled([cache.moments(trial) for trial in trials], weights)

    subjects = {own[0].subject: own for own in by_subject(everyone)}
    if normalize == "subject":
        return {subject: fitted(trials) for subject, trials in subjects.items()}
    return dict.fromkeys(subjects, fitted(train) if normalize == "train" else Scaler.identity())


def _tensors(scaler: Scaler) -> dict[str, torch.Tensor]:
    return {"mean": torch.from_numpy(scaler.mean), "deviation": torch.from_numpy(scaler.deviation)}
