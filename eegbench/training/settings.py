"""The settings with which every fold of a run trains."""

from dataclasses import dataclass, field
from typing import Any

from eegbench.augmentations import Augmentation
from eegbench.features.layout import Layout
from eegbench.features.recipe import Bands
from eegbench.models.adaptation import Adaptation
from eegbench.models.spec import ModelSpec
from eegbench.splits import Fold
from eegbench.training.budget import Budget, budget_of
from eegbench.training.callbacks import CallbackSpec
from eegbench.training.fold_samples import FoldSamples, fold_samples
from eegbench.training.normalisation import Normalisation
from eegbench.training.start import Start


@dataclass(frozen=True)
class Candidate:
    """One of the settings among which a fold's validation data chooses. `values` are what sets it apart."""

    model: ModelSpec
    normalize: str
    values: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class TrainingSettings:
    model: ModelSpec
    layout: Layout
    stride: int
    augmentation: Augmentation
    normalize: str
    selection: str
    peek: bool
    trainer: dict[str, Any]
    seed: int
    metric: str = "accuracy"
    importance: Bands | None = None  # the bands to shuffle, if `audit.importance` is on
    callbacks: tuple[CallbackSpec, ...] = ()
    smoothing: str = "none"  # of features that are computed after whitening
    steps: int | None = None  # the setting of that name
    listed: tuple[Candidate, ...] = ()  # by the setting `candidates`
    adaptation: Adaptation = field(default_factory=Adaptation)
    starts: dict[int, Start] = field(default_factory=dict)  # under `init_from`, by the fold's number

    @property
    def budget(self) -> Budget:
        return budget_of(self.steps, self.trainer)

    def candidates(self) -> list[Candidate]:
        """Return each listed candidate with each value of the settings that are `auto`."""
        candidates = []
        for listed in self.listed or [Candidate(self.model, self.normalize)]:
            for spec in listed.model.candidates():
                automatic = {name: spec.options[name] for name in listed.model.automatic}
                candidates.append(Candidate(spec, listed.normalize, listed.values | automatic))
        return candidates

    def samples(self, fold: Fold, normalize: str | None = None, seed: int = 0) -> FoldSamples:
        """Standardise a fold's trials. `seed` deals out the samples of a fold with mixed windows."""
        normalisation = Normalisation(normalize or self.normalize, self.layout, self.smoothing)
        model = self.model.cls
        aligns = model.aligns or self.adaptation.is_on
        return fold_samples(fold, normalisation, self.stride, seed, adapts=model.adapts, aligns=aligns)
