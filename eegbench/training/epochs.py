"""The callback that records a training's epochs, and chooses among them."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, cast

import numpy as np
import torch
from pytorch_lightning import Callback, LightningModule, Trainer

from eegbench import steps
from eegbench.errors import TrainingError
from eegbench.models.base import Model
from eegbench.results.scores import merit
from eegbench.training.logged import EpochLogger
from eegbench.training.samples import OrderedBatches, Samples

_REPORT_EVERY_STEPS = 16
_EXPLOSION = 25  # times the first step's loss


@torch.no_grad()
def probabilities(model: Model, inputs: Iterable[torch.Tensor], temperature: float = 1.0) -> np.ndarray:
    """Return (sample, class) probabilities from a model in evaluation mode."""
    logits = torch.cat([model(x.to(model.device).type(model.dtype)).float().cpu() for x in inputs])
    return (logits / temperature).softmax(-1).numpy()


def _copied(model: LightningModule) -> dict[str, torch.Tensor]:
    """Copy the weights to the CPU, which is where a checkpoint gives them back."""
    return {name: value.detach().to("cpu", copy=True) for name, value in model.state_dict().items()}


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
        if self.weights is None or self._is_the_choice():
            self._keep(model, epoch)
        trainer.should_stop |= self._has_stalled(model.optimisation.patience)

    def _is_the_choice(self) -> bool:
        return merit(self.history[-1], self.metric) > self.merit

    def _has_stalled(self, patience: int | None) -> bool:
        lowest = int(np.argmin([each.get("val_loss", math.inf) for each in self.history]))
        return patience is not None and len(self.history) - 1 - lowest >= patience

    def beats(self, other: "Epochs") -> bool:
        """Whether this candidate replaces one that is listed before it."""
        return self.merit > other.merit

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
        self.weights = _copied(model)

    @staticmethod
    def _test_accuracy(model: Model, test: Samples) -> float:
        modes, trainer = [(module, module.training) for module in model.modules()], model.trainer
        model.trainer = None  # nothing of the test data is logged
        with torch.random.fork_rng([model.device] if model.device.type == "cuda" else []):
            predicted = probabilities(model.eval(), (batch.x for batch in OrderedBatches(test))).argmax(1)
        for module, training in modes:
            module.training = training
        model.trainer = trainer
        subjects = np.array([trial.subject for trial in test.trials])[test.trial]
        return float(np.mean([(predicted == test.labels)[subjects == name].mean() for name in np.unique(subjects)]))


class SteadyEpochs(Epochs):
    """Chooses on a few subjects' scores without following their luck.

    Scores are averaged over some rounds, and so are their weights (Izmailov et al. 2018). The latest rounds are kept,
    unless they lie more than `noise` below the best.
    """

    noise = 0.0
    _recent: Sequence[dict[str, torch.Tensor]] = ()

    def state_dict(self) -> dict[str, Any]:
        return super().state_dict() | {"_recent": self._recent}

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._recent = [*self._recent, _copied(pl_module)][-steps.SMOOTHED :]
        super().on_train_epoch_end(trainer, pl_module)

    def _keep(self, model: Model, epoch: int) -> None:
        self.chosen, self.weights = epoch, dict(self._recent[-1])
        for name, latest in self._recent[-1].items():
            if latest.is_floating_point():
                self.weights[name] = torch.stack([each[name] for each in self._recent]).mean(0)

    def _smoothed(self) -> list[float]:
        scores = [each[f"val_{self.metric}"] for each in self.history if "val_loss" in each]
        ends = range(min(steps.SMOOTHED, len(scores)), len(scores) + 1)
        return [float(np.mean(scores[max(0, end - steps.SMOOTHED) : end])) for end in ends]

    def _is_the_choice(self) -> bool:
        return self._smoothed()[-1] >= max(self._smoothed()) - self.noise

    def _has_stalled(self, patience: int | None) -> bool:
        earlier, lately = (self._smoothed()[part] for part in (slice(-steps.PATIENCE), slice(-steps.PATIENCE, None)))
        return (bool(earlier) and max(lately) <= max(earlier) + steps.RISE) or super()._has_stalled(patience)

    def beats(self, other: Epochs) -> bool:
        return self._smoothed()[-1] > cast(SteadyEpochs, other)._smoothed()[-1] + self.noise
