"""Giving each trial its row in a table of labels: by names where there are some, and checked by all others.

Subjects and sessions are matched by name. Within a session, trials are matched by their numbers, else by a key that
tells them apart, and only else by their order.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import isnan, nan
from typing import TypeVar

from eegbench.datasets.labels.entries import Entry, left_out
from eegbench.datasets.labels.in_order import Pairs, in_order, require_one_row_each
from eegbench.datasets.labels.keys import Key, chosen_key, shared_keys
from eegbench.datasets.labels.table import Line
from eegbench.errors import Findings, UserError
from eegbench.formats.tables import whole_number
from eegbench.formats.vocabulary import have_an_order, numbers_in, plain, role_of
from eegbench.text import counted, listing, natural_key

T = TypeVar("T")
_SHOWN = 6  # rows of the join


@dataclass(frozen=True)
class _Visit:
    """A subject's trials and rows: of one session, if the table names sessions."""

    place: str
    entries: list[Entry]
    lines: list[Line]


def join(entries: list[Entry], lines: Sequence[Line], key: str | None, findings: Findings) -> list[list[str]]:
    """Give each entry the label or ratings of its line. Return a header, and the first rows of the join.

    `key` is the column that the user has chosen. It alone then decides.
    """
    visits = _visits(entries, lines)
    in_question = list({id(line): line for visit in visits for line in visit.lines}.values())
    if key and role_of(key) == "trial" and all(entry.has_a_place for entry in entries):
        keys = []
    else:
        keys = [chosen_key(key, entries, lines)] if key else shared_keys(entries, in_question or lines)
    if not keys and not lines[0].subject:
        raise UserError("dataset.labels needs a column subject, or a column stimulus that names the trials' stimuli.")

    joiner = _Joiner(entries, visits, keys, is_chosen=bool(key), findings=findings)
    problems = Findings()
    pairs: Pairs = []
    for visit in visits:
        with problems.collecting(f"dataset.labels: {visit.place}"):
            own = joiner.pairs(visit)
            _require_the_files_own_ratings(own)
            pairs += own
    problems.raise_problems()
    findings.notes.append(f"The labels are joined to the trials by {listing(joiner.ways, separator=', and by ')}.")
    if lines[0].subject:
        _report_unused(in_question, pairs, key, findings)

    shown = [_shown(entry, line) for entry, line in pairs[:_SHOWN]]
    left_out([entry for entry, line in pairs if line is None], "without a row in the table of labels", findings)
    for entry, line in pairs:
        entry.label = line.label if line else ""
        entry.ratings = dict(line.ratings) if line else {}
        entry.stimulus = entry.stimulus or (plain(line.stimulus or (line.key if keys else "")) if line else "")
    entries[:] = [entry for entry, line in pairs if line]
    return [["subject", "session", "trial", "event or stimulus", "joined to", "which says"], *shown]


def _visits(entries: list[Entry], lines: Sequence[Line]) -> list[_Visit]:
    of_subjects = _grouped(entries, lambda entry: entry.subject)
    rows = _grouped(lines, lambda line: plain(line.subject))
    if not lines[0].subject:
        matched = {subject: list(lines) for subject in of_subjects}
    else:
        names = _matched(of_subjects, rows)
        if not names:
            raise _not_the_same("subjects", (line.subject for line in lines), of_subjects)
        matched = {subject: rows.get(names.get(subject, ""), []) for subject in of_subjects}

    has_one_session = all(len({plain(line.session) for line in own}) <= 1 for own in matched.values())
    if not lines[0].session or (has_one_session and all(_session(entry) == "" for entry in entries)):
        return [_Visit(f"subject {subject}", own, matched[subject]) for subject, own in of_subjects.items()]
    visits = []
    for subject, own in of_subjects.items():
        sessions = _grouped(own, lambda entry: _session(entry) or "1")
        theirs = _grouped(matched[subject], lambda line: plain(line.session))
        names = _matched(sessions, theirs) or _in_their_order(sessions, theirs)
        for session, members in sessions.items():
            visits.append(
                _Visit(f"subject {subject}, session {session}", members, theirs.get(names.get(session, ""), []))
            )
    if not any(visit.lines for visit in visits):
        raise _not_the_same("sessions", (line.session for line in lines), (_session(each) or "1" for each in entries))
    return visits


def _session(entry: Entry) -> str:
    return entry.session_name or ("" if entry.session == 1 else str(entry.session))


def _grouped(items: Iterable[T], key: Callable[[T], str]) -> dict[str, list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def _matched(ours: Iterable[str], theirs: Iterable[str]) -> dict[str, str]:
    """Match names as they are or, if none matches so, by the numbers in them."""
    for form in (plain, numbers_in):
        left, right = (_grouped(names, form) for names in (ours, theirs))
        if all(len(names) == 1 for names in (*left.values(), *right.values())) and left.keys() & right.keys():
            return {left[name][0]: right[name][0] for name in left.keys() & right.keys()}
    return {}


def _in_their_order(ours: Iterable[str], theirs: Iterable[str]) -> dict[str, str]:
    """Match dates with the numbers 1, 2 and so on, if both sides have equally many."""
    left, right = (sorted(names, key=natural_key) for names in (ours, theirs))
    counting = [str(number) for number in range(1, len(left) + 1)]
    are_alike = len(left) == len(right) and have_an_order([*left, *right]) and counting in (left, right)
    is_dated = all(whole_number(name) is None for name in left) or all(whole_number(name) is None for name in right)
    return dict(zip(left, right, strict=True)) if are_alike and is_dated else {}


def _not_the_same(what: str, theirs: Iterable[str], ours: Iterable[str]) -> UserError:
    return UserError(
        f"dataset.labels: its {what} ({listing(dict.fromkeys(theirs), 6)}) are not those of the recordings "
        f"({listing(dict.fromkeys(ours), 6)}). Spell them alike in both."
    )


class _Joiner:
    def __init__(
        self, entries: list[Entry], visits: list[_Visit], keys: list[Key], is_chosen: bool, findings: Findings
    ) -> None:
        self.keys = keys
        self.is_chosen = is_chosen
        self.findings = findings
        self.ways: dict[str, None] = {}
        self._known = set(map(self._of_entry, entries))
        lines = [line for visit in visits for line in visit.lines]
        self._numbered = any(line.trial for line in lines)
        self._one_each = not keys and not self._numbered and all(len(visit.lines) <= 1 for visit in visits)
        self._repeats_keys = any(_repeats(self._of_trials(visit.lines)) for visit in visits)
        self._only_one_counts_from_zero = ("0" in {plain(entry.name) for entry in entries}) != (
            "0" in {plain(line.trial) for line in lines}
        )

    def _of_entry(self, entry: Entry) -> tuple[str, ...]:
        return tuple(key.of_entry(entry) for key in self.keys)

    def _of_line(self, line: Line) -> tuple[str, ...]:
        return tuple(key.of_line(line) for key in self.keys)

    def _of_trials(self, lines: list[Line]) -> list[tuple[str, ...]]:
        """Return the keys of the rows that can be trials of this study."""
        return [key for key in map(self._of_line, lines) if key in self._known]

    def pairs(self, visit: _Visit) -> Pairs:
        entries = visit.entries
        lines = visit.lines
        if not lines:
            return [(entry, None) for entry in entries]
        if self._one_each:
            self.ways["subject"] = None
            return [(entry, lines[0]) for entry in entries]
        names = [plain(entry.name) for entry in entries]
        is_named = self._numbered and all(names) and not _repeats(names)
        if self._tells_apart(visit) and (self.is_chosen or not is_named):
            self.ways[" and ".join(key.heading for key in self.keys)] = None
            return self._by_key(visit)
        if is_named and not self._only_one_counts_from_zero:
            self.ways["subject and trial"] = None
            require_one_row_each(lines)
            by_name = {plain(line.trial): line for line in lines}
            pairs = list(zip(entries, map(by_name.get, names), strict=True))
        else:
            self.ways["subject and order"] = None
            pairs = in_order(entries, lines, self._of_entry, self._of_line, self._known, self.findings)
        self._require_agreement(pairs)
        return pairs

    def _tells_apart(self, visit: _Visit) -> bool:
        """Whether the keys alone say which row is a trial's."""
        if not self.keys:
            return False
        if not visit.lines[0].subject:
            return True
        rows = self._of_trials(visit.lines)
        if self.is_chosen and not self._numbered:
            answers = {
                (self._of_line(line), _answer(line)) for line in visit.lines if self._of_line(line) in self._known
            }
            if len(answers) == len(set(rows)):
                return True
        shown_once = not _repeats(list(map(self._of_entry, visit.entries)))
        return not _repeats(rows) and (shown_once or not (self._numbered or self._repeats_keys))

    def _by_key(self, visit: _Visit) -> Pairs:
        rows: dict[str, Line] = {}
        first_key = max(self.keys, key=lambda key: len(set(map(key.of_line, visit.lines))))
        alone = not _repeats([first_key.of_line(line) for line in visit.lines])
        of_line = first_key.of_line if alone else lambda line: repr(self._of_line(line))
        of_entry = first_key.of_entry if alone else lambda entry: repr(self._of_entry(entry))
        for line in visit.lines:
            first = rows.setdefault(of_line(line), line)
            if self._of_line(line) in self._known and _answer(first) != _answer(line):
                raise UserError(
                    f"{first.place} and {line.place} both have the key {first_key.cell(line)}, with different labels. "
                    "If they are different people's, add the column subject."
                )
        pairs = [(entry, rows.get(of_entry(entry))) for entry in visit.entries]
        self._require_agreement(pairs)
        if not self.is_chosen and visit.lines[0].subject:
            _require_the_same_order(pairs, first_key)
        return pairs

    def _require_agreement(self, pairs: Pairs) -> None:
        for entry, line in pairs:
            for key in self.keys:
                if line and key.of_line(line) and key.of_entry(entry) and key.of_line(line) != key.of_entry(entry):
                    raise UserError(
                        f"{line.place} is of {key.cell(line)}, but trial {entry.name or entry.number} is "
                        f"{getattr(entry, key.attribute)}.\nMend the table, or name the one column that counts with "
                        "dataset.key."
                    )


def _repeats(values: Sequence[object]) -> bool:
    return len(set(values)) < len(values)


def _answer(line: Line) -> str:
    return repr((line.label, line.ratings))


def _require_the_same_order(pairs: Pairs, key: Key) -> None:
    """Trials that a key has joined must come in the order of their rows' numbers, if both sides have an order."""
    numbered = [
        (entry.session, entry.ordinal[0], number, line)
        for entry, line in pairs
        if line and entry.has_a_place and (number := whole_number(line.trial)) is not None
    ]
    for earlier, later in pairwise(sorted(numbered, key=lambda each: each[:2])):
        if earlier[0] == later[0] and earlier[2] > later[2]:
            raise UserError(
                f"{key.cell(earlier[3])} came before {key.cell(later[3])}, but {earlier[3].place} calls it trial "
                f"{earlier[2]}, and the other trial {later[2]}.\nMend the table, or name the one column that "
                "counts with "
                "dataset.key."
            )


def _require_the_files_own_ratings(pairs: Pairs) -> None:
    """If a data set's files hold the same ratings as the table, each trial must get its own."""
    for name in next((line.ratings for _, line in pairs if line), {}):
        both = [(entry.ratings.get(name, nan), line.ratings[name]) for entry, line in pairs if line]
        ours, theirs = ([round(pair[side], 2) for pair in both if not isnan(sum(pair))] for side in (0, 1))
        if ours != theirs and sorted(ours) == sorted(theirs):
            raise UserError(
                f"the files hold the same ratings of {name}, but for other trials.\n"
                "Name the column of the stimuli with dataset.key, or leave dataset.labels out."
            )


def _report_unused(lines: list[Line], pairs: Pairs, key: str | None, findings: Findings) -> None:
    used = {id(line) for _, line in pairs}
    unused = [line.place for line in lines if id(line) not in used]
    examples = listing(unused, 3, "; ")
    text = f"No trial takes {len(unused):,} of these subjects' {counted(len(lines), 'row')}: {examples}."
    if 2 * len(unused) > len(lines) and not key:
        raise UserError(f"dataset.labels: {text}\nIf that is meant, name the column that joins them with dataset.key.")
    if unused:
        findings.notes.append(text)


def _shown(entry: Entry, line: Line | None) -> list[str]:
    says = line and (listing(f"{name} {value:g}" for name, value in line.ratings.items()) or line.label)
    who = entry.subject, entry.session_name or entry.session, entry.name or entry.number, entry.stimulus or entry.label
    return [*map(str, who), line.place if line else "-", says or "-"]
