"""The `callbacks` group: Lightning's callbacks and the user's own, built anew for each training."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from lightning_fabric.utilities.exceptions import MisconfigurationException
from pytorch_lightning import Callback

from eegbench.core.errors import UserError
from eegbench.core.options import locate
from eegbench.core.sources import module_digest, require_unchanged

_FIRST_SEEN: WeakKeyDictionary[type, str] = WeakKeyDictionary()


@dataclass(frozen=True)
class CallbackSpec:
    name: str
    cls: type[Callback]
    options: dict[str, Any]
    source_digest: str = ""

    @classmethod
    def load(cls, name: str, node: Mapping[str, Any]) -> "CallbackSpec":
        options = {key: value for key, value in node.items() if key != "_target_"}
        callback = locate(str(node.get("_target_")), Callback, f"callbacks.{name}")
        if callback.__module__.startswith("pytorch_lightning."):  # these count by Lightning's version
            return cls(name, callback, options)
        if callback not in _FIRST_SEEN:
            _FIRST_SEEN[callback] = module_digest(callback.__module__) or uuid.uuid4().hex
        require_unchanged(callback, first := _FIRST_SEEN[callback])
        return cls(name, callback, options, first)

    def build(self) -> Callback:
        try:
            return self.cls(**self.options)
        except (MisconfigurationException, TypeError, ValueError, ImportError) as error:
            raise UserError(f"callbacks.{self.name}: {self.cls.__name__} refuses its settings: {error}") from None


def watches_validation(callback: Callback) -> bool:
    return str(getattr(callback, "monitor", "")).startswith("val")
