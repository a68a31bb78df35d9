"""Reading a table of labels, or a folder of logs as an experiment's software wrote them."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean

from eegbench.datasets.labels.ratings import no_answers
from eegbench.errors import Findings, UserError, suggestion
from eegbench.formats import tables, vocabulary
from eegbench.formats.manifest import MAX_BYTES, filled_rows
from eegbench.text import counted, listing, natural_key

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
_ROLES = ("subject", "session", "trial", "stimulus", "block", "rater")
_PHASES = ("procedure", "proceduretrial", "procedureblock", "running", "runningtrial", "phase", "block")


@dataclass(frozen=True)
class Line:
    """A row of a table of labels. What its table does not tell is empty."""

    place: str
    subject: str = ""
    session: str = ""
    trial: str = ""
    stimulus: str = ""
    label: str = ""
    ratings: dict[str, float] = field(default_factory=dict)
    key: str = ""  # the cell of the column that `dataset.key` names
    others: dict[str, str] = field(default_factory=dict)  # the cells of the columns that have no role, by heading
    practice_before: int = 0  # how many rows of practice come just before it


@dataclass(frozen=True)
class Wanted:
    targets: Sequence[str]
    rated: bool
    key: str | None = None
    encoding: str | None = None


def read_labels(path: Path, wanted: Wanted, findings: Findings) -> list[Line]:
    """`path` is a table, a folder of them, or a pattern such as `logs/*_faces.csv`."""
    if path.is_file():
        return read_lines(path, wanted, findings)
    listed = path.iterdir() if path.is_dir() else path.parent.glob(path.name)
    files = [file for file in listed if file.suffix.lower() in _SUFFIXES and not file.name.startswith((".", "~"))]
    if not files:
        raise UserError(f"{path}: it is no file, and no folder of tables. Set dataset.labels to one.")
    lines = []
    for file in sorted(files, key=lambda file: natural_key(file.name)):
        try:
            own = read_lines(file, wanted, findings)
        except UserError as error:
            raise UserError(
                f'{error}\nTo read only some files, give a pattern, as in "dataset.labels=logs/*_task.csv".'
            ) from None
        # The first word of a file's name that has a digit, as in `007_faces` or `log_sub-07`.
        words = file.stem.split("_")
        subject = next((word for word in words if re.search(r"\d", word)), words[0])
        lines += [replace(line, subject=line.subject or subject) for line in own]
    return lines


def read_lines(path: Path, wanted: Wanted, findings: Findings) -> list[Line]:
    try:
        return _Table(path, wanted, findings).lines()
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


class _Table:
    def __init__(self, path: Path, wanted: Wanted, findings: Findings) -> None:
        if path.stat().st_size > MAX_BYTES:
            raise UserError(f"it is larger than the limit for a table of labels, {MAX_BYTES >> 20} MB.")
        self.name = path.name
        self.wanted = wanted
        self.findings = findings
        rows = tables.rows_of(path, self._is_header, wanted.encoding, findings.notes)
        _, self.header = next(rows, (0, list[str]()))
        if not self.header:
            raise UserError(f"found no header row with the columns subject and {listing(wanted.targets)}.")
        self.targets = {name: self._place("target", name) for name in wanted.targets}
        self.columns = vocabulary.columns_of(self.header, _ROLES, self.targets.values())
        if wanted.key:
            self.columns["key"] = self._place("key", wanted.key)
        workbook = tables.is_workbook(path)
        self.rows: dict[int, list[str]] = {}
        self._practice_before: dict[int, int] = {}
        for number, cells in filled_rows(rows, self.header):
            width = len(self.header)
            if not workbook and (any(cells[width:]) or len(cells) < len(list(filter(None, self.header))) - 1):
                raise UserError(f"row {number} has {len(cells)} cells under {width} headings.")
            self.rows[number] = cells + [""] * (width - len(cells))

    def _is_header(self, cells: list[str]) -> bool:
        named = set(map(tables.plain_heading, [*self.wanted.targets, self.wanted.key or ""])) - {""}
        is_known = any(tables.plain_heading(cell) in named or vocabulary.role_of(cell) in _ROLES[:4] for cell in cells)
        return is_known and len(list(filter(None, cells))) > 1

    def _place(self, setting: str, name: str) -> int:
        plain = list(map(tables.plain_heading, self.header))
        word = tables.plain_heading(name)
        if word not in plain:
            raise UserError(
                f"dataset.{setting}: there is no column {name}. {suggestion(name, filter(None, self.header))}"
            )
        if plain.count(word) > 1:
            raise UserError(f"there are two columns called {word}. Remove one.")
        return plain.index(word)

    def _cell(self, cells: list[str], role: str) -> str:
        return cells[self.columns[role]] if role in self.columns else ""

    def _column(self, role: str) -> list[str]:
        return [self._cell(cells, role) for cells in self.rows.values()]

    def lines(self) -> list[Line]:
        self._keep_the_trials()
        answers = [cells[place] for cells in self.rows.values() for place in self.targets.values()]
        marks = tables.decimal_marks(answers)
        labels = tables.spellings(answers)
        if self.wanted.rated:
            self.findings.notes += tables.note_on_wording(answers)
        filled = [role for role in ("subject", "session", "trial") if any(self._column(role))]
        used = {*self.columns.values(), *self.targets.values()}
        others = {heading: place for place, heading in enumerate(self.header) if heading and place not in used}
        lines = []
        for (number, cells), trial in zip(self.rows.items(), self._trials(), strict=True):
            try:
                for place in used:
                    tables.require_value(self.header[place], cells[place], is_name=True)
                if empty := [role for role in filled if not self._cell(cells, role)]:
                    raise UserError(f"{' and '.join(empty)} must not be empty.")
                answer = {name: cells[place] for name, place in self.targets.items()}
                ratings = {name: tables.answer(cell, marks) for name, cell in answer.items() if self.wanted.rated}
            except UserError as error:
                raise UserError(f"row {number}: {error}") from None
            lines.append(
                Line(
                    place=f"{self.name}, row {number}",
                    **{role: self._cell(cells, role) for role in ("subject", "session", "stimulus", "key")},
                    trial=trial,
                    label="" if self.wanted.rated else tables.label(labels[answer[self.wanted.targets[0]]]),
                    ratings=ratings,
                    others={heading: cells[place] for heading, place in others.items()},
                    practice_before=self._practice_before[number],
                )
            )
        return self._of_all_raters(lines)

    def _keep_the_trials(self) -> None:
        """Leave out the rows of instructions and of practice."""
        naming = [role for role in ("trial", "stimulus", "key") if any(self._column(role))]
        counted_by_software = "trial" in naming and vocabulary.counts_from_zero(self.header[self.columns["trial"]])
        plain = list(map(tables.plain_heading, self.header))
        phases = [place for place, word in enumerate(plain) if word in _PHASES]

        def is_a_trial(cells: list[str]) -> bool:
            if "practice" in plain and cells[plain.index("practice")].casefold() in ("yes", "true", "1"):
                return False
            if any(cells[place].casefold().startswith("prac") for place in phases):
                return False
            if counted_by_software:
                return bool(self._cell(cells, "trial"))
            places = [*self.targets.values(), *(self.columns[role] for role in naming)]
            return not naming or any(cells[place] for place in places)

        trials = {}
        practice = 0
        for number, cells in self.rows.items():
            if is_a_trial(cells):
                trials[number] = cells
                self._practice_before[number] = practice
                practice = 0
            elif self._cell(cells, "stimulus") or any(cells[place] for place in self.targets.values()):
                practice += 1
        if not trials:
            raise UserError("it has no rows of trials under its header.")
        if others := len(self.rows) - len(trials):
            self.findings.notes.append(f"{self.name}: left out {counted(others, 'row')} of practice or instructions.")
        self.rows = trials

    def _trials(self) -> list[str]:
        """Return the column trial. Software's counters, and numbers that start again in each block, count on from 1."""
        cells = self._column("trial")
        numbers = [tables.whole_number(cell) for cell in cells]
        if None in numbers:
            return cells
        by_software = vocabulary.counts_from_zero(self.header[self.columns["trial"]])
        sessions = defaultdict[tuple[str, ...], dict[str, list[int]]](lambda: defaultdict(list))
        visits = zip(*map(self._column, ("subject", "session", "rater")), strict=True)
        for row, (visit, block) in enumerate(zip(visits, self._column("block"), strict=True)):
            sessions[visit][block].append(row)
        for blocks in sessions.values():
            own = {block: [numbers[row] or 0 for row in rows] for block, rows in blocks.items()}
            starts_again = len(own) > 1 and len(set().union(*own.values())) < sum(map(len, own.values()))
            if not starts_again:
                blocks = {"": [row for rows in blocks.values() for row in rows]}
            before = 0
            for block in sorted(blocks, key=natural_key) if vocabulary.have_an_order(blocks) else blocks:
                written = [numbers[row] or 0 for row in blocks[block]]
                first = min(written) if by_software else 1
                for row, number in zip(blocks[block], written, strict=True):
                    cells[row] = str(before + number - first + 1)
                before += max(written) - first + 1
        return cells

    def _of_all_raters(self, lines: list[Line]) -> list[Line]:
        """Give a trial that several people have judged the mean of their ratings, or the label of most of them."""
        seen = Counter[tuple[str, ...]]()
        trials = defaultdict(list)
        for line, rater in zip(lines, self._column("rater"), strict=True):
            trial = line.subject, line.session, line.trial, line.stimulus, line.key
            seen[*trial, rater] += 1
            trials[trial, seen[*trial, rater]].append(line)
        if len(trials) == len(lines):
            return lines
        if not (lines[0].trial or lines[0].stimulus or lines[0].key):
            raise UserError(
                "it has several raters, and nothing tells which rows are of one trial. Add the column trial."
            )
        taken = "the mean of their ratings" if self.wanted.rated else "the label of most of them, and none on a tie"
        self.findings.notes.append(f"{self.name} has several raters, so each trial gets {taken}.")
        return list(map(_agreed, trials.values()))


def _agreed(lines: list[Line]) -> Line:
    given = {
        name: [line.ratings[name] for line in lines if not math.isnan(line.ratings[name])] for name in lines[0].ratings
    }
    if any(no_answers(values, None) for values in given.values()):
        raise UserError(
            f"{lines[0].place}: one rater's answer looks like a code for no answer. Leave such cells empty."
        )
    votes = [*Counter(line.label for line in lines if line.label).most_common(2), ("", 0), ("", 0)]
    return replace(
        lines[0],
        label=votes[0][0] if votes[0][1] > votes[1][1] else "",
        ratings={name: fmean(values) if values else math.nan for name, values in given.items()},
    )
