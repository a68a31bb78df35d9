"""Matching the subjects and the sessions of a table of labels with those of the recordings, by their names."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import partial
from itertools import product
from typing import TypeVar

from eegbench.datasets.labels.entries import Entry, Line
from eegbench.errors import Findings, UserError
from eegbench.formats.tables import plain_heading
from eegbench.formats.vocabulary import have_an_order, have_the_same_words, lie_together, numbers_in, plain, role_of
from eegbench.text import listing, natural_key

T = TypeVar("T")

ANY_PERSON = re.compile(r"(s|p|pp|vp|sub|subj|subject|participant|id)?[-_]?\d+")
# Under such a heading, even bare numbers are taken for our subjects or sessions, if they are the same.
_MAY_BE_A_SUBJECT = re.compile(r"(sid|vp|ppn|proband|patient|volunteer|user)?(id|no|nr|number|code)?")
_MAY_BE_A_SESSION = re.compile(r"(visit|day|date|week|timepoint|wave)(id|no|nr|number)?")
_DATE_FORMATS = ("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%d %b %Y", "%b %d %Y")
_SPREADSHEETS_FIRST_DAY = date(1899, 12, 30)


@dataclass(frozen=True)
class Visit:
    """A subject's trials and rows: of one session, if the table names sessions."""

    place: str
    entries: list[Entry]
    lines: list[Line]


def with_subjects_and_sessions(entries: list[Entry], lines: Sequence[Line], findings: Findings) -> Sequence[Line]:
    """Find these two columns by what they hold, where no heading names them."""
    subjects = {plain(entry.subject) for entry in entries}
    if not lines[0].subject and (heading := _column_with(subjects, _MAY_BE_A_SUBJECT, lines)):
        findings.notes.append(f"The table's column {heading} is taken for the subject.")
        lines = [replace(line, subject=line.names[heading], names=_without(heading, line)) for line in lines]

    sessions = {plain(_session(entry) or "1") for entry in entries}
    counts_on = bool(lines[0].trial) and len({(line.subject, line.trial) for line in lines}) == len(lines)
    lacks_sessions = len(sessions) > 1 and not lines[0].session and not counts_on
    if lacks_sessions and (heading := _column_with(sessions, _MAY_BE_A_SESSION, lines)):
        findings.notes.append(f"The table's column {heading} is taken for the session.")
        lines = [replace(line, session=line.names[heading], names=_without(heading, line)) for line in lines]
    return lines


def _column_with(names: set[str], likely_heading: re.Pattern[str], lines: Sequence[Line]) -> str | None:
    """Return the heading of a full column that has these names, each in several rows.

    Answers may be spelt like them, so under an unlikely heading they must be words, and each one's rows lie together.
    """
    for heading in lines[0].names:
        written = {line.names.get(heading, "") for line in lines}
        if role_of(heading) or "" in written or len(written) == len(lines):
            continue
        cells = set(map(plain, written))
        are_words = not any(map(str.isdecimal, cells))
        are_no_answers = are_words and lie_together((line.subject, line.names[heading]) for line in lines)
        if (cells <= names or names <= cells) and (are_no_answers or likely_heading.fullmatch(plain_heading(heading))):
            return heading
    return None


def _without(heading: str, line: Line) -> dict[str, str]:
    return {name: cell for name, cell in line.names.items() if name != heading}


def visits_of(entries: list[Entry], lines: Sequence[Line], findings: Findings) -> list[Visit]:
    trials = _grouped(entries, lambda entry: entry.subject)
    rows = _rows_of_subjects(trials, lines, findings)
    has_one_session = all(len({plain(line.session) for line in own}) <= 1 for own in rows.values())
    if not lines[0].session or (has_one_session and not any(map(_session, entries))):
        return [Visit(f"subject {subject}", own, rows[subject]) for subject, own in trials.items()]

    numbers = {_session(entry) or "1": entry.session for entry in entries}
    written = dict.fromkeys(line.session for own in rows.values() for line in own)
    names = _same_sessions(numbers, written)
    by_number = [f"{ours} is {theirs}" for ours, theirs in sorted(names.items()) if plain(ours) != theirs]
    has_dates = bool(by_number and _same_dates(numbers, written))
    if by_number and not has_dates and not (have_the_same_words(numbers) and have_the_same_words(written)):
        findings.warnings.append(f"The table's sessions are matched by their numbers alone: {listing(by_number, 3)}.")
    visits = []
    for subject, own in trials.items():
        ours = _grouped(own, lambda entry: _session(entry) or "1")
        theirs = _grouped(rows[subject], lambda line: plain(line.session))
        matched = names or _in_their_order(ours, theirs)
        if theirs and not matched:
            raise _not_the_same("sessions", written, numbers)
        for session, members in ours.items():
            visits.append(
                Visit(f"subject {subject}, session {session}", members, theirs.get(matched.get(session, ""), []))
            )
    return visits


def _session(entry: Entry) -> str:
    return entry.session_name or ("" if entry.session == 1 else str(entry.session))


def _grouped(items: Iterable[T], key: Callable[[T], str]) -> dict[str, list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def _matched(
    ours: Iterable[str], theirs: Iterable[str], our_form: Callable[[str], str], their_form: Callable[[str], str]
) -> dict[str, str]:
    """Map our names to the `plain` ones of theirs that have the same form. A form must not merge two names."""
    left = _grouped(ours, our_form)
    right = _grouped(theirs, their_form)
    if any(len(set(map(plain, names))) > 1 for names in (*left.values(), *right.values())):
        return {}
    return {name: plain(right[form][0]) for form in left.keys() & right.keys() for name in left[form]}


def _rows_of_subjects(subjects: Collection[str], lines: Sequence[Line], findings: Findings) -> dict[str, list[Line]]:
    if not lines[0].subject:
        return {subject: list(lines) for subject in subjects}
    rows = _grouped(lines, lambda line: plain(line.subject))
    names = _matched(subjects, rows, plain, plain) or _matched(subjects, rows, numbers_in, numbers_in)
    if not names:
        raise _not_the_same("subjects", (line.subject for line in lines), subjects)
    doubtful = [
        f"{ours} is {theirs}"
        for ours, theirs in sorted(names.items())
        if plain(ours) != theirs and not _are_one_person(plain(ours), theirs)
    ]
    if doubtful:
        findings.warnings.append(f"The table's subjects are matched by their numbers alone: {listing(doubtful, 3)}.")
    return {subject: rows.get(names.get(subject, ""), []) for subject in subjects}


def _are_one_person(*names: str) -> bool:
    """`p7` is `7` and `s7`, but `c7` may be a control."""
    return any(name.isdecimal() for name in names) or all(map(ANY_PERSON.fullmatch, names))


def _same_sessions(numbers: dict[str, int], theirs: Collection[str]) -> dict[str, str]:
    """Match the whole study's sessions: by name, as dates, or by the digits in them. `numbers` are those of ours."""
    digits = {name: numbers_in(name) for name in numbers}
    their_digits = set(map(numbers_in, theirs))
    counts_from_zero = all(digits[name] == str(number - 1) for name, number in numbers.items())
    if counts_from_zero != ("0" in their_digits) and all(plain(name).isdecimal() for name in theirs):
        is_the_same = set(digits.values()) == their_digits
        return _matched(numbers, theirs, numbers_in, numbers_in) if is_the_same else {}
    if names := _matched(numbers, theirs, plain, plain) or _same_dates(numbers, theirs):
        return names
    are_numbers = all(digits[name] == str(number) for name, number in numbers.items())
    if are_numbers or set(digits.values()) == their_digits:
        return _matched(numbers, theirs, numbers_in, numbers_in)
    return {}


def _same_dates(ours: Collection[str], theirs: Collection[str]) -> dict[str, str]:
    """A spreadsheet writes a date in its own way. Take the reading that matches the most, unless another ties."""
    forms = [partial(_as_date, pattern) for pattern in _DATE_FORMATS]
    readings = {tuple(sorted(_matched(ours, theirs, *pair).items())) for pair in product(forms, forms)}
    best, *others = sorted(readings, key=len, reverse=True)
    return {} if others and len(others[0]) == len(best) else dict(best)


def _as_date(pattern: str, name: str) -> str:
    if re.fullmatch(r"[2-5]\d{4}", name):
        return str(_SPREADSHEETS_FIRST_DAY + timedelta(int(name)))
    with suppress(ValueError):
        return str(datetime.strptime(re.sub(r"\W+", " ", name.removesuffix(" 00:00:00")), pattern).date())
    return plain(name)


def _in_their_order(ours: Iterable[str], theirs: Iterable[str]) -> dict[str, str]:
    """Match a subject's sessions with the numbers 1, 2 and so on, if they have an order and are equally many."""
    left, right = (sorted(names, key=natural_key) for names in (ours, theirs))
    counting = [str(number) for number in range(1, len(left) + 1)]
    are_alike = len(left) == len(right) and have_an_order(left) and have_an_order(right) and counting in (left, right)
    return dict(zip(left, right, strict=True)) if are_alike else {}


def _not_the_same(what: str, theirs: Iterable[str], ours: Iterable[str]) -> UserError:
    return UserError(
        f"dataset.labels: its {what} ({listing(dict.fromkeys(theirs), 6)}) are not those of the recordings "
        f"({listing(dict.fromkeys(ours), 6)}). Spell them alike in both."
    )
