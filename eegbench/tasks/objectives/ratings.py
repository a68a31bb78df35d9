"""Ratings: one output, standardised by the trials that train, and the squared error."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F
from torchmetrics.functional.regression import mean_squared_error

from eegbench.core.errors import UserError
from eegbench.features.cache import TrialRecord
from eegbench.tasks.objectives.base import Kernel, Objective
from eegbench.tasks.registry import TASKS


@dataclass(frozen=True)
class RatingObjective(Objective):
    mean: float = 0.0
    deviation: float = 1.0

    task = TASKS["regression"]
    loss_name = "squared error"
    estimator_kind = "regressor"
    estimator_methods = ("predict",)

    @property
    def unit(self) -> float:
        return self.deviation

    def fitted(self, trials: Sequence[TrialRecord]) -> Self:
        values = np.array([trial.value for trial in trials], float)
        weights = [trial.kept for trial in trials]
        mean = float(np.average(values, weights=weights))
        deviation = float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
        return replace(self, mean=mean, deviation=deviation if np.ptp(values) and deviation else 1.0)

    def stored(self) -> dict[str, Any]:
        return {"rating": {"mean": self.mean, "deviation": self.deviation}}

    def loaded(self, stored: Mapping[str, Any]) -> Self:
        return replace(self, **stored["rating"])

    def require_classes(self) -> None:
        raise UserError("this model or augmentation uses pool.by_class, and task=regression has no classes.")

    def encoded(self, trials: Sequence[TrialRecord]) -> np.ndarray:
        values = np.array([self.mean if trial.value is None else trial.value for trial in trials], float)
        return np.asarray((values[:, None] - self.mean) / self.deviation, np.float32)

    def made_up(self, samples: int) -> Tensor:
        return torch.linspace(-1.5, 1.5, samples)[:, None]

    def plain(self, y: Tensor) -> Tensor:
        return y[:, 0]

    def kinds(self, y: Tensor) -> np.ndarray:
        return y[:, 0].numpy()

    def membership(self, y: Tensor) -> Tensor:
        return torch.ones_like(y)

    def loss(self, outputs: Tensor, y: Tensor) -> Tensor:
        return F.mse_loss(outputs, y.to(outputs.dtype))

    def scores(self, outputs: Tensor, y: Tensor) -> dict[str, float]:
        return {"rmse": self.deviation * mean_squared_error(outputs.float(), y.float(), squared=False).item()}

    def answers(self, outputs: Tensor) -> Tensor:
        return self.mean + self.deviation * outputs

    def voted(self, outputs: Tensor, votes: Tensor) -> Tensor:
        return (outputs * votes[:, None]).sum(1)

    def uncertainty(self, passes: Tensor) -> dict[str, Tensor]:
        return {"deviation": self.deviation * passes[..., 0].std(0, correction=0)}

    def constant(self, y: Tensor) -> Tensor:
        return y.mean(0)

    def summed_loss(self, outputs: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
        return np.square(outputs - y).sum() / 2, outputs - y

    def linear(self, x: np.ndarray, y: Tensor, c: float, *, balanced: bool, by_margin: bool) -> np.ndarray:
        from sklearn.linear_model import Ridge
        from sklearn.svm import LinearSVR

        estimator = LinearSVR(C=c, loss="squared_epsilon_insensitive", dual=False) if by_margin else Ridge(1 / c)
        estimator.fit(x.astype(np.float64), y[:, 0].numpy())
        return np.append(estimator.coef_, estimator.intercept_)[:, None]

    def kernel(self, x: np.ndarray, y: Tensor, c: float, *, balanced: bool, gamma: float) -> Kernel:
        from sklearn.svm import SVR

        fitted = SVR(gamma=gamma, C=c).fit(x, y[:, 0].numpy())
        return Kernel(fitted.support_vectors_, fitted.dual_coef_.reshape(-1, 1, 1), fitted.intercept_.reshape(1, 1))

    def splitter(self, parts: int) -> Any:
        from sklearn.model_selection import GroupKFold

        return GroupKFold(parts)

    def estimator_outputs(self, answers: np.ndarray, method: str, classes: np.ndarray) -> np.ndarray:
        if answers.size != len(answers):
            raise ValueError("predict must return one number for each sample.")
        return answers.reshape(-1, 1)
