"""The table that lists a user's trials."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from eegbench.core.errors import Findings, UserError, did_you_mean, suggestion
from eegbench.core.text import listing, words
from eegbench.datasets.sessions import session_numbers
from eegbench.datasets.trials import Listed
from eegbench.formats import tables, vocabulary, workbooks
from eegbench.formats.tables import MAX_BYTES, filled_rows

_MOST_HINTS = 20
_ANY = "*"
_COLUMNS = words("path subject session trial onset duration start end badchannels stimulus group baseline trialevents")
_ALIKE = {  # headings that may be meant as one of ours
    "onset": words("starttime startms begin begintime from tstart tmin t0 latency"),
    "duration": words("endtime endms stop stoptime finish to until tend tmax offset length dur"),
}
_RECORDINGS = (".edf", ".bdf", ".gdf", ".fif", ".vhdr", ".eeg", ".set", ".cnt", ".raw", ".mat", ".xdf", ".npy")


def read_manifest(
    path: Path,
    findings: Findings,
    *,
    label_column: str | Sequence[str] | None,
    rated: bool = False,
    encoding: str | None = None,
    session_order: Sequence[str] = (),
    key: str | None = None,
) -> list[Listed]:
    """Read the sound rows, and add a problem to `findings` for each of the others.

    `label_column` is None where the labels come from elsewhere. With `rated` it holds numbers, and may be several.
    `key` is a column that may join a table of labels.
    """
    targets = [label_column] if isinstance(label_column, str) else list(label_column or ())
    try:
        records = _records(path, targets, encoding, findings)
    except UserError as error:
        raise UserError(*(f"{path}: {problem}" for problem in error.problems)) from None

    own = [f"={name}" for name in targets]  # the keys of the targets, which may be called like any other column
    numeric = ["onset", "duration", "end", *(own if rated else ())]
    named = own[0] if own and not rated else ""
    marks = tables.decimal_marks([record.get(name, "") for record in records.values() for name in numeric])
    subjects = tables.spellings(record["subject"] for record in records.values())
    labels = tables.spellings(tables.label(record.get(named, "")) for record in records.values())
    visits = [(subjects[record["subject"]], record.get("session", "")) for record in records.values()]
    sessions = session_numbers(visits, session_order, findings)
    if rated:
        findings.notes += tables.note_on_wording(record[name] for record in records.values() for name in own)
    stimuli, groups = (tables.identifiers(r.get(name, "") for r in records.values()) for name in ("stimulus", "group"))
    for kind, spellings in (("subject", subjects), ("label", labels), ("stimulus", stimuli), ("group", groups)):
        if merged := [f"{written!r} as {name!r}" for written, name in spellings.items() if name not in (written, "")]:
            findings.notes.append(f"{path.name}: read the {kind} {listing(merged)}.")

    rows = []
    needed = ["path", "subject", *(["session"] if any(session for _, session in visits) else [])]
    for (number, record), visit in zip(records.items(), visits, strict=True):
        place = f"{path.name}, row {number}"
        with findings.collecting(place):
            if empty := [name for name in needed if not record[name]]:
                raise UserError(f"{' and '.join(empty)} must not be empty.")
            cells = {name: record.pop(name) for name in list(record) if name.startswith(_ANY)}
            for name, cell in record.items():
                if name != "stimulus" or not tables.is_missing(cell):
                    tables.require_value(name.lstrip("="), cell, is_name=name in ("subject", *own, "stimulus", "group"))
            file = _locate(path.parent, record["path"], hint=len(findings.problems) < _MOST_HINTS)
            row = Listed(
                subjects[record["subject"]],
                session=sessions[visit],
                session_name=visit[1],
                label=labels[tables.label(record.get(named, ""))],
                ratings={name[1:]: _number(record, name, marks, tables.answer) for name in own if rated},
                stimulus=stimuli[record.get("stimulus", "")],
                group=groups[record.get("group", "")],
                cells={name[1:]: cell for name, cell in cells.items() if vocabulary.may_join(name[1:], key)},
                path=file,
                place=place,
                bad_channels=tuple(re.findall(r"[^\s,;]+", record.get("badchannels", ""))),
                events=tuple(filter(None, re.split(r"\s*[,;]\s*", record.get("trialevents", "")))),
                **_timing(record, marks),
            )
            if Path(record.get("baseline", "")).suffix[1:2].isalpha():  # a file, and no score of that name
                row.baseline = (_locate(path.parent, record["baseline"], hint=False), 0.0, None)
            rows.append(row)
    _check_labels(rows, findings)
    return rows


def _is_header(cells: list[str]) -> bool:
    return len(_meanings(cells) & {*_COLUMNS, "label"}) >= 2


def _meanings(cells: list[str]) -> set[str]:
    return {*map(tables.plain_heading, cells), *filter(None, map(vocabulary.role_of, cells))}


def headings(path: Path, encoding: str | None) -> list[str]:
    """Return those of a manifest, or none if it cannot be read."""
    with suppress(UserError, OSError):
        if path.suffix.lower() not in _RECORDINGS and path.stat().st_size <= MAX_BYTES:
            return next(tables.rows_of(path, _is_header, encoding), (0, []))[1]
    return []


def _records(path: Path, targets: list[str], encoding: str | None, findings: Findings) -> dict[int, dict[str, str]]:
    """Return the cells by row number: those of the known columns by their names, and all of them after `_ANY`."""
    if not path.is_file() or path.suffix.lower() in _RECORDINGS:
        what = "it is a folder" if path.is_dir() else "it is a recording" if path.exists() else "there is no such file"
        raise UserError(f"{what}. Set dataset.manifest to a table that lists recordings: path, subject and label.")
    if path.stat().st_size > MAX_BYTES:
        raise UserError(f"it is larger than the limit for a manifest, {MAX_BYTES >> 20} MB.")
    names = {name: name for name in _COLUMNS} | {f"={name}": tables.plain_heading(name) for name in targets}

    def is_header(cells: list[str]) -> bool:
        return len(_meanings(cells) & set(names.values())) >= 2

    table = tables.rows_of(path, is_header, encoding)
    workbook = workbooks.is_workbook(path)
    _, header = next(table, (0, []))
    columns = _columns(header, names, findings)
    plain = list(map(tables.plain_heading, header))
    records: dict[int, dict[str, str]] = {}
    for number, cells in filled_rows(table, header):
        if any(cells[len(header) :]) and not workbook:
            findings.problems.append(
                f"{path.name}, row {number}: it has {len(cells)} cells under {len(header)} headings. "
                "Put quotation marks around a value that contains the separator."
            )
            continue
        records[number] = {name: cells[index] if index < len(cells) else "" for name, index in columns.items()}
        records[number] |= {f"{_ANY}{heading}": cell for heading, cell in zip(plain, cells, strict=False)}
    if not records and not findings.problems:
        raise UserError("it lists no recordings.")
    return records


def _columns(header: list[str], names: dict[str, str], findings: Findings) -> dict[str, int]:
    """Return the place of each column; `names` gives the heading that it has."""
    required = [heading for name, heading in names.items() if name in ("path", "subject") or name.startswith("=")]
    if not header:
        raise UserError(f"found no header row with the columns {listing(required)}. Give your columns these names.")
    plain = [tables.plain_heading(cell) for cell in header]
    targets = [place for place, word in enumerate(plain) if word in required and word != "subject"]
    for role, place in vocabulary.columns_of(header, ("subject", "stimulus"), targets).items():
        if plain[place] != role and role not in plain:
            findings.notes.append(f"The manifest's column {header[place]} is taken for the {role}.")
            plain[place] = role
    # `start` and `end` stand in for `onset` and `duration`. Beside those they may be anything, such as dates.
    names = {name: heading for name, heading in names.items() if name != "start"}
    if "onset" not in plain and "start" in plain:
        names["onset"] = "start"
    if "end" in plain:
        del names["end" if "duration" in plain else "duration"]
    known = list(dict.fromkeys(names.values()))
    problems = [f"there are two columns called {name}. Remove one." for name in known if plain.count(name) > 1]
    others = [cell for cell, word in zip(header, plain, strict=True) if cell and word not in known]
    for name in [name for name in known if name not in (*plain, "end") or name in set(required) - set(plain)]:
        alike = [cell for cell in others if _looks_like(cell, name)]
        if name in required:
            problems.append(f"there is no column {name}. {suggestion(name, filter(None, header))}")
        elif alike and name in ("onset", "duration"):  # ignoring it would silently read the whole file
            choices = "duration or end" if name == "duration" else name
            problems.append(f"the column {alike[0]!r} looks like {choices}. Call it that, in seconds, or remove it.")
        elif alike and name not in ("badchannels", "group", "baseline", "trialevents"):
            findings.warnings.append(f"The manifest's column {alike[0]!r} is ignored; call it {name} to use it.")
    if problems:
        raise UserError(*problems)
    return {name: plain.index(heading) for name, heading in names.items() if heading in plain}


def _looks_like(heading: str, name: str) -> bool:
    plain = tables.plain_heading(heading)
    is_known = plain in _ALIKE.get(name, ()) or vocabulary.role_of(heading) == name
    return is_known or name in plain or bool(difflib.get_close_matches(name, [plain], 1, 0.8))


def tells_where(heading: str) -> bool:
    """Whether a column says, or may be taken to say, where a trial's signal is."""
    is_ours = tables.plain_heading(heading) in ("path", "start", "end")
    return is_ours or _looks_like(heading, "onset") or _looks_like(heading, "duration")


def _number(
    record: dict[str, str], name: str, marks: set[str], parse: Callable[[str, set[str]], float] = tables.parse_number
) -> float:
    try:
        return parse(record[name], marks)
    except UserError as error:
        raise UserError(f"{name.lstrip('=')} {error}") from None


def _timing(record: dict[str, str], marks: set[str]) -> dict[str, Any]:
    values: dict[str, Any] = {name: _number(record, name, marks) for name in ("onset", "duration") if record.get(name)}
    if record.get("end"):
        if record.get("onset") == "":
            raise UserError("it has an end, but its start is empty. For the start of the file, write 0.")
        values["duration"] = _number(record, "end", marks) - values.get("onset", 0)
        if values["duration"] <= 0:
            raise UserError(f"end {record['end']} must come after the onset.")
    if values.get("onset", 0) < 0 or values.get("duration", 1) <= 0:
        raise UserError("onset must not be negative, and duration must be positive or empty.")
    if record.get("trial"):
        if not (trial := tables.whole_number(record["trial"])):
            raise UserError(f"trial {record['trial']!r} must be a whole number, counted from 1.")
        values |= {"number": trial, "position": trial, "name": str(trial)}
    return values


def _locate(folder: Path, cell: str, *, hint: bool) -> Path:
    """Find a row's file. The search for a similar name is slow, so it is made only with `hint`."""
    written = cell.replace("\\", "/")
    candidates = [folder / unicodedata.normalize(form, written) for form in ("NFC", "NFD")]  # macOS stores NFD
    try:
        if found := [path for path in candidates if path.exists() or path.is_symlink()]:
            return found[0]
        neighbours = [path.name for path in candidates[0].parent.glob("*")] if hint else []
    except (OSError, ValueError):
        neighbours = []
    similar = did_you_mean(candidates[0].name, neighbours)
    raise UserError(f"there is no file {candidates[0]}. {similar}Paths are relative to the manifest.")


def _check_labels(rows: list[Listed], findings: Findings) -> None:
    """Warn of a label that occurs once and is spelt almost like a common one."""
    counts = Counter(row.label for row in rows if row.label)
    common = [label for label, count in counts.most_common(_MOST_HINTS) if count > 1]
    for row in [row for row in rows if counts[row.label] == 1][:_MOST_HINTS]:
        for usual in difflib.get_close_matches(row.label, common, n=1, cutoff=0.85):
            findings.warnings.append(f"{row.place}: {row.label!r} is a class of its own. Did you mean {usual!r}?")
