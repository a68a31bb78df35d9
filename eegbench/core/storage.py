"""Hashes, and files that are either whole or absent."""

import functools
import hashlib
import json
import os
import shutil
import tempfile
import time
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from eegbench.core.errors import UserError

PACKAGE = Path(__file__).parents[1]
_CHECKSUMS = "checksums.json"
_ABANDONED_AFTER_SECONDS = 24 * 3600
_LARGE_BYTES = 2**22


def digest(*parts: object) -> str:
    """Hash values that JSON can hold; anything else counts by its text."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:32]


def file_digest(path: Path) -> str:
    """A large file may hold many recordings, and is hashed once for all of them."""
    return _remembered(stamp) if (stamp := file_stamp(path))[1] > _LARGE_BYTES else _hashed(path)


@functools.lru_cache(16)
def _remembered(stamp: tuple[str, int, int, int]) -> str:
    return _hashed(Path(stamp[0]))


def _hashed(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def files_digest(paths: Iterable[Path]) -> str:
    return digest(sorted(map(file_digest, paths)))


def file_stamp(path: Path) -> tuple[str, int, int, int]:
    """Identify a file's state without reading it. The change time moves even if the date is put back."""
    status = path.stat()
    return str(path.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns


@functools.cache
def source_digest(*subpackages: str) -> str:
    """Hash the source of some subpackages of eegbench, or of all of it."""
    folders = [PACKAGE / name for name in subpackages] or [PACKAGE]
    return digest([file_digest(path) for folder in folders for path in sorted(folder.rglob("*.py")) or [folder]])


def require_writable(folder: Path, setting: str) -> None:
    """Create a folder, and refuse one in which no file can be made."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise UserError(
            f"cannot write to {folder} ({error.strerror}).\nSet {setting} to a folder that you can write to."
        ) from None


@contextmanager
def trying_lock(path: Path) -> Iterator[bool]:
    """Hold a lock if nobody else does, and yield whether that was so."""
    from filelock import FileLock, Timeout

    with ExitStack() as held:
        free = True
        try:
            held.enter_context(FileLock(path, timeout=0))
        except Timeout:
            free = False
        except (NotImplementedError, OSError):
            pass  # some network file systems have no locks
        yield free


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which becomes `path` only if the block finishes."""
    scratch = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield scratch
        _sync(scratch)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def copy_file(source: Path, target: Path) -> None:
    """Make a copy, and never a link: whoever edits one file must not change another."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target) as scratch:
        shutil.copyfile(source, scratch)


def link_or_copy(source: Path, target: Path) -> None:
    """Give a file that nobody edits a second name, which takes no room. Copy it where the file system cannot."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except (OSError, NotImplementedError):
        copy_file(source, target)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_json(path: Path, value: object) -> None:
    write_text(path, json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False, default=str) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


class Store:
    """Folders of files under keys. An entry appears whole or not at all, and a damaged one counts as absent."""

    def __init__(self, root: Path) -> None:
        self.root = root.absolute()

    def find(self, key: str) -> Path | None:
        entry = self.root / key
        try:
            expected = read_json(entry / _CHECKSUMS)
            whole = bool(expected) and expected == {name: _checksum(entry / name) for name in expected}
        except (OSError, ValueError, TypeError):
            return None
        return entry if whole else None

    @contextmanager
    def writing(self, key: str, *, replace: bool = False) -> Iterator[Path]:
        """Yield an empty folder that becomes the entry. A sound entry made meanwhile stays, unless `replace`."""
        scratch = self.root / "partial" / uuid.uuid4().hex
        scratch.mkdir(parents=True)
        try:
            yield scratch
            files = sorted(scratch.iterdir())
            for file in files:
                _sync(file)
            write_json(scratch / _CHECKSUMS, {file.name: _checksum(file) for file in files})
            entry = self.root / key
            try:
                scratch.rename(entry)
            except OSError:
                if replace or not self.find(key):
                    # File by file, so that another command that is reading the entry never misses one.
                    for file in (*files, scratch / _CHECKSUMS):
                        file.replace(entry / file.name)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
            self._remove_abandoned()

    def _remove_abandoned(self) -> None:
        for folder in (self.root / "partial").iterdir():
            with suppress(OSError):
                if time.time() - folder.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                    shutil.rmtree(folder)


def _checksum(path: Path) -> int:
    value = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            value = zlib.crc32(block, value)
    return value


def _sync(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())
