"""What headings and names mean, alike in manifests, tables of labels and tables of features."""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from itertools import groupby

from eegbench.errors import Findings, UserError
from eegbench.formats.tables import plain_heading, spellings, whole_number
from eegbench.text import listing, natural_key

_NUMBER = "(id|no|nr|num|number|n|idx|index)?"
_TAIL = f"({_NUMBER}|name|code)"
_HEADINGS = {  # the plainer ones first
    "subject": (f"subject{_TAIL}", f"participant{_TAIL}", f"(subj|sub|person|pp){_TAIL}|pid"),
    "session": (f"session{_TAIL}", f"ses{_TAIL}"),
    "trial": (f"trial{_NUMBER}",),
    "stimulus": (
        f"(stimulus|stimuli|stim)({_TAIL}|file)",
        f"(clip|video|vid|film|movie|picture|image|song|track)(clip)?({_TAIL}|file|title)",
        "experimentid",  # DEAP's
    ),
    "event": (f"(trigger|marker|event|condition|trialtype){_TAIL}|code",),
    "group": ("group",),
    "block": (f"block{_NUMBER}", r"blocks?\d*thisn", f"run{_NUMBER}"),
    "order": (f"(trial|presentation)?(order|sequence|onset)|trialcount|epoch{_NUMBER}",),
    "rater": (f"(rater|annotator|observer|coder|judge){_TAIL}",),
}
_DATE = re.compile(r"\d{4}[./-]?\d\d[./-]?\d\d|(?P<day_first>(?<!\d)\d\d?[./-]\d\d?[./-]\d\d)")
_YEAR_FIRST = re.compile(r"(?<!\d)(19|20)\d\d[._/-]?(0\d|1[0-2])[._/-]?[0-3]\d")
_COUNTING_DIGITS = 4  # a longer number may be a date without separators


def role_of(heading: str) -> str | None:
    plain = plain_heading(heading)
    return next((role for role, patterns in _HEADINGS.items() if re.fullmatch("|".join(patterns), plain)), None)


def says_stimulus(heading: str) -> bool:
    """Whether it has that very word, and not one such as `video`."""
    return bool(re.fullmatch(_HEADINGS["stimulus"][0], plain_heading(heading)))


def columns_of(header: Sequence[str], roles: Iterable[str], taken: Iterable[int] = ()) -> dict[str, int]:
    """Return the place of each role that has a column. Of several, the one with the plainest heading counts."""
    plain = list(map(plain_heading, header))
    free = [place for place in range(len(header)) if place not in set(taken)]
    columns = {}
    for role in roles:
        fitting = [
            place for pattern in (role, *_HEADINGS[role]) for place in free if re.fullmatch(pattern, plain[place])
        ]
        if fitting and plain.count(plain[fitting[0]]) > 1:
            raise UserError(f"there are two columns called {plain[fitting[0]]}. Remove one.")
        if fitting:
            columns[role] = fitting[0]
    return columns


def plain(name: str) -> str:
    """Reduce a name so that `sub-01`, `01` and `1.0` are one, and so are `S1` and `s001`."""
    return re.sub(r"^(sub|ses)-|(?<![\d.,])0+(?=\d)|(?<=\d)[.,]00?$|\s", "", name.casefold())


def person(name: str) -> str:
    """Reduce a subject's name, so that `sub01` is `sub_01` and `1`, and `S-01` is `S1`. `P1` may be someone else."""
    return re.sub(r"^sub(j|ject)?[-_]?(?=\d)|(?<=[a-z])[-_](?=\d)", "", plain(name))


def alike_people(names: Iterable[str]) -> list[tuple[str, str]]:
    """Return the pairs of names that may be one person's: `1` and `sub-01`, or `P07` and `7`. Not `P07` and `C07`."""
    first: dict[str, str] = {}
    pairs = []
    for name in names:
        if (other := first.setdefault(person(name), name)) != name:
            pairs.append((other, name))
    for reduced, name in first.items():
        if not reduced.isdecimal() and numbers_in(name).isdecimal() and numbers_in(name) in first:
            pairs.append((name, first[numbers_in(name)]))
    return pairs


def numbers_in(name: str) -> str:
    """Reduce a name further, so that `P07` is `subject 7`."""
    return " ".join(re.findall(r"\d+", plain(name))) or plain(name)


def stem(name: str) -> str:
    """Reduce a file's path, so that `img/pic3.jpg` is `pic3`."""
    return plain(re.sub(r"^.*[/\\]|\.[A-Za-z]\w{1,3}$", "", name))


def lie_together(names: Iterable[Hashable]) -> bool:
    """Whether the rows of each name follow one another."""
    runs = [name for name, _ in groupby(names)]
    return len(runs) == len(set(runs))


def _can_be_sorted(sessions: Iterable[str]) -> bool:
    """`pre` cannot, and nor can a date that may start with the day."""
    dates = [(name, _DATE.search(name)) for name in sessions]
    return all(re.search(r"\d", name) and not (date and date["day_first"]) for name, date in dates)


def have_the_same_words(names: Iterable[str]) -> bool:
    """Whether they differ in their numbers alone."""
    return len({re.sub(r"\d+", "#", plain(name)) for name in names}) <= 1


def have_an_order(sessions: Collection[str]) -> bool:
    """Whether sorting these names surely tells which came first: they count, or are dates that start with the year.

    `pre1` and `post1` do not, and nor do `week2` and `month1`.
    """
    if not (_can_be_sorted(sessions) and have_the_same_words(sessions)):
        return False
    if all(map(_YEAR_FIRST.search, sessions)):
        return True
    numbers = zip(*(re.findall(r"\d+", plain(name)) for name in sessions), strict=True)
    varying = [values for values in numbers if len(set(values)) > 1]
    return len(varying) <= 1 and all(len(value) <= _COUNTING_DIGITS for values in varying for value in values)


def session_numbers(visits: Sequence[tuple[str, str]], findings: Findings) -> dict[tuple[str, str], int]:
    """Number the sessions of (subject, session) pairs. Those that count from 1 keep their numbers.

    Names with a number in them are sorted, and others stay as they appear. Dates that differ between people are counted
    within each person.
    """
    written = [session for session in dict.fromkeys(session for _, session in visits) if session]
    if all(map(whole_number, written)):
        return {visit: whole_number(visit[1]) or 1 for visit in visits}
    usual = spellings(written)
    by_subject = defaultdict[str, dict[str, None]](dict)
    for subject, session in visits:
        if session:
            by_subject[subject][usual[session]] = None

    def numbered(names: Iterable[str]) -> dict[str, int]:
        distinct = list(dict.fromkeys(names))
        ordered = sorted(distinct, key=natural_key) if _can_be_sorted(distinct) else distinct
        return {name: number for number, name in enumerate(ordered, 1)}

    of_the_study = numbered(usual[session] for session in written)
    if all(map(_DATE.search, written)) and len(of_the_study) > max(map(len, by_subject.values())):
        findings.notes.append("Sessions are dates, and each subject's are numbered from 1.")
        own = {subject: numbered(names) for subject, names in by_subject.items()}
        return {(subject, session): own[subject][usual[session]] if session else 1 for subject, session in visits}
    findings.notes.append(f"Sessions are numbered: {listing(f'{a} is {b}' for a, b in of_the_study.items())}.")
    return {(subject, session): of_the_study[usual[session]] if session else 1 for subject, session in visits}
