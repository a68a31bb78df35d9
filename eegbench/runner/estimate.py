"""How long a plan will take, from timing a little of its work."""

import math
import time
import warnings
from itertools import chain, islice, repeat

import numpy as np
import torch

from eegbench import steps
from eegbench.runner.plan import Plan
from eegbench.runner.stored_folds import StoredFolds
from eegbench.training.process import computing
from eegbench.training.samples import TrainingBatches
from eegbench.training.trainer import make_trainer

_STEPS = 4
_FORWARD_SHARE = 0.35  # of a training step
_LIGHTNING_SECONDS, _FOLD_SECONDS, _RUN_SECONDS = 1e-3, 0.15, 1.0  # besides the model: a step, a fold, a run


def fold_seconds(plan: Plan) -> float:
    """Time the first fold's fit, or a few of its steps. A model that stops early takes less."""
    protocol, fold = plan.training, plan.folds[0]
    candidates, epochs = protocol.candidates(), float(protocol.trainer["max_epochs"])
    fits = 1 + (len(candidates) - 1) * (min(1, steps.HEAT / epochs) if protocol.steps else 1) + bool(fold.refit)
    with computing(plan.settings.general.threads), torch.random.fork_rng([]), warnings.catch_warnings(action="ignore"):
        model, roles = candidates[0].model.build(protocol.layout), protocol.roles(fold, candidates[0].normalize)
        started = time.perf_counter()
        model.see_training_data(roles.train)
        seconds = time.perf_counter() - started
        if model.at_once or not list(model.parameters()):
            return fits * seconds
        device, size = make_trainer(protocol.trainer, []).strategy.root_device, model.optimisation.batch_size
        batches = TrainingBatches(
            roles.train,
            roles.target,
            size,
            protocol.augmentation,
            np.random.default_rng(0),
            over_target=model.optimisation.epoch_over == "target",
            steps=protocol.steps,
        )
        optimizer, times = torch.optim.Adam(model.to(device).parameters(), 0), []
        for batch in islice(chain.from_iterable(repeat(batches)), _STEPS):
            started = time.perf_counter()
            loss = model.loss(batch.to(device))[0]
            loss.backward()
            optimizer.step()
            loss.item()  # waits for a GPU
            times.append(time.perf_counter() - started)
    limit = protocol.trainer.get("limit_train_batches")
    trained = min(len(batches), limit) if isinstance(limit, int) else len(batches) * (limit or 1)
    validated = min(len(roles.validation or ()), steps.VALIDATION_SAMPLES if protocol.steps else math.inf)
    validated /= protocol.trainer.get("check_val_every_n_epoch") or 1
    step = float(np.median(times[1:])) + _LIGHTNING_SECONDS
    sample = _FORWARD_SHARE * step / len(batch.x)
    return fits * (seconds + epochs * (trained * step + validated * sample)) + len(roles.test) * sample


def run_seconds(folds: StoredFolds, each: float) -> float:
    """Return the time of a run whose folds take `each` second to train."""
    return _RUN_SECONDS + math.ceil(len(folds.missing) / folds.jobs) * (each + _FOLD_SECONDS)
