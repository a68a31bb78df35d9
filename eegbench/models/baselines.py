"""The two simplest baselines."""

from math import prod
from typing import ClassVar

import torch
from pydantic import PositiveFloat
from torch import Tensor, nn

from eegbench.models import personal
from eegbench.models.base import Batch, FittedAtOnce, Layout, Model, Pool


class Majority(FittedAtOnce):
    """Gives every sample the class frequencies, or the mean rating, of the training data."""

    reads_eeg = False
    logits: Tensor

    def __init__(self, data: Layout) -> None:
        super().__init__(data)
        self.register_buffer("logits", torch.zeros(data.n_classes))

    def see_training_data(self, pool: Pool) -> None:
        self.logits.copy_(self.objective.constant(pool.y))

    def forward(self, x: Tensor) -> Tensor:
        return self.logits.expand(len(x), -1)


class Linear(Model):
    """Logistic or least-squares regression. `c` is the inverse of its L2 penalty, as in scikit-learn."""

    can_fit_anything = False
    auto_values: ClassVar = {"c": (1.0, 1e-2, 1e-3, 0.1, 1e-4, 10.0)}

    def __init__(self, data: Layout, *, c: PositiveFloat) -> None:
        super().__init__(data)
        self.c = c
        self.training_samples = 1
        self.weight = nn.Parameter(torch.zeros(prod(data.shape), data.n_classes))
        self.bias = nn.Parameter(torch.zeros(data.n_classes))

    def see_training_data(self, pool: Pool) -> None:
        self.training_samples = len(pool)

    def personalise(self, pool: Pool) -> None:
        personal.correct(self.weight, self.bias, pool, self.c, self.objective)

    def forward(self, x: Tensor) -> Tensor:
        return torch.addmm(self.bias, x.flatten(1), self.weight)

    def loss(self, batch: Batch) -> tuple[Tensor, Tensor]:
        loss, logits = super().loss(batch)
        return loss + self.weight.square().sum() / (2 * self.c * self.training_samples), logits
