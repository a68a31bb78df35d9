"""The names of sessions: their numbers, and their order in time."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import listing, natural_key
from eegbench.datasets.trials import TrialInfo
from eegbench.formats.tables import spellings, whole_number
from eegbench.formats.vocabulary import have_the_same_words, plain

DATE_FORMATS = ("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%d %b %Y", "%b %d %Y")
_SPREADSHEETS_FIRST_DAY = date(1899, 12, 30)
_DATE = re.compile(r"\d{4}[./-]?\d\d[./-]?\d\d|(?<!\d)\d\d?[./-]\d\d?[./-]\d\d")
_YEAR_FIRST = re.compile(r"(?<!\d)(19|20)\d\d[._/-]?(0\d|1[0-2])[._/-]?[0-3]\d")
_COUNTING_DIGITS = 4  # a longer number may be a date without separators


def as_date(pattern: str, name: str) -> str:
    """Return the date that a name is by one of `DATE_FORMATS`, with its year first; or nothing."""
    if re.fullmatch(r"[2-5]\d{4}", name):
        return str(_SPREADSHEETS_FIRST_DAY + timedelta(int(name)))
    with suppress(ValueError):
        return str(datetime.strptime(re.sub(r"\W+", " ", name.removesuffix(" 00:00:00")), pattern).date())
    return ""


def in_time(names: Collection[str], given: Sequence[str]) -> list[str] | None:
    """Sort sessions as the user has `given` them, or as dates, or by the one number in which they differ.

    Return None where their order is unknown, as for `pre1` and `post1`, or `week2` and `month1`.
    """
    if given:
        order = list(map(plain, given))
        if absent := [name for name in names if plain(name) not in order]:
            raise UserError(f"dataset.session_order must name every session, and lacks {listing(absent, 6)}.")
        return sorted(names, key=lambda name: order.index(plain(name)))
    orders = set()
    for pattern in DATE_FORMATS:
        dates = {name: as_date(pattern, name) for name in names}
        if all(dates.values()):
            orders.add(tuple(sorted(names, key=dates.__getitem__)))
    if orders:
        return list(orders.pop()) if len(orders) == 1 else None
    if not have_the_same_words(names):
        return None
    numbers = zip(*(re.findall(r"\d+", plain(name)) for name in names), strict=True)
    varying = [values for values in numbers if len(set(values)) > 1]
    counts = len(varying) <= 1 and all(len(value) <= _COUNTING_DIGITS for values in varying for value in values)
    return sorted(names, key=natural_key) if counts or all(map(_YEAR_FIRST.search, names)) else None


def require_order(trials: Iterable[TrialInfo], given: Sequence[str], reason: str) -> None:
    """Ask for the sessions' order, if someone has several and their names do not show it."""
    visits = dict.fromkeys((trial.subject, trial.session_name) for trial in trials if trial.session_name)
    names = list(dict.fromkeys(spellings(name for _, name in visits).values()))
    if len(visits) > len({subject for subject, _ in visits}) and len(names) > 1 and in_time(names, given) is None:
        example = sorted(names, key=lambda name: not name.casefold().startswith(("pre", "base", "before")))
        raise UserError(
            f"{reason}, and nothing tells which of the sessions {listing(names, 6)} came first.\n"
            f'Give them in the order of their recording, as in "dataset.session_order=[{",".join(example)}]".'
        )


def session_numbers(
    visits: Sequence[tuple[str, str]], given: Sequence[str], findings: Findings
) -> dict[tuple[str, str], int]:
    """Number the sessions of (subject, session) pairs. Those that count from 1 keep their numbers.

    Others are numbered `in_time`, or else as they appear. Dates that differ between people are counted within each.
    """
    written = [session for session in dict.fromkeys(session for _, session in visits) if session]
    if given and not written:
        raise UserError("dataset.session_order names sessions, and the data has none. Leave it out.")
    if all(map(whole_number, written)) and not given:
        return {visit: whole_number(visit[1]) or 1 for visit in visits}
    usual = spellings(written)
    names = list(dict.fromkeys(usual[session] for session in written))
    names = in_time(names, given) or names
    attended = defaultdict(set)
    for subject, session in visits:
        attended[subject].add(usual.get(session))
    orders = dict.fromkeys(attended, names)
    if all(map(_DATE.search, written)) and len(names) > max(map(len, attended.values())):
        findings.notes.append("Sessions are dates, and each subject's are numbered from 1.")
        orders = {subject: [name for name in names if name in own] for subject, own in attended.items()}
    else:
        findings.notes.append(f"Sessions are numbered: {listing(f'{name} is {n}' for n, name in enumerate(names, 1))}.")
    return {(subject, name): orders[subject].index(usual[name]) + 1 if name else 1 for subject, name in visits}
