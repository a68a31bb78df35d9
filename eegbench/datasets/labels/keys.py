"""The columns of a table of labels that name what the trials know too: their stimuli, or their events."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from eegbench.datasets.labels.entries import Entry
from eegbench.datasets.labels.table import Line
from eegbench.errors import UserError
from eegbench.formats.vocabulary import plain, stem
from eegbench.text import listing

_SAME_CODES = 0.8  # the share of a column's numbers that must be the trials' own, if its heading says nothing


@dataclass(frozen=True)
class Key:
    heading: str
    cell: Callable[[Line], str]
    attribute: str  # of an entry: `stimulus`, or `label`, which is still its event
    form: Callable[[str], str]

    def of_line(self, line: Line) -> str:
        return self.form(self.cell(line))

    def of_entry(self, entry: Entry) -> str:
        return self.form(getattr(entry, self.attribute))


def chosen_key(heading: str, entries: Sequence[Entry], lines: Sequence[Line]) -> Key:
    """Return the one that `dataset.key` names."""
    for key, ours, theirs in _readings(heading, lambda line: line.key, entries, lines):
        if ours.keys() & theirs.keys():
            return key
    names = listing(dict.fromkeys(entry.stimulus or entry.label for entry in entries), 6)
    raise UserError(f"dataset.key: no cell of that column is the stimulus or the event of a trial ({names}).")


def shared_keys(entries: Sequence[Entry], lines: Sequence[Line]) -> list[Key]:
    """Return every column that holds the trials' names, whatever its heading."""
    keys = []
    for key, ours, theirs in _readings("stimulus", lambda line: line.stimulus, entries, lines):
        common = ours.keys() & theirs.keys()
        # Triggers 1 and 2 are not the first two of eight clips.
        by_luck = key.attribute == "label" and _are_numbers(common) and 2 * len(common) <= max(len(ours), len(theirs))
        if common and not by_luck:
            keys.append(key)
            break
    for heading in lines[0].others if lines[0].subject else ():
        readings = _readings(heading, lambda line, name=heading: line.others.get(name, ""), entries, lines)  # type: ignore[misc]
        keys += [key for key, ours, theirs in readings if _are_the_same_names(ours, theirs)][:1]
    return keys


def _readings(
    heading: str, cell: Callable[[Line], str], entries: Sequence[Entry], lines: Sequence[Line]
) -> Iterator[tuple[Key, Counter[str], Counter[str]]]:
    """Yield each way to read a column as a key, with the names of the trials and of the rows."""
    written = Counter(filter(None, map(cell, lines)))
    for attribute in ("stimulus", "label"):
        named = Counter(filter(None, (getattr(entry, attribute) for entry in entries)))
        for form in (plain, stem):
            ours, theirs = (_reduced(names, form) for names in (named, written))
            # `happy/1.jpg` and `sad/1.jpg` have one stem, and are two pictures.
            if len(ours) == len(_reduced(named, plain)) and len(theirs) == len(_reduced(written, plain)):
                yield Key(heading, cell, attribute, form), ours, theirs


def _reduced(names: Counter[str], form: Callable[[str], str]) -> Counter[str]:
    reduced = Counter[str]()
    for name, count in names.items():
        reduced[form(name)] += count
    return reduced


def _are_numbers(names: set[str]) -> bool:
    return all(name.isdecimal() for name in names)


def _are_the_same_names(ours: Counter[str], theirs: Counter[str]) -> bool:
    """Most of one side's words must be shared. Any column may hold small numbers, so those must be as frequent."""
    common = ours.keys() & theirs.keys()
    if not _are_numbers(common):
        return 2 * len(common) > min(len(ours), len(theirs))
    return len(common) > 1 and (ours & theirs).total() >= _SAME_CODES * max(ours.total(), theirs.total())
