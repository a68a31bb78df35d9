"""The trainings of one fold: its candidates, the one that wins, and its refit. All start from the same seeds."""

import random
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import torch
from pytorch_lightning import Trainer
from pytorch_lightning.callbacks import Timer

from eegbench import steps
from eegbench.errors import Findings, TrainingError
from eegbench.models.base import Model
from eegbench.splits import Fold
from eegbench.training.callbacks import watches_validation
from eegbench.training.checkpoints import Resumption, Workplace, files_in
from eegbench.training.epochs import Epochs, SteadyEpochs
from eegbench.training.protocol import Candidate, Protocol
from eegbench.training.roles import Roles
from eegbench.training.samples import OrderedBatches, Samples, TrainingBatches
from eegbench.training.trainer import fit, make_trainer


@dataclass
class Attempt:
    """`last` is the epoch to test, if an earlier attempt has chosen it."""

    candidate: Candidate
    roles: Roles
    number: int
    last: int | None = None
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0  # of `see_training_data`
    model: Model = field(init=False, repr=False)
    epochs: Epochs = field(init=False, repr=False)
    device: torch.device = field(init=False, repr=False)
    steps: int = field(init=False, repr=False)


class Attempts:
    """`home` is a folder for checkpoints, and for what Lightning writes."""

    def __init__(
        self, fold: Fold, protocol: Protocol, report: Callable[[float], None], workplace: Workplace, home: Path
    ) -> None:
        seeds = np.random.SeedSequence([protocol.seed, fold.number]).generate_state(4).tolist()
        self.for_torch, self.for_batches, self.for_labels, self.for_shuffling = seeds
        self.protocol, self.report, self.workplace, self.home = protocol, report, workplace, home
        self.candidates, self.refits = protocol.candidates(), bool(fold.refit)
        # With `max_steps`, Lightning would end the saved epoch once more.
        self.resumable = protocol.trainer.get("max_steps") in (None, -1)
        self.racing = bool(protocol.steps) and len(self.candidates) > 1 and self.resumable
        self.heat = min(1.0, steps.HEAT / protocol.trainer["max_epochs"]) if self.racing else 1.0
        # Work is counted in whole trainings.
        self.planned, self.done = 1 + self.heat * (len(self.candidates) - 1) + self.refits, 0.0
        self.started, self.costs, self.files = time.monotonic(), dict[int, tuple[int, float]](), dict[str, bytes]()

    def choose(self, fold: Fold) -> Attempt:
        """Train the candidates, and return the one that validation prefers. In a race, only that one finishes."""
        modes = dict.fromkeys(candidate.normalize for candidate in self.candidates)
        roles, best = {mode: self.protocol.roles(fold, mode, self.for_shuffling) for mode in modes}, None
        for number, candidate in enumerate(self.candidates):
            attempt = self._begin(Attempt(candidate, roles[candidate.normalize], number))
            self._train(attempt, 0, self.heat)
            best = attempt if best is None or attempt.epochs.beats(best.epochs) else best
        assert best is not None
        if self.racing and self._paused(best).exists():
            self._train(best, self.heat, 1)
        return self._finish(best)

    def refit(self, fold: Fold, chosen: Attempt) -> Attempt:
        roles = self.protocol.roles(fold.refitted(), chosen.candidate.normalize, self.for_shuffling)
        attempt = self._begin(Attempt(chosen.candidate, roles, len(self.candidates), chosen.epochs.chosen))
        self._train(attempt, 0, 1)
        return self._finish(attempt)

    def untrained(self, attempt: Attempt, pool: Samples | None = None) -> Model:
        random.seed(self.for_torch)
        np.random.seed(self.for_torch)
        torch.manual_seed(self.for_torch)
        model = attempt.candidate.model.build(self.protocol.layout)
        model.see_training_data(pool or attempt.roles.train)
        return model

    def _begin(self, attempt: Attempt) -> Attempt:
        noticed, started = Findings(), time.perf_counter()
        with noticed.listening():  # a worker has no terminal, and a stored fold must warn again
            attempt.model = self.untrained(attempt)
        attempt.warnings, attempt.seconds = noticed.warnings, time.perf_counter() - started
        self._paused(attempt).unlink(missing_ok=True)
        return attempt

    def _finish(self, attempt: Attempt) -> Attempt:
        """Give the model the weights of its chosen epoch. It is tested in float32, as `predict` uses it."""
        if attempt.epochs.weights is not None:
            attempt.model.load_state_dict(attempt.epochs.weights)
        attempt.model.float().eval().to(attempt.device)
        return attempt

    def _paused(self, attempt: Attempt) -> Path:
        return self.home / f"{attempt.number}.paused"

    def _epochs(self, attempt: Attempt, start: float) -> Epochs:
        protocol, roles, done = self.protocol, attempt.roles, self.done
        peek = roles.test if protocol.peek and (attempt.last is not None or not self.refits) else None

        def report(share: float) -> None:
            self.report((done + share - start) / self.planned)

        arguments = protocol.selection != "last", peek, report, protocol.metric, attempt.last
        if not protocol.steps or roles.validation is None:
            return Epochs(*arguments)
        epochs = SteadyEpochs(*arguments)
        epochs.noise = steps.noise(len(roles.validation.trials))
        return epochs

    def _options(self, attempt: Attempt, work: float) -> dict[str, Any]:
        """Return the trainer's settings. Of a fold's `max_time`, each training gets its share of what is left."""
        options: dict[str, Any] = self.protocol.trainer | (
            {"check_val_every_n_epoch": 1} if attempt.model.at_once else {}
        )
        if options.get("max_time"):
            left = max(0.0, (Timer(options["max_time"]).time_remaining() or 0) - (time.monotonic() - self.started))
            before = self.costs.get(attempt.number, (0, 0.0))[1]  # Lightning counts what came before a checkpoint
            options["max_time"] = timedelta(
                seconds=before + max(1e-3, left * work / max(work, self.planned - self.done))
            )
        return options

    def _train(self, attempt: Attempt, start: float, end: float) -> None:
        """Do a part of a training, given in shares of its whole length."""
        protocol, roles, settings = self.protocol, attempt.roles, attempt.candidate.model.optimisation
        batches = TrainingBatches(
            roles.train,
            roles.target,
            settings.batch_size,
            protocol.augmentation,
            np.random.default_rng(self.for_batches),
            settings.balance_classes,
            settings.epoch_over == "target",
            protocol.steps,
        )
        most = steps.VALIDATION_SAMPLES if protocol.steps else None
        validation = roles.validation and OrderedBatches(roles.validation, settings.balance_classes, most)
        attempt.epochs = epochs = self._epochs(attempt, start)
        seconds = attempt.seconds + self._fit(attempt, start, end, batches, validation or None)
        self.costs[attempt.number] = len(roles.train) if attempt.model.at_once else batches.served, seconds
        self.done += end - start
        if not epochs.history:
            raise TrainingError("the trainer settings allow no training step.")
        if validation and epochs.select and epochs.weights is None:
            if len(self.candidates) > 1:
                raise TrainingError("no epoch was validated, so nothing can choose the settings that are auto.")
            attempt.warnings.append("no epoch was validated, so the last one is tested. See the trainer settings.")

    def _fit(
        self, attempt: Attempt, start: float, end: float, batches: TrainingBatches, validation: OrderedBatches | None
    ) -> float:
        """Train from the start or from a checkpoint, keep the files that Lightning writes, and return the seconds."""
        place, epochs, refitting = self.workplace, attempt.epochs, attempt.last is not None

        def close_epoch(trainer: Trainer) -> None:
            epochs.add_logged(trainer)
            if refitting or len(self.candidates) == 1:  # a candidate's curve may not be the one that is kept
                place.tell(len(epochs.history), (of_the_refit if refitting else dict)(epochs.history[-1]))

        file = self.home / f"{attempt.number}{'_rest' * bool(start)}.ckpt"
        pause = (steps.HEAT, self._paused(attempt)) if end < 1 else None
        saved = file if place.checkpoints and self.resumable else None
        resumption, noticed = Resumption(saved, place.every, batches, close_epoch, pause), Findings()
        # The folder keeps its name, since Lightning's callbacks forget their files in another.
        shutil.rmtree(written := self.home / f"{attempt.number}.files", ignore_errors=True)
        with TemporaryDirectory(prefix="eegbench-") as scratch, noticed.listening():
            others = [each.build() for each in self.protocol.callbacks]
            others = [each for each in others if validation or not watches_validation(each)]
            trainer = make_trainer(self._options(attempt, end - start), [epochs, *others, resumption], written)
            found = resumption.found(Path(scratch))
            fit(trainer, attempt.model, batches, validation, found or (self._paused(attempt) if start else None))
        prefix = "refit/" if refitting else f"candidate_{attempt.number}/" * (len(self.candidates) > 1)
        self.files = {name: content for name, content in self.files.items() if not (start and name.startswith(prefix))}
        self.files |= {prefix + name: content for name, content in files_in(written).items()}
        taken = trainer.global_step * (not attempt.model.at_once)
        place.resumed += [resumption.epochs_before] * bool(found)
        attempt.warnings += [text for text in noticed.warnings if text not in attempt.warnings]
        attempt.device, attempt.steps, attempt.model.trainer = trainer.strategy.root_device, taken, None
        return resumption.seconds


def of_the_refit(scores: dict[str, float]) -> dict[str, float]:
    return {
        name if name == "peek_accuracy" else f"refit_{name.removeprefix('train_')}": value
        for name, value in scores.items()
    }
