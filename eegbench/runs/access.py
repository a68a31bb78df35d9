"""What a run knew of its test data, besides the sample that it classified."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from eegbench.features.prepared import PreparedData
from eegbench.runs.stored import Component, StoredData, StoredSettings
from eegbench.splits import Fold


@dataclass(frozen=True, kw_only=True)
class Access:
    """Two rows are alike in what they knew if their `Access` is equal. It is stored in results.json."""

    own_statistics: bool = False  # the tested subject is normalised by statistics that include their test trials
    calibration: bool = False  # their statistics or unlabelled samples come from untested calibration trials
    calibration_labels: bool = False  # those trials train, with their labels
    unlabelled_samples: bool = False  # training saw the test samples, without their labels
    eye_weights: bool = False  # the eyes are regressed out with weights that are fitted to the test trials too
    labelled_trials: bool = False  # the split lets other trials of the tested subject train or validate
    median_threshold: bool = False  # their test ratings help to set the median that labels their training trials
    pretrained: bool = False
    extra_features: bool = False  # supplied features that belong to no electrode
    whole_trial_smoothing: bool = False
    causal_smoothing: bool = False
    resting_baseline: bool = False

    @property
    def transductive(self) -> bool:
        return self.own_statistics or self.unlabelled_samples or self.eye_weights

    def granted(self) -> list[str]:
        """Return the names of the fields that are true."""
        return [name for name, is_granted in vars(self).items() if is_granted]

    def beyond(self, other: "Access") -> list[str]:
        """Return those that the other is not granted."""
        return [name for name in self.granted() if not getattr(other, name)]

    @classmethod
    def of_folds(cls, folds: Sequence[Fold], settings: StoredSettings, data: PreparedData, *, aligns: bool) -> "Access":
        """`aligns` says whether the model takes the unlabelled samples that a split offers."""
        calibrated = [fold for fold in folds if fold.calibration]
        others = [fold for fold in folds if fold.test and not fold.calibration]
        by_split = cls(
            own_statistics=settings.personal and len(others) > 0,
            calibration=any(settings.personal or (fold.unlabelled and aligns) for fold in calibrated),
            calibration_labels=any(fold.target for fold in calibrated),
            unlabelled_samples=aligns and any(fold.unlabelled for fold in others),
            labelled_trials=any({trial.subject for trial in fold.labelled} & set(fold.subjects) for fold in others),
        )
        return by_split.with_inputs(settings, data)

    def with_inputs(self, settings: StoredSettings, data: PreparedData | StoredData) -> "Access":
        """Add what does not depend on the split."""
        dataset = settings.dataset.options
        own_labels_train = self.labelled_trials or self.calibration_labels
        return replace(
            self,
            median_threshold=dataset.get("threshold") == "median" and own_labels_train,
            eye_weights=data.recipe.preprocess.eyes is not None,
            pretrained=settings.init_from is not None or _is_pretrained(settings.model),
            extra_features=data.supplied and any(channel.modality == "misc" for channel in data.channels),
            whole_trial_smoothing=data.recipe.smoothing == "lds",
            causal_smoothing=data.recipe.smoothing == "moving_average",
            resting_baseline=dataset.get("baseline") == "subtract",
        )


def _is_pretrained(model: Component) -> bool:
    """Whether it says so, or a setting names a file of weights."""
    if model.options.get("fitted_elsewhere") or (model.built_in == "Braindecode" and model.options.get("weights")):
        return True
    return bool(re.search(r"\.(pt|pth|ckpt|safetensors|bin)'", repr(model.options)))
