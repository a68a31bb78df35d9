"""Classes: one-hot targets, logits and the cross-entropy."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import torch
from scipy import special
from torch import Tensor
from torch.nn import functional as F
from torchmetrics.functional.classification import multiclass_accuracy, multiclass_recall

from eegbench.features.cache import TrialRecord
from eegbench.tasks.objectives.base import NEVER, Kernel, Objective
from eegbench.tasks.registry import CLASSIFICATION

_LEAST_PROBABILITY = 1e-4  # a forest's 0 would veto a whole stretch, since logarithms are averaged


class ClassObjective(Objective):
    task = CLASSIFICATION
    loss_name = "cross-entropy"
    estimator_kind = "classifier"
    estimator_methods = ("predict_proba", "decision_function", "predict")
    is_tempered = True

    def encoded(self, trials: Sequence[TrialRecord]) -> np.ndarray:
        labels = np.array([trial.label for trial in trials], object)
        return np.asarray(labels[:, None] == np.array(self.classes, object), np.float32)

    def made_up(self, samples: int) -> Tensor:
        return F.one_hot(torch.arange(samples) % len(self.classes), len(self.classes)).float()

    def plain(self, y: Tensor) -> Tensor:
        return y if (y.count_nonzero(1) > 1).any() else y.argmax(1)

    def kinds(self, y: Tensor) -> np.ndarray:
        return y.argmax(1).numpy()

    def membership(self, y: Tensor) -> Tensor:
        return y

    def loss(self, outputs: Tensor, y: Tensor) -> Tensor:
        return F.cross_entropy(outputs, y)

    def scores(self, outputs: Tensor, y: Tensor) -> dict[str, float]:
        predicted = outputs.argmax(1)
        true = y.argmax(1)
        accuracy = multiclass_accuracy(predicted, true, len(self.classes), average="micro", validate_args=False)
        recalls = multiclass_recall(predicted, true, len(self.classes), average="none", validate_args=False)
        return {"accuracy": accuracy.item(), "balanced_accuracy": recalls[true.unique()].mean().item()}

    def answers(self, outputs: Tensor) -> Tensor:
        return outputs.softmax(-1)

    def voted(self, outputs: Tensor, votes: Tensor) -> Tensor:
        probabilities = (outputs.softmax(-1) * votes[:, None]).sum(1)
        return probabilities.clamp_min(torch.finfo(probabilities.dtype).tiny).log()

    def uncertainty(self, passes: Tensor) -> dict[str, Tensor]:
        """The entropy of the mean prediction, and the part of it that is due to the passes."""
        probabilities = passes.softmax(-1)
        entropy = torch.special.entr(probabilities.mean(0)).sum(-1)
        expected = torch.special.entr(probabilities).sum(-1).mean(0)
        return {"entropy": entropy, "mutual_information": (entropy - expected).clamp_min(0)}

    def constant(self, y: Tensor) -> Tensor:
        return y.mean(0).clamp_min(1e-9).log()

    def summed_loss(self, outputs: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
        logs = special.log_softmax(outputs, axis=1)
        return -(y * logs).sum(), np.exp(logs) - y

    def linear(self, x: np.ndarray, y: Tensor, c: float, *, balanced: bool, by_margin: bool) -> np.ndarray:
        from sklearn.linear_model import LogisticRegression
        from sklearn.svm import LinearSVC

        options = {"C": c, "class_weight": "balanced" if balanced else None}
        estimator = LinearSVC(dual=False, **options) if by_margin else LogisticRegression(max_iter=1000, **options)
        estimator.fit(x, y.argmax(1).numpy())
        fitted = np.vstack([estimator.coef_.T, estimator.intercept_])
        if fitted.shape[1] == 1:  # two classes have one score
            fitted = fitted * np.array([-1, 1]) * (1.0 if by_margin else 0.5)
        weights = np.zeros((len(fitted), len(self.classes)))
        weights[-1] = NEVER
        weights[:, estimator.classes_] = fitted
        return weights

    def kernel(self, x: np.ndarray, y: Tensor, c: float, *, balanced: bool, gamma: float) -> Kernel:
        from sklearn.svm import SVC

        fitted = SVC(gamma=gamma, C=c, class_weight="balanced" if balanced else None).fit(x, y.argmax(1).numpy())
        classes = fitted.classes_
        members = np.split(np.arange(len(fitted.support_)), np.cumsum(fitted.n_support_))
        offset = np.zeros((len(self.classes), len(self.classes)))
        dual = np.zeros((len(fitted.support_), *offset.shape))
        for intercept, (i, j) in zip(fitted.intercept_, combinations(range(len(classes)), 2), strict=True):
            dual[members[i], classes[i], classes[j]] = fitted.dual_coef_[j - 1, members[i]]
            dual[members[j], classes[i], classes[j]] = fitted.dual_coef_[i, members[j]]
            offset[classes[i], classes[j]] = intercept
        sign = -1 if len(classes) == 2 else 1  # scikit-learn turns a lone margin round
        return Kernel(fitted.support_vectors_, sign * (dual - dual.mT), sign * (offset - offset.T))

    def splitter(self, parts: int) -> Any:
        from sklearn.model_selection import StratifiedGroupKFold

        return StratifiedGroupKFold(parts)

    def estimator_outputs(self, answers: np.ndarray, method: str, classes: np.ndarray) -> np.ndarray:
        if method == "predict_proba":
            return np.asarray(np.log(np.maximum(answers, _LEAST_PROBABILITY)))
        if method == "decision_function":
            return answers if answers.ndim == 2 else np.stack([-answers / 2, answers / 2], axis=1)
        if answers.size != len(answers) or not np.isin(answers, classes).all():
            raise ValueError(f"predict must return one of the labels {classes.tolist()} for each sample.")
        return np.asarray(answers.reshape(-1, 1) == classes, np.float32)
