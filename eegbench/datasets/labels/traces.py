"""A continuous rating, as a joystick gives it, cut into stretches of one class, or into pieces with their means."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import counted
from eegbench.datasets.events import Event
from eegbench.datasets.labels.rated import Labelled
from eegbench.datasets.labels.ratings import UNDIVIDED, level, no_answers
from eegbench.datasets.trials import Listed

Trace = tuple[np.ndarray, np.ndarray]
"""Seconds, and the rating at each."""

SHORTEST_SECONDS = 5.0  # the longest sample that a built-in model reads
_RESTING_SHARE = 0.9


def stretches(traces: Sequence[Trace], rule: Labelled, seconds: float | None, findings: Findings) -> list[list[Event]]:
    """Cut the traces of one subject's files. With `seconds`, stretches are cut further, into pieces of that length."""
    everything = np.concatenate([values for _, values in traces])
    distinct, counts = np.unique(everything[np.isfinite(everything)], return_counts=True)
    if counts.sum() < len(everything) / 2 or counts[distinct == 0].sum() > _RESTING_SHARE * counts.sum():
        raise UserError(
            "as a continuous rating, dataset.events must hold a rating at most samples, and it has only a few pulses.\n"
            "Give those their classes with dataset.annotations, or use dataset.answers."
        )
    odd = no_answers("the trace", everything[np.isfinite(everything)], rule.scale)
    answered = np.isfinite(everything) & ~np.isin(everything, odd)
    middle = np.median(everything[answered]) if rule.threshold == "median" else 0
    names = [None if value in odd else _name(value - middle, rule) for value in distinct.tolist()]
    found = []
    short = []
    least = seconds or SHORTEST_SECONDS
    if rule.threshold == UNDIVIDED:
        seconds = least
    for times, values in traces:
        labels = np.array([*names, None], object)[np.searchsorted(distinct, values)]
        firsts = np.append(0, np.flatnonzero(labels[1:] != labels[:-1]) + 1)
        edges = np.append(times[firsts], times[-1] + np.median(np.diff(times)))
        own = []
        for first, end, onset, length in zip(firsts, [*firsts[1:], None], edges, np.diff(edges).tolist(), strict=False):
            if labels[first] is None or length < least - 1e-6:
                short.append(length)
                continue
            piece = seconds or length
            for start in (onset + piece * np.arange(int(length / piece + 1e-6))).tolist():
                rating = _mean(times[first:end], values[first:end], start, start + piece)
                own.append(Event(start, piece, labels[first], ratings={"trace": rating}))
        found.append(own)
    if short:
        findings.notes.append(
            f"Left out {sum(short):.0f} s of its trace, in {counted(len(short), 'stretch')} without an answer or "
            f"shorter than {least:g} s. dataset.trial_seconds sets that length."
        )
    return found


def _name(rating: float, rule: Labelled) -> str | None:
    return "rated" if rule.threshold == UNDIVIDED else level(rating, rule.thresholds, rule.tie)


def _mean(times: np.ndarray, values: np.ndarray, start: float, end: float) -> float:
    """A rating holds until the next one is given, so a joystick that is logged only when it moves is read rightly."""
    first = max(0, int(np.searchsorted(times, start + 1e-9, "right")) - 1)
    last = max(first + 1, int(np.searchsorted(times, end - 1e-9)))
    held = np.diff([start, *times[first + 1 : last], end])
    return float(np.average(values[first:last], weights=held))


def tied_to_the_next(piece: Listed) -> Listed:
    """Neighbours have nearly the same rating and the same drift, so they must not lie on two sides of a fold."""
    return replace(piece, whole=(piece.onset, piece.onset + 2 * (piece.duration or 0)))
