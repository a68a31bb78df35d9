"""Settings and facts that a stored run may lack, with the values that describe such a run."""

from typing import Any

from eegbench.results.record import ModelTraits

_EVERY_RUN: dict[str, Any] = {
    "metric": "accuracy",
    "positive_class": None,
    "quality": {
        "drop_bad": False,
        "drop_flat": False,
        "max_amplitude": None,
        "interpolate": False,
        "allow_alike": False,
    },
    "audit": {"mix_windows": False, "importance": False, "probe": None},
    "trainer": {"check_val_every_n_epoch": 1, "profiler": None},
    "preprocess": {"eyes": None},
    "callbacks": {},
    "steps": None,
    "title": None,
    "run_name": None,
    "candidates": [],
    "split": {"calibration_trials": 0, "calibration_labels": False, "calibration_classes": "all"},
    "dataset": {"channels": "all", "last_seconds": None, "distinct_subjects": False},
    "model": {"balance_classes": False},
}

_CLASSES: dict[str, dict[str, Any]] = {
    "eegbench.datasets.bids.Bids": {"stimulus": None, "projectors": False},
    "eegbench.datasets.recordings.Recordings": {"projectors": False},
    "eegbench.datasets.demo.Demo": {"shift": 1.0},
    "eegbench.models.braindecode.Braindecode": {"electrodes": "auto", "weights_rate": "auto"},
    "eegbench.models.cugcn.CUGCN": {"rescale_masks": False, "prior_precision": 1.0, "random_neighbours": None},
    "eegbench.models.dgcnn.DGCNN": {"degrees": "rows"},
    "eegbench.models.vbhgnn.VBHGNN": {"gate": "softplus", "self_loops": True, "epoch_over": "source"},
    "eegbench.splits.SubjectKFold": {"remainder": "spread"},
}

MODEL_TRAITS = {
    "Majority": ModelTraits(at_once=True, reads_eeg=False),
    "Linear": ModelTraits(can_fit_anything=False),
    "Riemann": ModelTraits(at_once=True),
    "SVM": ModelTraits(at_once=True),
}


def completed(config: dict[str, Any]) -> dict[str, Any]:
    config = _filled(config, _EVERY_RUN)
    groups = ("model", "dataset", "split")
    return _filled(config, {group: _CLASSES.get(config[group].get("_target_"), {}) for group in groups})


def _filled(config: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return config | {
        key: _filled(config.get(key, {}), value) if isinstance(value, dict) else config.get(key, value)
        for key, value in defaults.items()
    }
