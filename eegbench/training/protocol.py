"""What all folds of a run share."""

from dataclasses import dataclass, field
from typing import Any

from eegbench.augmentations import Augmentation
from eegbench.features.layout import Layout
from eegbench.features.recipe import Bands
from eegbench.models.spec import ModelSpec
from eegbench.normalisation import Normalisation
from eegbench.splits import Fold
from eegbench.training.callbacks import CallbackSpec
from eegbench.training.roles import Cast, Roles


@dataclass(frozen=True)
class Candidate:
    """One of the settings among which a fold's validation data chooses. `values` are what sets it apart."""

    model: ModelSpec
    normalize: str
    values: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Protocol:
    model: ModelSpec
    layout: Layout
    stride: int
    augmentation: Augmentation
    normalize: str
    selection: str
    shuffle_labels: bool  # within each fold, for programs that train folds themselves
    peek: bool
    trainer: dict[str, Any]
    seed: int
    metric: str = "accuracy"
    importance: Bands | None = None  # the bands to shuffle, if `audit.importance` is on
    callbacks: tuple[CallbackSpec, ...] = ()
    smoothing: str = "none"  # of features that are computed after whitening
    steps: int | None = None  # of each round, if training is counted in steps
    listed: tuple[Candidate, ...] = ()  # by the setting `candidates`

    def candidates(self) -> list[Candidate]:
        """Return each listed candidate with each value of the settings that are `auto`."""
        return [
            Candidate(spec, each.normalize, each.values | {name: spec.options[name] for name in each.model.automatic})
            for each in self.listed or [Candidate(self.model, self.normalize)]
            for spec in each.model.candidates()
        ]

    def roles(self, fold: Fold, normalize: str | None = None, seed: int = 0) -> Roles:
        cast = Cast(fold, Normalisation(normalize or self.normalize, self.layout, self.smoothing), self.stride, seed)
        return cast.roles(adapts=self.model.cls.adapts, aligns=self.model.cls.aligns)
