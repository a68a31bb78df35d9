"""The group `adaptation`: terms that make any network represent the tested subject as it does the training data."""

from dataclasses import dataclass
from typing import Any

import torch
from pydantic import PositiveFloat
from torch import Tensor, nn

from eegbench.core.errors import UserError
from eegbench.models.adversary import DISCRIMINATOR_RATE, LOW_MOMENTUM, discriminator, domain_loss, ramp
from eegbench.models.base import Batch, Model
from eegbench.models.representation import embedding_of, inputs_of

_KERNEL_WIDTHS = (0.25, 0.5, 1, 2, 4)  # times the batch's mean squared distance
_DISCRIMINATOR_UNITS = 64
_TINY = 1e-12


def gaussian_mmd(features: Tensor) -> Tensor:
    """Return the squared maximum mean discrepancy between the two halves of (sample, feature), under five kernels."""
    features = features - features.mean(0)
    squares = features.square().sum(1)
    distances = (squares[:, None] + squares - 2 * features @ features.T).clamp_min(0)
    # It keeps its gradient. Otherwise a network is told to shrink its features, until none is left.
    usual = distances.sum() / (len(features) * (len(features) - 1)) + _TINY
    kernel = torch.stack([torch.exp(-distances / (width * usual)) for width in _KERNEL_WIDTHS]).sum(0)
    half = len(features) // 2
    return kernel[:half, :half].mean() + kernel[half:, half:].mean() - 2 * kernel[:half, half:].mean()


def coral(features: Tensor) -> Tensor:
    """Return the squared distance between the covariances of the two halves of (sample, feature), over 4 d².

    The products are taken between samples, since a representation may have thousands of features.
    """
    source, target = (half - half.mean(0) for half in features.chunk(2))
    within = (source @ source.T).square().sum() + (target @ target.T).square().sum()
    between = (source @ target.T).square().sum()
    return (within - 2 * between) / (2 * features.shape[1] * max(1, len(source) - 1)) ** 2


@dataclass(frozen=True)
class Adaptation:
    """The base, which adapts nothing."""

    @property
    def is_on(self) -> bool:
        return type(self) is not Adaptation

    def learner(self, size: int) -> nn.Module:
        """Return what the term trains for itself, given the size of a representation."""
        return nn.Identity()

    def term(self, features: Tensor, progress: float, learner: nn.Module) -> Tensor:
        """Return the loss of (sample, feature), whose first half is of the source and whose second of the target."""
        raise NotImplementedError


@dataclass(frozen=True)
class Adversary(Adaptation):
    weight: PositiveFloat

    def learner(self, size: int) -> nn.Module:
        return discriminator(size, _DISCRIMINATOR_UNITS)

    def term(self, features: Tensor, progress: float, learner: nn.Module) -> Tensor:
        return domain_loss(learner, features, progress, self.weight)


@dataclass(frozen=True)
class MMD(Adaptation):
    weight: PositiveFloat

    def term(self, features: Tensor, progress: float, learner: nn.Module) -> Tensor:
        return self.weight * ramp(progress) * gaussian_mmd(features.float())


@dataclass(frozen=True)
class CORAL(Adaptation):
    weight: PositiveFloat

    def term(self, features: Tensor, progress: float, learner: nn.Module) -> Tensor:
        """At a mean variance of 1, one weight suits every network, and none can lower the term by shrinking."""
        features = features.float()
        deviation = (features.var(0).mean() + _TINY).sqrt()
        return self.weight * ramp(progress) * coral(features / deviation)


class AddedTerm(nn.Module):
    """An adaptation that is fitted to one model. It is that model's `added_term` for the length of a training."""

    def __init__(self, adaptation: Adaptation, model: Model, embedding: str | None) -> None:
        super().__init__()
        hooks = (type(model).training_step, type(model).configure_optimizers)
        if model.has_own_steps or not all(hook.__module__.startswith("eegbench.") for hook in hooks):
            raise UserError(
                "this model has its own training_step or optimiser, to which no adaptation can be added.\n"
                "Remove those, or use adaptation=none."
            )
        self.adaptation = adaptation
        self.layer, size = embedding_of(model, embedding)
        self.learner = adaptation.learner(size)

    def forward(self, model: Model, batch: Batch) -> Tensor:
        """Both halves pass together: batch normalisation would hide their difference if they passed apart."""
        assert batch.target is not None
        with inputs_of({self.layer: model.get_submodule(self.layer)}) as inputs:
            model(torch.cat([batch.x, batch.target.x]))
        return self.adaptation.term(inputs[self.layer].flatten(1), model.progress(), self.learner)

    def among(self, groups: list[dict[str, Any]], rate: float) -> list[dict[str, Any]]:
        """Return the model's groups for its optimiser, with that of an adversary if there is one."""
        own = dict.fromkeys(self.parameters())
        if not own:
            return groups
        others = [group | {"params": [each for each in group["params"] if each not in own]} for group in groups]
        adversary = {"params": list(own), "lr": DISCRIMINATOR_RATE * rate}
        return [group | {"betas": LOW_MOMENTUM} for group in (*others, adversary)]
