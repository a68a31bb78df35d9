"""`dataset=features`: one table of features that were computed elsewhere, with a row for each window."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.datasets import feature_columns
from eegbench.datasets.base import Recording, Request, Trial
from eegbench.datasets.feature_columns import ROLES, Columns
from eegbench.datasets.labels.entries import Entry, Labelling
from eegbench.datasets.labels.rated import UNREAD, Labelled
from eegbench.electrodes.montage import Channel, electrode
from eegbench.errors import Findings, UserError
from eegbench.formats import tables, vocabulary
from eegbench.formats.feature_names import feature_name
from eegbench.formats.long_tables import LongTable
from eegbench.formats.tables import whole_number
from eegbench.storage import file_stamp
from eegbench.text import counted, listing

_TEXT = "*"  # before the heading of a column of text, among the cells that describe the rows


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
    table = LongTable(Path(stamp[0]), _is_header, encoding, [])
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
            table = LongTable(path, _is_header, self.encoding, findings.notes)
            if not table.header:
                raise UserError("found no header row with the columns subject and label.")
            columns = Columns.of(table.header, () if self.labels else self.targets)
            if "subject" not in columns.roles:
                raise UserError(
                    "it has no column subject. One person's windows are so alike that, without it, no split could "
                    "keep them from both training and testing.\nAdd the column, even if there is only one person."
                )
            cells, others = self._survey(table, columns)
            trials, owners = self._trials(cells, findings)
            extras = _extras(table.header, others, owners, findings)
        self._texts = {_name_of(trial): _texts_of(trial, cells) for trial in trials} if self.labels else {}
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
        chosen = self.choose((trial["subject"], trial["session"]) for trial in trials)
        by_subject = defaultdict(list)
        for trial in [trial for trial in trials if (trial["subject"], trial["session"]) in chosen]:
            by_subject[trial["subject"]].append(trial)
        return [
            Recording(f"{path.name}, subject {subject}", (path,), (*grid, *extras), shared | {"trials": own}, True)
            for subject, own in by_subject.items()
        ]

    def _survey(self, table: LongTable, columns: Columns) -> tuple[dict[str, list[Any]], dict[int, np.ndarray | None]]:
        """Return the cells that describe each row, and the other columns' numbers; None for one that holds text."""
        cells: dict[str, list[Any]] = defaultdict(list)
        parts: dict[int, list[np.ndarray | None]] = defaultdict(list)
        texts: dict[int, list[str]] = defaultdict(list)
        block = next((index for index in columns.others if vocabulary.role_of(table.header[index]) == "block"), None)
        for chunk in table.chunks(sorted(set(columns.roles.values())), columns.others):
            cells["line"] += chunk.index.tolist()
            for name, index in columns.roles.items():
                numeric = self.rated and name.startswith("=")
                cells[name] += table.values(chunk[index]).tolist() if numeric else chunk[index].tolist()
            if block is not None:
                cells["block"] += chunk[block].tolist()
            for index in columns.others:
                try:
                    parts[index].append(table.values(chunk[index]))
                except UserError:  # a slip among numbers must not make a feature vanish
                    if chunk[index].astype(str).str.fullmatch(r"[-+\d.,eE ]+").mean() > 0.5:
                        raise
                    parts[index].append(None)
                    texts[index] += chunk[index].fillna("").tolist()
        if not cells["line"]:
            raise UserError("it has no rows under its header.")
        for index, column in texts.items():
            if len(column) == len(cells["line"]):
                cells[_TEXT + tables.plain_heading(table.header[index])] = column
        numbers = {index: [each for each in own if each is not None] for index, own in parts.items()}
        return cells, {i: np.concatenate(own) if len(own) == len(parts[i]) else None for i, own in numbers.items()}

    def _trials(self, cells: dict[str, list[Any]], findings: Findings) -> tuple[list[dict[str, Any]], np.ndarray]:
        """Return the trials, each with the runs of its rows, and the number of each row's trial."""
        count = len(cells["line"])
        for name in [name for name in ("subject", "session", "trial") if name in cells]:
            for cell in dict.fromkeys(cells[name]):
                place = f"row {cells['line'][cells[name].index(cell)]}: {name}" if not cell or cell[0] in "=#" else ""
                tables.require_value(place, cell, is_name=True)
                if not cell:
                    raise UserError(f"{place} must not be empty.")

        def column(name: str, spell: Any) -> list[Any]:
            written = cells.get(name) or [""] * count
            spellings = spell(list(dict.fromkeys(written)))
            return [spellings.get(cell, 1) for cell in written]

        subjects = column("subject", lambda own: _one_name_for_each_person(own, findings))
        visits = list(zip(subjects, cells.get("session") or [""] * count, strict=True))
        numbers = vocabulary.session_numbers(list(dict.fromkeys(visits)), findings)
        sessions = [numbers[visit] for visit in visits]
        names, stimuli, groups = (column(name, tables.identifiers) for name in ("trial", "stimulus", "group"))
        if "trial" in cells and "block" in cells:
            names = _told_apart_by_block(names, cells["block"], visits, findings)
        targets = [name for name in cells if name.startswith("=")]
        answers = [cells[name] if self.rated else column(name, tables.spellings) for name in targets]
        trials: dict[tuple[Any, ...], dict[str, Any]] = {}
        latest: dict[tuple[str, int], dict[str, Any]] = {}
        counts = Counter[tuple[str, int]]()
        owners = np.empty(count, int)
        for row, session in enumerate(zip(subjects, sessions, strict=True)):
            answer = [own[row] for own in answers]
            last = latest.get(session)
            said = repr(answer), stimuli[row]
            # Without a column trial, a run of equal labels is one.
            key = (*session, names[row] or (last["key"][-1] if last and last["said"] == said else row))
            if not (trial := trials.get(key)):
                counts[session] += 1
                trial = trials[key] = {"key": key, "said": said, "index": len(trials), "rows": []}
                trial |= {"subject": session[0], "session": session[1], "number": counts[session]}
                trial |= {"session_name": visits[row][1], "name": names[row]}
                trial |= {"stimulus": stimuli[row], "group": groups[row], "position": whole_number(names[row])}
                ratings = {name[1:]: value for name, value in zip(targets, answer, strict=True)}
                trial |= {"ratings": ratings} if self.rated else {"label": tables.label("".join(answer))}
            elif trial["said"][0] != said[0] or (self.labels and trial["said"] != said):
                two = "labels" if trial["said"][0] != said[0] else "stimuli"
                raise UserError(
                    f"row {cells['line'][row]}: trial {names[row]} of subject {session[0]} has two {two}. "
                    "Give each trial of a session a name of its own, or add the column session."
                )
            if trial["rows"] and trial["rows"][-1][1] == row:
                trial["rows"][-1][1] += 1
            else:
                trial["rows"].append([row, row + 1])
            latest[session] = trial
            owners[row] = trial["index"]
        if "trial" not in cells and _may_be_shuffled(list(trials.values()), owners):
            for trial in trials.values():
                trial["is_known"] = False
        elif "trial" not in cells:
            findings.notes.append("It has no column trial, so each run of a subject's equal labels is taken for one.")
        internal = ("key", "said", "index")
        return [{key: value for key, value in each.items() if key not in internal} for each in trials.values()], owners

    def classify(self, entries: list[Entry], findings: Findings) -> Labelling:
        for entry in entries:
            entry.cells = vars(self).get("_texts", {}).get(_name_of(vars(entry)), {})
        return super().classify(entries, findings)

    def read(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        blocks = self._blocks(recording)
        trials = recording.contents["trials"]
        numbered = all(each["position"] is not None for each in trials)
        first = min(each["position"] for each in trials) if numbered else 0
        for each in trials:
            trial = self._trial(recording.contents, _rows(blocks, each["rows"]))
            trial.subject = each["subject"]
            trial.session = each["session"]
            trial.number = each["number"]
            trial.label = each.get("label", "")
            trial.ratings = each.get("ratings", {})
            trial.stimulus = each["stimulus"]
            trial.group = each["group"]
            trial.session_name = each.get("session_name", "")
            trial.name = each.get("name", "")
            trial.is_known = each.get("is_known", True)
            trial.order_assumed = not numbered
            trial.position = each["position"] + (first == 0) if numbered else each["number"]
            if numbered:
                trial.number = trial.position or 1
            yield trial

    def read_new(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        """A new table is divided into trials as the run's was. It needs neither subjects nor labels."""
        table = LongTable(recording.files[0], _is_header, self.encoding, [])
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
        trials, _ = self._trials(cells, Findings())
        yield from self.read(replace(recording, contents=recording.contents | {"trials": trials}), findings)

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


def _may_be_shuffled(runs: list[dict[str, Any]], owners: np.ndarray) -> bool:
    """Whether the labels change at least half as often as they would with each session's rows in random order."""
    rows = defaultdict[tuple[str, int], Counter[Any]](Counter)
    for run, length in zip(runs, np.bincount(owners).tolist(), strict=True):
        rows[run["subject"], run["session"]][run["said"]] += length
    by_chance = sum(
        of_labels.total() - sum(n * n for n in of_labels.values()) / of_labels.total() for of_labels in rows.values()
    )
    return len(runs) - len(rows) > by_chance / 2


def _name_of(trial: dict[str, Any]) -> tuple[str, int, str]:
    return trial["subject"], trial["session"], trial["name"] or str(trial["number"])


def _texts_of(trial: dict[str, Any], cells: dict[str, list[Any]]) -> dict[str, str]:
    """Return the texts in its first row, which a table of labels may have too."""
    row = trial["rows"][0][0]
    return {name.removeprefix(_TEXT): str(column[row]) for name, column in cells.items() if name.startswith(_TEXT)}


def _told_apart_by_block(
    names: list[str], blocks: list[Any], visits: list[tuple[str, str]], findings: Findings
) -> list[str]:
    """Put the block into the trials' names if those start again in each.

    Each block's rows must lie together. Otherwise blocks may be parts of trials, which no split must divide.
    """
    in_blocks = [f"{name} of block {block}" for name, block in zip(names, blocks, strict=True)]
    start_again = len(set(zip(visits, names, strict=True))) < len(set(zip(visits, in_blocks, strict=True)))
    if not (start_again and vocabulary.lie_together(zip(visits, map(str, blocks), strict=True))):
        return names
    findings.notes.append("Its trials are counted anew in each block, and are kept apart by it.")
    return in_blocks


def _one_name_for_each_person(names: list[str], findings: Findings) -> dict[str, str]:
    first: dict[str, str] = {}
    usual = {name: first.setdefault(vocabulary.person(name), spelt) for name, spelt in tables.spellings(names).items()}
    if merged := [f"{name!r} as {spelt!r}" for name, spelt in usual.items() if name != spelt]:
        findings.notes.append(f"Read the subject {listing(merged)}.")
    return usual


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
