"""What the checks that need torch found. It is remembered, so that repeating a finished command loads no torch."""

import sys
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from eegbench.features.layout import Layout
from eegbench.results import naming
from eegbench.results.writer import library_versions
from eegbench.runner.settings import Settings
from eegbench.sources import module_digest
from eegbench.splits import Fold
from eegbench.storage import Store, digest, read_json, source_digest, write_json


@dataclass(frozen=True)
class Checked:
    code: str
    parameters: int
    at_once: bool
    automatic: list[str]
    model_source: str
    filled: dict[str, Any]  # the settings that the model has filled in
    precision: str | None  # with which Lightning replaces the one asked for
    warnings: list[str]
    rounds: int | None = None  # if training is counted in steps


class Memory:
    """The earlier checks of the same settings, source code and libraries."""

    def __init__(self, settings: Settings, layout: Layout, folds: list[Fold]) -> None:
        general, self.store = settings.general, Store(settings.output_dir / "cache" / "checks")
        nodes = [general.model, general.augmentation, general.split, *general.callbacks.values()]
        modules = {str(node.get("_target_")).rpartition(".")[0] for node in nodes}
        self.own = sorted(name for name in modules if not name.startswith(("eegbench.", "pytorch_lightning.")))
        shapes = [(bool(fold.validation), bool(fold.target), fold.unlabelled) for fold in folds]
        self.subject = naming.exactly(settings.config), asdict(layout), shapes

    def _key(self) -> str | None:
        with suppress(OSError, SyntaxError, ValueError, ImportError):
            if all(sources := [source_digest(), *map(module_digest, self.own)]):
                return digest(self.subject, sources, library_versions())
        return None

    def recall(self) -> Checked | None:
        """With torch loaded there is nothing to gain, and the user's classes may not be what their files say."""
        entry = None if "torch" in sys.modules or not (key := self._key()) else self.store.find(key)
        return Checked(**read_json(entry / "checked.json")) if entry else None

    def keep(self, checked: Checked) -> None:
        """What depends on other files, or on the machine, is checked every time."""
        if not checked.filled and not checked.precision and (key := self._key()) and not self.store.find(key):
            with self.store.writing(key) as folder:
                write_json(folder / "checked.json", asdict(checked))
