"""The tables beside a BIDS recording: its events, channels and electrodes."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.core.text import listing, words
from eegbench.formats import tables, units
from eegbench.formats.source import Source
from eegbench.formats.tables import MAX_BYTES

_KINDS = {"trig": "stim", "heog": "eog", "veog": "eog", "temp": "temperature", "ekg": "ecg", "eda": "gsr"}
_KINDS |= {name: name for name in ("eeg", "eog", "emg", "ecg", "gsr", "resp", "ppg")}
_KINDS |= dict.fromkeys(words("misc other ref audio eyegaze pupil sysclock adc dac pd ecog seeg dbs bio"), "misc")
_NOSE_ALONG_X = ("eeglab", "eeglab-hj", "ctf", "4dbti", "kityokogawa", "als")
_NOSE_ALONG_Y = ("captrak", "elektaneuromag", "neuromagelektamegin", "chietiitab", "ras", "fsaverage", "mni", "acpc")
_HEAD_RADIUS = 0.095
_NUMERIC = ("onset", "duration", "x", "y", "z")  # other columns may hold lists, such as 1,2


class Sidecar:
    """A table whose columns are known by their names in lower case, and whose `n/a` is an empty cell."""

    def __init__(self, path: Path, needed: Sequence[str], encoding: str | None = None) -> None:
        self.path = path
        self.rows = dict[int, dict[str, str]]()
        try:
            if path.stat().st_size > MAX_BYTES:
                raise UserError(f"it is larger than the limit for a table, {MAX_BYTES >> 20} MB.")
            text = tables.decode(path.read_bytes(), encoding)
            plain = set(map(_plain, needed))
            table = tables.text_rows(text, lambda cells: len(cells) > (not needed) and plain <= set(map(_plain, cells)))
            self.headings = next(table, (0, []))[1]
            self.columns = list(map(_plain, self.headings))
            if not self.columns:
                raise UserError(f"found no header row with the columns {listing(needed)}.")
            if twice := [name for name in self.columns if name and self.columns.count(name) > 1]:
                raise UserError(f"there are two columns called {twice[0]}. Remove one.")
            for number, cells in table:
                if tables.is_filler(cells, self.headings):
                    continue
                if any(cells[len(self.columns) :]) or len(cells) < len(list(filter(None, self.columns))) / 2:
                    raise UserError(f"row {number} has {len(cells)} cells under {len(self.columns)} headings.")
                known = ["" if cell.casefold() == "n/a" else cell for cell in cells]
                self.rows[number] = dict.fromkeys(self.columns, "") | dict(zip(self.columns, known, strict=False))
        except UserError as error:
            raise UserError(f"{path.name}: {error}") from None

    def texts(self, column: str) -> list[str]:
        """Return a column, or empty cells if there is none."""
        return [row.get(_plain(column), "") for row in self.rows.values()]

    def labels(self, column: str) -> list[str]:
        """Return a column in which names that differ only in case or spacing, or as `1` and `1.0`, are one."""
        spellings = tables.spellings(self.texts(column))
        return [spellings[cell] for cell in self.texts(column)]

    def numbers(self, column: str) -> np.ndarray:
        """Return a column as numbers, with NaN for empty cells."""
        cells = self.texts(column)
        values = []
        marks = tables.decimal_marks([cell for name in (column, *_NUMERIC) for cell in self.texts(name)])
        for number, cell in zip(self.rows, cells, strict=True):
            try:
                values.append(tables.rating(cell, marks))
            except UserError as error:
                raise UserError(f"{self.path.name}, row {number}: {column} {error}") from None
        return np.array(values)

    def has(self, column: str) -> bool:
        return _plain(column) in self.columns

    def require(self, column: str, setting: str) -> None:
        if not self.has(column):
            raise UserError(f"{setting}: {self.path.name} has no column {column}. {suggestion(column, self.headings)}")


def _plain(heading: str) -> str:
    return "_".join(heading.casefold().replace("-", " ").replace("_", " ").split())


def apply_channels(source: Source, table: Sidecar, findings: Findings) -> None:
    """Give the traces the types, units and status of channels.tsv."""
    rows = {row["name"].casefold(): row for row in table.rows.values()}
    found = [rows.get((trace.name or "").casefold()) for trace in source.traces]
    unlisted = [trace.name for trace, row in zip(source.traces, found, strict=True) if not row and trace.kind != "stim"]
    if unlisted:
        findings.notes.append(f"{table.path.name} does not list {listing(unlisted)}; the file's own header is used.")
    for index, (trace, row) in enumerate(zip(source.traces, found, strict=True)):
        if row:
            scale = units.microvolts(row.get("units", ""))
            kind = row.get("type", "")
            status = row.get("status", "")
            if status.casefold() not in ("", "good", "bad"):
                raise UserError(f"{table.path.name}: the status of {row['name']} is {status!r}, not good or bad.")
            if kind and kind.casefold() not in _KINDS:
                findings.warnings.append(f"{table.path.name}: {kind!r} is no channel type; the file's own is used.")
            source.traces[index] = replace(
                trace,
                kind=_KINDS.get(kind.casefold(), trace.kind),
                microvolts=(*trace.microvolts, *([scale] if scale else [])),
                bad=trace.bad or status.casefold() == "bad",
            )


def apply_electrodes(source: Source, table: Sidecar, system: Path | None, findings: Findings) -> None:
    """Give the traces the positions of electrodes.tsv, with x to the right and y to the nose, in metres."""
    places = np.column_stack([table.numbers(axis) for axis in "xyz"])
    known = np.linalg.norm(places, axis=1) > 0
    if not known.any():
        return
    try:
        described = json.loads(tables.decode(system.read_bytes())) if system else {}
        axes = str(described.get("EEGCoordinateSystem", "")).casefold()
    except (ValueError, AttributeError) as error:
        raise UserError(f"{system and system.name} is not a JSON object ({error}).") from None
    if axes in _NOSE_ALONG_X:
        places = places[:, [1, 0, 2]] * [-1, 1, 1]
    elif not axes.startswith(_NOSE_ALONG_Y):
        findings.warnings.append(
            f"{table.path.name} has no known coordinate system; x is taken to point right, and y to the nose. "
            "If that is wrong, distances still hold, but regions and pairs do not."
        )
    # Files name their unit wrongly or not at all, and a head has one size.
    radius = np.median(np.linalg.norm(places[known], axis=1))
    places *= next((scale for scale in (1, 0.01, 0.001) if 0.06 < scale * radius < 0.14), _HEAD_RADIUS / radius)
    by_name = {name.casefold(): places[row] for row, name in enumerate(table.texts("name")) if known[row]}
    for index, trace in enumerate(source.traces):
        source.traces[index] = replace(trace, position=by_name.get((trace.name or "").casefold(), trace.position))
