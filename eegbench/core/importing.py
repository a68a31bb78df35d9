"""Importing what a `_target_` names: from the model's own folder, and for a stored run only what is trusted."""

import importlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import chdir, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from eegbench.core.errors import UserError
from eegbench.core.sources import file_of, is_installed


@dataclass(frozen=True)
class Trust:
    """A stored run may be a stranger's. Beside installed libraries, it may import only from the folder `named`."""

    run: Path
    named: Path | None

    def covers(self, place: Path) -> bool:
        """A run folder that merely lies within the named one is not covered."""
        if self.named is None or not place.resolve().is_relative_to(self.named.resolve()):
            return False
        in_the_run = place.resolve().is_relative_to(self.run.resolve())
        return not in_the_run or self.named.resolve().is_relative_to(self.run.resolve())


_TRUST: ContextVar[Trust | None] = ContextVar("trust", default=None)
_SAFE_IN_THE_STANDARD_LIBRARY = ("argparse", "types")


@contextmanager
def trusting(trust: Trust) -> Iterator[None]:
    token = _TRUST.set(trust)
    try:
        yield
    finally:
        _TRUST.reset(token)


def imported(target: str, group: str) -> Any:
    """Import whatever a config's `_target_` names."""
    module, _, name = target.rpartition(".")
    problem = f"{group}._target_={target} cannot be imported"
    if module not in sys.modules and (trust := _TRUST.get()):
        _require_trust(module, trust)
    try:
        with in_its_folder():
            loaded = importlib.import_module(module)
    except Exception as error:  # it may be any code
        missing = error.name or "" if isinstance(error, ModuleNotFoundError) else ""
        advice = ""
        if not module or f"{module}.".startswith(f"{missing}."):
            advice = "\nIts file must be in the current folder, in the folder given to --config-dir, or installed."
        elif missing:
            advice = f"\nInstall {missing.partition('.')[0]}. If it lies beside that file, give the model its `folder`."
        raise UserError(f"{problem}: {described(error)}.{advice}") from None
    if not hasattr(loaded, name):
        raise UserError(f"{problem}: {module} has no {name}.")
    return getattr(loaded, name)


def _require_trust(module: str, trust: Trust) -> None:
    """Decide by where its file lies, before any of it runs."""
    parts = module.split(".")
    is_a_program = any(part.startswith("__") for part in parts) or parts[0] in sys.stdlib_module_names
    files = [file_of(".".join(parts[:depth])) for depth in range(1, len(parts) + 1)]
    found = [file for file in files if file.name]
    is_allowed = all(is_installed(file) or trust.covers(file) for file in found) and files[-1].name
    if module not in _SAFE_IN_THE_STANDARD_LIBRARY and (is_a_program or not is_allowed):
        raise UserError(
            f"this run names the module {module}, which is no installed library. A stored run imports your own code "
            "only from a folder that you name.\nIf it is yours, give its folder to --config-dir, as in --config-dir ."
        )


def described(error: BaseException) -> str:
    """Name an error, with the last line of a user's own code that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename.endswith(".py") and not is_installed(Path(frame.filename))]
    text = f"{type(error).__name__}: {error}"
    if not own or own[-1] is frames[0]:
        return text
    return f"{text} ({own[-1].filename}, line {own[-1].lineno})"


class _Folders:
    """One model's `folder` is open at a time, so that two may each have their own `layers.py`."""

    def __init__(self) -> None:
        self.open: Path | None = None
        self._set_aside: dict[Path | None, dict[str, ModuleType]] = {}

    def switch(self, folder: Path | None) -> None:
        if folder == self.open:
            return
        if self.open:
            self._set_aside[self.open] = _taken_out(self.open)
            sys.modules.update(self._set_aside.pop(None, {}))
            sys.path[:] = [entry for entry in sys.path if entry != str(self.open)]
        self.open = folder
        if folder:
            self._set_aside[None] = _taken_out(folder)
            sys.modules.update(self._set_aside.pop(folder, {}))
            sys.path.insert(0, str(folder))


def _taken_out(folder: Path) -> dict[str, ModuleType]:
    """Remove and return the user's imported modules that have the name of a file or a package in this folder."""
    names = {path.stem for path in folder.glob("*") if path.suffix == ".py" or path.is_dir()} - {"__main__"}
    modules = [name for name in sys.modules if name.partition(".")[0] in names]
    return {name: sys.modules.pop(name) for name in modules if not is_installed(file_of(name))}


_FOLDERS = _Folders()


def use_folder(name: str | Path | None) -> Path | None:
    """Let a model's imports be sought in its folder first, until another model's is used. Return its full path.

    A relative one starts from the current folder, or from that of --config-dir.
    """
    folder = None
    if name is not None:
        trust = _TRUST.get()
        starts = [Path.cwd(), *(Path(entry) for entry in reversed(sys.path) if Path(entry) != _FOLDERS.open)]
        places = [start / Path(name).expanduser() for start in starts if not is_installed(start.absolute())]
        if trust:  # the named folder may also be that very one, on another machine
            places = [*filter(trust.covers, places), *filter(None, [trust.named])]
        folder = next((place.resolve() for place in places if place.is_dir()), None)
        if folder is None and trust:
            raise UserError(f"this run's model lies in the folder {name}. If you trust that, give it to --config-dir.")
        if folder is None:
            raise UserError(f"model.folder={name} is no folder, from here or from that of --config-dir.")
    _FOLDERS.switch(folder)
    return folder


def in_its_folder() -> Any:
    """Cloned code reads its files relative to its own folder, as it is imported and built."""
    return chdir(_FOLDERS.open) if _FOLDERS.open else nullcontext()


def code_folder(folder: str | Path | None) -> Path | None:
    """Let a user's classes be imported from the current folder and from this one, which is returned."""
    folders = [Path.cwd()] if folder is None else [Path(folder).absolute(), Path.cwd()]
    if not folders[0].is_dir():
        raise UserError(f"--config-dir {folder} is not a folder.")
    sys.path += [str(each) for each in folders if str(each) not in sys.path]
    return None if folder is None else folders[0]
