"""What the checks that need torch found. It is cached, so that repeating a finished command loads no torch."""

import sys
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from eegbench.features.layout import Layout
from eegbench.results import naming
from eegbench.results.record import ModelTraits
from eegbench.results.writer import library_versions
from eegbench.runner.settings import Settings
from eegbench.sources import module_digest
from eegbench.splits import Fold
from eegbench.storage import Store, digest, read_json, source_digest, write_json

_FILE = "checked.json"


@dataclass(frozen=True)
class CheckedModel:
    code: str  # a hash of all source code on which training depends
    parameters: int
    at_once: bool
    automatic: list[str]  # the settings that each fold's validation data chooses
    model_source: str
    filled: dict[str, Any]  # the settings that the model has filled in
    precision: str | None  # with which Lightning replaces the one asked for
    warnings: list[str]
    rounds: int | None = None  # if training is counted in steps
    reads_eeg: bool = True
    can_fit_anything: bool = True

    @property
    def traits(self) -> ModelTraits:
        return ModelTraits(at_once=self.at_once, reads_eeg=self.reads_eeg, can_fit_anything=self.can_fit_anything)


class CheckCache:
    """The earlier checks of the same settings, source code and libraries."""

    def __init__(self, settings: Settings, layout: Layout, folds: list[Fold]) -> None:
        general = settings.general
        self._store = Store(settings.output_dir / "cache" / "checks")
        nodes = [general.model, general.augmentation, general.split, *general.callbacks.values()]
        modules = {str(node.get("_target_")).rpartition(".")[0] for node in nodes}
        self._users_modules = sorted(
            name for name in modules if not name.startswith(("eegbench.", "pytorch_lightning.", "sklearn."))
        )
        kinds_of_folds = [(bool(fold.validation), bool(fold.target), fold.unlabelled) for fold in folds]
        self._experiment = naming.exactly(settings.config), asdict(layout), kinds_of_folds

    def _key(self) -> str | None:
        """Return None if the source of one of the user's classes cannot be found."""
        with suppress(OSError, SyntaxError, ValueError, ImportError):
            sources = [source_digest(), *map(module_digest, self._users_modules)]
            if all(sources):
                return digest(self._experiment, sources, library_versions())
        return None

    def recall(self) -> CheckedModel | None:
        if "torch" in sys.modules:  # there is nothing to gain, and the user's classes may not be what their files say
            return None
        key = self._key()
        entry = self._store.find(key) if key else None
        return CheckedModel(**read_json(entry / _FILE)) if entry else None

    def keep(self, checked: CheckedModel) -> None:
        if checked.filled or checked.precision:  # these depend on other files, or on the machine
            return
        key = self._key()
        if key and not self._store.find(key):
            with self._store.writing(key) as folder:
                write_json(folder / _FILE, asdict(checked))
