"""Domain-adversarial training (Ganin et al. 2016), for the models that use it."""

import math
from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eegbench.models.base import Model

LOW_MOMENTUM = (0.5, 0.999)  # Adam's betas, with which the two sides do not chase each other in circles
DISCRIMINATOR_RATE = 10  # times the network's; one that lags behind lets all of the target drift into one class


def ramp(progress: float) -> float:
    """Return how strongly to adapt: not at all at first, and nearly fully once a third of training is done."""
    return 2 / (1 + math.exp(-10 * progress)) - 1


def discriminator(features: int, hidden: int) -> nn.Module:
    return nn.Sequential(nn.Linear(features, hidden), nn.ReLU(), nn.Linear(hidden, 1))


def domain_loss(classifier: nn.Module, features: Tensor, progress: float, weight: float = 1.0) -> Tensor:
    """Return the loss of telling the first half of the samples, the source, from the second, the target.

    The classifier learns to tell them. The features get its gradient reversed, and ever stronger as training goes on.
    """
    strength = weight * ramp(progress)
    logits = classifier(features.detach() - strength * (features - features.detach()))
    is_target = torch.zeros_like(logits)
    is_target[len(logits) // 2 :] = 1
    return F.binary_cross_entropy_with_logits(logits, is_target)


class Adversarial(Model):
    """A model that aligns subjects through an adversary, unless its setting `adversary` is 0."""

    aligns = True

    @classmethod
    def aligns_with(cls, options: Mapping[str, Any]) -> bool:
        return bool(options.get("adversary", True))
