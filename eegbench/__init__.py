"""Leak-proof experiments with published EEG emotion recognition models.

The functions of `eegbench.api` do from Python what the command does. They load on first use, so that
the command's help appears at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from eegbench.core.errors import TrainingError, UserError

if TYPE_CHECKING:
    from eegbench.api import (
        Comparison,
        LoadedModel,
        Run,
        benchmark,
        calibration,
        compare,
        from_arrays,
        from_epochs,
        load_model,
        load_run,
        predict,
        run,
        shortcuts,
    )

__all__ = [
    "Comparison",
    "LoadedModel",
    "Run",
    "TrainingError",
    "UserError",
    "benchmark",
    "calibration",
    "compare",
    "from_arrays",
    "from_epochs",
    "load_model",
    "load_run",
    "predict",
    "run",
    "shortcuts",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("eegbench")
    if name in __all__:
        return getattr(importlib.import_module("eegbench.api"), name)
    raise AttributeError(f"module 'eegbench' has no attribute {name!r}")
