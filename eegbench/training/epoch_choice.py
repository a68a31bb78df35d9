"""The callback that records a training's epochs, and keeps the weights of the chosen one."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
import torch
from pytorch_lightning import Callback, LightningModule, Trainer

from eegbench.core.errors import TrainingError
from eegbench.models.base import Model
from eegbench.training.budget import Budget, InEpochs
from eegbench.training.logged import EpochLogger
from eegbench.training.samples import Samples
from eegbench.training.selection import Validation, choose, validation_at, validations
from eegbench.training.testing import score_on

Weights = dict[str, torch.Tensor]

_REPORT_EVERY_STEPS = 16
_EXPLOSION = 25  # times the first step's loss
_CHECKPOINTED = ("history", "chosen", "weights", "_recent_weights", "_first_loss", "_explosion")


class EpochChoice(Callback):
    """Keeps each epoch's scores in `history`, and the weights of epoch `chosen`. Under `steps`, an epoch is a round.

    Parameters
    ----------
    select : bool
        Whether to choose an epoch. If not, the last one is tested, and `weights` stays None.
    peek : Samples or None
        Test samples, whose score is recorded and used for nothing.
    report : callable
        Is told which share of the training is done.
    metric : str
        By which the validation data chooses.
    chooser : EpochChoice or None
        In a refit, that of the first training. The refit goes on past its chosen epoch only to peek. Callbacks and
        schedulers that watch a validation score get that training's, so that they act as they did there.
    budget : Budget or None
        Says which epochs may be chosen, how many are averaged, and when training is done.
    margin : float
        By how much the latest epoch may lie below the best, and still be chosen.
    """

    def __init__(
        self,
        select: bool,
        peek: Samples | None,
        report: Callable[[float], None],
        metric: str = "accuracy",
        *,
        chooser: "EpochChoice | None" = None,
        budget: Budget | None = None,
        margin: float = 0.0,
    ) -> None:
        self.select = select
        self.peek = peek
        self.report = report
        self.metric = metric
        self.chooser = chooser
        self.budget = budget or InEpochs(1)
        self.margin = margin
        self.history: list[dict[str, float]] = []
        self.chosen = 0
        self.weights: Weights | None = None
        self._recent_weights: list[Weights] = []
        self._losses: list[float] = []
        self._scores: dict[str, float] = {}
        self._first_loss = 0.0
        self._explosion = ""

    @property
    def validation(self) -> Validation:
        """By which this training competes with those of other candidates."""
        budget = self.budget
        return validation_at(self.history, self.chosen, self.metric, budget.averaged_rounds, budget.first_choice)

    def state_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _CHECKPOINTED}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        vars(self).update(state_dict)
        if self._explosion:
            warnings.warn(self._explosion, stacklevel=1)

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._losses = []
        self._scores = {}
        if isinstance(trainer.logger, EpochLogger):
            trainer.logger.start_epoch(trainer)

    def on_train_batch_start(self, trainer: Trainer, pl_module: LightningModule, batch: Any, batch_idx: int) -> None:
        if batch_idx % _REPORT_EVERY_STEPS == 0:
            self.report((trainer.current_epoch + batch_idx / trainer.num_training_batches) / (trainer.max_epochs or 1))

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._score(trainer, cast(Model, pl_module))

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        model = cast(Model, pl_module)
        epoch = len(self.history)
        self._score(trainer, model)
        if not all(map(math.isfinite, self._scores.values())):
            raise TrainingError(f"the loss became NaN or infinite in epoch {epoch + 1}. Try a lower model.lr.")
        self._warn_of_explosion(epoch)
        if self.peek is not None:
            self._scores[f"peek_{model.objective.task.plain}"] = _peeked_score(model, self.peek)
        self.history.append(self._scores)
        budget = self.budget
        if self.select and budget.averaged_rounds > 1 and epoch >= budget.first_choice:
            self._recent_weights = [*self._recent_weights, _copied(model)][-budget.averaged_rounds :]

        options = {}
        if self.select:
            options = validations(self.history, self.metric, budget.averaged_rounds, budget.first_choice)
        if self.chooser and epoch == self.chooser.chosen:
            self._keep(model, epoch)
            trainer.should_stop |= self.peek is None
        elif epoch in options:
            if choose(options, self.margin) == epoch:
                self._keep(model, epoch)
            trainer.should_stop |= budget.is_done(self.history, self.metric, model.objective.unit)
            trainer.should_stop |= self._is_out_of_patience(model.optimisation.patience)
        elif self.weights is None:
            self.chosen = epoch

    def add_logged(self, trainer: Trainer) -> None:
        """Add to the latest epoch what the model and the callbacks logged in it."""
        if isinstance(trainer.logger, EpochLogger):
            self.history[-1] |= trainer.logger.means(trainer)

    def _score(self, trainer: Trainer, model: Model) -> None:
        """Score the steps so far, and let other callbacks monitor that."""
        self._losses += model.step_losses()
        self._scores |= model.epoch_scores()
        watched = dict(self._scores)
        for scores in self.chooser.history[: len(self.history) + 1] if self.chooser else ():
            watched |= {name: value for name, value in scores.items() if name.startswith("val_")}
        trainer.callback_metrics.update({name: torch.tensor(value) for name, value in watched.items()})

    def _keep(self, model: Model, epoch: int) -> None:
        self.chosen = epoch
        if model.at_once:  # it never changes, and an estimator is slow to copy
            self.weights = {}
        else:
            self.weights = _averaged(self._recent_weights) if self._recent_weights else _copied(model)

    def _is_out_of_patience(self, patience: int | None) -> bool:
        if patience is None:
            return False
        losses = [epoch.get("val_loss", math.inf) for epoch in self.history[self.budget.first_choice :]]
        return len(losses) - 1 - int(np.argmin(losses)) >= patience

    def _warn_of_explosion(self, epoch: int) -> None:
        """Warn, once, of a loss that explodes and stays finite."""
        if not self._losses or self._explosion:
            return
        self._first_loss = self._first_loss or max(abs(self._losses[0]), 1.0)
        if max(self._losses) > _EXPLOSION * self._first_loss:
            self._explosion = (
                f"the training loss exploded to {max(self._losses):,.0f} in epoch {epoch + 1}, so the model may be "
                "damaged. Try a lower model.lr, or trainer.gradient_clip_val=1."
            )
            warnings.warn(self._explosion, stacklevel=1)


def _copied(model: LightningModule) -> Weights:
    """Copy the weights to the CPU, which is where a checkpoint gives them back."""
    return {name: value.detach().to("cpu", copy=True) for name, value in model.state_dict().items()}


def _averaged(rounds: Sequence[Weights]) -> Weights:
    """Counters, such as those of batch normalisation, take their latest value."""
    return {
        name: torch.stack([weights[name] for weights in rounds]).mean(0) if latest.is_floating_point() else latest
        for name, latest in rounds[-1].items()
    }


def _peeked_score(model: Model, test: Samples) -> float:
    """Test in the middle of a training, and leave no trace in it."""
    modes = [(module, module.training) for module in model.modules()]
    trainer = model.trainer
    model.trainer = None  # nothing of the test data is logged
    with torch.random.fork_rng([model.device] if model.device.type == "cuda" else []):
        score = score_on(model.eval(), test)
    for module, training in modes:
        module.training = training
    model.trainer = trainer
    return score
