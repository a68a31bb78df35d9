"""The `callbacks` group: Lightning's callbacks and the user's own, built anew for each training."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lightning_fabric.utilities.exceptions import MisconfigurationException
from pytorch_lightning import Callback

from eegbench.errors import UserError
from eegbench.options import locate
from eegbench.sources import module_digest


@dataclass(frozen=True)
class CallbackSpec:
    name: str
    cls: type[Callback]
    options: dict[str, Any]

    @classmethod
    def load(cls, name: str, node: Mapping[str, Any]) -> "CallbackSpec":
        options = {key: value for key, value in node.items() if key != "_target_"}
        return cls(name, locate(str(node.get("_target_")), Callback, f"callbacks.{name}"), options)

    def build(self) -> Callback:
        try:
            return self.cls(**self.options)
        except (MisconfigurationException, TypeError, ValueError, ImportError) as error:
            raise UserError(f"callbacks.{self.name}: {self.cls.__name__} refuses its settings: {error}") from None

    @property
    def source_digest(self) -> str:
        """Lightning's own count by its version. One that has no file is never taken for an earlier one."""
        if self.cls.__module__.startswith("pytorch_lightning."):
            return ""
        return module_digest(self.cls.__module__) or uuid.uuid4().hex


def watches_validation(callback: Callback) -> bool:
    return str(getattr(callback, "monitor", "")).startswith("val")
