"""From the rows that list a file, and the file's events or epochs, to trials."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import counted, listing
from eegbench.datasets.events import Event
from eegbench.datasets.trials import Listed
from eegbench.formats.signal_files import SignalFile

LEFT_OUT = -1.0
"""The duration of a trial that is left out, and that keeps its place until the others are counted."""
_SHORTEST_BASELINE = 1.0  # seconds


def holds(row: Listed, trial: Event, file: SignalFile) -> bool:
    end = row.onset + row.duration if row.duration else file.seconds
    return row.onset - 1 / file.rate <= trial.onset <= end + 1 / file.rate - trial.duration


def _is_whole(row: Listed) -> bool:
    return not row.onset and row.duration is None


def _belongs(event: Event, row: Listed, file: SignalFile) -> bool:
    if row.events and set(row.events).isdisjoint(event.names):
        return False
    return _is_whole(row) if event.duration == LEFT_OUT else holds(row, event, file)


def shares(rows: Sequence[Listed], marked: Sequence[Event], file: SignalFile) -> list[list[Event]]:
    """Return each row's events: those in its stretch or, if several rows list the whole file, the nth for the nth."""
    logged = [row for row in rows if _is_whole(row)]
    if len(logged) < 2 or all(row.events for row in rows):
        return [[event for event in marked if _belongs(event, row, file)] for row in rows]
    if len(logged) != len(marked):
        raise UserError(
            f"it has {counted(len(marked), 'epoch' if file.epoched else 'chosen event')}, and {len(logged)} rows "
            "list it without an onset.\nGive it one row, or one row for each of them."
        )
    ranks = {id(row): rank for rank, row in enumerate(sorted(logged, key=lambda row: row.number))}
    return [[marked[ranks[id(row)]]] if _is_whole(row) else [e for e in marked if holds(row, e, file)] for row in rows]


def as_trials(row: Listed, events: Sequence[Event], own_labels: bool) -> list[Listed]:
    """With `own_labels`, the row's label and ratings count, and not the events'."""
    if not events:
        raise UserError(
            f"{row.path.name} has no annotation that marks a trial within this onset and duration, or among "
            "these trial_events."
        )
    found = []
    alone = len(events) == 1 and _is_whole(row)
    for event in events:
        trial = replace(row, onset=max(0.0, event.onset), duration=event.duration, number=row.number if alone else 0)
        trial = replace(trial, name=row.name if alone else "", logged=event.logged)
        if not own_labels:
            trial = replace(trial, label=event.label, ratings=event.ratings)
        found.append(replace(trial, stimulus=event.stimulus or row.stimulus))
    return found


def with_ordinals(trials: Sequence[Listed]) -> list[Listed]:
    """Count each session's trials as they were listed or numbered, and then drop those that are left out."""
    sessions = defaultdict(list)
    places = dict[int, tuple[int, int]]()
    for index, trial in enumerate(trials):
        sessions[trial.subject, trial.session].append(index)
    for own in sessions.values():
        ordered = sorted(own, key=lambda index: trials[index].position or 0)
        places |= {index: (place, len(own)) for place, index in enumerate(ordered, 1)}
    return [replace(trial, ordinal=places[index]) for index, trial in enumerate(trials) if trial.duration != LEFT_OUT]


def with_baselines(
    trials: Sequence[Listed], seconds: float, bad: Mapping[Path, list[tuple[float, float]]], findings: Findings
) -> list[Listed]:
    """Give each trial without a resting recording the seconds before it, back to the last trial or bad stretch."""
    taken = defaultdict(list, {path: list(own) for path, own in bad.items()})
    for trial in trials:
        taken[trial.path].append((trial.onset, trial.onset + (trial.duration or float("inf"))))
    found = [_after_a_pause(trial, seconds, taken[trial.path]) for trial in trials]
    if adjoining := found.count(None) > len(trials) / 2:
        found = [_after_a_pause(trial, seconds, bad[trial.path]) for trial in trials]
    lacking = [f"{t.path.name} at {t.onset:g} s" for t, kept in zip(trials, found, strict=True) if not kept]
    way_out = "Name a resting recording in the manifest's column baseline or, in BIDS, with dataset.baseline_task."
    if len(lacking) > len(trials) / 2:
        raise UserError(
            f"dataset.baseline=subtract: {counted(len(lacking), 'trial')} of {len(trials)} have no second of signal "
            f"before them, such as {lacking[0]}.\n{way_out}"
        )
    if adjoining:
        findings.warnings.append(
            f"Most trials follow each other without a pause, so a baseline is the end of the trial before. {way_out}"
        )
    if lacking:
        findings.notes.append(
            f"Left out {counted(len(lacking), 'trial')} without a free second before them: {listing(lacking, 4)}."
        )
    return list(filter(None, found))


def _after_a_pause(trial: Listed, seconds: float, taken: Sequence[tuple[float, float]]) -> Listed | None:
    if trial.baseline:
        return trial
    start = max([0, trial.onset - seconds, *(end for first, end in taken if first < trial.onset)])
    if trial.onset - start < min(seconds, _SHORTEST_BASELINE) - 1e-6:
        return None
    end = trial.whole[1] if trial.whole else trial.onset + (trial.duration or float("inf"))
    whole = (start, end)  # its baseline may be the end of another trial
    return replace(trial, baseline=(trial.path, start, trial.onset - start), whole=whole)
