"""What a model does as it is built. That keys its stored folds, wherever its behaviour comes from."""

import hashlib
import random
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from eegbench.core.errors import UserError
from eegbench.core.storage import digest
from eegbench.models.base import Batch, Model
from eegbench.models.plain_module import PlainModule

_SAMPLES = 8
_DIGITS = 4  # of the loss; further ones differ between processors


@dataclass(frozen=True)
class TrialRun:
    digest: str  # of its first weights, and of its loss on a fixed batch in training mode
    parameters: int  # that training changes
    idle: list[str]  # the parameters that should get a gradient, and get none
    has_own_steps: bool = False


@contextmanager
def seeded() -> Iterator[None]:
    """Start all global generators from 0, and leave them as they were."""
    of_python = random.getstate()
    of_numpy = np.random.get_state()
    try:
        with torch.random.fork_rng([]):
            random.seed(0)
            np.random.seed(0)
            torch.default_generator.manual_seed(0)
            yield
    finally:
        random.setstate(of_python)
        np.random.set_state(of_numpy)


def trial_run(model: Model) -> TrialRun:
    """Try a model that was built under `seeded`. It is of no use afterwards."""
    weights = hashlib.sha256()
    for tensor in (*model.parameters(), *model.buffers()):
        weights.update(tensor.detach().to_dense().flatten().contiguous().view(torch.uint8).numpy().tobytes())
    trainable = {name: parameter for name, parameter in model.named_parameters() if parameter.requires_grad}
    loss = None
    idle = []
    if not model.at_once:
        # A loss may need the Trainer, or what `see_training_data` takes. A real fault shows in the first fold.
        with suppress(Exception), seeded(), torch.enable_grad():
            loss = _loss(model.train())
            loss.backward()
            if isinstance(model, PlainModule):  # a subclass may well train a part only later, or on other batches
                idle = [name for name, parameter in trainable.items() if parameter.grad is None]
        if loss is not None and model.data.n_classes == 1:
            _require_a_loss_of_the_target(model)
    return TrialRun(
        digest=digest(weights.hexdigest(), None if loss is None else f"{loss.item():.{_DIGITS}g}"),
        parameters=sum(parameter.numel() for name, parameter in trainable.items() if name not in idle),
        idle=[name.removeprefix("network.") for name in idle],
        has_own_steps=model.has_own_steps,
    )


def _require_a_loss_of_the_target(model: Model) -> None:
    """The cross-entropy of one output is always 0, so a model that has it written out would learn nothing."""
    losses = []
    for shift in (0, 1):
        with seeded(), torch.enable_grad():
            losses.append(_loss(model, shift).item())
    if losses[0] == losses[1]:
        raise UserError(
            "this model's loss does not depend on the rating, as a cross-entropy of one output never does.\n"
            "In a subclass of Model, call self.criterion(outputs, batch.y). In a training_step, use a squared error."
        )


def _loss(model: Model, shift: int = 0) -> Tensor:
    places = torch.arange(_SAMPLES)
    y = model.objective.made_up(_SAMPLES)
    whose = {"subject": places // 2 % 2, "session": 0 * places, "trial": places % 4, "stimulus": places % 2}
    batch = Batch(torch.randn(_SAMPLES, *model.data.shape), y + shift, None, **whose)
    if model.adapts or model.aligns:
        batch = batch._replace(target=batch._replace(x=torch.randn_like(batch.x)))
    if isinstance(model, PlainModule) and model.has_own_steps:
        return torch.as_tensor(model.own_step("training_step", batch, 0))
    return model.loss(batch)[0]
