"""Baselines that scikit-learn fits. What it finds is kept as tensors, so they are stored and used like any model."""

import warnings
from math import prod
from typing import Any, ClassVar

import numpy as np
import torch
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor

from eegbench.core.errors import Note
from eegbench.models import personal
from eegbench.models.base import FittedAtOnce, Layout, Pool
from eegbench.models.choices import Kernel
from eegbench.tasks.objectives.base import NEVER


class _Classical(FittedAtOnce):
    """A linear map of the flattened sample, unless a subclass scores it otherwise."""

    weight: Tensor
    bias: Tensor

    def __init__(self, data: Layout, c: float, max_samples: int) -> None:
        super().__init__(data)
        self.c = c
        self.max_samples = max_samples
        self.register_buffer("weight", torch.zeros(prod(data.shape), data.n_classes))
        self.register_buffer("bias", torch.zeros(data.n_classes))

    def fit(self, x: np.ndarray, y: Tensor, *, by_margin: bool = False) -> None:
        """Fit (sample, feature) to targets, of which at least two differ."""
        fitted = self.objective.linear(x, y, self.c, balanced=self.optimisation.balance_classes, by_margin=by_margin)
        self.weight.copy_(torch.from_numpy(fitted[:-1]))
        self.bias.copy_(torch.from_numpy(fitted[-1]))

    def see_training_data(self, pool: Pool) -> None:
        share = min(1, self.max_samples / len(pool))
        classes = [np.flatnonzero(is_member) for is_member in self.objective.membership(pool.y).T]
        kept = [
            members[np.linspace(0, len(members), max(1, int(share * len(members))), endpoint=False).astype(int)]
            for members in classes
            if len(members)
        ]
        if share < 1:
            warnings.warn(
                f"there are more training samples than model.max_samples={self.max_samples}, so evenly spaced ones "
                "were used.",
                Note,
                stacklevel=1,
            )
        batch = pool.take(np.sort(np.concatenate(kept)))
        self.bias.copy_(torch.tensor([0 if len(members) else NEVER for members in classes]))
        if (batch.y != batch.y[0]).any():
            self.fit(batch.x.flatten(1).numpy(), batch.y)

    def forward(self, x: Tensor) -> Tensor:
        return torch.addmm(self.bias, x.flatten(1), self.weight)


class Riemann(_Classical):
    """L2 logistic regression, or ridge regression. Its config asks for tangent vectors of band covariances."""

    auto_values: ClassVar = {"c": (1e-2, 1e-3, 0.1, 1e-4, 1.0)}

    def __init__(self, data: Layout, *, c: PositiveFloat, max_samples: PositiveInt) -> None:
        super().__init__(data, c, max_samples)

    def personalise(self, pool: Pool) -> None:
        personal.correct(self.weight, self.bias, pool, self.c, self.objective)


class SVM(_Classical):
    """A support vector machine. Its logits are margins."""

    auto_values: ClassVar = {"c": (1.0, 0.1, 10.0, 1e-2, 1e-3, 100.0)}
    support: Tensor  # (vector, feature)
    dual: Tensor  # (vector, class, rival): each vector's part in the margin of a class against a rival
    offset: Tensor  # (class, rival)
    gamma: Tensor

    def __init__(self, data: Layout, *, c: PositiveFloat, kernel: Kernel, max_samples: PositiveInt) -> None:
        super().__init__(data, c, max_samples)
        self.register_buffer("support", torch.zeros(0, prod(data.shape)))
        self.register_buffer("dual", torch.zeros(0, data.n_classes, data.n_classes))
        self.register_buffer("offset", torch.zeros(data.n_classes, data.n_classes))
        self.register_buffer("gamma", torch.ones(()))
        self.kernel = kernel

    def fit(self, x: np.ndarray, y: Tensor, *, by_margin: bool = True) -> None:
        if self.kernel == "linear":
            super().fit(x, y, by_margin=by_margin)
            return
        self.gamma.fill_(1 / (x.shape[1] * (x.var(dtype=np.float64) or 1)))  # scikit-learn's `scale`
        balanced = self.optimisation.balance_classes
        fitted = self.objective.kernel(x, y, self.c, balanced=balanced, gamma=self.gamma.item())
        self.support = torch.tensor(fitted.support, dtype=torch.float32)
        self.dual = torch.tensor(fitted.dual, dtype=torch.float32)
        self.offset = torch.tensor(fitted.offset, dtype=torch.float32)

    def forward(self, x: Tensor) -> Tensor:
        """With the Gaussian kernel, give each class its narrowest margin against any other."""
        if not len(self.support):
            return super().forward(x)
        kernel = torch.exp(-self.gamma * torch.cdist(x.flatten(1), self.support).square())
        margins = torch.tensordot(kernel, self.dual, 1) + self.offset
        if len(self.bias) == 1:
            return margins[:, 0]
        no_rival = torch.eye(len(self.bias), dtype=torch.bool, device=x.device) | (self.bias < 0)
        return margins.masked_fill(no_rival, torch.inf).amin(-1) + self.bias

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *rest: Any) -> None:
        for name in ("support", "dual"):  # how many vectors there are is known only after fitting
            setattr(self, name, getattr(self, name).new_empty(state_dict[prefix + name].shape))
        super()._load_from_state_dict(state_dict, prefix, *rest)
