"""Hashing the source of a class that a user supplies, so that editing it invalidates what it produced."""

import ast
import functools
import importlib.util
import sys
import sysconfig
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any, ClassVar

from eegbench.core.errors import UserError
from eegbench.core.storage import PACKAGE, digest, file_digest

_FIRST_SEEN: dict[str, tuple[object, str]] = {}  # each module's spec, which a reload renews, and its digest


class Extensible:
    """Base of the classes that users may subclass. A subclass knows the source from which it was loaded."""

    source_digest: ClassVar[str] = ""

    def __init_subclass__(cls, **arguments: Any) -> None:
        super().__init_subclass__(**arguments)
        if cls.__module__.partition(".")[0] != PACKAGE.name:
            # A class typed into a notebook has no file, so its results are reused only while that definition lives.
            cls.source_digest = module_digest(cls.__module__) or uuid.uuid4().hex


def require_current(cls: type[Extensible]) -> None:
    """Refuse a class whose files were edited after they were imported: what runs is not what they say."""
    require_unchanged(cls, cls.source_digest)


def require_unchanged(cls: type, imported: str) -> None:
    """Likewise for any class, given the digest that its source had then."""
    if imported and cls.__module__ != "__main__" and module_digest(cls.__module__) not in ("", imported):
        raise UserError(
            f"the source of {cls.__name__} has changed since it was imported. Reload it, or restart Python."
        )


def imported_digest(module: str) -> str:
    """Return the `module_digest`. Refuse a module whose files have changed while it stayed imported."""
    current = module_digest(module)
    spec = getattr(sys.modules.get(module), "__spec__", None)
    seen, first = _FIRST_SEEN.get(module, (None, ""))
    if spec is not None and spec is seen and current not in ("", first):
        raise UserError(f"the source of {module} has changed since it was imported. Reload it, or restart Python.")
    if spec is not seen:
        _FIRST_SEEN[module] = spec, current
    return current


def is_users_own(module: str) -> bool:
    """Whether a module is a notebook, a script or a file of the user's, and not an installed library."""
    file = file_of(module)
    return module == "__main__" or (file.suffix == ".py" and not is_installed(file))


def is_installed(file: Path) -> bool:
    """Whether it is eegbench's, Python's, or in a folder that pip has installed packages into."""
    return any(map(_holds_libraries, (file, *file.parents)))


@functools.lru_cache(4096)
def _holds_libraries(folder: Path) -> bool:
    if folder in (PACKAGE, Path(sysconfig.get_path("stdlib"))) or folder.name in ("site-packages", "dist-packages"):
        return True
    return folder.is_absolute() and str(folder) in sys.path and any(folder.glob("*.dist-info/RECORD"))


def module_digest(start: str) -> str:
    """Hash the `module_files`. It is empty if there are none."""
    files = module_files(start)
    return digest({name: file_digest(file) for name, file in files.items()}) if files else ""


def module_files(start: str) -> dict[str, Path]:
    """Return the file of a module, and of those that it imports from its own package or from the user's folders."""
    home = start.partition(".")[0]
    found: dict[str, Path] = {}
    pending = [start]
    while pending:
        name = pending.pop()
        file = file_of(name)
        library = name.partition(".")[0] != home and is_installed(file)
        if name in found or library or file.suffix != ".py" or not file.is_file():
            continue
        found[name] = file
        package = name if file.stem == "__init__" else name.rpartition(".")[0]
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                pending += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                pending += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return found


def users_files(modules: Iterable[str]) -> dict[str, Path]:
    """Return the user's files that some modules import, and no others of their packages, by their relative paths."""
    found = {}
    for start in filter(is_users_own, set(modules) - {"__main__"}):
        parts = start.split(".")
        for package in (".".join(parts[:depth]) for depth in range(1, len(parts) + 1)):
            for name, file in module_files(package).items():
                found[name.replace(".", "/") + ("/__init__.py" if file.stem == "__init__" else ".py")] = file
    return found


def file_of(module: str) -> Path:
    """Find a module's file without importing anything, since the import may stand in a function."""
    if module in sys.modules:
        return Path(getattr(sys.modules[module], "__file__", None) or "")
    top, *inner = module.split(".")
    try:
        spec = importlib.util.find_spec(top)
    except ValueError:  # a module that was made at run time
        spec = None
    if spec is None or not inner:
        return Path((spec and spec.origin) or "")
    places = [Path(folder, *inner) for folder in spec.submodule_search_locations or ()]
    files = (file for place in places for file in (place / "__init__.py", place.with_suffix(".py")))
    return next(filter(Path.is_file, files), Path())
