"""What the licence-gated data sets share: finding a download, and telling simulated files from real ones."""

import filecmp
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from eegbench.datasets.base import Dataset, Tie, data_root, rating_class
from eegbench.errors import Findings, UserError
from eegbench.text import counted

SIMULATED_MARK = b"simulated by eegbench"
_DEEPEST = 6


@dataclass(kw_only=True)
class GatedDataset(Dataset):
    root: str | None = None

    unread: ClassVar[tuple[str, ...]] = (*Dataset.unread, "root")
    name: ClassVar[str]
    apply_at: ClassVar[str]
    layout: ClassVar[str]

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
            subfolders[:] = sorted(name for name in subfolders if not name.startswith((".", "__MACOSX")))
            yield from (here / name for name in sorted(names) if not name.startswith("."))

    def missing(self, what: str) -> UserError:
        where = f"under {self.folder}" if self.folder.exists() else f"because {self.folder} does not exist"
        return UserError(
            f"found no {what} {where}.\n"
            f"The data set needs a licence: apply at {self.apply_at}\n"
            f"Then set dataset.root to the download, which holds {self.layout}.\n"
            "Without a licence you can run dataset=demo, or real EEG with dataset=eegmmidb dataset.download=true,\n"
            f"or rehearse on the files of: eegbench simulate dataset={self.name} dataset.root=simulated/{self.name}"
        )


@dataclass(kw_only=True)
class RatedDataset(GatedDataset):
    """A data set whose classes come from self-ratings, and whose trials each have a baseline."""

    target: str
    threshold: float
    tie: Tie
    baseline: Literal["drop", "subtract"]

    classes: ClassVar[tuple[str, ...]] = ("low", "high")
    unread = (*GatedDataset.unread, "target", "threshold", "tie")
    scale: ClassVar[tuple[float, float]]

    def __post_init__(self) -> None:
        low, high = self.scale
        if not low <= self.threshold <= high:
            raise UserError(f"dataset.threshold={self.threshold:g} is outside the rating scale, {low:g} to {high:g}.")

    def label(self, label: str, ratings: Mapping[str, float]) -> str | None:
        return rating_class(ratings[self.target], self.threshold, self.tie)

    def check_ratings(self, ratings: np.ndarray, findings: Findings) -> None:
        low, high = self.scale
        if not np.isfinite(ratings).all():
            raise UserError("some ratings are not numbers. Download the file again.")
        if outside := int(((ratings < low) | (ratings > high)).sum()):
            findings.warnings.append(
                f"{counted(outside, 'rating')} outside the scale of {low:g} to {high:g} (they run from "
                f"{ratings.min():g} to {ratings.max():g}). This copy may have altered labels; use the official one."
            )


def is_simulated(path: Path) -> bool:
    """Look for the mark in a MAT file's header text, or after the end of a pickle."""
    with path.open("rb") as file:
        head = file.read(128)
        file.seek(max(0, path.stat().st_size - 128))
        return SIMULATED_MARK in head or SIMULATED_MARK in file.read()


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
