"""Which rows of a table of features make which trial."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import listing
from eegbench.datasets.sessions import session_numbers
from eegbench.datasets.trials import TrialInfo
from eegbench.formats import tables, vocabulary
from eegbench.formats.tables import whole_number

Cells = dict[str, list[Any]]
"""The columns that describe the rows: `line`, those of roles, `=` and a target's name, `*` and another's heading."""


@dataclass(kw_only=True)
class TableTrial(TrialInfo):
    rows: list[list[int]] = field(default_factory=list)  # the first and the end of each run of its rows

    @property
    def answer(self) -> str:
        return repr((self.label, self.ratings))


def trials_in(
    cells: Cells, findings: Findings, *, rated: bool, is_joined: bool, session_order: Sequence[str]
) -> tuple[list[TableTrial], list[int]]:
    """Return the trials, and the index of each row's. Without a column trial, a run of equal labels is one."""
    _require_names(cells)
    count = len(cells["line"])

    def column(name: str, spell: Callable[[list[str]], dict[str, str]]) -> list[str]:
        written = cells.get(name) or [""] * count
        spellings = spell(list(dict.fromkeys(written)))
        return [spellings[cell] for cell in written]

    subjects = column("subject", lambda names: _one_name_for_each_person(names, findings))
    visits = list(zip(subjects, cells.get("session") or [""] * count, strict=True))
    sessions = session_numbers(list(dict.fromkeys(visits)), session_order, findings)
    names = column("trial", tables.identifiers)
    if "trial" in cells and "block" in cells:
        names = _told_apart_by_block(names, cells["block"], visits, findings)
    stimuli = column("stimulus", tables.identifiers)
    groups = column("group", tables.identifiers)
    targets = {name[1:]: cells[name] if rated else column(name, tables.spellings) for name in cells if name[0] == "="}

    trials: list[TableTrial] = []
    places: dict[tuple[str, int, str], int] = {}  # of each named trial, and under no name of a session's latest
    said: list[tuple[str, str]] = []  # each trial's answer and stimulus
    counts = Counter[tuple[str, int]]()
    owners = []
    for row, (subject, session_name) in enumerate(visits):
        session = sessions[subject, session_name]
        answers: dict[str, Any] = {name: values[row] for name, values in targets.items()}
        says = repr(answers), stimuli[row]
        place = places.get((subject, session, names[row]))
        if place is None or (not names[row] and said[place] != says):
            counts[subject, session] += 1
            place = places[subject, session, names[row]] = len(trials)
            said.append(says)
            trials.append(
                TableTrial(
                    subject,
                    session,
                    counts[subject, session],
                    label="" if rated else tables.label("".join(answers.values())),
                    ratings=answers if rated else {},
                    session_name=session_name,
                    name=names[row],
                    stimulus=stimuli[row],
                    group=groups[row],
                    cells={name[1:]: str(values[row]) for name, values in cells.items() if name[0] == "*"},
                )
            )
        elif said[place][0] != says[0] or (is_joined and said[place] != says):
            two = "labels" if said[place][0] != says[0] else "stimuli"
            raise UserError(
                f"row {cells['line'][row]}: trial {names[row]} of subject {subject} has two {two}. "
                "Give each trial of a session a name of its own, or add the column session."
            )
        runs = trials[place].rows
        if runs and runs[-1][1] == row:
            runs[-1][1] += 1
        else:
            runs.append([row, row + 1])
        owners.append(place)

    _place(trials)
    if "trial" not in cells and _may_be_shuffled(trials):
        for trial in trials:
            trial.is_known = False
    elif "trial" not in cells:
        findings.notes.append("It has no column trial, so each run of a subject's equal labels is taken for one.")
    return trials, owners


def _require_names(cells: Cells) -> None:
    for name in ("subject", "session", "trial"):
        for cell in dict.fromkeys(cells.get(name, ())):
            if not cell or cell[0] in "=#":
                place = f"row {cells['line'][cells[name].index(cell)]}: {name}"
                tables.require_value(place, cell, is_name=True)
                if not cell:
                    raise UserError(f"{place} must not be empty.")


def _place(trials: list[TableTrial]) -> None:
    """Number a subject's trials by their names if all are numbers, and else as they come."""
    by_subject = defaultdict(list)
    for trial in trials:
        by_subject[trial.subject].append(trial)
    for own in by_subject.values():
        numbers = [whole_number(trial.name) for trial in own]
        is_numbered = None not in numbers
        offset = 1 if 0 in numbers else 0
        for trial, number in zip(own, numbers, strict=True):
            trial.number = trial.position = (number or 0) + offset if is_numbered else trial.number
            trial.order_assumed = not is_numbered


def _may_be_shuffled(runs: list[TableTrial]) -> bool:
    """Whether the labels change at least half as often as they would with each session's rows in random order."""
    rows = defaultdict[tuple[str, int], Counter[Any]](Counter)
    for run in runs:
        rows[run.subject, run.session][run.answer, run.stimulus] += sum(end - first for first, end in run.rows)
    by_chance = sum(
        of_labels.total() - sum(n * n for n in of_labels.values()) / of_labels.total() for of_labels in rows.values()
    )
    return len(runs) - len(rows) > by_chance / 2


def _told_apart_by_block(
    names: list[str], blocks: list[Any], visits: list[tuple[str, str]], findings: Findings
) -> list[str]:
    """Put the block into the trials' names if those start again in each.

    Each block's rows must lie together. Otherwise blocks may be parts of trials, which no split must divide.
    """
    in_blocks = [f"{name} of block {block}" for name, block in zip(names, blocks, strict=True)]
    start_again = len(set(zip(visits, names, strict=True))) < len(set(zip(visits, in_blocks, strict=True)))
    if not (start_again and vocabulary.lie_together(zip(visits, map(str, blocks), strict=True))):
        return names
    findings.notes.append("Its trials are counted anew in each block, and are kept apart by it.")
    return in_blocks


def _one_name_for_each_person(names: list[str], findings: Findings) -> dict[str, str]:
    first: dict[str, str] = {}
    usual = {name: first.setdefault(vocabulary.person(name), spelt) for name, spelt in tables.spellings(names).items()}
    if merged := [f"{name!r} as {spelt!r}" for name, spelt in usual.items() if name != spelt]:
        findings.notes.append(f"Read the subject {listing(merged)}.")
    return usual
