"""The last resort of a join: row n belongs to the nth trial. One row too many or too few would shift the rest."""

from collections.abc import Callable, Collection, Hashable, Sequence
from itertools import product

from eegbench.datasets.labels.entries import Entry, Line, Pairs
from eegbench.datasets.labels.table import BY_ORDER
from eegbench.datasets.labels.visits import Visit
from eegbench.errors import Findings, UserError
from eegbench.formats.manifest import MAX_ROWS
from eegbench.formats.tables import whole_number
from eegbench.formats.vocabulary import have_an_order, plain, role_of
from eegbench.text import counted, listing

_MOST_LOST = 0.1  # of the triggers, if there is more than one


def require_one_row_each(lines: Sequence[Line]) -> None:
    first: dict[str, Line] = {}
    for line in lines:
        if line.trial and (other := first.setdefault(plain(line.trial), line)) is not line:
            remedy = "add the column block" if line.session else "add the column session or block"
            raise UserError(
                f"a trial has several rows: {other.place} and {line.place}.\nIf they are different trials, {remedy}, "
                "or number the trials on. If one is practice, remove it. If they are several people's judgements, add "
                "the column rater."
            )


def require_rows_in_order(visit: Visit) -> None:
    """Refuse rows without numbers if one of their own columns puts them in another order."""
    lines = visit.lines
    if lines[0].trial or lines[0].block or len({entry.session for entry in visit.entries}) > 1:
        return
    for heading in [heading for heading in lines[0].names if role_of(heading) == "order"]:
        try:
            values = [float(line.names.get(heading, "").replace(",", ".")) for line in lines]
        except ValueError:
            continue
        if len(set(values)) == len(values) and values != sorted(values):
            raise UserError(
                f"its rows are not in the order of their column {heading}.\nIf that is the order of the trials, sort "
                f"the rows by it. If the rows are in order as they are, set dataset.key={BY_ORDER}."
            )


def require_unsorted_rows(visits: Sequence[Visit]) -> None:
    """Refuse a table that lists everyone's stimuli in one order, where the events show that each had their own."""
    listed = {tuple(line.stimulus for line in visit.lines) for visit in visits if visit.lines}
    shown = {tuple(entry.stimulus or entry.label for entry in visit.entries) for visit in visits if visit.lines}
    name_the_same_things = len(set(map(frozenset, shown))) == 1 and all(len(set(each)) == len(each) for each in shown)
    if len(listed) == 1 and len(shown) > 1 and name_the_same_things:
        raise UserError(
            f"dataset.labels: the table has everyone's stimuli in one order ({listing(min(listed), 3)}), but the "
            f"trials came in different orders ({listing(min(shown), 3)}).\nSpell the stimuli as the recordings do. If "
            f"the rows are in the order of the trials after all, set dataset.key={BY_ORDER}."
        )


def in_order(
    visit: Visit,
    of_entry: Callable[[Entry], Hashable],
    of_line: Callable[[Line], Hashable],
    known: Collection[Hashable],
    findings: Findings,
) -> Pairs:
    """`of_entry` and `of_line` give the keys that both sides have, and `known` are those of all trials."""
    lines = visit.lines
    _require_an_order(visit.entries)
    entries = sorted(visit.entries, key=lambda entry: (entry.session, entry.ordinal[0]))
    rows = _by_number(lines)
    counting = [
        _places(entries, lambda entry: entry.ordinal),
        _places(entries, lambda entry: entry.logged or entry.ordinal),
    ]
    with_practice = [each for row in rows for each in (*[None] * (row.practice_before if row else 0), row)]
    for listed, (places, total) in product((rows, with_practice), counting):
        if len(listed) == total or {place for place, row in enumerate(listed, 1) if row} == set(places):
            return [(entry, listed[place - 1]) for entry, place in zip(entries, places, strict=True)]

    keys = list(map(of_entry, entries))
    trials = [row for row in rows if row is None or of_line(row) in known]
    lost = len(trials) - len(entries)
    if keys[0] and (lost == 0 or (len(set(keys)) > 1 and 0 < lost <= max(1, _MOST_LOST * len(trials)))):
        aligned = _aligned(keys, trials, of_line)
        if aligned is not None:
            if lost:
                without = [row.place for row in trials if row and not any(row is each for each in aligned)]
                findings.warnings += [f"{place} has no trigger, by the order of the codes." for place in without]
            return list(zip(entries, aligned, strict=True))

    size = f"trials up to number {len(rows)}" if lines[0].trial else counted(len(lines), "row")
    total = counting[0][1]
    if len(rows) < total:
        way_out = "Give every trial a row, with an empty cell where it has no label."
        if len({entry.label for entry in entries}) > 1:
            way_out += (
                " If other events start the trials in this file, name them in the manifest's column trial_events."
            )
    else:
        way_out = (
            "If a trigger was lost, delete its row, and number the later trials anew. Delete rows of practice too."
        )
    raise UserError(
        f"the table has {size}, and the recordings have {counted(total, 'trial')}.\n{way_out} A column that names each "
        "trial's stimulus or event would join them without that."
    )


def _require_an_order(entries: list[Entry]) -> None:
    if len(entries) > 1 and not all(entry.has_a_place for entry in entries):
        raise UserError(
            "the recordings do not tell in which order their trials came, so rows cannot be joined by order.\n"
            "Name the column of the stimuli with dataset.key."
        )
    sessions = {entry.session_name for entry in entries if entry.session_name}
    if len(sessions) > 1 and not have_an_order(sessions):
        raise UserError(
            f"nothing tells which of the sessions {listing(sorted(sessions))} came first. Add the column session."
        )


def _by_number(lines: list[Line]) -> list[Line | None]:
    """Return the rows in order, with None for a number that has none."""
    if not all(line.trial for line in lines):
        if len(files := dict.fromkeys(line.file.name for line in lines)) > 1:
            raise UserError(
                f"nothing tells which of its tables came first: {listing(files, 4)}.\n"
                "Give them the column session, or a column trial that counts on."
            )
        return list(lines)
    require_one_row_each(lines)
    rows = {}
    for line in lines:
        number = whole_number(line.trial)
        if number is None:
            raise UserError(f"{line.place}: trial {line.trial!r} must be a whole number, counted from 1.")
        if number == 0:
            raise UserError("its trials are counted from 0. Count them from 1.")
        rows[number] = line
    if max(rows) > MAX_ROWS:
        raise UserError(f"{rows[max(rows)].place}: trial {max(rows)} cannot be a trial's place. Remove that column.")
    return [rows.get(number) for number in range(1, max(rows) + 1)]


def _places(entries: list[Entry], ordinal: Callable[[Entry], tuple[int, int]]) -> tuple[list[int], int]:
    """Return each trial's place, counted on through the sessions, and how many places there are."""
    counts = {entry.session: ordinal(entry)[1] for entry in entries}
    before = {session: sum(count for other, count in counts.items() if other < session) for session in counts}
    return [before[entry.session] + ordinal(entry)[0] for entry in entries], sum(counts.values())


def _aligned(
    keys: list[Hashable], rows: list[Line | None], of_line: Callable[[Line], Hashable]
) -> list[Line | None] | None:
    """Return the row of each trial, if their keys come among the rows in this order. Refuse if they do in two ways."""

    def first_fitting(wanted: list[Hashable], places: range) -> list[int]:
        remaining = iter(places)
        fitting = (
            next((at for at in remaining if (row := rows[at]) is None or of_line(row) == key), -1) for key in wanted
        )
        return list(fitting)

    forwards = first_fitting(keys, range(len(rows)))
    backwards = first_fitting(keys[::-1], range(len(rows))[::-1])[::-1]
    if -1 in forwards:
        return None
    if forwards != backwards:
        doubtful = sorted({at for pair in zip(forwards, backwards, strict=True) if pair[0] != pair[1] for at in pair})
        places = [row.place for at in doubtful if (row := rows[at])]
        raise UserError(
            f"a trigger was lost, and the codes do not tell of which row: {listing(places, 4, '; ')}.\n"
            "Delete that row, and number the later trials anew."
        )
    return [rows[at] for at in forwards]
