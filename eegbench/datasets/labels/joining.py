"""Giving each trial its row in a table of labels.

Within a subject's session, the column that `dataset.key` names decides. Without that setting, the columns that the
vocabulary knows as trial, stimulus or event must pair trials and rows one to one, and must agree. Nothing is guessed.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import isnan, nan

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import counted, listing
from eegbench.datasets.labels.in_order import IF_IN_ORDER, by_number, by_order
from eegbench.datasets.labels.keys import Key, by_key, key_of
from eegbench.datasets.labels.table import BY_ORDER, Line
from eegbench.datasets.labels.visits import Pairs, Visit, visits_of
from eegbench.datasets.sessions import require_order
from eegbench.datasets.trials import TrialInfo, leave_out
from eegbench.formats.vocabulary import plain, role_of

TABLE = "table of labels"
"""Among a trial's cells: the only file that may hold its row."""

_SHOWN = 6  # rows of the join
_FEWEST_SORTED = 3  # different ratings; two levels may well come in two blocks

Way = Callable[[Visit], Pairs]


def join(
    trials: Sequence[TrialInfo],
    lines: Sequence[Line],
    key: str | None,
    session_order: Sequence[str],
    findings: Findings,
) -> tuple[list[list[str]], list[TrialInfo]]:
    """Give each trial the label or ratings of its row. Return the join's first rows, and the trials that have one."""
    visits = visits_of(trials, lines, counts_sessions=bool(session_order))
    keys = list(filter(None, (key_of(lines[0].headings.get(role), trials, lines) for role in ("stimulus", "event"))))
    if key == BY_ORDER:
        if not lines[0].session:
            require_order(trials, session_order, "the rows of dataset.labels count on through the sessions")
        how = "their order"
        pairs = _in_order(visits, keys)
    elif key:
        how = key
        pairs = _joined(visits, _chosen_way(key, trials, lines))
    else:
        how, pairs = _by_known_columns(visits, keys, lines[0])
    _require_the_files_own(pairs)

    findings.notes.append(f"The labels are joined to the trials by {how}.")
    unused = {line for visit in visits for line in visit.lines if line.subject} - {line for _, line in pairs}
    if unused:
        examples = listing((line for line in lines if line in unused), 3, "; ")
        findings.notes.append(f"No trial takes {counted(len(unused), 'row')} of these subjects: {examples}.")
    shown = [_shown(trial, line) for trial, line in pairs[:_SHOWN]]
    for trial, line in pairs:
        trial.label = line.label if line else ""
        trial.ratings = dict(line.ratings) if line else {}
        if line and not trial.stimulus:
            trial.stimulus = plain(line.stimulus or (line.key if role_of(how) != "trial" else ""))
    leave_out([trial for trial, line in pairs if not line], "without a row in the table of labels", findings)
    header = ["subject", "session", "trial", "event or stimulus", "joined to", "which says"]
    return [header, *shown], [trial for trial, line in pairs if line]


def _joined(visits: Sequence[Visit], way: Way) -> Pairs:
    problems = Findings()
    pairs: Pairs = []
    for visit in visits:
        with problems.collecting(f"dataset.labels: {visit.place}"):
            pairs += way(visit) if visit.lines else [(trial, None) for trial in visit.trials]
    problems.raise_problems()
    return pairs


def _chosen_way(heading: str, trials: Sequence[TrialInfo], lines: Sequence[Line]) -> Way:
    if lines[0].headings["key"] == lines[0].headings.get("trial"):
        return partial(by_number, keys=(), is_chosen=True)
    if key := key_of(lines[0].headings["key"], trials, lines):
        return partial(by_key, key, is_chosen=True)
    names = listing(dict.fromkeys(filter(None, (trial.stimulus or trial.label for trial in trials))), 6)
    raise UserError(
        f"dataset.key: no cell of {heading} is the stimulus or the event of a trial ({names or 'they have none'}), or "
        "is in a column of that name beside the trials.\nIf that column counts the trials, call it trial."
    )


def _in_order(visits: Sequence[Visit], keys: Sequence[Key]) -> Pairs:
    lines = [line for visit in visits for line in visit.lines]
    if not lines[0].subject:
        raise UserError("dataset.labels needs a column subject, or a column stimulus that names the trials' stimuli.")
    unnumbered = [] if lines[0].trial else list(lines[0].ratings)
    for name in unnumbered:
        series = [[line.ratings[name] for line in visit.lines if not isnan(line.ratings[name])] for visit in visits]
        is_sorted = all(values in (sorted(values), sorted(values, reverse=True)) for values in series)
        if is_sorted and sum(len(set(values)) for values in series) >= _FEWEST_SORTED * max(2, len(series)):
            raise UserError(
                f"dataset.labels: everyone's {name} only rises or only falls, so the rows seem sorted by it, and "
                "not by the trials' order.\nUse the table as it was written, or add the column trial."
            )
    return _joined(visits, partial(by_order, keys=keys))


def _by_known_columns(visits: Sequence[Visit], keys: Sequence[Key], first: Line) -> tuple[str, Pairs]:
    """Return the heading of the column that joins, and the pairs."""
    ways: dict[str, Way] = {key.heading: partial(by_key, key, is_chosen=False) for key in keys}
    if first.subject and first.trial:
        ways[first.headings["trial"]] = partial(by_number, keys=keys, is_chosen=False)
    elif first.subject and not keys and all(len(visit.lines) <= 1 for visit in visits):
        ways["subject"] = lambda visit: [(trial, visit.lines[0]) for trial in visit.trials]

    joins = {}
    refusals = []
    for heading, way in ways.items():
        try:
            joins[heading] = _joined(visits, way)
        except UserError as error:
            refusals.append(error)
    if refusals and not joins:
        raise refusals[-1]
    if not joins:
        raise _without_a_key(visits, first)

    how, pairs = next(iter(joins.items()))
    for heading, others in joins.items():
        for (trial, line), (_, other) in zip(pairs, others, strict=True):
            if line and other and line is not other:
                raise _disagreement(
                    f"by {how}, {trial} is {line}, but by {heading} it is row {other.row}", how, heading
                )
    for key in keys:
        for trial, line in pairs:
            if line and not key.may_be_codes and not key.agrees(trial, line):
                raise _disagreement(key.difference(trial, line), how, key.heading)
    return how, pairs


def _without_a_key(visits: Sequence[Visit], first: Line) -> UserError:
    """What the columns hold only chooses the advice."""
    trials = [trial for visit in visits for trial in visit.trials]
    lines = [line for visit in visits for line in visit.lines] or [first]
    others = [heading for heading in first.header if heading and heading not in first.headings.values()]
    ways = [
        f"If {key.heading} names each row's trial, set dataset.key={key.heading}."
        for key in filter(None, (key_of(heading, trials, lines) for heading in others))
        if len(key.spellings) > 1
    ]
    if not ways:
        _in_order(visits, ())  # if that cannot serve either, its refusal says more
    if first.stimulus and (name := trials[0].stimulus or trials[0].label):
        ways.append(f"If its stimuli, such as {first.stimulus}, are the trials', such as {name}, spell them alike.")
    columns = listing(filter(None, first.header), 12)
    return UserError(
        f"dataset.labels: nothing tells which row is which trial's. Its columns are {columns}.\n"
        + " ".join([*ways, IF_IN_ORDER, "A column that the manifest has too can be given to dataset.key."])
    )


def _disagreement(example: str, one: str, other: str) -> UserError:
    return UserError(
        f"dataset.labels: its columns {one} and {other} disagree: {example}.\n"
        f"Mend the table, or say which is right: dataset.key={one} or dataset.key={other}."
    )


def _require_the_files_own(pairs: Pairs) -> None:
    """Where the files hold the same ratings as the table, or name a table, each trial must get its own."""
    joined = [(trial, line) for trial, line in pairs if line]
    for trial, line in joined:
        if trial.cells.get(TABLE, line.file.name) != line.file.name:
            raise UserError(f"{trial} would get {line}, of another run. Give each run's trials a row each.")
    for name in {name for _, line in joined for name in line.ratings}:
        both = [(trial.ratings.get(name, nan), line.ratings[name]) for trial, line in joined]
        ours = [round(own, 2) for own, given in both if not isnan(own + given)]
        theirs = [round(given, 2) for own, given in both if not isnan(own + given)]
        if ours != theirs and sorted(ours) == sorted(theirs):
            raise UserError(
                f"dataset.labels: the files hold the same ratings of {name}, but for other trials.\n"
                "Name the column of the stimuli with dataset.key, or leave dataset.labels out."
            )


def _shown(trial: TrialInfo, line: Line | None) -> list[str]:
    says = line and (listing(f"{name} {value:g}" for name, value in line.ratings.items()) or line.label)
    who = trial.subject, trial.session_name or trial.session, trial.name or trial.number, trial.stimulus or trial.label
    return [*map(str, who), str(line or "-"), says or "-"]
