"""The columns of a table of labels that name what the trials know too: a stimulus, an event, or a manifest's cell."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

from eegbench.datasets.labels.entries import Entry, Line
from eegbench.errors import UserError
from eegbench.formats.tables import plain_heading
from eegbench.formats.vocabulary import numbers_in, plain, role_of, says_stimulus, stem
from eegbench.text import listing

_SAME_CODES = 0.8  # the share of a column's numbers that must be the trials' own, if its heading says nothing
_MANY_NAMES = 6  # so many words are a trial's names, and no answers that happen to be spelt like them
_EVENT = attrgetter("label")  # which is still that
_STIMULUS = attrgetter("stimulus")


@dataclass(frozen=True)
class Key:
    heading: str
    cell: Callable[[Line], str]
    name: Callable[[Entry], str]
    form: Callable[[str], str]
    ours: Counter[str]  # the trials' names in that form
    theirs: Counter[str]  # and the rows'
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


def chosen_key(heading: str, entries: Sequence[Entry], lines: Sequence[Line]) -> Key | None:
    """Return the one that `dataset.key` names, or None if that is the column of the trials' numbers."""
    for key in _readings(heading, attrgetter("key"), entries, lines):
        if key.common and (key.form is not numbers_in or role_of(heading) != "trial"):
            return key
    if role_of(heading) == "trial":
        return None
    names = listing(dict.fromkeys(entry.stimulus or entry.label for entry in entries), 6)
    raise UserError(f"dataset.key: no cell of that column is the stimulus or the event of a trial ({names}).")


def shared_keys(entries: Sequence[Entry], lines: Sequence[Line]) -> list[Key]:
    """Return every column that holds the trials' names, whatever its heading."""
    keys = []
    for heading in lines[0].names:
        readings = _readings(heading, lambda line, name=heading: line.names.get(name, ""), entries, lines)  # type: ignore[misc]
        keys += [key for key in map(_judged, readings) if key][:1]
    return keys


def _judged(key: Key) -> Key | None:
    """Return a reading of a column if it is a key, with how sure that is."""
    role = role_of(key.heading)
    common = len(key.common)
    fewer, more = sorted([len(key.ours), len(key.theirs)])
    if not common:
        return None
    if role == "stimulus" and key.form is not numbers_in and (key.name is _STIMULUS or not key.is_numeric):
        return key
    if role == "stimulus":  # triggers 1 and 2 are not the first two of eight clips, and eight may count the trials
        is_sure = key.name is _STIMULUS or (says_stimulus(key.heading) and key.form is plain)
        return replace(key, is_sure=is_sure) if 2 * common > more else None
    if key.form is numbers_in and role != "event":
        return None
    if role == "event" or key.name not in (_STIMULUS, _EVENT):
        return key if 2 * common > fewer else None
    if not key.is_numeric:
        return replace(key, is_sure=common >= _MANY_NAMES) if 2 * common > fewer else None
    as_frequent = (key.ours & key.theirs).total() >= _SAME_CODES * max(key.ours.total(), key.theirs.total())
    return replace(key, is_sure=False) if common > 1 and as_frequent else None


def _readings(
    heading: str, cell: Callable[[Line], str], entries: Sequence[Entry], lines: Sequence[Line]
) -> Iterator[Key]:
    """Yield each way to read a column as a key."""
    written = Counter(filter(None, map(cell, lines)))
    word = plain_heading(heading)
    for form in (plain, stem, numbers_in):
        for name in (_STIMULUS, _EVENT, lambda entry: entry.cells.get(word, "")):
            named = Counter(filter(None, map(name, entries)))
            ours, theirs = (_reduced(names, form) for names in (named, written if named else Counter()))
            # `happy/1.jpg` and `sad/1.jpg` have one stem, and are two pictures.
            if named and len(ours) == len(_reduced(named, plain)) and len(theirs) == len(_reduced(written, plain)):
                yield Key(heading, cell, name, form, ours, theirs)


def _reduced(names: Counter[str], form: Callable[[str], str]) -> Counter[str]:
    reduced = Counter[str]()
    for name, count in names.items():
        reduced[form(name)] += count
    return reduced
