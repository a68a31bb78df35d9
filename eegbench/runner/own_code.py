"""The user's own code on which a run depends."""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from eegbench.core.fingerprints import fingerprint
from eegbench.core.sources import users_files
from eegbench.runner.settings import Settings
from eegbench.runs.stored import Component


def code_of(node: Mapping[str, Any], settings: Settings) -> tuple[Any, frozenset[str]]:
    """Return what makes the model of this config, and the modules on which that and the data set depend."""
    from eegbench.models.targets import nested_parts, source_of  # they load torch

    model = Component.of(node)
    source = source_of(model.target, model.options)
    arguments = {key: value for key, value in model.options.items() if key != "_target_"}
    return source, fingerprint([source, nested_parts(arguments), type(settings.dataset)]).modules


def texts(settings: Settings) -> dict[str, bytes]:
    """Return the user's files by the names of their copies. These end in `.txt`, so that nothing can import them."""
    source, modules = code_of(settings.general.model, settings)
    found = {name: file.read_bytes() for name, file in users_files(modules).items()}
    if getattr(source, "__module__", "") == "__main__":  # of a script or a notebook, only the model itself
        with suppress(OSError, TypeError):  # Python does not keep the text of everything
            found["__main__.py"] = inspect.getsource(source).encode()
    return {f"{name}.txt": text for name, text in found.items()}
