"""Reading a table of labels, or a folder of logs as an experiment's software wrote them."""

import glob
import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.core.text import counted, listing, natural_key
from eegbench.datasets.labels.logs import LogColumns
from eegbench.datasets.labels.ratings import Scale, no_answers
from eegbench.formats import tables, vocabulary, workbooks
from eegbench.formats.tables import MAX_BYTES, filled_rows, plain_heading

BY_ORDER = "by_order"
"""As `dataset.key`, it gives the nth trial the nth row."""

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
_ROLES = ("subject", "session", "trial", "stimulus", "event", "block", "rater")
_LIKE_A_SUBJECT = re.compile(r"(sid|vp|ppn|proband|patient|volunteer|user)(id|no|nr|number|code)?|id")


@dataclass(frozen=True)
class Wanted:
    targets: Sequence[str]
    rated: bool
    key: str | None = None
    encoding: str | None = None
    scale: Scale | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Line:
    """A row of a table of labels. What its table does not tell is empty."""

    file: Path
    row: int
    header: list[str]
    headings: dict[str, str]  # by role
    cells: dict[str, str]  # by plain heading, but for the targets
    subject: str
    session: str
    trial: str
    stimulus: str
    block: str
    rater: str
    key: str  # the cell of the column that `dataset.key` names
    label: str
    ratings: dict[str, float]
    practice_before: int  # how many rows of practice come just before it
    run: int = 0  # the place of its table among those of a BIDS folder

    def __str__(self) -> str:
        return f"{self.file.name}, row {self.row}"


def read_labels(path: Path, wanted: Wanted, findings: Findings) -> list[Line]:
    """`path` is a table, a folder of them, or a pattern such as `logs/*_faces.csv`."""
    lines = _lines_of(path, wanted, findings) if path.is_file() else _lines_of_several(path, wanted, findings)
    return _of_all_raters(lines, wanted.scale, findings)


def _of_all_raters(lines: list[Line], scale: Scale | None, findings: Findings) -> list[Line]:
    """Give a trial that several people have judged the mean of their ratings, or the label of most of them."""
    seen = Counter[tuple[str, ...]]()
    trials = defaultdict(list)
    for line in lines:
        trial = line.subject, line.session, line.block, line.trial, line.stimulus, line.key
        seen[*trial, line.rater] += 1
        trials[trial, seen[*trial, line.rater]].append(line)
    if len(trials) == len(lines):
        return lines
    if not (lines[0].trial or lines[0].stimulus or lines[0].key):
        raise UserError(
            f"{lines[0].file} has several raters, and nothing tells which rows are of one trial. Add the column trial."
        )
    taken = "the mean of their ratings" if lines[0].ratings else "the label of most of them, and none on a tie"
    findings.notes.append(f"The table of labels has several raters, so each trial gets {taken}.")
    codes = {name: no_answers(name, [line.ratings[name] for line in lines], scale) for name in lines[0].ratings}
    for name, values in codes.items():
        if coded := [line for line in lines if line.ratings[name] in values]:
            findings.notes.append(f"Outside the scale of {name}, and left out of the mean: {listing(coded, 3, '; ')}.")
    return [_agreed(of_a_trial, codes) for of_a_trial in trials.values()]


def _agreed(lines: list[Line], codes: dict[str, list[float]]) -> Line:
    """`codes` are those that stand for no answer, by the rating's name."""
    ratings = {}
    for name in lines[0].ratings:
        values = [line.ratings[name] for line in lines]
        given = [value for value in values if not math.isnan(value) and value not in codes[name]]
        ratings[name] = fmean(given) if given else math.nan
    votes = [*Counter(line.label for line in lines if line.label).most_common(2), ("", 0), ("", 0)]
    return replace(lines[0], label=votes[0][0] if votes[0][1] > votes[1][1] else "", ratings=ratings)


def _lines_of_several(path: Path, wanted: Wanted, findings: Findings) -> list[Line]:
    listed = path.iterdir() if path.is_dir() else map(Path, glob.glob(str(path)))  # noqa: PTH207, as it may be absolute
    files = [file for file in listed if file.suffix.lower() in _SUFFIXES and not file.name.startswith((".", "~"))]
    if not files:
        raise UserError(f"{path}: it is no file, and no folder of tables. Set dataset.labels to one.")
    lines = []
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
        lines += [replace(line, subject=line.subject or subject) for line in of_the_file]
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
    named = [word for word in numbered if word not in bare and vocabulary.ANY_PERSON.fullmatch(word.casefold())]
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


def _has_a_role(cells: list[str]) -> bool:
    return any(vocabulary.role_of(cell) in _ROLES[:4] for cell in cells) and len(list(filter(None, cells))) > 1


class _Table:
    def __init__(self, path: Path, wanted: Wanted, findings: Findings) -> None:
        if path.stat().st_size > MAX_BYTES:
            raise UserError(f"it is larger than the limit for a table of labels, {MAX_BYTES >> 20} MB.")
        self.path = path
        self.wanted = wanted
        self.findings = findings
        for is_header in (self._has_the_target, _has_a_role):  # the second only serves to name what is missing
            rows = tables.rows_of(path, is_header, wanted.encoding)
            _, self.header = next(rows, (0, list[str]()))
            if self.header:
                break
        else:
            raise UserError(f"found no header row with the columns subject and {listing(wanted.targets)}.")
        self.targets = {name: self._place("target", name) for name in wanted.targets}
        self.columns = vocabulary.columns_of(self.header, _ROLES, self.targets.values())
        if wanted.key and wanted.key != BY_ORDER:
            self.columns["key"] = self._place("key", wanted.key)
        workbook = workbooks.is_workbook(path)
        self.rows: dict[int, list[str]] = {}
        for number, cells in filled_rows(rows, self.header):
            width = len(self.header)
            if not workbook and (any(cells[width:]) or len(cells) < len(list(filter(None, self.header))) - 1):
                raise UserError(f"row {number} has {len(cells)} cells under {width} headings.")
            self.rows[number] = cells + [""] * (width - len(cells))
        if "subject" not in self.columns:
            self._require_no_hidden_subject()

    def _has_the_target(self, cells: list[str]) -> bool:
        return plain_heading(self.wanted.targets[0]) in map(plain_heading, cells) and len(list(filter(None, cells))) > 1

    def _require_no_hidden_subject(self) -> None:
        """A table without subjects serves everyone, which one person's log must not."""
        for place, heading in enumerate(self.header):
            repeats = len({cells[place] for cells in self.rows.values()}) < len(self.rows)
            is_taken = place in (*self.columns.values(), *self.targets.values())
            if _LIKE_A_SUBJECT.fullmatch(plain_heading(heading)) and repeats and not is_taken:
                raise UserError(f"its column {heading} may name the subjects. Call it subject, or else remove it.")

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
        headings = {role: self.header[place] for role, place in self.columns.items()}
        others = {plain_heading(name): at for at, name in enumerate(self.header) if at not in self.targets.values()}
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
                header=self.header,
                headings=headings,
                cells={heading: tables.label(cells[place]) for heading, place in others.items()},
                practice_before=practice,
                **{role: self._cell(cells, role) for role in (*_ROLES, "key") if role != "event"},  # type: ignore[arg-type]
            )
            lines.append(line)
            practice = 0
        return lines

    def _require_values(self, cells: list[str], filled: list[str]) -> None:
        for place in (*self.targets.values(), *(self.columns[role] for role in filled)):
            tables.require_value(self.header[place], cells[place], is_name=True)
        for role in ("stimulus", "key"):
            tables.require_value(role, self._cell(cells, role), is_name=True)
        if empty := [role for role in filled if not self._cell(cells, role)]:
            raise UserError(f"{' and '.join(empty)} must not be empty.")
