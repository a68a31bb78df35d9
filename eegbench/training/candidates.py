"""The trainings of one fold: one for each candidate, and perhaps a refit. All start from the same seeds.

Under a budget in steps, every candidate trains for a few rounds and pauses. Only the best then goes on.
"""

import random
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import torch
from pytorch_lightning import Trainer
from pytorch_lightning.callbacks import Timer

from eegbench.core.errors import Findings, TrainingError
from eegbench.models.adaptation import AddedTerm
from eegbench.models.base import Model
from eegbench.splits import Fold
from eegbench.training.callbacks import watches_validation
from eegbench.training.checkpoints import Checkpointing, Resumption, files_in
from eegbench.training.epoch_choice import EpochChoice
from eegbench.training.feeding import fed
from eegbench.training.fold_samples import FoldSamples
from eegbench.training.samples import OrderedBatches, Samples, TrainingBatches
from eegbench.training.selection import choose
from eegbench.training.settings import Candidate, TrainingSettings
from eegbench.training.trainer import fit, make_trainer


class Seeds(NamedTuple):
    weights: int
    batches: int
    shuffling: int


@dataclass(eq=False)
class Training:
    """The training of one candidate."""

    candidate: Candidate
    samples: FoldSamples
    number: int  # within the fold
    model: Model
    findings: Findings
    setup_seconds: float  # of building the model, and of its `see_training_data`
    chooser: EpochChoice | None = None  # in a refit, that of the training which chose how long it is
    epochs: EpochChoice = field(init=False, repr=False)
    device: torch.device = field(init=False, repr=False)
    steps: int = field(init=False, repr=False)


@dataclass(frozen=True)
class Cost:
    samples: int = 0
    seconds: float = 0.0


def first_share(settings: TrainingSettings) -> float:
    """Return the share of a whole training that each candidate gets before the poor ones are dropped."""
    budget = settings.budget
    if budget.rounds_before_dropping is None or len(settings.candidates()) == 1 or not _can_resume(settings):
        return 1.0
    return min(1.0, budget.rounds_before_dropping / budget.rounds)


def planned_trainings(settings: TrainingSettings, fold: Fold) -> float:
    """Return a fold's work, counted in whole trainings."""
    dropped = len(settings.candidates()) - 1
    return 1 + dropped * first_share(settings) + (1 if fold.refit else 0)


def _can_resume(settings: TrainingSettings) -> bool:
    """With `max_steps`, Lightning would end the saved epoch once more."""
    return settings.trainer.get("max_steps") in (None, -1)


class FoldTrainer:
    """Trains a fold's candidates.

    `report` is told which share of the work is done. `folder` is for checkpoints, and for what Lightning writes.
    """

    def __init__(
        self,
        fold: Fold,
        settings: TrainingSettings,
        report: Callable[[float], None],
        checkpointing: Checkpointing,
        folder: Path,
    ) -> None:
        self.settings = settings
        self.report = report
        self.checkpointing = checkpointing
        self.folder = folder
        weights, batches, _, shuffling = np.random.SeedSequence([settings.seed, fold.number]).generate_state(4).tolist()
        self.seeds = Seeds(weights, batches, shuffling)
        self.candidates = settings.candidates()
        self.costs: dict[int, Cost] = {}  # by the training's number
        self.files: dict[str, bytes] = {}  # that Lightning wrote, by relative path
        self._start = settings.starts.get(fold.number)
        self._will_refit = bool(fold.refit)
        self._planned = planned_trainings(settings, fold)
        self._done = 0.0
        self._started = time.monotonic()

    def train_best(self, fold: Fold) -> Training:
        """Train the candidates, and return the one that the validation data prefers."""
        modes = dict.fromkeys(candidate.normalize for candidate in self.candidates)
        samples = {mode: self.settings.samples(fold, mode, self.seeds.shuffling) for mode in modes}
        share = first_share(self.settings)
        kept: list[Training] = []  # only the best so far stays in memory
        for number, candidate in enumerate(self.candidates):
            training = self._begin(candidate, samples[candidate.normalize], number)
            self._train(training, start=0, end=share)
            kept = [choose({rival: rival.epochs.validation for rival in [*kept, training]})]
        best = kept[0]
        if self._pause_file(best).exists():
            self._train(best, start=share, end=1)
        return self._finish(best)

    def refit(self, fold: Fold, best: Training) -> Training:
        """Train the best candidate anew, with the validation trials, for as long as they chose."""
        samples = self.settings.samples(fold.refitted(), best.candidate.normalize, self.seeds.shuffling)
        training = self._begin(best.candidate, samples, number=len(self.candidates))
        training.chooser = best.epochs
        self._train(training, start=0, end=1)
        return self._finish(training)

    def untrained(self, candidate: Candidate, train: Samples) -> Model:
        """Return a candidate's model as it is before its first step."""
        random.seed(self.seeds.weights)
        np.random.seed(self.seeds.weights)
        torch.manual_seed(self.seeds.weights)
        model = candidate.model.build(self.settings.layout)
        model.objective = train.objective
        if self._start:
            self._start.apply(model, train)
        else:
            model.see_training_data(train)
        return model

    def _begin(self, candidate: Candidate, samples: FoldSamples, number: int) -> Training:
        noticed = Findings()
        started = time.perf_counter()
        with noticed.listening():  # a worker has no terminal, and a stored fold must warn again
            model = self.untrained(candidate, samples.train)
            if self.settings.adaptation.is_on:
                model.added_term = AddedTerm(self.settings.adaptation, model, candidate.model.embedding)
        seconds = time.perf_counter() - started
        training = Training(candidate, samples, number, model, noticed, setup_seconds=seconds)
        self._pause_file(training).unlink(missing_ok=True)
        return training

    def _finish(self, training: Training) -> Training:
        """Give the model the weights of its chosen epoch. It is tested in float32, as `predict` uses it."""
        if training.epochs.weights:
            training.model.load_state_dict(training.epochs.weights)
        training.model.added_term = None
        training.model.float().eval().to(training.device)
        return training

    def _pause_file(self, training: Training) -> Path:
        return self.folder / f"{training.number}.paused"

    def _train(self, training: Training, start: float, end: float) -> None:
        """Do a part of a training, given in shares of its whole length."""
        samples = training.samples
        budget = self.settings.budget
        optimisation = training.candidate.model.optimisation
        # A loss that is not ours takes no class weights, so its batches are balanced instead.
        draws_classes = optimisation.balance_classes and training.model.has_own_steps
        groups = samples.train.labels if draws_classes else None
        batches = TrainingBatches(
            samples.train,
            samples.target,
            size=optimisation.batch_size,
            augment=self.settings.augmentation,
            rng=np.random.default_rng(self.seeds.batches),
            weighted=optimisation.balance_classes and not draws_classes,
            groups=samples.train.whose[0] if training.model.balances_subjects else groups,
            over_target=optimisation.epoch_over == "target",
            steps=budget.steps_per_round,
        )
        validation = None
        if samples.validation:
            validation = OrderedBatches(samples.validation, optimisation.balance_classes, budget.validation_samples)
        training.epochs = self._epoch_choice(training, start)
        seconds = self._fit(training, start, end, batches, validation)

        served = len(samples.train) if training.model.at_once else batches.served
        self.costs[training.number] = Cost(served, training.setup_seconds + seconds)
        self._done += end - start
        if not training.epochs.history:
            raise TrainingError("the trainer settings allow no training step.")
        if validation and training.epochs.select and training.epochs.weights is None:
            if len(self.candidates) > 1:
                raise TrainingError("no epoch was validated, so nothing can choose the settings that are auto.")
            training.findings.notes.append(
                "no epoch was validated, so the last one is tested. See the trainer settings."
            )

    def _epoch_choice(self, training: Training, start: float) -> EpochChoice:
        settings = self.settings
        validation = training.samples.validation
        may_be_tested = training.chooser is not None or not self._will_refit
        done_before = self._done - start
        return EpochChoice(
            select=settings.selection != "last",
            peek=training.samples.test if settings.peek and may_be_tested else None,
            report=lambda share: self.report((done_before + share) / self._planned),
            metric=settings.metric,
            chooser=training.chooser,
            budget=settings.budget,
            margin=validation.objective.unit * settings.budget.margin(len(validation.trials)) if validation else 0.0,
        )

    def _fit(
        self, training: Training, start: float, end: float, batches: TrainingBatches, validation: OrderedBatches | None
    ) -> float:
        """Train from the start or from a checkpoint, and return the seconds."""
        resumption = self._resumption(training, start, end, batches)
        # The folder keeps its name, since Lightning's callbacks forget their files in another.
        written = self.folder / f"{training.number}.files"
        shutil.rmtree(written, ignore_errors=True)
        with TemporaryDirectory(prefix="eegbench-") as scratch, training.findings.listening():
            callbacks = [spec.build() for spec in self.settings.callbacks]
            if validation is None:
                callbacks = [callback for callback in callbacks if not watches_validation(callback)]
            options = self._trainer_options(training, work=end - start)
            trainer = make_trainer(options, [training.epochs, *callbacks, resumption], written)
            interrupted = resumption.found(Path(scratch))
            paused = self._pause_file(training) if start else None
            fit(trainer, training.model, *fed(trainer, batches, validation), interrupted or paused)

        self._keep_files(training, written)
        if interrupted:
            self.checkpointing.resumed.append(resumption.epochs_before)
        training.device = trainer.strategy.root_device
        training.steps = 0 if training.model.at_once else trainer.global_step
        training.model.trainer = None
        return resumption.seconds

    def _resumption(self, training: Training, start: float, end: float, batches: TrainingBatches) -> Resumption:
        def close_epoch(trainer: Trainer) -> None:
            training.epochs.add_logged(trainer)
            history = training.epochs.history
            if training.chooser is not None:
                self.checkpointing.tell(len(history), named_for_the_refit(history[-1]))
            elif len(self.candidates) == 1:  # of several, this one's curve may not be the one that is kept
                self.checkpointing.tell(len(history), dict(history[-1]))

        file = None
        if self.checkpointing.checkpoints and _can_resume(self.settings):
            file = self.folder / (f"{training.number}_rest.ckpt" if start else f"{training.number}.ckpt")
        pause = None
        if end < 1:
            pause = round(end * self.settings.budget.rounds), self._pause_file(training)
        return Resumption(file, self.checkpointing.every, batches, close_epoch, pause)

    def _trainer_options(self, training: Training, work: float) -> dict[str, Any]:
        """Return Lightning's arguments. Of a fold's `max_time`, each training gets its share of what is left."""
        options = dict(self.settings.trainer)
        if options.get("max_time"):
            limit = Timer(options["max_time"]).time_remaining() or 0
            left = max(0.0, limit - (time.monotonic() - self._started))
            share = work / max(work, self._planned - self._done)
            before = self.costs.get(training.number, Cost()).seconds  # Lightning counts what came before a checkpoint
            options["max_time"] = timedelta(seconds=before + max(1e-3, left * share))
        return options

    def _keep_files(self, training: Training, written: Path) -> None:
        """Take what Lightning wrote, in place of what the same training wrote before its pause."""
        prefix = ""
        if training.chooser is not None:
            prefix = "refit/"
        elif len(self.candidates) > 1:
            prefix = f"candidate_{training.number}/"
        self.files = {name: content for name, content in self.files.items() if not name.startswith(prefix)}
        self.files |= {prefix + name: content for name, content in files_in(written).items()}


def named_for_the_refit(scores: dict[str, float]) -> dict[str, float]:
    """Rename a refit's scores, so that they stand beside those of the training that chose."""
    return {
        name if name.startswith("peek_") else f"refit_{name.removeprefix('train_')}": value
        for name, value in scores.items()
    }
