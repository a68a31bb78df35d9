"""Labels that are kept apart from the signals: reading their table, and giving each trial its row."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from eegbench.datasets.labels.entries import Entry, left_out
from eegbench.errors import Findings, UserError, suggestion
from eegbench.formats import tables
from eegbench.formats.manifest import MAX_BYTES, filled_rows, session_numbers, whole_number
from eegbench.text import counted, listing, words

SUBJECT = words("subject subjectid subj sub participant participantid person")
STIMULUS = words("stimulus stimulusid stimulusname stimuliname stimfile stimid")
_SHOWN = 6  # rows of the join


@dataclass(frozen=True)
class Line:
    """A row of a table of labels. What its table does not tell is empty."""

    place: str
    subject: str = ""
    session: int | None = None
    trial: int | None = None
    key: str = ""
    label: str = ""
    ratings: dict[str, float] = field(default_factory=dict)


def read_lines(
    path: Path, targets: Sequence[str], rated: bool, key: str | None, encoding: str | None, findings: Findings
) -> list[Line]:
    try:
        return _lines(path, _cells(path, targets, key, encoding, findings), targets, rated, findings)
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


def _cells(
    path: Path, targets: Sequence[str], key: str | None, encoding: str | None, findings: Findings
) -> dict[int, dict[str, str]]:
    """Return the cells that matter, by row number. A target's key is its name after an equals sign."""
    if not path.is_file() or path.stat().st_size > MAX_BYTES:
        raise UserError(f"it is no file of at most {MAX_BYTES >> 20} MB. Set dataset.labels to a table.")
    wanted: dict[str, Sequence[str]] = {"subject": SUBJECT, "session": ["session"], "trial": ["trial"]}
    wanted |= {"key": [tables.plain_heading(key)] if key else STIMULUS}
    wanted |= {f"={name}": [tables.plain_heading(name)] for name in targets}
    known = {heading for headings in wanted.values() for heading in headings}

    def is_header(cells: list[str]) -> bool:
        return bool(known & set(map(tables.plain_heading, cells))) and len(list(filter(None, cells))) > 1

    rows = tables.rows_of(path, is_header, encoding, findings.notes)
    workbook = tables.is_workbook(path)
    _, header = next(rows, (0, []))
    if not header:
        raise UserError(f"found no header row with the columns subject and {listing(targets)}.")
    plain = list(map(tables.plain_heading, header))
    columns = {}
    for name, headings in wanted.items():
        if found := next((heading for heading in headings if heading in plain), None):
            if plain.count(found) > 1:
                raise UserError(f"there are two columns called {found}. Remove one.")
            columns[name] = plain.index(found)
        elif name.startswith("=") or (name == "key" and key):
            setting, value = ("key", key) if name == "key" else ("target", name[1:])
            raise UserError(f"dataset.{setting}: there is no column {value}. {suggestion(value, filter(None, header))}")
    for name in [name for name in ("session", "trial") if name not in columns]:
        for heading, word in zip(header, plain, strict=True):
            if re.fullmatch(f"{name}(id|no|nr|num.*|index|n)", word):
                raise UserError(f"the column {heading!r} looks like {name}. Call it that, or remove it.")
    found_rows = {}
    for number, cells in filled_rows(rows, header):
        if not workbook and (any(cells[len(header) :]) or len(cells) < len(list(filter(None, header))) - 1):
            raise UserError(f"row {number} has {len(cells)} cells under {len(header)} headings.")
        found_rows[number] = {name: cells[index] if index < len(cells) else "" for name, index in columns.items()}
    return found_rows


def _lines(
    path: Path, rows: dict[int, dict[str, str]], targets: Sequence[str], rated: bool, findings: Findings
) -> list[Line]:
    def column(name: str) -> list[str]:
        return [row.get(name, "") for row in rows.values()]

    sessions = session_numbers(column("session"), findings)
    labels = tables.spellings(column(f"={targets[0]}"))
    marks = tables.decimal_marks([cell for name in targets for cell in column(f"={name}")])
    lines = []
    filled = [name for name in ("subject", "session", "trial") if any(column(name))]
    for number, row in rows.items():
        try:
            for name, cell in row.items():
                tables.require_value(name.lstrip("="), cell, is_name=True)
            if empty := [name for name in filled if not row[name]]:
                raise UserError(f"{' and '.join(empty)} must not be empty.")
            if (trial := whole_number(row.get("trial", ""))) is None and "trial" in filled:
                raise UserError(f"trial {row['trial']!r} must be a whole number, counted from 1.")
            ratings = {name: tables.rating(row[f"={name}"], marks) for name in targets if rated}
        except UserError as error:
            raise UserError(f"row {number}: {error}") from None
        who = row.get("subject", ""), sessions.get(row.get("session", "")), trial, row.get("key", "")
        label = "" if rated else tables.label(labels[row[f"={targets[0]}"]])
        lines.append(Line(f"{path.name}, row {number}", *who, label, ratings))
    if not lines:
        raise UserError("it has no rows under its header.")
    return lines


def plain(name: str) -> str:
    """Reduce a name so that `sub-01`, `01` and `1.0` are one."""
    return re.sub(r"^sub-|(?<![\d.,])0+(?=\d)|(?<=\d)[.,]00?$|\s", "", name.casefold())


def _matched(subjects: Iterable[str], lines: Sequence[Line]) -> dict[str, list[Line]]:
    """Give each subject their lines: by name or, if no name matches, by the one number in it."""
    forms: list[Callable[[str], object]] = [
        plain,
        lambda name: tuple(map(int, re.findall(r"\d+", plain(name)))) or name,
    ]
    names = list(dict.fromkeys(subjects))
    written = {plain(line.subject) for line in lines}
    for form in forms if written != {""} else ():
        by_subject = defaultdict(list)
        for line in lines:
            by_subject[form(line.subject)].append(line)
        distinct = len(by_subject) == len(written) and len(set(map(form, names))) == len(names)
        if distinct and any(form(name) in by_subject for name in names):
            return {name: by_subject[form(name)] for name in names}
    if written != {""}:
        found = listing(dict.fromkeys(line.subject for line in lines), 6)
        raise UserError(
            f"dataset.labels: its subjects ({found}) are not those of the recordings ({listing(names, 6)})."
        )
    return {name: list(lines) for name in names}


def join(entries: list[Entry], lines: Sequence[Line], by_key: bool, findings: Findings) -> list[list[str]]:
    """Give each entry the label or ratings of its line. Return a header, and the first rows of the join."""
    matched = _matched((entry.subject for entry in entries), lines)
    keys = {plain(line.key) for line in lines} - {""}
    key = next((name for name in ("stimulus", "label") if keys & {plain(getattr(e, name)) for e in entries}), None)
    if by_key and not key:
        names = listing(dict.fromkeys(entry.stimulus or entry.label for entry in entries), 6)
        raise UserError(f"dataset.key: no cell of that column is the stimulus or the event of a trial ({names}).")
    if not key and not lines[0].subject:
        raise UserError("dataset.labels needs a column subject, or a column stimulus that names the trials' stimuli.")
    groups = defaultdict(list)
    problems = Findings()
    pairs = list[tuple[Entry, Line | None]]()
    for entry in entries:
        groups[entry.subject, entry.session if lines[0].session else None].append(entry)
    one_each = not key and not lines[0].trial and all(len(own) < 2 for own in matched.values())
    for (subject, session), own in groups.items():
        found = [line for line in matched[subject] if line.session == session]
        place = f"subject {subject}, session {session}" if session else f"subject {subject}"
        with problems.collecting(f"dataset.labels: {place}"):
            if not found or one_each:
                pairs += [(entry, found[0] if found else None) for entry in own]
            elif key and (by_key or _unique(found)):
                pairs += _by_key(own, found, key)
            else:
                pairs += _by_order(own, found, key)
    problems.raise_problems()
    findings.notes.append(
        f"The labels are joined to the trials by {'subject' if one_each else 'key' if key else 'subject and order'}."
    )
    shown = [_shown(entry, line) for entry, line in pairs[:_SHOWN]]
    left_out([entry for entry, line in pairs if line is None], "without a row in the table of labels", findings)
    for entry, line in pairs:
        entry.label, entry.ratings = (line.label, line.ratings) if line else ("", {})
        entry.stimulus = entry.stimulus or (plain(line.key) if line else "")
    entries[:] = [entry for entry, line in pairs if line]
    return [["subject", "session", "trial", "event or stimulus", "joined to", "which says"], *shown]


def _shown(entry: Entry, line: Line | None) -> list[str]:
    says = line and (listing(f"{name} {value:g}" for name, value in line.ratings.items()) or line.label)
    who = entry.subject, entry.session, entry.number, entry.stimulus or entry.label
    return [*map(str, who), line.place if line else "-", says or "-"]


def _unique(lines: list[Line]) -> bool:
    return len({plain(line.key) for line in lines}) == len(lines)


def _by_key(entries: list[Entry], lines: list[Line], key: str) -> list[tuple[Entry, Line | None]]:
    found: dict[str, Line] = {}
    for line in lines:
        first = found.setdefault(plain(line.key), line)
        if (first.label, first.ratings) != (line.label, line.ratings) and first is not line:
            raise UserError(f"{first.place} and {line.place} both have the key {line.key}, with different labels.")
    return [(entry, found.get(plain(getattr(entry, key)))) for entry in entries]


def _by_order(entries: list[Entry], lines: list[Line], key: str | None) -> list[tuple[Entry, Line | None]]:
    """Row n belongs to the nth trial. One row too many or too few would shift the rest, so counts must agree."""
    counts = {entry.session: entry.ordinal[1] for entry in sorted(entries, key=lambda entry: entry.session)}
    numbers = [place if line.trial is None else line.trial for place, line in enumerate(lines, 1)]
    if len(set(numbers)) < len(numbers):
        raise UserError("a trial has several rows. If they are of different sessions, add the column session.")
    if min(numbers) < 1:
        raise UserError("its trials are counted from 0. Count them from 1.")
    if max(numbers) != (total := sum(counts.values())):
        rows = f"trials up to number {max(numbers)}" if lines[0].trial else counted(len(lines), "row")
        raise UserError(
            f"the table has {rows}, and the recordings have {counted(total, 'trial')}.\n"
            "Give every trial a row, with an empty cell where it has no label; or join by a key, with dataset.key."
        )
    by_number = dict(zip(numbers, lines, strict=True))
    before = {s: sum(n for t, n in counts.items() if t < s) for s in counts}
    pairs = [(entry, by_number.get(before[entry.session] + entry.ordinal[0])) for entry in entries]
    for entry, line in pairs:
        if key and line and plain(line.key) != plain(getattr(entry, key)):
            raise UserError(f"{line.place} is of {line.key}, but trial {entry.number} is {getattr(entry, key)}.")
    return pairs
