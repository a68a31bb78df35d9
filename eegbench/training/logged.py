"""What a model or a callback logs through Lightning, as one value for each epoch."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean
from typing import Any

from pytorch_lightning import Trainer
from pytorch_lightning.loggers import Logger

_OURS = re.compile(r"fold|(train|val)_loss|(train|val|peek)_(accuracy|rmse)|val_balanced_accuracy")


class EpochLogger(Logger):
    name = version = ""

    def __init__(self) -> None:
        self._values: dict[str, list[float]] = defaultdict(list)

    def log_hyperparams(self, *arguments: Any, **more: Any) -> None:
        """The run folder has the settings already."""

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        for name, value in metrics.items():
            self._values[name].append(float(value))

    def start_epoch(self, trainer: Trainer) -> None:
        self._values.clear()
        trainer.logged_metrics.clear()

    def means(self, trainer: Trainer) -> dict[str, float]:
        """Return this epoch's values. One that would replace a column of ours is renamed."""
        found = {name: float(value) for name, value in trainer.logged_metrics.items()}  # those reduced over the epoch
        found |= {name: fmean(values) for name, values in self._values.items() if all(map(math.isfinite, values))}
        kept = {name: value for name, value in found.items() if name != "epoch" and math.isfinite(value)}
        return {f"logged_{name}" if _OURS.fullmatch(name) else name: value for name, value in kept.items()}
