"""Baselines that scikit-learn fits. What it finds is kept as tensors, so they are stored and used like any model."""

import warnings
from itertools import combinations
from math import prod
from typing import Any, ClassVar

import numpy as np
import torch
from pydantic import PositiveFloat, PositiveInt
from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC, LinearSVC
from torch import Tensor

from eegbench.core.errors import Note
from eegbench.models import personal
from eegbench.models.base import FittedAtOnce, Layout, Pool
from eegbench.models.choices import Kernel

_NEVER = -30.0  # the logit of a class without training samples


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

    def fit(self, x: np.ndarray, y: np.ndarray, options: dict[str, Any]) -> None:
        """Fit (sample, feature) to class numbers, of which there are at least two. `options` go to the estimator."""
        raise NotImplementedError

    def see_training_data(self, pool: Pool) -> None:
        share = min(1, self.max_samples / len(pool))
        kept = [
            members[np.linspace(0, len(members), max(1, int(share * len(members))), endpoint=False).astype(int)]
            for members in pool.by_class
            if len(members)
        ]
        if share < 1:
            warnings.warn(
                f"there are more training samples than model.max_samples={self.max_samples}, so evenly spaced ones "
                "of each class were used.",
                Note,
                stacklevel=1,
            )
        batch = pool.take(np.sort(np.concatenate(kept)))
        self.bias.copy_(torch.tensor([0 if len(members) else _NEVER for members in pool.by_class]))
        if len(set(labels := batch.y.argmax(1).numpy())) > 1:
            weights = "balanced" if self.optimisation.balance_classes else None
            self.fit(batch.x.flatten(1).numpy(), labels, {"C": self.c, "class_weight": weights})

    def keep_linear(self, fitted: Any, scale: float) -> None:
        """Keep a linear estimator. For two classes it has one score, and their logits are that times ±`scale`."""
        weight, bias = (torch.tensor(each, dtype=torch.float32) for each in (fitted.coef_.T, fitted.intercept_))
        if len(bias) == 1:
            signs = torch.tensor([-scale, scale])
            weight = weight * signs
            bias = bias * signs
        self.weight[:, fitted.classes_] = weight
        self.bias[fitted.classes_] = bias

    def forward(self, x: Tensor) -> Tensor:
        return torch.addmm(self.bias, x.flatten(1), self.weight)


class Riemann(_Classical):
    """L2 logistic regression. Its config asks for tangent vectors of band covariances as the input."""

    auto_values: ClassVar = {"c": (1e-2, 1e-3, 0.1, 1e-4, 1.0)}

    def __init__(self, data: Layout, *, c: PositiveFloat, max_samples: PositiveInt) -> None:
        super().__init__(data, c, max_samples)

    def fit(self, x: np.ndarray, y: np.ndarray, options: dict[str, Any]) -> None:
        self.keep_linear(LogisticRegression(max_iter=1000, **options).fit(x, y), 0.5)

    def personalise(self, pool: Pool) -> None:
        personal.correct(self.weight, self.bias, pool, self.c)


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

    def fit(self, x: np.ndarray, y: np.ndarray, options: dict[str, Any]) -> None:
        if self.kernel == "linear":
            self.keep_linear(LinearSVC(dual=False, **options).fit(x, y), 1.0)
            return
        self.gamma.fill_(1 / (x.shape[1] * (x.var(dtype=np.float64) or 1)))  # scikit-learn's `scale`
        fitted = SVC(gamma=self.gamma.item(), **options).fit(x, y)
        classes = fitted.classes_
        sign = -1 if len(classes) == 2 else 1  # scikit-learn turns a lone margin round
        members = np.split(np.arange(len(fitted.support_)), np.cumsum(fitted.n_support_))
        dual = np.zeros((len(fitted.support_), *self.offset.shape))
        offset = np.zeros(self.offset.shape)
        for intercept, (i, j) in zip(fitted.intercept_, combinations(range(len(classes)), 2), strict=True):
            dual[members[i], classes[i], classes[j]] = fitted.dual_coef_[j - 1, members[i]]
            dual[members[j], classes[i], classes[j]] = fitted.dual_coef_[i, members[j]]
            offset[classes[i], classes[j]] = intercept
        self.support = torch.tensor(fitted.support_vectors_, dtype=torch.float32)
        self.dual, self.offset = (torch.tensor(sign * (half - half.mT), dtype=torch.float32) for half in (dual, offset))

    def forward(self, x: Tensor) -> Tensor:
        """With the Gaussian kernel, give each class its narrowest margin against any other."""
        if not len(self.support):
            return super().forward(x)
        kernel = torch.exp(-self.gamma * torch.cdist(x.flatten(1), self.support).square())
        margins = torch.tensordot(kernel, self.dual, 1) + self.offset
        no_rival = torch.eye(len(self.bias), dtype=torch.bool, device=x.device) | (self.bias < 0)
        return margins.masked_fill(no_rival, torch.inf).amin(-1) + self.bias

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *rest: Any) -> None:
        for name in ("support", "dual"):  # how many vectors there are is known only after fitting
            setattr(self, name, getattr(self, name).new_empty(state_dict[prefix + name].shape))
        super()._load_from_state_dict(state_dict, prefix, *rest)
