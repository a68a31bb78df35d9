"""What every model builds on: the batch, the steps, the metrics and the optimiser."""

import operator
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
import torch
from pytorch_lightning import LightningModule
from torch import Tensor

from eegbench.core.sources import Extensible
from eegbench.features.layout import Layout
from eegbench.models.optimisation import Optimisation
from eegbench.tasks.objectives import objective_of
from eegbench.tasks.objectives.base import Objective

__all__ = ["Batch", "FittedAtOnce", "Layout", "Model", "Pool"]


WHOSE = ("subject", "session", "trial", "stimulus")


class Batch(NamedTuple):
    """`subject`, `session`, `trial` and `stimulus` have a number from 0 for each sample, which holds within a fold.

    Those of the training trials come first. No two subjects share a trial's number. A stimulus is -1 if it is
    unknown, and in samples whose labels are withheld.
    """

    x: Tensor  # (sample, window, row, depth)
    y: Tensor  # (sample, class): one-hot, or soft after augmentation; class weights scale it. Or a standard rating.
    target: "Batch | None" = None  # as many samples of the tested subject; their `y` is zero if it is withheld
    subject: Tensor | None = None
    session: Tensor | None = None
    trial: Tensor | None = None
    stimulus: Tensor | None = None

    def to(self, device: torch.device) -> "Batch":
        return Batch._make(part if part is None else part.to(device) for part in self)

    def whose(self, rows: Tensor | slice = slice(None)) -> dict[str, Any]:
        """Return `subject` and the like of some samples, for a new batch that is made from them.

        Parameters
        ----------
        rows : Tensor or slice
            Of this batch.
        """
        return {name: numbers[rows] for name in WHOSE if (numbers := getattr(self, name)) is not None}


class Pool(Protocol):
    """A fold's training samples."""

    layout: Layout
    objective: Objective
    y: Tensor  # of all samples, as in a batch
    n_subjects: int  # `batch.subject` counts them

    @property
    def alike(self) -> dict[float, np.ndarray]:
        """The indices of the samples that have one class or one rating, by its number in `objective.kinds`."""

    @property
    def by_class(self) -> list[np.ndarray]:
        """The indices of each class's samples. Under regression, asking for them refuses the run."""

    def __len__(self) -> int: ...

    def take(self, indices: np.ndarray) -> Batch:
        """Return these samples as a batch.

        Parameters
        ----------
        indices : ndarray
            Of samples in the pool.
        """

    def following(self, indices: np.ndarray) -> np.ndarray:
        """Return the sample that starts where each of these ends or, if the pool has none, that sample itself.

        Parameters
        ----------
        indices : ndarray
            Of samples in the pool.
        """

    def connectivity(self) -> np.ndarray:
        """Return (row, row) coherence, or the absolute correlation of features where there is no signal."""


class Model(Extensible, LightningModule):
    """The base of every model. Subclasses implement `forward`, from (sample, window, row, depth) to class logits.

    Under regression `data.n_classes` is 1, and that output is the standardised rating.

    Parameters
    ----------
    data : Layout
        The shape and meaning of a sample, and the classes. A subclass's other arguments come from its YAML file.
    """

    adapts: ClassVar[bool] = False
    """Whether training batches carry `target` samples, which only `split=supervised_da` provides."""

    aligns: ClassVar[bool] = False
    """Whether training batches carry `target` samples without labels, under a split that shows the tested subject."""

    balances_subjects: ClassVar[bool] = False
    """Whether each training batch has equally many samples of each training subject, give or take one."""

    at_once: ClassVar[bool] = False
    """Whether `see_training_data` does all the fitting, so that epochs and augmentations have no effect."""

    reads_eeg: ClassVar[bool] = True
    """Whether its answers depend on its input. If not, it only shows what chance is, and is never recommended."""

    can_fit_anything: ClassVar[bool] = True
    """Whether enough training would fit any labels. If not, a low training accuracy does not mean too few steps."""

    fits_float16: ClassVar[bool] = True
    """Whether its values stay within the range that `trainer.precision=16-true` leaves them."""

    auto_values: ClassVar[Mapping[str, Sequence[Any]]] = {}
    """For each setting that may be `auto`, the values among which a fold's validation data then chooses.

    The likeliest come first: the benchmark tries three.
    """

    def __init__(self, data: Layout) -> None:
        super().__init__()
        self.data = data
        self.objective = objective_of(data)
        self.optimisation = Optimisation()
        self.has_own_steps = False  # whether a wrapped LightningModule brings its loss and its optimiser
        self.added_term: Any = None  # while it trains under an `adaptation`
        self._seen: dict[str, list[tuple[Tensor, Tensor, Tensor]]] = {"train": [], "val": []}
        self._terms: dict[str, dict[int, Tensor]] = defaultdict(dict)  # by name and step

    def __setattr__(self, name: str, value: Any) -> None:
        """Lightning notes each hook's name here. Torch's own checks would take an eighth of a small model's step."""
        if (value is None or type(value) is str) and name in self.__dict__:
            self.__dict__[name] = value
        else:
            super().__setattr__(name, value)

    @classmethod
    def aligns_with(cls, options: Mapping[str, Any]) -> bool:
        """Return whether the model uses the tested subject's unlabelled samples under these settings.

        Parameters
        ----------
        options : mapping
            The model's settings. Override this if one of them switches the alignment off.
        """
        return cls.aligns

    @classmethod
    def settled(cls, options: dict[str, Any]) -> dict[str, Any]:
        """Return settings to add or replace before a run starts, such as those that another file supplies.

        Parameters
        ----------
        options : dict
            The constructor's arguments, as the config gives them.
        """
        return {}

    def verify(self) -> None:
        """Refuse with a `UserError`, before training, what would otherwise fail in every fold."""

    def see_training_data(self, pool: Pool) -> None:
        """Take statistics from the training samples, before training. Keep in buffers what prediction needs.

        Parameters
        ----------
        pool : Pool
            The fold's standardised training samples, and no others.
        """

    def personalise(self, pool: Pool) -> None:
        """Adjust the trained model to the tested subject, under `split.calibration_labels`.

        Parameters
        ----------
        pool : Pool
            That subject's labelled calibration samples.
        """

    def log(self, *arguments: Any, **more: Any) -> None:
        """Log as Lightning does, but only within a training: `forward` is also called to test and to draw."""
        if self._trainer is not None:
            super().log(*arguments, **more)

    def loss(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """Compute the training loss.

        Parameters
        ----------
        batch : Batch
            Its labels may be soft, and scaled by class weights.

        Returns
        -------
        loss : Tensor, a scalar
        logits : Tensor of shape (sample, class)
            Those of `batch.x`.
        """
        logits = self(batch.x)
        return self.criterion(logits, batch.y), logits

    def criterion(self, outputs: Tensor, y: Tensor) -> Tensor:
        """Return the task's own loss: the cross-entropy of classes, or the squared error of a rating.

        Parameters
        ----------
        outputs, y : Tensor of shape (sample, class)
        """
        return self.objective.loss(outputs, y)

    def summed(self, **terms: Any) -> Tensor:
        """Add up the terms of a loss, and record each one's mean over the epoch as `<name>_loss`.

        Parameters
        ----------
        **terms : Tensor
            Scalars, by name.
        """
        if self._trainer is not None and self.training:
            for name, term in terms.items():
                self._terms[f"{name}_loss"][len(self._seen["train"])] = torch.as_tensor(term).detach().reshape(())
        return reduce(operator.add, terms.values())

    def progress(self) -> float:
        """Return the share of the planned training steps that are done."""
        if (trainer := self._trainer) is None:
            return 1.0
        steps = trainer.num_training_batches * (trainer.max_epochs or 1) / trainer.accumulate_grad_batches
        return min(1.0, trainer.global_step / steps)

    def uncertainty(self, x: Tensor) -> dict[str, Tensor]:
        """Return measures of predictive uncertainty for uncertainty.csv, each of shape (sample,).

        Parameters
        ----------
        x : Tensor of shape (sample, window, row, depth)
            Test samples.
        """
        return {}

    def explain(self, train: Batch, test: Batch) -> dict[str, Tensor]:
        """Return what the model has learned, under the names that `eegbench.report.pictures.models` draws.

        Parameters
        ----------
        train, test : Batch
            Some training samples and some test samples.
        """
        return {}

    def sample_graphs(self, x: Tensor) -> Tensor | None:
        """Return graphs of shape (sample, row, row), if the model infers one for each sample.

        Parameters
        ----------
        x : Tensor of shape (sample, window, row, depth)
        """
        return None

    def training_step(self, batch: Batch, index: int) -> Tensor | None:
        loss, logits = self.loss(batch)
        if self.added_term is not None:
            loss = loss + self.summed(adaptation=self.added_term(self, batch))
        self._seen["train"].append((loss.detach(), logits.detach(), batch.y))
        return loss

    def validation_step(self, batch: Batch, index: int) -> None:
        logits = self(batch.x).float()
        self._seen["val"].append((self.objective.loss(logits, batch.y.float()), logits, batch.y))

    def step_losses(self) -> list[float]:
        """Return the loss of each training step since `epoch_scores` was last called."""
        losses = [loss for loss, _, _ in self._seen["train"]]
        return torch.stack(losses).float().tolist() if losses else []

    def epoch_scores(self) -> dict[str, float]:
        """Score the steps since the last call, on the CPU. That costs far less than updating metrics every step."""
        sizes = dict(enumerate(len(y) for _, _, y in self._seen["train"]))
        scores = {
            name: _mean(list(terms.values()), [sizes.get(step, 1) for step in terms])
            for name, terms in self._terms.items()
        }
        self._terms.clear()
        for stage, steps in self._seen.items():
            if not steps:
                continue
            losses, logits, labels = zip(*steps, strict=True)
            scores[f"{stage}_loss"] = _mean(losses, [len(batch) for batch in labels])
            of_the_task = self.objective.scores(torch.cat(logits).cpu(), torch.cat(labels).cpu())
            names = of_the_task if stage == "val" else [self.objective.task.plain]
            scores |= {f"{stage}_{name}": of_the_task[name] for name in names}
            steps.clear()
        return scores

    def transfer_batch_to_device(self, batch: Batch, device: torch.device, dataloader_idx: int) -> Batch:
        return batch if batch.x.device.type == device.type else batch.to(device)

    def parameter_groups(self) -> list[dict[str, Any]]:
        """Return the optimiser's groups, which may have settings of their own."""
        return [{"params": list(self.parameters())}]

    def configure_optimizers(self) -> Any:
        settings = self.optimisation
        kind = torch.optim.AdamW if settings.optimizer == "adamw" else torch.optim.Adam
        # Lightning cannot clip the gradients of a fused optimiser under mixed precision.
        fused = self.device.type in ("cpu", "cuda") and not self.trainer.gradient_clip_val
        groups = self.parameter_groups()
        if self.added_term is not None:
            groups = self.added_term.among(groups, settings.lr)
        optimizer = kind(groups, lr=settings.lr, weight_decay=settings.weight_decay, fused=fused)
        if settings.schedule == "constant":
            return optimizer
        return [optimizer], [torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, self.trainer.max_epochs or 1)]


class FittedAtOnce(Model):
    """A model that `see_training_data` fits. The trainer then scores one batch and the validation data."""

    at_once = True

    def training_step(self, batch: Batch, index: int) -> None:
        super().training_step(batch, index)
        self.trainer.should_stop = True

    def configure_optimizers(self) -> None:
        return None


def _mean(losses: Sequence[Tensor], sizes: Sequence[int]) -> float:
    """Return the mean over the samples of batches of these sizes."""
    return float(np.average(torch.stack(list(losses)).float().cpu(), weights=sizes))
