"""The shape and meaning of a model's input."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegbench.core.errors import UserError
from eegbench.core.text import listing
from eegbench.electrodes.montage import Channel


@dataclass(frozen=True)
class Layout:
    """A batch is (sample, `windows`, `rows`, `depth`). The depth counts bands or, if `rate` is set, samples.

    If `ridge` is set, a sample is one tangent vector of the band covariances of that many windows; see `shape`.
    """

    rows: tuple[Channel, ...]
    classes: tuple[str, ...]
    windows: int
    depth: int
    rate: float | None = None
    ridge: float | None = None
    n_subjects: int = 0  # of the whole study
    filter_bank: tuple[tuple[float, float], ...] = ()  # the bands' edges, for a model that takes the signal in each
    task: str = "classification"  # under regression, `classes` has the rating's name alone, and a model one output

    @property
    def shape(self) -> tuple[int, int, int]:
        """That of one sample. A tangent vector has a row for each pair of channels, in the upper triangle's order."""
        if self.ridge is not None:
            return 1, self.n_rows * (self.n_rows + 1) // 2, self.depth
        return self.windows, self.n_rows, self.depth

    @property
    def n_rows(self) -> int:
        return len(self.rows)

    @property
    def n_classes(self) -> int:
        return len(self.classes)

    def sites(self) -> list[str]:
        """Return the 10-05 name at or nearest to each row, refusing rows that have no place on the scalp."""
        if unplaced := [row.name for row in self.rows if row.site is None]:
            raise UserError(
                f"this model needs electrode positions, and those of {listing(unplaced, 6)} are unknown.\n"
                "Give the channels 10-05 names, or use a model that needs no positions, such as svm or cagten. For "
                "your own recordings, dataset.channel_names=[Fp1,Fp2,...] names them, and dataset.montage their cap."
            )
        return [str(row.site) for row in self.rows]

    def distances(self) -> np.ndarray:
        """Return the straight-line distances between rows, in metres."""
        self.sites()
        positions = np.array([row.position for row in self.rows])
        return np.linalg.norm(positions[:, None] - positions[None], axis=-1)

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Layout":
        rows = tuple(map(Channel.from_json, fields["rows"]))
        bank = tuple(map(tuple, fields["filter_bank"]))
        return cls(**{**fields, "rows": rows, "classes": tuple(fields["classes"]), "filter_bank": bank})
