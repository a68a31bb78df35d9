"""A data set that is read as it was downloaded: finding its files among strays and copies."""

import filecmp
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from eegbench.core.errors import Findings, UserError
from eegbench.datasets.base import Dataset, data_root

_DEEPEST = 6


@dataclass(kw_only=True)
class DownloadedDataset(Dataset):
    root: str | None = None

    unread: ClassVar[tuple[str, ...]] = (*Dataset.unread, "root")
    name: ClassVar[str]
    apply_at: ClassVar[str]  # where it is to be had
    layout: ClassVar[str]
    hidden_folders: ClassVar[tuple[str, ...]] = ()  # that are part of it, although their names begin with a dot

    @property
    def folder(self) -> Path:
        return data_root(self.root, self.name)

    def files(self) -> Iterator[Path]:
        """Yield every file under the root, however nested, without the strays that archives leave."""
        if self.folder.is_file():
            yield self.folder
        seen = set()
        for folder, subfolders, names in os.walk(self.folder, followlinks=True):
            here = Path(folder)
            if here.resolve() in seen or len(here.relative_to(self.folder).parts) > _DEEPEST:
                subfolders.clear()
                continue
            seen.add(here.resolve())
            subfolders[:] = sorted(
                name for name in subfolders if name in self.hidden_folders or not name.startswith((".", "__MACOSX"))
            )
            yield from (here / name for name in sorted(names) if not name.startswith("."))

    def missing(self, what: str) -> UserError:
        where = f"under {self.folder}" if self.folder.exists() else f"because {self.folder} does not exist"
        return UserError(f"found no {what} {where}.\n{self.how_to_get()}")

    def how_to_get(self) -> str:
        return f"Download it from {self.apply_at}\nThen set dataset.root to the download, which holds {self.layout}."


def one_copy(copies: list[Path], findings: Findings) -> Path:
    """Choose among files that stand for the same recording, if they are mere copies of each other."""
    first, *others = sorted(copies, key=lambda path: (len(path.parts), path))
    if lost := [path for path in copies if not path.is_file()]:
        raise UserError(f"{lost[0]} is a link to a file that is not there. Restore the file, or remove the link.")
    for other in others:
        if not filecmp.cmp(first, other, shallow=False):
            findings.problems.append(
                f"{first} and {other} stand for the same recording, but differ.\n"
                "Point dataset.root at the folder that you mean, or remove one of the files."
            )
    return first
