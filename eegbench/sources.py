"""Hashing the source of a class that a user supplies, so that editing it invalidates what it produced."""

import ast
import functools
import importlib.util
import sys
import sysconfig
import uuid
from pathlib import Path

from eegbench.storage import PACKAGE, digest, file_digest


@functools.cache
def own_source_digest(cls: type) -> str:
    """Hash the module of a class from outside eegbench, with its package's and the user's modules that it imports."""
    home = cls.__module__.partition(".")[0]
    if home == PACKAGE.name:
        return ""
    installed = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
    found: dict[str, str] = {}
    pending = [cls.__module__]
    while pending:
        name = pending.pop()
        module = sys.modules.get(name)
        file = Path(getattr(module, "__file__", None) or "")
        library = name.partition(".")[0] != home and any(map(file.is_relative_to, [PACKAGE, *installed]))
        if name in found or library or file.suffix != ".py" or not file.is_file():
            continue
        found[name] = file_digest(file)
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                pending += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), getattr(module, "__package__", None)
                )
                pending += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    # A class typed into a notebook has no file, so its results are reused only while that definition lives.
    return digest(found or uuid.uuid4().hex)
