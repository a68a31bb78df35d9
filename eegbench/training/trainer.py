"""The one Lightning Trainer, and the callback that records epochs and chooses among them."""

import inspect
import logging
import math
import signal
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, cast

import numpy as np
import torch
from lightning_fabric.plugins.environments import LightningEnvironment
from lightning_fabric.utilities.exceptions import MisconfigurationException
from pytorch_lightning import Callback, LightningModule, Trainer

from eegbench.errors import TrainingError, UserError, suggestion
from eegbench.models.base import Batch, Model
from eegbench.results.scores import merit
from eegbench.training.samples import OrderedBatches, Samples

_FIXED: dict[str, Any] = {
    "logger": False,
    "enable_checkpointing": False,
    "enable_progress_bar": False,
    "enable_model_summary": False,
    "num_sanity_val_steps": 0,
    "val_check_interval": None,
    "limit_val_batches": None,
    "fast_dev_run": False,
    "overfit_batches": 0,
    "num_nodes": 1,
    "strategy": "auto",
}
_REPORT_EVERY_STEPS = 16
_EXPLOSION = 25  # times the first step's loss


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Silence Lightning's banners, and its advice on choices that are made here on purpose."""
    for name in ("pytorch_lightning", "lightning_fabric", "lightning"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"pytorch_lightning|lightning_fabric")
        yield


def make_trainer(options: Mapping[str, Any], callbacks: list[Callback]) -> Trainer:
    """Build a Trainer on one device: folds, not batches, are what is spread over devices."""
    allowed = set(inspect.signature(Trainer.__init__).parameters) - {"self", "callbacks", "plugins", *_FIXED}
    for key in options.keys() - allowed:
        raise UserError(f"trainer.{key} cannot be passed to Lightning here. {suggestion(key, sorted(allowed))}")
    given = {key: value for key, value in options.items() if value is not None}
    try:
        if "check_val_every_n_epoch" in given:  # at least one epoch must be validated
            given["check_val_every_n_epoch"] = max(1, min(given["check_val_every_n_epoch"], given["max_epochs"]))
        with quiet_lightning():
            # Left to itself, Lightning would take a SLURM job for one rank of a distributed run.
            trainer = Trainer(**given, **_FIXED, callbacks=callbacks, plugins=[LightningEnvironment()])
    except (MisconfigurationException, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise UserError(f"Lightning refuses the trainer settings: {error}") from None
    if trainer.num_devices > 1:
        raise UserError("trainer.devices must name one device. Use jobs to run folds on several at once.")
    return trainer


def fit(trainer: Trainer, model: Model, train: Iterable[Batch], validation: Iterable[Batch] | None) -> None:
    """Train, letting an interrupt through: Lightning turns it into an exit, and ignores Ctrl-C from then on."""
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        with quiet_lightning():
            trainer.fit(model, train, validation)
    except SystemExit:
        raise KeyboardInterrupt from None
    finally:
        if on_interrupt is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, on_interrupt)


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

    def on_train_batch_start(self, trainer: Trainer, pl_module: LightningModule, batch: Any, batch_idx: int) -> None:
        if batch_idx % _REPORT_EVERY_STEPS == 0:
            self.report((trainer.current_epoch + batch_idx / trainer.num_training_batches) / (trainer.max_epochs or 1))

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        model, epoch = cast(Model, pl_module), len(self.history)
        losses, scores = model.step_losses(), model.epoch_scores()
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
            warnings.warn(
                f"the training loss exploded to {max(losses):,.0f} in epoch {epoch + 1}, so the model may be damaged. "
                "Try a lower model.lr, or trainer.gradient_clip_val=1.",
                stacklevel=1,
            )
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
