"""What headings and names mean, alike in manifests, tables of labels and tables of features."""

import re
from collections.abc import Hashable, Iterable, Sequence
from itertools import groupby

from eegbench.core.errors import UserError
from eegbench.formats.tables import plain_heading

ANY_PERSON = re.compile(r"(s|p|pp|vp|sub|subj|subject|participant|id)?[-_]?\d+")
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
    "rater": (f"(rater|annotator|observer|coder|judge){_TAIL}",),
}


def role_of(heading: str) -> str | None:
    plain = plain_heading(heading)
    return next((role for role, patterns in _HEADINGS.items() if re.fullmatch("|".join(patterns), plain)), None)


def may_join(heading: str, key: str | None) -> bool:
    """Whether a column beside the trials may join a table of labels: `dataset.key` names it, or it holds events."""
    return role_of(heading) == "event" or (key is not None and plain_heading(heading) == plain_heading(key))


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


def have_the_same_words(names: Iterable[str]) -> bool:
    """Whether they differ in their numbers alone."""
    return len({re.sub(r"\d+", "#", plain(name)) for name in names}) <= 1
