"""The callback that records a training's epochs, and chooses among them."""

import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any, cast

import numpy as np
import torch
from pytorch_lightning import Callback, LightningModule, Trainer

from eegbench.errors import TrainingError
from eegbench.models.base import Model
from eegbench.results.scores import merit
from eegbench.training.logged import EpochLogger
from eegbench.training.samples import OrderedBatches, Samples

_REPORT_EVERY_STEPS = 16
_EXPLOSION = 25  # times the first step's loss


@torch.no_grad()
def probabilities(model: Model, inputs: Iterable[torch.Tensor]) -> np.ndarray:
    """Return (sample, class) probabilities from a model in evaluation mode."""
    return torch.cat([model(x.to(model.device).type(model.dtype)).float().softmax(-1).cpu() for x in inputs]).numpy()


class Epochs(Callback):
    """Keeps each epoch's scores and, if `select`, the weights of the best epoch on the validation data.

    `peek` are test samples, whose accuracy is recorded and used for nothing. `last` is an epoch that was chosen
    beforehand; training goes on past it only to peek.
    """

    def __init__(
        self,
        select: bool,
        peek: Samples | None,
        report: Callable[[float], None],
        metric: str = "accuracy",
        last: int | None = None,
    ) -> None:
        self.select, self.peek, self.report, self.metric, self.last = select, peek, report, metric, last
        self.history: list[dict[str, float]] = []
        self.chosen, self._start = 0, 0.0
        self.weights: dict[str, torch.Tensor] | None = None
        self._losses: list[float] = []
        self._scores: dict[str, float] = {}
        self._explosion = ""

    def state_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("history", "chosen", "weights", "_start", "_explosion")}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        vars(self).update(state_dict)
        if self._explosion:
            warnings.warn(self._explosion, stacklevel=1)

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._losses, self._scores = [], {}
        if isinstance(trainer.logger, EpochLogger):
            trainer.logger.start_epoch(trainer)

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._score(trainer, cast(Model, pl_module))

    def _score(self, trainer: Trainer, model: Model) -> None:
        """Score the steps so far, and let other callbacks monitor that."""
        self._losses += model.step_losses()
        self._scores |= model.epoch_scores()
        trainer.callback_metrics.update({name: torch.tensor(value) for name, value in self._scores.items()})

    def add_logged(self, trainer: Trainer) -> None:
        if isinstance(trainer.logger, EpochLogger):
            self.history[-1] |= trainer.logger.means(trainer)

    def on_train_batch_start(self, trainer: Trainer, pl_module: LightningModule, batch: Any, batch_idx: int) -> None:
        if batch_idx % _REPORT_EVERY_STEPS == 0:
            self.report((trainer.current_epoch + batch_idx / trainer.num_training_batches) / (trainer.max_epochs or 1))

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        model, epoch = cast(Model, pl_module), len(self.history)
        self._score(trainer, model)
        losses, scores = self._losses, self._scores
        if not all(map(math.isfinite, scores.values())):
            raise TrainingError(f"the loss became NaN or infinite in epoch {epoch + 1}. Try a lower model.lr.")
        self._watch(losses, epoch)
        if self.peek is not None:
            scores["peek_accuracy"] = self._test_accuracy(model, self.peek)
        self.history.append(scores)

        if epoch == self.last:
            self._keep(model, epoch)
            trainer.should_stop |= self.peek is None
        if not self.select or "val_loss" not in scores:
            self.chosen = epoch if self.weights is None else self.chosen
            return
        if self.weights is None or merit(scores, self.metric) > self.merit:
            self._keep(model, epoch)
        lowest = int(np.argmin([each.get("val_loss", math.inf) for each in self.history]))
        if model.optimisation.patience and epoch - lowest >= model.optimisation.patience:
            trainer.should_stop = True

    @property
    def merit(self) -> tuple[float, float]:
        """That of the chosen epoch."""
        return merit(self.history[self.chosen], self.metric)

    def _watch(self, losses: list[float], epoch: int) -> None:
        """Warn, once, of a loss that explodes and stays finite."""
        if not losses:
            return
        self._start = self._start or max(abs(losses[0]), 1.0)
        if max(losses) > _EXPLOSION * self._start:
            self._explosion = (
                f"the training loss exploded to {max(losses):,.0f} in epoch {epoch + 1}, so the model may be damaged. "
                "Try a lower model.lr, or trainer.gradient_clip_val=1."
            )
            warnings.warn(self._explosion, stacklevel=1)
            self._start = math.inf

    def _keep(self, model: Model, epoch: int) -> None:
        self.chosen = epoch
        self.weights = {name: value.detach().clone() for name, value in model.state_dict().items()}

    @staticmethod
    def _test_accuracy(model: Model, test: Samples) -> float:
        modes = [(module, module.training) for module in model.modules()]
        with torch.random.fork_rng([model.device] if model.device.type == "cuda" else []):
            predicted = probabilities(model.eval(), (batch.x for batch in OrderedBatches(test))).argmax(1)
        for module, training in modes:
            module.training = training
        subjects = np.array([trial.subject for trial in test.trials])[test.trial]
        return float(np.mean([(predicted == test.labels)[subjects == name].mean() for name in np.unique(subjects)]))
