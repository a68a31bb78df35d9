"""Whether a run's files are still as the run wrote them."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TypedDict

from eegbench.core.storage import file_digest
from eegbench.core.text import listing


class FileRecord(TypedDict):
    bytes: int
    sha256: str  # its first 32 digits


def record_files(folder: Path, paths: Iterable[Path]) -> dict[str, FileRecord]:
    """Return the size and hash of files, and of all files in folders, by their paths within `folder`."""
    return {
        file.relative_to(folder).as_posix(): FileRecord(bytes=file.stat().st_size, sha256=file_digest(file))
        for file in files_in(paths)
    }


def files_in(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if path.is_dir():
            yield from filter(Path.is_file, sorted(path.rglob("*")))
        else:
            yield path


def differs(file: Path, record: FileRecord, *, by_size_alone: bool = False) -> bool:
    if file.stat().st_size != record["bytes"]:
        return True
    return not by_size_alone and file_digest(file) != record["sha256"]


def changes_since(folder: Path, records: Mapping[str, FileRecord]) -> list[str]:
    """Name the files that are gone or changed. Weights are large, so only `predict` hashes those that it uses."""
    missing = [name for name in records if not (folder / name).is_file()]
    changed = [
        name
        for name, record in records.items()
        if name not in missing and differs(folder / name, record, by_size_alone=name.startswith("weights/"))
    ]
    warnings = []
    if missing:
        warnings.append(f"{folder} no longer has {listing(missing, 6)}.")
    if changed:
        warnings.append(changed_warning(folder, changed))
    return warnings


def changed_warning(folder: Path, names: Iterable[str]) -> str:
    return (
        f"In {folder}, {listing(names, 6)} changed after the run ended. The run is used as it stands. "
        "If you did not edit it, repeat its command."
    )
