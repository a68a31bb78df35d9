"""Any scikit-learn classifier, regressor or Pipeline as a model."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, clone, is_classifier, is_regressor
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter
from torch import Tensor

from eegbench.core.errors import Note, TrainingError, UserError
from eegbench.core.fingerprints import own_code
from eegbench.core.importing import described
from eegbench.models import estimator_storage
from eegbench.models.adapter import Adapter
from eegbench.models.axes import Axes
from eegbench.models.base import Batch, FittedAtOnce, Layout, Pool
from eegbench.models.targets import built
from eegbench.tasks.objectives.base import NEVER, Objective

_KINDS = {"classifier": (ClassifierMixin, is_classifier), "regressor": (RegressorMixin, is_regressor)}
_TRIED_SAMPLES = 128
_AGREEMENT = 0.9  # not all: an SVC's margins and its `predict` settle a tied vote differently


class Estimator(Adapter, FittedAtOnce):
    """Without `axes`, it gets each sample as one flat vector."""

    own_keys = (*Adapter.own_keys, "fitted_elsewhere")

    def __init__(
        self,
        data: Layout,
        *,
        source: Any,
        arguments: dict[str, Any],
        axes: Any,
        fingerprint: str | None,
        fitted_elsewhere: bool | None,
    ) -> None:
        super().__init__(data)
        if not isinstance(fitted_elsewhere, bool | None):
            raise UserError(f"model.fitted_elsewhere={fitted_elsewhere} is not allowed. Choices: true, false.")
        self._fitted_elsewhere = bool(fitted_elsewhere)
        self._source = source
        self._arguments = arguments
        self._axes = None if axes is None else Axes.of(axes, data)
        self.estimator: Any = None  # until it is fitted or loaded
        self.own_code: Tensor  # skops stores the user's functions and classes only by name
        self.register_buffer("own_code", _own_code(None))
        self.trained_classes: Tensor  # for an estimator that keeps no `classes_`
        self.register_buffer("trained_classes", torch.zeros(data.n_classes, dtype=torch.bool))
        self.method: Tensor  # its place among the objective's `estimator_methods`
        self.register_buffer("method", torch.tensor(0))

    def _unfitted(self) -> Any:
        if isinstance(self._source, BaseEstimator):
            estimator = clone(self._source)
            of_parts = self._arguments
        else:
            of_parts = {key: value for key, value in self._arguments.items() if "__" in key}
            own = {key: value for key, value in self._arguments.items() if key not in of_parts}
            estimator = built(self._source, own, self.data)
        try:
            estimator.set_params(**of_parts)
        except ValueError as error:
            raise UserError(f"model: {error}") from None
        return estimator

    def verify(self) -> None:
        estimator = self._unfitted()
        _check_frozen_parts(estimator, self._fitted_elsewhere)
        kind = self.objective.estimator_kind
        if not _is_of_kind(estimator, kind):
            raise UserError(
                f"{type(_last_step(estimator)[1]).__name__} is no {kind}, which task={self.data.task} needs. A "
                f"Pipeline must end in one, and a class of your own must inherit from {_KINDS[kind][0].__name__} and "
                "BaseEstimator."
            )
        try:
            for part in (estimator, *estimator.get_params().values()):
                if isinstance(part, BaseEstimator) and hasattr(type(part), "_parameter_constraints"):
                    part._validate_params()
        except ValueError as error:
            raise UserError(f"model: {error}") from None

    def see_training_data(self, pool: Pool) -> None:
        estimator = self._unfitted()
        unseeded = [key for key, value in estimator.get_params().items() if _is_unset_seed(key, value)]
        estimator.set_params(**{key: np.random.randint(2**31) for key in unseeded})  # the fold has seeded NumPy
        self.own_code.copy_(_own_code(estimator))
        is_weighable = _takes_weights(estimator)
        balances = self.optimisation.balance_classes
        batch = pool.take(_equally_many(pool) if balances and not is_weighable else np.arange(len(pool)))
        x = self.arranged(batch.x)
        labels = self.objective.plain(batch.y).numpy()
        weights = _class_weights(estimator, labels) if balances and is_weighable else {}
        self.trained_classes |= self.objective.membership(batch.y).any(0)
        tried = np.linspace(0, len(x) - 1, min(len(x), _TRIED_SAMPLES)).astype(int)
        try:
            estimator.fit(x, labels, **weights, **_groups(estimator, batch, self.objective))
            self.estimator = estimator
            self._choose_its_method(batch.x[tried])
        except Exception as error:  # it may be any code
            given = self._axes.described(len(x)) if self._axes else f"flat samples of shape {x.shape}; see model.axes"
            raise TrainingError(f"{type(estimator).__name__} fails on {given}. {described(error)}") from error

    def _choose_its_method(self, x: Tensor) -> None:
        """Choose the method that gives the logits."""
        name = type(_last_step(self.estimator)[1]).__name__
        methods = [method for method in self.objective.estimator_methods if hasattr(self.estimator, method)]
        method = self._agreeing(methods, self.arranged(x))
        self.method.fill_(self.objective.estimator_methods.index(method))
        if method != "predict_proba" and "predict_proba" in methods:
            warnings.warn(
                f"{name}'s predict_proba does not agree with its predict, so eegbench takes its answers from {method}.",
                Note,
                stacklevel=1,
            )

    def _agreeing(self, methods: list[str], x: np.ndarray) -> str:
        """Return the first that has a column for each class, and decides as `predict` does.

        Margins between pairs of classes do not, nor do probabilities whose threshold was moved.
        """
        if not methods:
            raise AttributeError("it has no method predict.")
        if "predict" not in methods:
            return methods[0]
        decided = self._outputs("predict", x).astype(bool)
        for method in methods[:-1]:
            logits = self._outputs(method, x)
            if logits.shape == decided.shape and _agreement(logits, decided) >= _AGREEMENT:
                return method
        return "predict"

    def _outputs(self, method: str, x: np.ndarray) -> np.ndarray:
        answers = np.asarray(getattr(self.estimator, method)(x))
        if len(answers) != len(x):
            raise ValueError(f"{method} must return an answer for each sample.")
        return self.objective.estimator_outputs(answers, method, self._classes())

    def _classes(self) -> np.ndarray:
        """Return the class of each column of its answers."""
        return np.asarray(getattr(self.estimator, "classes_", np.flatnonzero(self.trained_classes.cpu())))

    def code_has_changed(self) -> bool:
        return not torch.equal(self.own_code.cpu(), _own_code(clone(self.estimator)))

    def arranged(self, x: Tensor) -> np.ndarray:
        shaped = self._axes.arranged(x) if self._axes else x.flatten(1)
        return shaped.cpu().double().numpy()

    def wrapped(self) -> Any:
        return self.estimator

    def forward(self, x: Tensor) -> Tensor:
        logits = np.full((len(x), self.data.n_classes), NEVER, np.float32)
        method = self.objective.estimator_methods[int(self.method)]
        logits[:, self._classes()] = self._outputs(method, self.arranged(x))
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


def _is_search(part: Any) -> bool:
    return hasattr(part, "cv") and hasattr(part, "refit") and hasattr(part, "estimator")


def _fitted_last(estimator: Any) -> tuple[str, Any]:
    """Like `_last_step`, but within a search too, which passes the arguments of its `fit` on."""
    prefix, last = _last_step(estimator)
    if not _is_search(last):
        return prefix, last
    inner_prefix, inner = _fitted_last(last.estimator)
    return prefix + inner_prefix, inner


def _groups(estimator: Any, batch: Batch, objective: Objective) -> dict[str, np.ndarray]:
    """Let a search hold out whole subjects or, if they are too few, whole trials. Return that argument of `fit`."""
    prefix, search = _last_step(estimator)
    if not _is_search(search) or batch.subject is None or batch.trial is None:
        return {}
    if search.cv is None or isinstance(search.cv, int):
        search.cv = objective.splitter(min(search.cv or 5, len(batch.trial.unique())))
    if "Group" not in type(search.cv).__name__:
        return {}
    has_enough = len(batch.subject.unique()) >= getattr(search.cv, "n_splits", 2)
    return {f"{prefix}groups": (batch.subject if has_enough else batch.trial).numpy()}


def _deciding_parts(estimator: Any) -> Iterator[Any]:
    """Yield an estimator and those inside it that decide: a Pipeline's last step, or what a search wraps."""
    while estimator is not None:
        yield estimator
        estimator = estimator.steps[-1][1] if isinstance(estimator, Pipeline) else getattr(estimator, "estimator", None)


def _is_of_kind(estimator: Any, kind: str) -> bool:
    """scikit-learn itself overlooks a mixin that comes after BaseEstimator, as it does in older code."""
    mixin, has_the_tag = _KINDS[kind]
    if hasattr(estimator, "predict") and any(isinstance(part, mixin) for part in _deciding_parts(estimator)):
        return True
    try:
        return bool(has_the_tag(estimator))
    except AttributeError:  # a step that is no BaseEstimator has no tags
        return False


def _is_frozen(part: Any) -> bool:
    """Whether it keeps its fit when it is cloned, as a FrozenEstimator does."""
    return isinstance(part, BaseEstimator) and clone(part) is part


def _check_frozen_parts(estimator: Any, fitted_elsewhere: bool) -> None:
    if any(map(_is_frozen, _deciding_parts(estimator))):
        raise UserError(
            "the classifier is frozen: it is fitted already, and may have seen the test data.\n"
            "Give it without FrozenEstimator, so that every fold fits it anew."
        )
    for name, part in estimator.get_params().items():
        if _is_frozen(part) and not fitted_elsewhere:
            raise UserError(
                f"the step {name} is frozen, so no fold fits it, and it may have seen the test data.\n"
                "Give it without FrozenEstimator. If it was fitted on none of this study's people, say so with "
                "+model.fitted_elsewhere=true."
            )


def _takes_weights(estimator: Any) -> bool:
    last = _fitted_last(estimator)[1]
    return getattr(last, "class_weight", None) is not None or has_fit_parameter(last, "sample_weight")


def _equally_many(pool: Pool) -> np.ndarray:
    """Return as many evenly spaced samples of each class as the smallest has."""
    present = [members for members in pool.by_class if len(members)]
    fewest = min(map(len, present))
    return np.sort(np.concatenate([members[np.arange(fewest) * len(members) // fewest] for members in present]))


def _class_weights(estimator: Any, labels: np.ndarray) -> dict[str, np.ndarray]:
    """Return the arguments of `fit` by which every class weighs the same."""
    prefix, last = _fitted_last(estimator)
    if getattr(last, "class_weight", None) is not None:
        return {}
    counts = np.bincount(labels)
    return {f"{prefix}sample_weight": len(labels) / np.count_nonzero(counts) / counts[labels]}


def _agreement(logits: np.ndarray, decided: np.ndarray) -> float:
    """Return the share of decisions that have the highest logit, with every class that is named counting alike."""
    is_highest = ~(logits < logits.max(axis=1, keepdims=True))  # NaN passes, and is reported when the fold tests
    named = decided.any(axis=0)
    return float(np.mean((is_highest & decided).sum(axis=0)[named] / decided.sum(axis=0)[named]))
