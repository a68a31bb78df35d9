"""The user's own files, listed in a manifest."""

import functools
from dataclasses import dataclass
from pathlib import Path

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.datasets.labels.rated import UNREAD
from eegbench.datasets.manifest import headings, read_manifest
from eegbench.datasets.own import OwnDataset
from eegbench.datasets.trials import Listed
from eegbench.formats.tables import plain_heading


@dataclass(kw_only=True)
class Recordings(OwnDataset):
    manifest: str | None
    target: str | tuple[str, ...] = "label"

    unread = (*UNREAD, "manifest")

    @property
    def listed_in_order(self) -> bool:
        return True

    @property
    def has_target(self) -> bool:
        return self.target != "label"

    @functools.cached_property
    def _headings(self) -> list[str]:
        return headings(Path(self.manifest or "").expanduser(), self.encoding)

    def _lists(self, name: str) -> bool:
        return plain_heading(name) in map(plain_heading, self._headings)

    @property
    def rows_have_labels(self) -> bool:
        if self.labels or self.answers:
            return False
        return not self.from_metadata and (self.has_target or not self.from_events)

    @property
    def from_metadata(self) -> bool:
        wants_a_column = self.has_target or not self.from_events
        return wants_a_column and not self.labels and not any(map(self._lists, self.targets)) and self._may_be_epochs

    @functools.cached_property
    def _may_be_epochs(self) -> bool:
        """Whether the trials are events or epochs. Otherwise a target that the manifest lacks is a plain mistake."""
        with Findings().collecting():
            rows = read_manifest(
                Path(self.manifest or "").expanduser(), Findings(), label_column=None, encoding=self.encoding
            )
            try:
                return self.from_events or (bool(rows) and self.open(rows[0].path, Findings()).epoched)
            except UserError:  # which is then reported, and not a target that the file may well hold
                return self.has_target
        return False

    def no_such_target(self, name: str, columns: list[str]) -> UserError:
        return UserError(
            f"dataset.target: neither the manifest nor the epochs' metadata has a column {name}. "
            + suggestion(name, [*self._headings, *columns])
        )

    def rows(self, findings: Findings) -> list[Listed]:
        if self.manifest is None:
            raise UserError(
                "dataset=recordings needs dataset.manifest=FILE: a table with the columns path, subject and label, "
                "and optionally session, trial, onset, duration, stimulus and group."
            )
        if self.answers and self.has_target:
            raise UserError("dataset.answers and dataset.target exclude each other.")
        if (self.has_target or self.labels) and any(old != new for old, new in self.rules.labels.items()):
            raise UserError(
                "dataset.annotations gives the events new labels, and dataset.target or dataset.labels would replace "
                "those.\nList the events instead, as in [a,b]."
            )
        if not self.rows_have_labels and not self.has_target and self._lists("label"):
            findings.notes.append("The manifest's column label is not used: the labels come from elsewhere.")
        rows = read_manifest(
            Path(self.manifest).expanduser(),
            findings,
            label_column=self.targets if self.rows_have_labels else None,
            rated=self.rated,
            encoding=self.encoding,
            session_order=self.session_order,
            key=self.key,
        )
        self.refuse_countless_classes(row.label for row in rows)
        return rows
