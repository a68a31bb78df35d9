"""Leak-proof experiments with published EEG emotion recognition models.

`run`, `load_run`, `compare` and `predict` do from Python what the command does. They load on first use, so that
the command's help appears at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from eegbench import moved
from eegbench.errors import TrainingError, UserError

if TYPE_CHECKING:
    from eegbench.api import Comparison, Run, compare, load_run, predict, run

__all__ = ["Comparison", "Run", "TrainingError", "UserError", "compare", "load_run", "predict", "run"]

moved.install()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("eegbench")
    if name in __all__:
        return getattr(importlib.import_module("eegbench.api"), name)
    raise AttributeError(f"module 'eegbench' has no attribute {name!r}")
