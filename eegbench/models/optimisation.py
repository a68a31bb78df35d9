"""How a model is trained; every model's config has these settings."""

from dataclasses import dataclass
from typing import Literal

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt


@dataclass(frozen=True)
class Optimisation:
    optimizer: Literal["adam", "adamw"] = "adam"
    lr: PositiveFloat = 1e-3
    weight_decay: NonNegativeFloat = 0.0
    schedule: Literal["constant", "cosine"] = "constant"
    batch_size: PositiveInt = 32
    patience: PositiveInt | None = None  # epochs without a lower validation loss before training stops
    balance_classes: bool = False  # weigh each class in the loss by the inverse of its share
    epoch_over: Literal["source", "target"] = "source"  # for a model that adapts


OF_TRAINING_IN_STEPS = ("optimizer", "lr", "weight_decay", "schedule", "batch_size", "patience", "epoch_over")
"""The settings that do nothing for a model that is fitted at once."""
