"""What the wrappers of a plain module and of an estimator share."""

from collections.abc import Mapping
from typing import Any, ClassVar

from torch import Tensor

from eegbench.core.errors import UserError
from eegbench.core.fingerprints import fingerprint
from eegbench.models.base import Model
from eegbench.models.targets import nested_parts


class Adapter(Model):
    """Its constructor takes the `options_for` a class, a function or an object of the user's."""

    own_keys: ClassVar[tuple[str, ...]] = ("axes", "fingerprint")

    @classmethod
    def options_for(cls, source: Any, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Sort a model's settings: all that are not the adapter's own go to the constructor of `source`."""
        arguments = dict(settings)
        own = {key: arguments.pop(key, None) for key in cls.own_keys}
        clashing = arguments.pop("arguments", None) or {}
        if not isinstance(clashing, Mapping):
            raise UserError("model.arguments must map names to values, as in arguments: {stride: 2}.")
        if twice := arguments.keys() & clashing.keys():
            raise UserError(f"model.{min(twice)} is also given under model.arguments. Give it once.")
        return {"source": source, "arguments": arguments | dict(clashing), **own}

    @classmethod
    def settled(cls, options: dict[str, Any]) -> dict[str, Any]:
        """The fingerprint enters the config, and so the key of every stored fold."""
        return {"fingerprint": options["fingerprint"] or code_fingerprint(options)}

    def arranged(self, x: Tensor) -> Any:
        """Map our batch to what `wrapped` takes."""
        raise NotImplementedError

    def wrapped(self) -> Any:
        raise NotImplementedError


def code_fingerprint(options: Mapping[str, Any]) -> str:
    parts = nested_parts(options["arguments"])
    return fingerprint([options["source"], *parts] if parts else options["source"]).digest
