"""How long a plan will take, from timing a little of its work."""

import math
import time
import warnings
from itertools import chain, islice, repeat

import numpy as np
import torch

from eegbench.runner.plan import Plan
from eegbench.runner.stored_folds import StoredFolds
from eegbench.training.process import computing
from eegbench.training.roles import roles_of
from eegbench.training.samples import TrainingBatches
from eegbench.training.trainer import make_trainer

_STEPS = 4
_FORWARD_SHARE = 0.35  # of a training step
_LIGHTNING_SECONDS, _FOLD_SECONDS, _RUN_SECONDS = 1e-3, 0.3, 1.5  # besides the model: a step, a fold, a run


def fold_seconds(plan: Plan) -> float:
    """Time the first fold's fit, or a few of its steps. A model that stops early takes less."""
    protocol, fold = plan.protocol, plan.folds[0]
    fits = len(protocol.model.candidates()) + bool(fold.refit)
    with computing(plan.settings.general.threads), torch.random.fork_rng([]), warnings.catch_warnings(action="ignore"):
        model = protocol.model.build(protocol.layout)
        roles = roles_of(
            fold, protocol.layout, protocol.stride, protocol.normalize, model.adapts, 0, aligns=model.aligns
        )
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
        )
        optimizer, steps = torch.optim.Adam(model.to(device).parameters(), 0), []
        for batch in islice(chain.from_iterable(repeat(batches)), _STEPS):
            started = time.perf_counter()
            loss = model.loss(batch.to(device))[0]
            loss.backward()
            optimizer.step()
            loss.item()  # waits for a GPU
            steps.append(time.perf_counter() - started)
    validated = (
        _FORWARD_SHARE
        * len(roles.validation or ())
        / len(batch.x)
        / (protocol.trainer.get("check_val_every_n_epoch") or 1)
    )
    epoch = (len(batches) + validated) * (float(np.median(steps[1:])) + _LIGHTNING_SECONDS)
    return fits * (seconds + epoch * float(protocol.trainer["max_epochs"]))


def run_seconds(folds: StoredFolds, each: float) -> float:
    """Return the time of a run whose folds take `each` second to train."""
    return _RUN_SECONDS + math.ceil(len(folds.missing) / folds.jobs) * (each + _FOLD_SECONDS)
