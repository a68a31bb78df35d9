"""The user's own files, listed in a manifest."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from eegbench.datasets.base import Dataset, Tie, rating_class
from eegbench.datasets.continuous import ContinuousDataset
from eegbench.errors import Findings, UserError
from eegbench.formats.manifest import Row, read_manifest


@dataclass(kw_only=True)
class Recordings(ContinuousDataset):
    manifest: str | None
    target: str = "label"
    threshold: float | None = None
    tie: Tie = "low"

    unread = (*Dataset.unread, "manifest", "target", "threshold", "tie")

    @property
    def listed_in_order(self) -> bool:
        return True

    def rows(self, findings: Findings) -> list[Row]:
        if self.manifest is None:
            raise UserError(
                "dataset=recordings needs dataset.manifest=FILE: a table with the columns path, subject and label, "
                "and optionally session, trial, onset, duration, stimulus and group."
            )
        if self.from_events and self.threshold is not None:
            raise UserError("dataset.threshold applies to a column of the manifest, not to dataset.annotations.")
        rows = read_manifest(
            Path(self.manifest).expanduser(),
            findings,
            label_column=None if self.from_events else self.target,
            rated=self.threshold is not None,
            encoding=self.encoding,
        )
        labels = {row.label for row in rows}
        if self.threshold is None and len(labels) > 4 and all(label[:1].isdecimal() for label in labels):
            findings.notes.append(
                f"The {len(labels)} numeric labels each count as a class. If they are ratings, set dataset.threshold."
            )
        return rows

    def label(self, label: str, ratings: Mapping[str, float]) -> str | None:
        return label if self.threshold is None else rating_class(ratings["rating"], self.threshold, self.tie)
