"""Any scikit-learn classifier or Pipeline as a model."""

import warnings
from typing import Any

import numpy as np
import torch
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter
from torch import Tensor

from eegbench.errors import TrainingError, UserError
from eegbench.fingerprints import own_code
from eegbench.models import estimator_storage
from eegbench.models.adapter import Adapter
from eegbench.models.axes import Axes
from eegbench.models.base import FittedAtOnce, Layout, Pool
from eegbench.models.targets import built

_NEVER = -30.0  # the logit of a class without training samples
_LEAST_PROBABILITY = 1e-4  # a forest's 0 would veto a whole stretch, since logarithms are averaged


class Estimator(Adapter, FittedAtOnce):
    """Without `axes`, it gets each sample as one flat vector."""

    def __init__(
        self, data: Layout, *, source: Any, arguments: dict[str, Any], axes: Any, fingerprint: str | None
    ) -> None:
        super().__init__(data)
        self._source = source
        self._arguments = arguments
        self._axes = None if axes is None else Axes.of(axes, data)
        self.estimator: Any = None  # until it is fitted or loaded
        self.own_code: Tensor  # skops stores the user's functions and classes only by name
        self.register_buffer("own_code", _own_code(None))

    def _unfitted(self) -> Any:
        if isinstance(self._source, BaseEstimator):
            estimator = clone(self._source)
            of_parts = self._arguments
        else:
            of_parts = {key: value for key, value in self._arguments.items() if "__" in key}
            own = {key: value for key, value in self._arguments.items() if key not in of_parts}
            estimator = built(self._source, own, self.data)
        try:
            return estimator.set_params(**of_parts)
        except ValueError as error:
            raise UserError(f"model: {error}") from None

    def verify(self) -> None:
        estimator = self._unfitted()
        last = _last_step(estimator)[1]
        if not is_classifier(estimator):
            raise UserError(f"{type(last).__name__} is no classifier. A Pipeline must end in one.")
        try:
            for part in (estimator, *estimator.get_params().values()):
                if isinstance(part, BaseEstimator) and hasattr(part, "_parameter_constraints"):
                    part._validate_params()
        except ValueError as error:
            raise UserError(f"model: {error}") from None

    def see_training_data(self, pool: Pool) -> None:
        estimator = self._unfitted()
        unseeded = [key for key, value in estimator.get_params().items() if _is_unset_seed(key, value)]
        estimator.set_params(**{key: np.random.randint(2**31) for key in unseeded})  # the fold has seeded NumPy
        self.own_code.copy_(_own_code(estimator))
        batch = pool.take(np.arange(len(pool)))
        x = self.arranged(batch.x)
        labels = batch.y.argmax(1).numpy()
        weights = _class_weights(estimator, labels) if self.optimisation.balance_classes else {}
        try:
            self.estimator = estimator.fit(x, labels, **weights)
        except Exception as error:  # it may be any code
            given = self._axes.described(len(x)) if self._axes else f"flat samples of shape {x.shape}; see model.axes"
            raise TrainingError(
                f"{type(estimator).__name__} fails on {given}. {type(error).__name__}: {error}"
            ) from error

    def code_has_changed(self) -> bool:
        return not torch.equal(self.own_code.cpu(), _own_code(clone(self.estimator)))

    def arranged(self, x: Tensor) -> np.ndarray:
        shaped = self._axes.arranged(x) if self._axes else x.flatten(1)
        return shaped.cpu().double().numpy()

    def wrapped(self) -> Any:
        return self.estimator

    def forward(self, x: Tensor) -> Tensor:
        logits = np.full((len(x), self.data.n_classes), _NEVER, np.float32)
        logits[:, self.estimator.classes_] = _logits(self.estimator, self.arranged(x))
        return torch.from_numpy(logits).to(x.device)

    def get_extra_state(self) -> Tensor:
        return torch.tensor(np.frombuffer(estimator_storage.dumps(self.estimator), np.uint8))

    def set_extra_state(self, state: Tensor) -> None:
        self.estimator = estimator_storage.loads(state.numpy().tobytes())


def _own_code(estimator: Any) -> Tensor:
    return torch.tensor(list(own_code(estimator).encode()), dtype=torch.uint8)


def _is_unset_seed(key: str, value: Any) -> bool:
    return key.rpartition("__")[2] == "random_state" and value is None


def _last_step(estimator: Any) -> tuple[str, Any]:
    """Return the prefix of its parameters, and the step."""
    if not isinstance(estimator, Pipeline):
        return "", estimator
    name, step = estimator.steps[-1]
    prefix, last = _last_step(step)
    return f"{name}__{prefix}", last


def _class_weights(estimator: Any, labels: np.ndarray) -> dict[str, np.ndarray]:
    """Return the arguments of `fit` by which every class weighs the same."""
    prefix, last = _last_step(estimator)
    if getattr(last, "class_weight", None) is not None:
        return {}
    if not has_fit_parameter(last, "sample_weight"):
        warnings.warn(f"{type(last).__name__} takes no weights, so model.balance_classes does nothing.", stacklevel=1)
        return {}
    counts = np.bincount(labels)
    return {f"{prefix}sample_weight": len(labels) / np.count_nonzero(counts) / counts[labels]}


def _logits(estimator: Any, x: np.ndarray) -> np.ndarray:
    """Return a column for each of its classes: from its probabilities, its margins, or else its decisions."""
    classes = np.asarray(estimator.classes_)
    if hasattr(estimator, "predict_proba"):
        return np.asarray(np.log(np.maximum(estimator.predict_proba(x), _LEAST_PROBABILITY)))
    by_pairs = getattr(_last_step(estimator)[1], "decision_function_shape", "") == "ovo" and len(classes) > 2
    if hasattr(estimator, "decision_function") and not by_pairs:
        margins = estimator.decision_function(x)
        return np.asarray(margins if margins.ndim == 2 else np.stack([-margins / 2, margins / 2], axis=1))
    return np.asarray(estimator.predict(x)[:, None] == classes, np.float32)
