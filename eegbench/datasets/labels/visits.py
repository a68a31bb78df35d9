"""Matching the subjects and the sessions of a table of labels with those of the recordings, by their names."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import TypeVar

from eegbench.core.errors import UserError
from eegbench.core.text import listing
from eegbench.datasets.labels.table import Line
from eegbench.datasets.sessions import DATE_FORMATS, as_date
from eegbench.datasets.trials import TrialInfo
from eegbench.formats.vocabulary import ANY_PERSON, have_the_same_words, numbers_in, plain

T = TypeVar("T")
Form = Callable[[str], str]
Pairs = list[tuple[TrialInfo, Line | None]]

_MOST_DIGITS = 4  # of a number that counts sessions


@dataclass(frozen=True)
class Visit:
    """A subject's trials and rows: of one session, if the table names sessions."""

    place: str
    trials: list[TrialInfo]
    lines: list[Line]


def visits_of(trials: Sequence[TrialInfo], lines: Sequence[Line], *, counts_sessions: bool) -> list[Visit]:
    """Without a column `subject`, each subject gets all rows.

    With `counts_sessions`, the user has given the sessions' order, so the table may call them 1, 2 and so on.
    """
    subjects = grouped(trials, lambda trial: trial.subject)
    rows = _rows_of_subjects(subjects, lines)
    has_one_session = all(len({plain(line.session) for line in own}) <= 1 for own in rows.values())
    if not lines[0].session or (has_one_session and not any(t.session_name or t.session > 1 for t in trials)):
        return [Visit(f"subject {subject}", own, rows[subject]) for subject, own in subjects.items()]

    numbers = {_session(trial): trial.session for trial in trials}
    written = dict.fromkeys(line.session for own in rows.values() for line in own)
    names = _same_sessions(numbers, written)
    if not names and _are_counted(written) and "0" not in map(plain, written):
        if not counts_sessions:
            raise UserError(
                f"{_not_the_same('sessions', written, numbers)} Or, if its 1 is the first session, give their order: "
                f'"dataset.session_order=[{",".join(numbers)}]".'
            )
        names = {name: str(number) for name, number in numbers.items()}
    if not names:
        raise _not_the_same("sessions", written, numbers)
    visits = []
    for subject, own in subjects.items():
        theirs = grouped(rows[subject], lambda line: plain(line.session))
        for session, members in grouped(own, _session).items():
            of_the_session = theirs.get(names.get(session, ""), [])
            visits.append(Visit(f"subject {subject}, session {session}", members, of_the_session))
    return visits


def _session(trial: TrialInfo) -> str:
    return trial.session_name or str(trial.session)


def grouped(items: Iterable[T], key: Callable[[T], str]) -> dict[str, list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def matched(ours: Iterable[str], theirs: Iterable[str], form: Form, their_form: Form | None = None) -> dict[str, str]:
    """Map our names to the `plain` ones of theirs that have the same form.

    A form must not merge two names: `happy/1.jpg` and `sad/1.jpg` have one stem, and are two pictures.
    """
    left = grouped(ours, form)
    right = grouped(theirs, their_form or form)
    if any(reduced and len(set(map(plain, names))) > 1 for reduced, names in (*left.items(), *right.items())):
        return {}
    return {name: plain(right[reduced][0]) for reduced in left.keys() & right.keys() - {""} for name in left[reduced]}


def _rows_of_subjects(subjects: Collection[str], lines: Sequence[Line]) -> dict[str, list[Line]]:
    if not lines[0].subject:
        return {subject: list(lines) for subject in subjects}
    rows = grouped(lines, lambda line: plain(line.subject))
    names = matched(subjects, rows, plain) or matched(subjects, rows, numbers_in)
    if not names or not all(_are_one_person(plain(ours), theirs) for ours, theirs in names.items()):
        raise _not_the_same("subjects", (line.subject for line in lines), subjects)
    return {subject: rows.get(names.get(subject, ""), []) for subject in subjects}


def _are_one_person(ours: str, theirs: str) -> bool:
    """`p7` is `7` and `s7`, but `c7` may be a control."""
    both = ours, theirs
    return ours == theirs or any(map(str.isdecimal, both)) or all(map(ANY_PERSON.fullmatch, both))


def _same_sessions(numbers: dict[str, int], theirs: Collection[str]) -> dict[str, str]:
    """Match the whole study's sessions: by name, as dates, or `day2` with `2`. `numbers` are those of ours."""
    if not (_are_counted(numbers) or _are_counted(theirs)):
        return matched(numbers, theirs, plain) or _same_dates(numbers, theirs)
    their_digits = set(map(numbers_in, theirs))
    first = 0 if "0" in their_digits else 1
    count_alike = all(numbers_in(name) == str(number - 1 + first) for name, number in numbers.items())
    are_the_same = set(map(numbers_in, numbers)) == their_digits
    if (count_alike or are_the_same) and have_the_same_words(numbers) and have_the_same_words(theirs):
        return matched(numbers, theirs, numbers_in)
    return {}


def _are_counted(names: Iterable[str]) -> bool:
    return all(name.isdecimal() and len(name) <= _MOST_DIGITS for name in map(plain, names))


def _same_dates(ours: Collection[str], theirs: Collection[str]) -> dict[str, str]:
    """A spreadsheet writes a date in its own way. Take the reading that matches the most, unless another ties."""
    forms = [partial(as_date, pattern) for pattern in DATE_FORMATS]
    readings = {tuple(sorted(matched(ours, theirs, *pair).items())) for pair in product(forms, forms)}
    best, *others = sorted(readings, key=len, reverse=True)
    return {} if others and len(others[0]) == len(best) else dict(best)


def _not_the_same(what: str, theirs: Iterable[str], ours: Iterable[str]) -> UserError:
    return UserError(
        f"dataset.labels: its {what} ({listing(dict.fromkeys(theirs), 6)}) are not those of the recordings "
        f"({listing(dict.fromkeys(ours), 6)}). Spell them alike in both."
    )
