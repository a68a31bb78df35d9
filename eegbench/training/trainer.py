"""The one Lightning Trainer."""

import inspect
import logging
import signal
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import gettempdir
from typing import Any
from uuid import uuid4

from lightning_fabric.plugins.environments import LightningEnvironment
from lightning_fabric.utilities.exceptions import MisconfigurationException
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import Checkpoint, ModelSummary, ProgressBar

from eegbench.core.errors import UserError, suggestion
from eegbench.models.base import Batch, Model
from eegbench.training.logged import EpochLogger

_BY_CALLBACK = {
    "enable_checkpointing": Checkpoint,
    "enable_progress_bar": ProgressBar,
    "enable_model_summary": ModelSummary,
}
_HOOKS_OF_A_STEP = (
    *("on_train_batch_start", "on_before_zero_grad", "on_before_backward"),
    *("on_after_backward", "on_before_optimizer_step", "on_train_batch_end"),
)
_PRECISIONS = {"16": "16-mixed", "bf16": "bf16-mixed", "32": "32-true", "64": "64-true"}  # Lightning's short names
_FIXED: dict[str, Any] = {
    "num_sanity_val_steps": 0,
    "val_check_interval": None,
    "limit_val_batches": None,
    "fast_dev_run": False,
    "overfit_batches": 0,
    "num_nodes": 1,
    "strategy": "auto",
}


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Silence Lightning's banners, and its advice on choices that are made here on purpose."""
    for name in ("pytorch_lightning", "lightning_fabric", "lightning"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"pytorch_lightning|lightning_fabric")
        # Lightning asks for the GPU even when the CPU trains. `on_usable_device` has said what is wrong with it.
        warnings.filterwarnings("ignore", module=r"torch\.cuda")
        yield


def make_trainer(options: Mapping[str, Any], callbacks: list[Callback], folder: Path | None = None) -> Trainer:
    """Build a Trainer on one device: folds, not batches, are what is spread over devices.

    What it writes goes to `folder`. That must be new: under SLURM, Lightning resumes from any checkpoint in it.
    """
    allowed = set(inspect.signature(Trainer.__init__).parameters) - {
        "self",
        "callbacks",
        "plugins",
        "logger",
        "default_root_dir",  # what Lightning writes goes to the run folder
        *_BY_CALLBACK,
        *_FIXED,
    }
    if "callbacks" in options:
        raise UserError("trainer.callbacks: they are a group of their own, as in callbacks=early_stopping.")
    if unknown := sorted(options.keys() - allowed):
        key = unknown[0]
        raise UserError(f"trainer.{key} cannot be passed to Lightning here. {suggestion(key, sorted(allowed))}")
    given: dict[str, Any] = {"log_every_n_steps": 1} | {
        key: value for key, value in options.items() if value is not None
    }
    given |= {flag: any(isinstance(each, kind) for each in callbacks) for flag, kind in _BY_CALLBACK.items()}
    given |= {"default_root_dir": folder or Path(gettempdir(), uuid4().hex), "logger": EpochLogger()}
    try:
        if given.keys() >= {"check_val_every_n_epoch", "max_epochs"}:  # at least one epoch must be validated
            given["check_val_every_n_epoch"] = max(1, min(given["check_val_every_n_epoch"], given["max_epochs"]))
        with quiet_lightning():
            # Left to itself, Lightning would take a SLURM job for one rank of a distributed run.
            trainer = Trainer(**given, **_FIXED, callbacks=callbacks, plugins=[LightningEnvironment()])
    except (MisconfigurationException, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise UserError(f"Lightning refuses the trainer settings: {error}") from None
    if trainer.num_devices > 1:
        raise UserError("trainer.devices must name one device. Use jobs to run folds on several at once.")
    if given.get("profiler"):
        profiler: Any = vars(trainer)["profiler"]
        profiler.dirpath = given["default_root_dir"]
        profiler.filename = "profile"
    return trainer


def replaced_precision(options: Mapping[str, Any], trainer: Trainer) -> str | None:
    """Return the precision that Lightning uses, if it is not the one asked for."""
    asked = str(options.get("precision") or "32")
    return None if _PRECISIONS.get(asked, asked) == trainer.precision else str(trainer.precision)


@contextmanager
def _without_idle_hooks(model: Model, callbacks: Iterable[Callback]) -> Iterator[None]:
    """Lightning passes over a hook that is None. Calling the empty ones takes a tenth of a small model's step."""
    idle = []
    for owner, base in [(model, LightningModule), *((callback, Callback) for callback in callbacks)]:
        for hook in _HOOKS_OF_A_STEP:
            if getattr(type(owner), hook) is getattr(base, hook) and hook not in vars(owner):
                idle.append((owner, hook))
                setattr(owner, hook, None)
    try:
        yield
    finally:
        for owner, hook in idle:
            delattr(owner, hook)


def fit(
    trainer: Trainer,
    model: Model,
    train: Iterable[Batch],
    validation: Iterable[Batch] | None,
    checkpoint: Path | None = None,
) -> None:
    """Train, letting an interrupt through: Lightning turns it into an exit, and ignores Ctrl-C from then on."""
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        with quiet_lightning(), _without_idle_hooks(model, vars(trainer)["callbacks"]):
            trainer.fit(model, train, validation, ckpt_path=checkpoint, weights_only=True)
    except SystemExit:
        raise KeyboardInterrupt from None
    finally:
        if on_interrupt is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, on_interrupt)
