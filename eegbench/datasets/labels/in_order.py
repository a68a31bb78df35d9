"""Joining by the trials' numbers, or by their order. One row too many or too few would shift all later labels."""

from collections.abc import Iterator, Sequence

from eegbench.core.errors import UserError
from eegbench.core.text import counted
from eegbench.datasets.labels.keys import Key
from eegbench.datasets.labels.table import BY_ORDER, Line
from eegbench.datasets.labels.visits import Pairs, Visit
from eegbench.datasets.trials import TrialInfo
from eegbench.formats.tables import whole_number
from eegbench.formats.vocabulary import lie_together, plain

IF_IN_ORDER = f"If the rows are in the order of the trials, set dataset.key={BY_ORDER}."


def by_number(visit: Visit, keys: Sequence[Key], *, is_chosen: bool) -> Pairs:
    """Trials that have no numbers of their own are counted within their session."""
    rows: dict[str, Line] = {}
    for line in visit.lines:
        if (first := rows.setdefault(plain(line.trial), line)) is not line:
            raise UserError(
                f"a trial has several rows: {first} and {line}.\n{IF_IN_ORDER} If they are of different sessions, add "
                "the column session. If they are several people's judgements, add the column rater."
            )
    names = {(trial.session, plain(trial.name)) for trial in visit.trials}
    is_named = all(trial.name for trial in visit.trials)
    if len({session for session, _ in names}) > 1 and not (is_named and len({name for _, name in names}) == len(names)):
        raise UserError(f"the table does not tell the sessions apart.\nAdd the column session. {IF_IN_ORDER}")
    if is_named:
        if not is_chosen:
            _require_the_same_range([name for _, name in names], visit.lines)
        return [(trial, rows.get(plain(trial.name))) for trial in visit.trials]
    if not is_chosen:
        _require_places(visit)
    if pairs := _by_place(visit):
        return pairs
    by_order(visit, keys)  # if that cannot serve either, its refusal says more
    total = next(_countings(visit.trials))[1]
    raise UserError(
        f"the table has trials {visit.lines[0].trial} to {visit.lines[-1].trial}, and the recordings have "
        f"{counted(total, 'trial')}.\n{IF_IN_ORDER}"
    )


def _require_the_same_range(names: list[str], lines: Sequence[Line]) -> None:
    """Numbers that begin or end elsewhere may count from 0, or through rows of practice."""
    written = [plain(line.trial) for line in lines]
    if not all(map(str.isdecimal, names + written)):
        if set(names).isdisjoint(written):
            raise UserError(f"its trials, such as {written[0]}, are not called as {names[0]} is.\n{IF_IN_ORDER}")
        return
    ours = sorted(map(int, names))
    theirs = sorted(map(int, written))
    if (ours[0], ours[-1]) != (theirs[0], theirs[-1]):
        ways = [f"If equal numbers mean the same trial, set dataset.key={lines[0].headings['trial']}."]
        if [number - ours[0] for number in ours] == [number - theirs[0] for number in theirs]:
            ways.insert(0, IF_IN_ORDER)
        raise UserError(
            f"the table has trials {theirs[0]} to {theirs[-1]}, and the recordings {ours[0]} to {ours[-1]}.\n"
            + " ".join(ways)
        )


def by_order(visit: Visit, keys: Sequence[Key]) -> Pairs:
    """`keys` only help to show where the counts part."""
    _require_places(visit)
    if pairs := _by_place(visit):
        return pairs
    rows = _in_their_order(visit.lines)
    with_practice: list[Line | None] = []
    for row in rows:
        with_practice += [None] * row.practice_before + [row]
    for listed in (rows, with_practice):
        for places, total in _countings(visit.trials):
            if len(listed) == total:
                return [(trial, listed[place - 1]) for trial, place in zip(visit.trials, places, strict=True)]

    places, total = next(_countings(visit.trials))
    text = f"the table has {counted(len(rows), 'row')}, and the recordings have {counted(total, 'trial')}."
    for place, trial in sorted(zip(places, visit.trials, strict=True), key=lambda pair: pair[0]):
        if differing := [key for key in keys if place <= len(rows) and not key.agrees(trial, rows[place - 1])]:
            text += f" They part where {differing[0].difference(trial, rows[place - 1])}."
            break
    way_out = f"If a trigger was lost, delete its row and set dataset.key={BY_ORDER}."
    if len(rows) < total:
        way_out = (
            "Give every trial a row, with an empty cell where it has no label. If other events start the trials in "
            "this file, name them in the manifest's column trial_events."
        )
    raise UserError(f"{text}\n{way_out} Or leave this subject out with dataset.subjects.")


def _require_places(visit: Visit) -> None:
    if len(visit.trials) > 1 and any(trial.position is None for trial in visit.trials):
        raise UserError(
            "the recordings do not tell in which order their trials came.\n"
            "Name the column of the stimuli with dataset.key."
        )


def _by_place(visit: Visit) -> Pairs | None:
    """Give the nth trial the row with the number n, if the numbers go as far as the trials do."""
    rows = {whole_number(line.trial) or 0: line for line in visit.lines}
    if 0 not in rows and len(rows) == len(visit.lines):
        for places, total in _countings(visit.trials):
            if max(rows) == total or set(rows) == set(places):
                return [(trial, rows.get(place)) for trial, place in zip(visit.trials, places, strict=True)]
    return None


def _countings(trials: Sequence[TrialInfo]) -> Iterator[tuple[list[int], int]]:
    """Yield each trial's place, counted on through the sessions, and the total: without rejected epochs, then with."""
    highest = {trial.session: trial.number for trial in sorted(trials, key=lambda trial: trial.number)}
    kept = [trial.ordinal or (trial.number, highest[trial.session]) for trial in trials]
    logged = [trial.logged or ordinal for trial, ordinal in zip(trials, kept, strict=True)]
    for ordinals in (kept, logged):
        counts = {trial.session: count for trial, (_, count) in zip(trials, ordinals, strict=True)}
        before = {session: sum(count for other, count in counts.items() if other < session) for session in counts}
        places = [before[trial.session] + place for trial, (place, _) in zip(trials, ordinals, strict=True)]
        yield places, sum(counts.values())


def _in_their_order(lines: list[Line]) -> list[Line]:
    """Sort the rows by their trials' numbers, which may start again in each block. Without those, they stay."""
    is_numbered = all(whole_number(line.trial) is not None for line in lines)
    if is_numbered and len({whole_number(line.trial) for line in lines}) == len(lines):
        return sorted(lines, key=lambda line: (line.run, whole_number(line.trial)))
    blocks = list(dict.fromkeys((line.run, line.block) for line in lines))
    numbers = [(run, whole_number(block)) for run, block in blocks]
    if all(number is not None for _, number in numbers):
        is_clear = numbers == sorted(numbers)
    else:
        in_one_file = len({line.file for line in lines}) == 1 or lines[0].run > 0
        is_clear = in_one_file and (not is_numbered or lie_together((line.run, line.block) for line in lines))
    if not is_clear:
        raise UserError(
            f"nothing tells which of its tables or blocks came first, from {lines[0]} on."
            "\nSort the rows, or give them the column session, or a column trial that counts on."
        )
    if is_numbered and len({(line.run, line.block, line.trial) for line in lines}) == len(lines):
        return sorted(lines, key=lambda line: (blocks.index((line.run, line.block)), whole_number(line.trial)))
    return lines
