"""What every objective must know."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from torch import Tensor

from eegbench.features.cache import TrialRecord
from eegbench.tasks.base import Task

NEVER = -30.0
"""The logit of a class without training samples."""


class Kernel(NamedTuple):
    """A fitted support vector machine. With one output, that is its own rival."""

    support: np.ndarray  # (vector, feature)
    dual: np.ndarray  # (vector, output, rival): each vector's part in the margin of an output against a rival
    offset: np.ndarray  # (output, rival)


@dataclass(frozen=True)
class Objective(ABC):
    """Targets `y` and a model's outputs are both (sample, output)."""

    classes: tuple[str, ...]  # one for each output

    task: ClassVar[Task]
    loss_name: ClassVar[str]
    estimator_kind: ClassVar[str]  # as scikit-learn calls it
    estimator_methods: ClassVar[tuple[str, ...]]  # that may give the outputs, the most telling first
    is_tempered: ClassVar[bool] = False  # whether validation data sets a temperature

    @property
    def unit(self) -> float:
        """By which its score is divided to lie between about 0 and 1."""
        return 1.0

    def fitted(self, trials: Sequence[TrialRecord]) -> Self:
        """Return it for a fold that trains on these."""
        return self

    def stored(self) -> dict[str, Any]:
        """Return what a fold's weights file must hold of it."""
        return {}

    def loaded(self, stored: Mapping[str, Any]) -> Self:
        return self

    def require_classes(self) -> None:  # noqa: B027
        """Refuse something that cannot do without classes, if there are none."""

    @abstractmethod
    def encoded(self, trials: Sequence[TrialRecord]) -> np.ndarray:
        """Return their `y`, which is zero where a target is withheld."""

    @abstractmethod
    def made_up(self, samples: int) -> Tensor:
        """Return a `y` on which to try a model."""

    @abstractmethod
    def plain(self, y: Tensor) -> Tensor:
        """Return targets as other libraries take them, with one number for a sample unless classes are mixed."""

    @abstractmethod
    def kinds(self, y: Tensor) -> np.ndarray:
        """Return a number for each sample, which is the same for those that have the same target."""

    @abstractmethod
    def membership(self, y: Tensor) -> Tensor:
        """Return how far each sample belongs to each of `classes`."""

    @abstractmethod
    def loss(self, outputs: Tensor, y: Tensor) -> Tensor: ...

    @abstractmethod
    def scores(self, outputs: Tensor, y: Tensor) -> dict[str, float]:
        """Return those of the task that are `rankable`."""

    @abstractmethod
    def answers(self, outputs: Tensor) -> Tensor:
        """Return what a user gets: probabilities, or ratings on their own scale."""

    @abstractmethod
    def voted(self, outputs: Tensor, votes: Tensor) -> Tensor:
        """Join the (sample, member, output) outputs of an ensemble, whose `votes` add up to 1."""

    @abstractmethod
    def uncertainty(self, passes: Tensor) -> dict[str, Tensor]:
        """Return measures for each sample, from the (pass, sample, output) outputs of a random model."""

    @abstractmethod
    def constant(self, y: Tensor) -> Tensor:
        """Return the output that serves all these samples best."""

    @abstractmethod
    def summed_loss(self, outputs: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the negative log-likelihood, and its gradient by the outputs."""

    @abstractmethod
    def linear(self, x: np.ndarray, y: Tensor, c: float, *, balanced: bool, by_margin: bool) -> np.ndarray:
        """Fit (sample, feature) with an L2 penalty of 1 / `c`. Return (feature + 1, output), with the bias last."""

    @abstractmethod
    def kernel(self, x: np.ndarray, y: Tensor, c: float, *, balanced: bool, gamma: float) -> Kernel:
        """Fit a support vector machine with a Gaussian kernel."""

    @abstractmethod
    def splitter(self, parts: int) -> Any:
        """Return that with which a user's search holds out whole groups."""

    @abstractmethod
    def estimator_outputs(self, answers: np.ndarray, method: str, classes: np.ndarray) -> np.ndarray:
        """Turn what one of the `estimator_methods` returned into an output for each of its `classes`."""
