"""The checkpoint from which a long training goes on, to the very weights that it would have reached undisturbed."""

import json
import random
import shutil
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import torch
from pytorch_lightning import LightningModule, Trainer
from pytorch_lightning.callbacks import Checkpoint

from eegbench.core.storage import replacing
from eegbench.training.samples import TrainingBatches


@dataclass
class Checkpointing:
    """Where a fold saves its state, and whom it tells of each epoch. None of it bears on the result."""

    checkpoints: Path | None = None  # a folder that nothing else uses meanwhile
    every: float | None = None  # seconds between checkpoints
    tell: Callable[[int, dict[str, float]], None] = lambda epoch, scores: None
    resumed: list[int] = field(default_factory=list)  # the epochs after which trainings went on


def files_in(folder: Path) -> dict[str, bytes]:
    files = filter(Path.is_file, sorted(folder.rglob("*")))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


class Resumption(Checkpoint):
    """Lightning calls a Checkpoint last, so `close_epoch` sees all that was logged, and all states are up to date.

    With `pause`, an epoch and a file, training stops after that epoch, and can go on from that file.
    """

    def __init__(
        self,
        file: Path | None,
        every: float | None,
        batches: TrainingBatches,
        close_epoch: Callable[[Trainer], None],
        pause: tuple[int, Path] | None = None,
    ) -> None:
        self.pause = pause
        self._on_sigterm = signal.getsignal(signal.SIGTERM)
        self._saving = False
        self._monitored = dict[str, float]()
        self.file = file
        self.every = every
        self.batches = batches
        self.close_epoch = close_epoch
        self.started = self.saved = time.perf_counter()
        self.epochs_before = 0
        self._generators: dict[str, Any] | None = None

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def found(self, scratch: Path) -> Path | None:
        """Return a copy of the checkpoint if there is a sound one; another command may replace the original."""
        with suppress(Exception):  # a damaged file fails with almost any type of error, and costs only time
            if self.file:
                torch.load(copy := shutil.copyfile(self.file, scratch / "resumed.ckpt"), "cpu", weights_only=True)
                return Path(copy)
        return None

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        # Lightning ends a training at SIGTERM, even where a cluster's launcher means to sit it out and requeue.
        if self._on_sigterm not in (None, signal.SIG_DFL) and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, self._on_sigterm)
        # Lightning steps a scheduler that watches a score only after the hook in which the checkpoint was saved.
        for config in trainer.lr_scheduler_configs:
            if config.interval == "epoch" and config.monitor in self._monitored:
                scheduler: Any = config.scheduler
                if config.reduce_on_plateau and trainer.current_epoch % config.frequency == 0:
                    scheduler.step(self._monitored[config.monitor])

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if state := self._generators:
            version, words, gauss = state["python"]
            random.setstate((version, tuple(words), gauss))
            np.random.set_state(tuple(json.loads(state["numpy"])))
            self.batches.rng.bit_generator.state = json.loads(state["batches"])
            torch.set_rng_state(state["cpu"])
            if pl_module.device.type in state.keys() - {"cpu"}:
                torch.get_device_module(pl_module.device).set_rng_state(state[pl_module.device.type], pl_module.device)
            self._generators = None
            self.epochs_before = trainer.current_epoch

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.close_epoch(trainer)
        over = trainer.should_stop or trainer.current_epoch + 1 == trainer.max_epochs
        due = self.every is not None and time.perf_counter() - self.saved >= self.every
        if self.pause and trainer.current_epoch + 1 == self.pause[0] and not over:
            self._save(trainer, self.pause[1])
            trainer.should_stop = True
        elif self.file and due and not over:
            self._save(trainer, self.file)

    def _save(self, trainer: Trainer, file: Path) -> None:
        file.parent.mkdir(parents=True, exist_ok=True)
        self._saving = True
        with replacing(file) as scratch:
            trainer.save_checkpoint(scratch, weights_only=False)
        self._saving = False
        self.saved = time.perf_counter()

    def on_save_checkpoint(self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]) -> None:
        if self._saving:  # and not in the checkpoints that other callbacks save, which are among these files
            files = files_in(Path(trainer.default_root_dir)).items()
            checkpoint["files"] = {name: torch.tensor(np.frombuffer(content, np.uint8)) for name, content in files}
        checkpoint["monitored"] = {name: float(value) for name, value in trainer.callback_metrics.items()}
        checkpoint.pop(LightningModule.CHECKPOINT_HYPER_PARAMS_KEY, None)  # objects, which would not load as tensors
        checkpoint["generators"] = generators = {
            "python": random.getstate(),
            "numpy": json.dumps(np.random.get_state(), default=np.ndarray.tolist),
            "batches": json.dumps(self.batches.rng.bit_generator.state),
            "cpu": torch.get_rng_state(),
        }
        if (device := pl_module.device).type != "cpu":
            generators[device.type] = torch.get_device_module(device).get_rng_state(device)
        checkpoint["cost"] = self.batches.served, self.seconds

    def on_load_checkpoint(self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]) -> None:
        self._generators = checkpoint["generators"]
        self._monitored = checkpoint["monitored"]
        for name, content in checkpoint["files"].items():
            (path := Path(trainer.default_root_dir, name)).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.numpy().tobytes())
        self.batches.served, seconds = checkpoint["cost"]
        self.started -= seconds
