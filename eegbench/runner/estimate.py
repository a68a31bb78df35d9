"""How long a plan will take, from timing a little of its work."""

import math
import time
import warnings
from contextlib import suppress
from itertools import chain, islice, repeat

import numpy as np
import torch

from eegbench.core.errors import TrainingError
from eegbench.models.base import Model
from eegbench.runner.plan import Plan
from eegbench.runner.stored_folds import StoredFolds
from eegbench.training.candidates import planned_trainings
from eegbench.training.fold_samples import FoldSamples
from eegbench.training.process import computing
from eegbench.training.samples import TrainingBatches
from eegbench.training.settings import TrainingSettings
from eegbench.training.trainer import make_trainer

_TIMED_STEPS = 4
_FORWARD_SHARE = 0.35  # of a training step
# What a step, a fold and a run cost besides the model, in seconds.
_LIGHTNING_SECONDS = 1e-3
_FOLD_SECONDS = 0.15
_RUN_SECONDS = 1.0


def fold_seconds(plan: Plan) -> float:
    """Time the first fold's fit, or a few of its steps. A model that stops early takes less."""
    training = plan.training
    fold = plan.folds[0]
    candidate = training.candidates()[0]
    with computing(plan.settings.general.threads), torch.random.fork_rng([]), warnings.catch_warnings(action="ignore"):
        model = candidate.model.build(training.layout)
        samples = training.samples(fold, candidate.normalize)
        model.objective = samples.train.objective
        started = time.perf_counter()
        with suppress(TrainingError):  # the fold will fail, and say why
            model.see_training_data(samples.train)
        seconds = time.perf_counter() - started
        if not model.at_once and list(model.parameters()):
            seconds += _training_seconds(model, samples, training)
    return planned_trainings(training, fold) * seconds


def _training_seconds(model: Model, samples: FoldSamples, training: TrainingSettings) -> float:
    """Return the time of one whole training, with its validations and its test."""
    budget = training.budget
    batches = TrainingBatches(
        samples.train,
        samples.target,
        size=model.optimisation.batch_size,
        augment=training.augmentation,
        rng=np.random.default_rng(0),
        over_target=model.optimisation.epoch_over == "target",
        steps=budget.steps_per_round,
    )
    device = make_trainer(training.trainer, []).strategy.root_device
    optimizer = torch.optim.Adam(model.to(device).parameters(), lr=0)
    times = []
    for batch in islice(chain.from_iterable(repeat(batches)), _TIMED_STEPS):
        started = time.perf_counter()
        loss = model.loss(batch.to(device))[0]
        loss.backward()
        optimizer.step()
        loss.item()  # waits for a GPU
        times.append(time.perf_counter() - started)
    per_step = float(np.median(times[1:])) + _LIGHTNING_SECONDS
    per_sample = _FORWARD_SHARE * per_step / len(batch.x)

    limit = training.trainer.get("limit_train_batches")
    steps = min(len(batches), limit) if isinstance(limit, int) else len(batches) * (limit or 1)
    validated = min(len(samples.validation or ()), budget.validation_samples or math.inf)
    validated /= training.trainer.get("check_val_every_n_epoch") or 1
    return budget.rounds * (steps * per_step + validated * per_sample) + len(samples.test) * per_sample


def run_seconds(folds: StoredFolds, each: float) -> float:
    """Return the time of a run whose folds take `each` second to train."""
    return _RUN_SECONDS + math.ceil(len(folds.missing) / folds.jobs) * (each + _FOLD_SECONDS)
