"""MS-MDA: multi-source marginal distribution adaptation (Chen et al. 2021). All branches are computed at once."""

from collections.abc import Mapping
from itertools import pairwise
from math import prod
from typing import Any

import torch
from pydantic import NonNegativeFloat
from torch import Tensor, nn
from torch.nn import functional as F

from eegbench.core.errors import UserError
from eegbench.models.adversary import ramp
from eegbench.models.base import Batch, Layout, Model, Pool

_SHARED = (256, 128, 64)
_BRANCH = 32
_FEWEST_OF_A_SUBJECT = 4  # samples in a batch, from which their branch takes its statistics


class MSMDA(Model):
    """It has a branch for each subject of the study. Those of a fold's training subjects come first, and are used."""

    aligns = True
    balances_subjects = True
    votes: Tensor

    def __init__(self, data: Layout, *, mmd: NonNegativeFloat, discrepancy: NonNegativeFloat) -> None:
        super().__init__(data)
        self.mmd = mmd
        self.discrepancy = discrepancy
        self.sources = count = max(1, data.n_subjects)
        self.shared = nn.Sequential(nn.Flatten())
        for inputs, outputs in pairwise((prod(data.shape), *_SHARED)):
            self.shared.extend([nn.Linear(inputs, outputs), nn.LeakyReLU()])
        self.branches = nn.Linear(_SHARED[-1], count * _BRANCH)
        self.norm = nn.BatchNorm1d(count * _BRANCH)
        self.heads = nn.Conv1d(count * _BRANCH, count * data.n_classes, 1, groups=count)  # a linear layer for each
        self.register_buffer("votes", torch.full((count,), 1 / count))

    @classmethod
    def aligns_with(cls, options: Mapping[str, Any]) -> bool:
        return bool(options["mmd"] or options["discrepancy"])

    def see_training_data(self, pool: Pool) -> None:
        least = _FEWEST_OF_A_SUBJECT * pool.n_subjects
        if self.optimisation.batch_size < least:
            raise UserError(f"msmda needs a few samples of each subject in a batch. Set model.batch_size={least}.")
        self.sources = pool.n_subjects
        self.votes.zero_()
        self.votes[: self.sources] = 1 / self.sources

    def features(self, x: Tensor) -> Tensor:
        """Return (sample, branch, feature), normalised by the statistics of all of `x`."""
        return F.leaky_relu(self.norm(self.branches(self.shared(x)))).unflatten(1, (-1, _BRANCH))

    def classify(self, features: Tensor) -> Tensor:
        """Map (sample, branch, feature) to (sample, branch, class)."""
        return self.heads(features.flatten(1)[..., None]).view(len(features), -1, self.data.n_classes)

    def forward(self, x: Tensor) -> Tensor:
        return self.objective.voted(self.classify(self.features(x)), self.votes)

    def loss(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """Each sample passes its own subject's branch. The terms are means over the subjects."""
        subject = batch.y.new_zeros(len(batch.y)) if batch.subject is None else batch.subject
        branches = torch.arange(len(self.votes), device=subject.device)
        is_own = (subject[:, None] == branches).to(batch.y)[..., None]  # (sample, branch, 1)
        if batch.target is None or not (self.mmd or self.discrepancy):
            logits = (self.classify(self.features(batch.x)) * is_own).sum(1)
            return self.criterion(logits, batch.y), logits

        shares = is_own / is_own.sum(0).clamp_min(1)
        source = self._features_by_subject(batch.x, shares)
        target = self.features(batch.target.x)
        logits = (self.classify(source) * is_own).sum(1)
        distances = ((source * shares).sum(0) - target.mean(0)).square().sum(1)
        is_present = is_own.amax(0)[:, 0]
        strength = ramp(self.progress())
        return self.summed(
            classes=self.criterion(logits, batch.y),
            mmd=strength * self.mmd * (distances * is_present).sum() / is_present.sum(),
            discrepancy=strength * self.discrepancy * _disagreement(target[:, : self.sources].softmax(-1)),
        ), logits

    def _features_by_subject(self, x: Tensor, shares: Tensor) -> Tensor:
        """As `features`, but each branch is normalised by the statistics of its own subject's samples."""
        hidden = self.branches(self.shared(x)).unflatten(1, (-1, _BRANCH))
        centred = hidden - (hidden * shares).sum(0)
        standard = centred * torch.rsqrt((centred.square() * shares).sum(0) + self.norm.eps)
        return F.leaky_relu(standard * self.norm.weight.view(-1, _BRANCH) + self.norm.bias.view(-1, _BRANCH))


def _disagreement(values: Tensor) -> Tensor:
    """Return a branch's summed absolute differences from the others, on average, of (sample, branch, feature).

    In sorted order, a value is added once for each lower one and subtracted once for each higher, so no pairs are made.
    """
    count = values.shape[1]
    signs = 2 * torch.arange(count).to(values) - (count - 1)
    return 2 * (values.sort(1).values * signs[:, None]).mean()
