"""A run folder keeps what the store of finished folds has, so that deleting the cache costs no training.

A fold's archive is named by its key in the store. It leaves out what the folder has anyway: the weights, of which it
holds the hash, and the files of callbacks.
"""

import os
import zlib
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from eegbench.core.storage import Store, copy_file, file_digest
from eegbench.runs.run import run_folders, weights_file
from eegbench.training.fold_result import FILES, WEIGHTS, saved_files

KEPT = "stored_folds"
LIGHTNING = "lightning_files"


def keep(entry: Path, folder: Path, fold: int) -> None:
    """Add an entry of the store to a run folder that has its weights already."""
    (folder / KEPT).mkdir(exist_ok=True)
    with ZipFile(folder / KEPT / f"{entry.name}.zip", "w") as archive:
        archive.comment = f"{fold} {file_digest(weights_file(folder, fold))}".encode()
        for file in saved_files(entry):
            archive.writestr(ZipInfo(file.name), file.read_bytes(), ZIP_DEFLATED)  # undated, so a repeat's is the same


def archives_in(roots: Iterable[Path]) -> dict[str, list[Path]]:
    """Return, by their keys, the archives of all runs under some folders."""
    found = defaultdict(list)
    for folder in (folder for root in roots for folder in run_folders(root)):
        with suppress(OSError):  # it has none, or is being moved
            for path in (folder / KEPT).iterdir():
                found[path.stem].append(path)
    return found


def restore(archives: Iterable[Path], store: Store, key: str) -> bool:
    """Put the latest sound archive back into the store, and return whether there was one."""
    for path in sorted(filter(is_sound, archives), key=os.path.getmtime)[-1:]:
        folder = path.parents[1]
        with ZipFile(path) as archive, store.writing(key) as entry:
            fold = int(archive.comment.split()[0])
            archive.extractall(entry)
            copy_file(weights_file(folder, fold), entry / WEIGHTS)
            of_callbacks = folder / LIGHTNING / f"fold_{fold}"
            with ZipFile(entry / FILES, "w") as files:
                for file in filter(Path.is_file, sorted(of_callbacks.rglob("*"))):
                    files.write(file, file.relative_to(of_callbacks))
        return True
    return False


def is_sound(path: Path) -> bool:
    """Whether an archive is undamaged, and its run's weights are still those that were trained."""
    with suppress(OSError, ValueError, BadZipFile, zlib.error), ZipFile(path) as archive:
        fold, weights = archive.comment.decode().split()
        return archive.testzip() is None and file_digest(weights_file(path.parents[1], int(fold))) == weights
    return False
