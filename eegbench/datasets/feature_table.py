"""`dataset=features`: one table of features that were computed elsewhere, with a row for each window."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.core.storage import file_stamp
from eegbench.core.text import counted, listing
from eegbench.datasets import feature_columns
from eegbench.datasets.base import Recording, Request, Trial
from eegbench.datasets.feature_columns import ROLES, Columns
from eegbench.datasets.feature_rows import Cells, trials_in
from eegbench.datasets.labels.rated import UNREAD, Labelled
from eegbench.datasets.sessions import require_order
from eegbench.datasets.trials import info_of
from eegbench.electrodes.montage import Channel, electrode
from eegbench.formats import tables, vocabulary
from eegbench.formats.feature_names import feature_name
from eegbench.formats.long_tables import LongTable


def _describes_a_row(heading: str) -> bool:
    return tables.plain_heading(heading) == "label" or vocabulary.role_of(heading) in ROLES


def _is_header(cells: list[str]) -> bool:
    names = [cell for cell in cells if cell]
    return len(names) > 1 and any(_describes_a_row(name) or feature_name(name) for name in names)


@contextmanager
def _about(path: Path) -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


@functools.lru_cache(1)
def _features(stamp: tuple[str, int, int, int], encoding: str | None, names: tuple[str, ...]) -> list[np.ndarray]:
    """Return some columns in blocks of rows; joining those would take twice the memory."""
    table = LongTable(Path(stamp[0]), _is_header, encoding)
    if absent := [name for name in names if name not in table.header]:
        raise UserError(f"it lacks the columns {listing(absent)}.")
    places = list(map(table.header.index, names))
    texts = [index for index, name in enumerate(table.header) if _describes_a_row(name) and index not in places]
    with np.errstate(over="ignore"):
        blocks = ([table.values(chunk[index]) for index in places] for chunk in table.chunks(texts, places))
        return [np.array(block, np.float32).T for block in blocks]


def _rows(blocks: list[np.ndarray], runs: Sequence[Sequence[int]]) -> np.ndarray:
    starts = np.cumsum([0, *map(len, blocks)])
    pieces = []
    for first, end in runs:
        for index in range(np.searchsorted(starts, first, "right") - 1, np.searchsorted(starts, end)):
            pieces.append(blocks[index][max(0, first - starts[index]) : end - starts[index]])
    return np.concatenate(pieces)


@dataclass(kw_only=True)
class FeatureTable(Labelled):
    table: str | None
    target: str | tuple[str, ...] = "label"
    encoding: str | None = None

    suffixes = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
    modalities = ("eeg", "misc")
    way_to_signals = "list the recordings for dataset=recordings"
    supplied_smoothing = least_smoothing = "none"
    unread = (*UNREAD, "table")

    def find(self, request: Request, findings: Findings) -> list[Recording]:
        if self.table is None or not (path := Path(self.table).expanduser()).is_file():
            raise UserError(
                f"dataset=features needs dataset.table=FILE{f', and {self.table} is no file' if self.table else ''}: "
                "a table with a row for each window, and columns for subject, label and the features."
            )
        if request.signals or request.kind != "de":
            reason = (
                "this model reads signals" if request.signals else f"features.kind={request.kind} is made from signals"
            )
            raise UserError(f"{reason}, and dataset=features has only the table's own columns.")
        with _about(path):
            table = LongTable(path, _is_header, self.encoding)
            if not table.header:
                raise UserError("found no header row with the columns subject and label.")
            columns = Columns.of(table.header, () if self.labels else self.targets)
            if "subject" not in columns.roles:
                raise UserError(
                    "it has no column subject. One person's windows are so alike that, without it, no split could "
                    "keep them from both training and testing.\nAdd the column, even if there is only one person."
                )
            cells, others = self._survey(table, columns)
            trials, owners = trials_in(
                cells, findings, rated=self.rated, is_joined=bool(self.labels), session_order=self.session_order
            )
            extras = _extras(table.header, others, np.array(owners), findings)
        if extras and request.positions and columns.grid:
            findings.notes.append(f"This model needs positions, so it does not get {listing(extras)}.")
            extras = []
        if not extras and not columns.grid:
            raise UserError(f"{path}: none of its columns is a feature.", *findings.notes[-1:])
        if "misc" not in request.modalities:
            extras = []
        if "eeg" not in request.modalities:
            columns = replace(columns, channels=[], grid=[])
        if not extras and not columns.grid:
            raise UserError(
                f"{path}: model.modalities leaves no column. Those of an electrode are eeg, and all others misc."
            )
        _report(table.header, columns, extras, findings)
        vars(self)["bands"] = columns.bands  # which other data sets know beforehand
        grid = {name: [table.header[i] for i in row] for name, row in zip(columns.channels, columns.grid, strict=True)}
        shared = {"grid": list(grid.items()), "extras": extras, "bands": list(columns.bands)}
        if self.sessions is not None:
            require_order(trials, self.session_order, "dataset.sessions counts the sessions")
        chosen = self.choose((trial.subject, trial.session) for trial in trials)
        by_subject = defaultdict(list)
        for trial in trials:
            if (trial.subject, trial.session) in chosen:
                by_subject[trial.subject].append(vars(trial))
        return [
            Recording(f"{path.name}, subject {subject}", (path,), (*grid, *extras), shared | {"trials": own}, True)
            for subject, own in by_subject.items()
        ]

    def _survey(self, table: LongTable, columns: Columns) -> tuple[Cells, dict[int, np.ndarray | None]]:
        """Return the cells that describe each row, and the other columns' numbers; None for one that holds text."""
        cells: Cells = defaultdict(list)
        parts: dict[int, list[np.ndarray | None]] = defaultdict(list)
        joining = [i for i in columns.others if self.labels and vocabulary.may_join(table.header[i], self.key)]
        block = next((index for index in columns.others if vocabulary.role_of(table.header[index]) == "block"), None)
        for chunk in table.chunks(sorted(set(columns.roles.values())), columns.others):
            cells["line"] += chunk.index.tolist()
            for name, index in columns.roles.items():
                numeric = self.rated and name.startswith("=")
                cells[name] += table.values(chunk[index]).tolist() if numeric else chunk[index].tolist()
            for index in joining:
                cells[f"*{tables.plain_heading(table.header[index])}"] += chunk[index].fillna("").tolist()
            if block is not None:
                cells["block"] += chunk[block].tolist()
            for index in columns.others:
                try:
                    parts[index].append(table.values(chunk[index]))
                except UserError:  # a slip among numbers must not make a feature vanish
                    if chunk[index].astype(str).str.fullmatch(r"[-+\d.,eE ]+").mean() > 0.5:
                        raise
                    parts[index].append(None)
        if not cells["line"]:
            raise UserError("it has no rows under its header.")
        numbers = {index: [each for each in own if each is not None] for index, own in parts.items()}
        return cells, {i: np.concatenate(own) if len(own) == len(parts[i]) else None for i, own in numbers.items()}

    def read(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        blocks = self._blocks(recording)
        for trial in recording.contents["trials"]:
            yield replace(self._trial(recording.contents, _rows(blocks, trial["rows"])), **info_of(trial))

    def read_new(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        """A new table is divided into trials as the run's was. It needs neither subjects nor labels."""
        table = LongTable(recording.files[0], _is_header, self.encoding)
        plain = list(map(tables.plain_heading, table.header))
        targets = [name for name in self.targets if tables.plain_heading(name) in plain and not self.labels]
        roles = Columns.of(table.header, targets).roles
        if "trial" in roles:
            roles = {name: place for name, place in roles.items() if not name.startswith("=")}
        if not roles:
            yield self._trial(recording.contents, np.concatenate(self._blocks(recording)))
            return
        blocks = [index for index, heading in enumerate(table.header) if vocabulary.role_of(heading) == "block"]
        cells, _ = self._survey(table, Columns(roles, [], {}, [], blocks))
        cells.setdefault("subject", ["new"] * len(cells["line"]))
        trials, _ = trials_in(cells, Findings(), rated=self.rated, is_joined=False, session_order=())
        yield from self.read(
            replace(recording, contents=recording.contents | {"trials": list(map(vars, trials))}), findings
        )

    def _blocks(self, recording: Recording) -> list[np.ndarray]:
        names = *(name for _, row in recording.contents["grid"] for name in row), *recording.contents["extras"]
        return _features(file_stamp(recording.files[0]), self.encoding, names)

    @staticmethod
    def _trial(contents: dict[str, Any], values: np.ndarray) -> Trial:
        """A feature of another kind is a row of its own, and fills that row's first band."""
        grid = contents["grid"]
        extras = contents["extras"]
        depth = len(contents["bands"])
        data = np.zeros((len(values), len(grid) + len(extras), depth), np.float32)
        data[:, : len(grid)] = values[:, : len(grid) * depth].reshape(len(values), len(grid), depth)
        data[:, len(grid) :, 0] = values[:, len(grid) * depth :]
        rows = *(electrode(name) or Channel(name, "eeg") for name, _ in grid), *(Channel(n, "misc") for n in extras)
        lost = [(row, row + 1) for row in np.flatnonzero(~np.isfinite(values).all(axis=1)).tolist()]
        return Trial("", 1, 1, rows, data, None, lost=lost, smoothed=False, bands=tuple(contents["bands"]))

    def release(self) -> None:
        _features.cache_clear()


def _extras(
    header: list[str], others: dict[int, np.ndarray | None], owners: np.ndarray, findings: Findings
) -> list[str]:
    """Return the other columns that are features, and say why the rest are not."""
    reasons = defaultdict(list)
    for index, values in others.items():
        reason = feature_columns.by_its_name(header[index])
        reason = reason or ("text" if values is None else feature_columns.by_its_values(values, owners))
        if header[index] or (values is not None and np.isfinite(values).any()):
            reasons[reason].append(header[index] or f"column {index + 1}")
    extras = reasons.pop(None, [])
    if reasons:
        findings.notes.append(
            f"Not used: {'; '.join(f'{listing(names, 8)} ({why})' for why, names in reasons.items())}."
        )
    return extras


def _report(header: list[str], columns: Columns, extras: list[str], findings: Findings) -> None:
    roles = [f"{header[index]} as the {'label' if name[0] == '=' else name}" for name, index in columns.roles.items()]
    size = counted(len(columns.grid) * len(columns.bands), "column")
    grid = [f"{size} as {counted(len(columns.grid), 'channel')} in {listing(columns.bands)}"] if columns.grid else []
    others = [f"{listing(extras)} as other features"] if extras else []
    findings.notes.append(f"Took {'; '.join([*roles, *grid, *others])}.")
