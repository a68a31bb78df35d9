"""The columns of a table of labels that name what the trials know too: a stimulus, an event, or a manifest's cell."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from operator import attrgetter

from eegbench.datasets.labels.entries import Entry, Line
from eegbench.errors import UserError
from eegbench.formats.tables import plain_heading
from eegbench.formats.vocabulary import numbers_in, plain, role_of, says_stimulus, stem
from eegbench.text import listing

_SAME_CODES = 0.8  # the share of a column's numbers that must be the trials' own, if its heading says nothing
_MANY_NAMES = 6  # so many words are a trial's names, and no answers that happen to be spelt like them
_OF_A_VISIT = ("subject", "session", "group")  # these tell no trials apart
_EVENT = attrgetter("label")  # which is still that
_STIMULUS = attrgetter("stimulus")

Forms = dict[Callable[[str], str], Counter[str]]
"""Some names and their counts, as each form reduces them."""


@dataclass(frozen=True)
class Key:
    heading: str
    cell: Callable[[Line], str]
    name: Callable[[Entry], str]
    form: Callable[[str], str]
    ours: Counter[str]  # the trials' names in that form
    theirs: Counter[str]  # and the rows'
    cells_of: str = ""  # the heading of the trials' own column, if their names are from one
    is_sure: bool = True  # if not, it may hold answers or counts that merely look like the names

    def of_line(self, line: Line) -> str:
        return self.form(self.cell(line))

    def of_entry(self, entry: Entry) -> str:
        return self.form(self.name(entry))

    @property
    def common(self) -> set[str]:
        return self.ours.keys() & self.theirs.keys()

    @property
    def is_numeric(self) -> bool:
        return all(name.isdecimal() for name in self.common)


@dataclass(frozen=True)
class _Naming:
    """One way in which the trials are named."""

    name: Callable[[Entry], str]
    forms: Forms
    cells_of: str = ""


def chosen_key(heading: str, entries: Sequence[Entry], lines: Sequence[Line]) -> Key | None:
    """Return the one that `dataset.key` names, or None if that is the column of the trials' numbers."""
    for key in _readings(heading, attrgetter("key"), _namings(entries), lines):
        if key.common and (key.form is not numbers_in or role_of(heading) != "trial"):
            return key
    if role_of(heading) == "trial":
        return None
    names = listing(dict.fromkeys(filter(None, (entry.stimulus or entry.label for entry in entries))), 6)
    raise UserError(
        f"dataset.key: no cell of that column is the stimulus or the event of a trial ({names or 'they have none'}), "
        "or a cell of its row.\nIf that column counts the trials, call it trial."
    )


def shared_keys(entries: Sequence[Entry], lines: Sequence[Line]) -> list[Key]:
    """Return every column that holds the trials' names, whatever its heading."""
    namings = _namings(entries)
    keys = []
    for heading in lines[0].names:
        readings = _readings(heading, partial(_cell_of_line, heading), namings, lines)
        keys += [key for key in map(_judged, readings) if key][:1]
    return keys


def _judged(key: Key) -> Key | None:
    """Return a reading of a column if it is a key, with how sure that is."""
    role = role_of(key.heading)
    common = len(key.common)
    fewer, more = sorted([len(key.ours), len(key.theirs)])
    if not common:
        return None
    if key.cells_of not in ("", plain_heading(key.heading)):  # numbers under two headings are too often alike by luck
        is_a_key = not key.is_numeric and 2 * common > fewer
        return replace(key, is_sure=common >= _MANY_NAMES) if is_a_key else None
    if role == "stimulus" and key.form is not numbers_in and (key.name is _STIMULUS or not key.is_numeric):
        return key
    if role == "stimulus":  # triggers 1 and 2 are not the first two of eight clips, and eight may count the trials
        is_sure = key.name is _STIMULUS or (says_stimulus(key.heading) and key.form is plain)
        return replace(key, is_sure=is_sure) if 2 * common > more else None
    if key.form is numbers_in and role != "event":
        return None
    if role == "event" or key.cells_of:
        return key if 2 * common > fewer else None
    if not key.is_numeric:
        return replace(key, is_sure=common >= _MANY_NAMES) if 2 * common > fewer else None
    as_frequent = (key.ours & key.theirs).total() >= _SAME_CODES * max(key.ours.total(), key.theirs.total())
    return replace(key, is_sure=False) if common > 1 and as_frequent else None


def _readings(
    heading: str, cell: Callable[[Line], str], namings: Sequence[_Naming], lines: Sequence[Line]
) -> Iterator[Key]:
    """Yield each way to read a column as a key. The trials' columns of other headings come last."""
    theirs = _forms(map(cell, lines))
    likely = [naming for naming in namings if naming.cells_of in ("", plain_heading(heading))]
    others = [naming for naming in namings if naming not in likely and role_of(naming.cells_of) not in _OF_A_VISIT]
    for group in (likely, others):
        for form, naming in product(theirs, group):
            if naming.forms.get(form) and (group is likely or form is not numbers_in):
                yield Key(heading, cell, naming.name, form, naming.forms[form], theirs[form], naming.cells_of)


def _namings(entries: Sequence[Entry]) -> list[_Naming]:
    namings = [_Naming(name, _forms(map(name, entries))) for name in (_STIMULUS, _EVENT)]
    for heading in dict.fromkeys(heading for entry in entries for heading in entry.cells if heading):
        name = partial(_cell_of_entry, heading)
        namings.append(_Naming(name, _forms(map(name, entries)), heading))
    return namings


def _cell_of_line(heading: str, line: Line) -> str:
    return line.names.get(heading, "")


def _cell_of_entry(heading: str, entry: Entry) -> str:
    return entry.cells.get(heading, "")


def _forms(names: Iterable[str]) -> Forms:
    """A form must not merge two names: `happy/1.jpg` and `sad/1.jpg` have one stem, and are two pictures."""
    counts = Counter(filter(None, names))
    forms: Forms = {form: Counter() for form in (plain, stem, numbers_in)}
    for form, reduced in forms.items():
        for name, count in counts.items():
            reduced[form(name)] += count
    return {form: reduced for form, reduced in forms.items() if len(reduced) == len(forms[plain])}
