"""Import paths of earlier releases, which lead to where their code is now."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "datasets.manifest": ("formats.manifest",),
    "datasets.matfile": ("formats.matfile",),
    "datasets.safe_pickle": ("formats.safe_pickle",),
    "datasets.signal_files": ("formats.signal_files", "formats.mne_files", "formats.resampling"),
    "datasets.tables": ("formats.tables",),
    "datasets.text_layout": ("formats.text_layout",),
    "datasets.text_signals": ("formats.text_signals",),
    "datasets.montage": ("electrodes.montage",),
    "datasets.pairs": ("electrodes.pairs",),
    "models.attention": ("models.mvgt",),
    "models.regions": ("electrodes.regions",),
    "results.comparison": ("comparison.groups",),
    "results.comparison_tables": ("comparison.tables",),
    "results.exports": ("comparison.exports",),
    "results.model_pictures": ("pictures.models",),
    "results.pictures": ("pictures.canvas", "pictures.scores"),
    "results.scalp": ("pictures.scalp",),
    "results.server": ("tracking.server",),
    "results.statistics": ("comparison.statistics", "comparison.verdicts"),
    "results.sweep_summary": ("comparison.sweep_summary",),
    "results.terminal": ("terminal",),
    "results.tracking": ("tracking.tracker",),
    "runner.new_recordings": ("prediction.new_recordings",),
    "runner.prediction": ("prediction.predicting",),
    "simulation.layouts": ("simulation.population", "simulation.seed_family", "simulation.rated"),
}


class _Signpost(ModuleType):
    """A module whose names are read from, and written to, the modules that it became."""

    def _homes(self, name: str) -> list[ModuleType]:
        if name.startswith("__"):
            return []
        modules = [importlib.import_module(f"eegbench.{new}") for new in MOVED[self.__name__.partition(".")[2]]]
        return [module for module in modules if hasattr(module, name)]

    def __getattr__(self, name: str) -> Any:
        for module in self._homes(name):
            return getattr(module, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        for module in self._homes(name) or [self]:
            vars(module)[name] = value


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        loader: Any = self
        return ModuleSpec(name, loader) if package == "eegbench" and rest in MOVED else None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Signpost(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        pass


def install() -> None:
    sys.meta_path.append(_Finder())
