"""Reading a table of labels, or a folder of logs as an experiment's software wrote them."""

import glob
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from eegbench.datasets.labels.entries import Line
from eegbench.datasets.labels.logs import LogColumns, counted_through_blocks, of_all_raters
from eegbench.datasets.labels.ratings import Scale
from eegbench.datasets.labels.visits import ANY_PERSON
from eegbench.errors import Findings, UserError, suggestion
from eegbench.formats import tables, vocabulary
from eegbench.formats.manifest import MAX_BYTES, filled_rows
from eegbench.text import counted, listing, natural_key

BY_ORDER = "by_order"
"""As `dataset.key`, it sets every column of names aside."""

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
_ROLES = ("subject", "session", "trial", "stimulus", "block", "rater")


@dataclass(frozen=True)
class Wanted:
    targets: Sequence[str]
    rated: bool
    key: str | None = None
    encoding: str | None = None
    scale: Scale | None = None


def read_labels(path: Path, wanted: Wanted, findings: Findings) -> list[Line]:
    """`path` is a table, a folder of them, or a pattern such as `logs/*_faces.csv`."""
    lines = _lines_of(path, wanted, findings) if path.is_file() else _lines_of_several(path, wanted, findings)
    try:
        return of_all_raters(counted_through_blocks(lines), wanted.scale, findings)
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


def _lines_of_several(path: Path, wanted: Wanted, findings: Findings) -> list[Line]:
    listed = path.iterdir() if path.is_dir() else map(Path, glob.glob(str(path)))  # noqa: PTH207, as it may be absolute
    files = [file for file in listed if file.suffix.lower() in _SUFFIXES and not file.name.startswith((".", "~"))]
    if not files:
        raise UserError(f"{path}: it is no file, and no folder of tables. Set dataset.labels to one.")
    lines = []
    headings: dict[str, str] = {}  # as the first file spells them
    from_names = []
    for file in sorted(files, key=lambda file: natural_key(str(file))):
        try:
            of_the_file = _lines_of(file, wanted, findings)
        except UserError as error:
            way_out = 'To read only some files, give a pattern, as in "dataset.labels=logs/*_task.csv".'
            raise UserError(f"{error}\n{way_out}") from None
        subject = of_the_file[0].subject or _subject_of(file, in_its_folder=not path.is_dir())
        if not of_the_file[0].subject:
            from_names.append(f"{subject} from {file.name}")
        spelt = {name: headings.setdefault(name.casefold(), name) for name in of_the_file[0].names}
        for line in of_the_file:
            names = {spelt[name]: cell for name, cell in line.names.items()}
            lines.append(replace(line, subject=line.subject or subject, names=names))
    if from_names:
        findings.notes.append(f"The logs' subjects are taken from their names: {listing(from_names, 2)}.")
    return lines


def _subject_of(file: Path, in_its_folder: bool) -> str:
    """Find it in a file's name, as in `007_faces`, `exp2_sub-07` or `07/log`."""
    words = file.stem.split("_")
    if in_its_folder:
        words.append(file.parent.name)
    numbered = [word for word in words if re.search(r"\d", word)]
    bare = [word for word in numbered if word.isdecimal()]
    named = [word for word in numbered if word not in bare and ANY_PERSON.fullmatch(word.casefold())]
    if named and numbered[0] in bare and len(set(map(vocabulary.numbers_in, (numbered[0], named[0])))) > 1:
        raise UserError(
            f"{file}: its subject may be {numbered[0]} or {named[0]}.\nAdd the column subject, or leave only the "
            "subject's number in the file's name."
        )
    return (named or bare or numbered or words)[0]


def _lines_of(path: Path, wanted: Wanted, findings: Findings) -> list[Line]:
    try:
        return _Table(path, wanted, findings).lines()
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


class _Table:
    def __init__(self, path: Path, wanted: Wanted, findings: Findings) -> None:
        if path.stat().st_size > MAX_BYTES:
            raise UserError(f"it is larger than the limit for a table of labels, {MAX_BYTES >> 20} MB.")
        self.path = path
        self.wanted = wanted
        self.findings = findings
        rows = tables.rows_of(path, self._is_header, wanted.encoding, findings.notes)
        _, self.header = next(rows, (0, list[str]()))
        if not self.header:
            raise UserError(f"found no header row with the columns subject and {listing(wanted.targets)}.")
        self.targets = {name: self._place("target", name) for name in wanted.targets}
        self.columns = vocabulary.columns_of(self.header, _ROLES, self.targets.values())
        if wanted.key and wanted.key != BY_ORDER:
            self.columns["key"] = self._place("key", wanted.key)
        workbook = tables.is_workbook(path)
        self.rows: dict[int, list[str]] = {}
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
            choices = suggestion(name, filter(None, self.header))
            raise UserError(f"dataset.{setting}: there is no column {name}. {choices}")
        if plain.count(word) > 1:
            raise UserError(f"there are two columns called {word}. Remove one.")
        return plain.index(word)

    def _cell(self, cells: list[str], role: str) -> str:
        return tables.label(cells[self.columns[role]]) if role in self.columns else ""

    def lines(self) -> list[Line]:
        naming = [place for role, place in self.columns.items() if role in ("trial", "stimulus", "key")]
        log = LogColumns(self.header, list(self.rows.values()), naming, list(self.targets.values()))
        rows = {number: cells for number, cells in self.rows.items() if log.is_a_trial(cells)}
        if not rows:
            raise UserError("it has no rows of trials under its header.")
        if skipped := len(self.rows) - len(rows):
            self.findings.notes.append(
                f"{self.path.name}: left out {counted(skipped, 'row')} of practice or instructions."
            )

        answers = [cells[place] for cells in rows.values() for place in self.targets.values()]
        marks = tables.decimal_marks(answers)
        labels = tables.spellings(answers)
        if self.wanted.rated:
            self.findings.notes += tables.note_on_wording(answers)
        filled = [role for role in _ROLES[:3] if any(self._cell(cells, role) for cells in rows.values())]
        counts = {} if "trial" in filled else dict(zip(rows, log.counts(list(rows.values())), strict=False))
        explained = {*self.targets.values(), *(self.columns.get(role) for role in _ROLES[:3]), *log.of_the_software}
        names = {heading: place for place, heading in enumerate(self.header) if heading and place not in explained}
        lines = []
        practice = 0
        for number, cells in self.rows.items():
            if number not in rows:
                practice += log.is_practice(cells)
                continue
            try:
                self._require_values(cells, filled)
                answer = {name: cells[place] for name, place in self.targets.items()}
                ratings = {name: tables.answer(cell, marks) for name, cell in answer.items() if self.wanted.rated}
            except UserError as error:
                raise UserError(f"row {number}: {error}") from None
            line = Line(
                file=self.path,
                row=number,
                label="" if self.wanted.rated else tables.label(labels[answer[self.wanted.targets[0]]]),
                ratings=ratings,
                names={heading: tables.label(cells[place]) for heading, place in names.items()},
                practice_before=practice,
                **{role: self._cell(cells, role) for role in (*_ROLES, "key")},  # type: ignore[arg-type]
            )
            lines.append(replace(line, trial=str(counts[number]), is_counted=True) if counts else line)
            practice = 0
        return lines

    def _require_values(self, cells: list[str], filled: list[str]) -> None:
        for place in (*self.targets.values(), *(self.columns[role] for role in filled)):
            tables.require_value(self.header[place], cells[place], is_name=True)
        for role in ("stimulus", "key"):
            tables.require_value(role, self._cell(cells, role), is_name=True)
        if empty := [role for role in filled if not self._cell(cells, role)]:
            raise UserError(f"{' and '.join(empty)} must not be empty.")
