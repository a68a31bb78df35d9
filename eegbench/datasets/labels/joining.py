"""Giving each trial its row in a table of labels: by names where there are some, and checked by all others.

Within a subject's session, trials are matched by their numbers, else by keys that tell them apart, and only else by
their order.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from math import isnan, nan

from eegbench.datasets.labels.entries import Entry, Line, Pairs, left_out
from eegbench.datasets.labels.in_order import (
    in_order,
    require_one_row_each,
    require_rows_in_order,
    require_unsorted_rows,
)
from eegbench.datasets.labels.keys import Key, chosen_key, shared_keys
from eegbench.datasets.labels.table import BY_ORDER
from eegbench.datasets.labels.visits import Visit, visits_of, with_subjects_and_sessions
from eegbench.errors import Findings, UserError
from eegbench.formats.tables import whole_number
from eegbench.formats.vocabulary import plain
from eegbench.text import counted, listing

_SHOWN = 6  # rows of the join


def join(entries: list[Entry], lines: Sequence[Line], key: str | None, findings: Findings) -> list[list[str]]:
    """Give each entry the label or ratings of its line. Return a header, and the first rows of the join.

    `key` is the column that the user has chosen. It alone then decides.
    """
    if key != BY_ORDER:
        lines = with_subjects_and_sessions(entries, lines, findings)
    visits = visits_of(entries, lines, findings)
    in_question = list({id(line): line for visit in visits for line in visit.lines}.values())
    if key is None:
        keys = shared_keys(entries, in_question or lines)
    else:
        keys = [chosen] if key != BY_ORDER and (chosen := chosen_key(key, entries, lines)) else []
    if not keys and not lines[0].subject:
        raise UserError("dataset.labels needs a column subject, or a column stimulus that names the trials' stimuli.")
    if not keys and not key and lines[0].stimulus:
        require_unsorted_rows(visits)
        if entries[0].stimulus:
            findings.warnings.append(
                f"The table's stimuli, such as {lines[0].stimulus}, are not spelt as the trials', such as "
                f"{entries[0].stimulus}. So they cannot check the join."
            )

    joiner = _Joiner(visits, keys, is_chosen=bool(key), findings=findings)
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


class _Keys:
    """Several keys as one."""

    def __init__(self, keys: Sequence[Key], visits: list[Visit]) -> None:
        self.all = keys
        self.heading = " and ".join(key.heading for key in keys)
        self.known = {self.of_entry(entry) for visit in visits for entry in visit.entries}
        self.recur = any(_repeats(self.of_trials(visit.lines)) for visit in visits)

    def of_entry(self, entry: Entry) -> tuple[str, ...]:
        return tuple(key.of_entry(entry) for key in self.all)

    def of_line(self, line: Line) -> tuple[str, ...]:
        return tuple(key.of_line(line) for key in self.all)

    def of_trials(self, lines: list[Line]) -> list[tuple[str, ...]]:
        """Return the keys of the rows that can be trials of this study."""
        return [key for key in map(self.of_line, lines) if key in self.known]


class _Joiner:
    def __init__(self, visits: list[Visit], keys: list[Key], is_chosen: bool, findings: Findings) -> None:
        lines = [line for visit in visits for line in visit.lines]
        has_subjects = any(line.subject for line in lines)
        self._every = _Keys(keys, visits)
        self._sure = _Keys([key for key in keys if key.is_sure or not has_subjects], visits)
        self._doubtful = [_Keys([key], visits) for key in keys if key not in self._sure.all]
        self._is_chosen = is_chosen
        self._findings = findings
        self.ways: dict[str, None] = {}
        self._one_each = all(len(visit.lines) <= 1 for visit in visits) and not any(line.trial for line in lines)
        names = {plain(entry.name) for visit in visits for entry in visit.entries}
        self._count_alike = ("0" in names) == ("0" in {plain(line.trial) for line in lines})

    def pairs(self, visit: Visit) -> Pairs:
        if not visit.lines:
            return [(entry, None) for entry in visit.entries]
        if self._one_each and not self._sure.all:
            self.ways["subject"] = None
            return [(entry, visit.lines[0]) for entry in visit.entries]
        names = [plain(entry.name) for entry in visit.entries]
        is_named = self._count_alike and all(names) and not _repeats(names)
        is_named &= all(line.trial and not line.is_counted for line in visit.lines)
        if self._tells_apart(self._sure, visit) and (self._is_chosen or not is_named):
            return self._by_keys(self._sure, visit)
        if is_named:
            self.ways["subject and trial"] = None
            require_one_row_each(visit.lines)
            by_name = {plain(line.trial): line for line in visit.lines}
            pairs = list(zip(visit.entries, map(by_name.get, names), strict=True))
        else:
            pairs = self._by_order(visit)
        _require_agreement(pairs, self._sure.all)
        self._heed_the_doubtful(pairs, is_named)
        if not self._is_chosen and not self._every.all:
            require_rows_in_order(visit)
        return pairs

    def _by_order(self, visit: Visit) -> Pairs:
        """Where the counts do not allow that, a doubtful key that tells the trials apart will do."""
        try:
            pairs = self._in_order(visit)
        except UserError:
            for keys in self._doubtful:
                if not keys.all[0].is_numeric and self._tells_apart(keys, visit):
                    return self._by_keys(keys, visit)
            raise
        self.ways["subject and order"] = None
        return pairs

    def _in_order(self, visit: Visit) -> Pairs:
        with suppress(UserError):
            return in_order(visit, self._sure.of_entry, self._sure.of_line, self._sure.known, self._findings)
        return in_order(visit, self._every.of_entry, self._every.of_line, self._every.known, self._findings)

    def _tells_apart(self, keys: _Keys, visit: Visit) -> bool:
        """Whether these keys alone say which row is a trial's."""
        if not keys.all or not visit.lines[0].subject:
            return bool(keys.all)
        rows = keys.of_trials(visit.lines)
        is_numbered = bool(visit.lines[0].trial)
        answers = {(keys.of_line(line), _answer(line)) for line in visit.lines if keys.of_line(line) in keys.known}
        if self._is_chosen and not is_numbered and len(answers) == len(set(rows)):
            return True
        shown_once = not _repeats(list(map(keys.of_entry, visit.entries)))
        # Codes that recur, beside a row for each trial, may be kinds of trial and no clips.
        may_be_kinds = len(visit.lines) == len(visit.entries) and all(key.is_numeric for key in keys.all)
        return not _repeats(rows) and (shown_once or not (is_numbered or keys.recur or may_be_kinds))

    def _by_keys(self, keys: _Keys, visit: Visit) -> Pairs:
        """If one key suffices, it joins, so that a fault in another is seen."""
        self.ways[keys.heading] = None
        alone = (_Keys([key], [visit]) for key in keys.all if not _repeats(list(map(key.of_line, visit.lines))))
        joining = next(alone, keys)
        rows: dict[tuple[str, ...], Line] = {}
        for line in visit.lines:
            first = rows.setdefault(joining.of_line(line), line)
            if keys.of_line(line) in keys.known and _answer(first) != _answer(line):
                raise UserError(
                    f"{first.place} and {line.place} both have the key {keys.all[0].cell(line)}, with different "
                    "labels. If they are different people's, add the column subject."
                )
        pairs = [(entry, rows.get(joining.of_entry(entry))) for entry in visit.entries]
        _require_agreement(pairs, keys.all)
        if not self._is_chosen and visit.lines[0].subject:
            _require_the_same_order(pairs, joining.all[0])
        return pairs

    def _heed_the_doubtful(self, pairs: Pairs, is_named: bool) -> None:
        """A column that would give each trial another row needs the user's word. One with a few slips is an answer."""
        for keys in self._doubtful:
            key = keys.all[0]
            if all(not line or key.of_line(line) == key.of_entry(entry) for entry, line in pairs):
                continue
            if not keys.recur and not (is_named and key.is_numeric):
                _require_agreement(pairs, [key])
            elif not key.is_numeric:
                self._findings.warnings.append(
                    f"The table's column {key.heading} has the events' names, but not in their order. It is taken for "
                    "an answer, and does not bear on the join."
                )


def _repeats(values: Sequence[object]) -> bool:
    return len(set(values)) < len(values)


def _answer(line: Line) -> str:
    return repr((line.label, line.ratings))


def _ways_out(key: Key) -> str:
    return (
        f"Mend the table. Or set dataset.key={key.heading} if that column tells each row's trial, or dataset.key="
        f"{BY_ORDER} if the rows' numbers or their order do."
    )


def _require_agreement(pairs: Pairs, keys: Sequence[Key]) -> None:
    for entry, line in pairs:
        for key in keys:
            if line and key.of_line(line) and key.of_entry(entry) and key.of_line(line) != key.of_entry(entry):
                raise UserError(
                    f"{line.place} is of {key.cell(line)}, but trial {entry.name or entry.number} is "
                    f"{key.name(entry)}.\n{_ways_out(key)}"
                )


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
                f"{earlier[2]}, and the other trial {later[2]}.\n{_ways_out(key)}"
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
