"""A continuous rating, as a joystick gives it, cut into stretches of one class."""

from collections.abc import Sequence

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import counted
from eegbench.datasets.events import Event
from eegbench.datasets.labels.rated import Labelled
from eegbench.datasets.labels.ratings import level, no_answers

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
            "with dataset.threshold, dataset.events must hold a rating at most samples, and it has only a few pulses.\n"
            "Give those their classes with dataset.annotations, or use dataset.answers."
        )
    odd = no_answers("the trace", everything[np.isfinite(everything)], rule.scale)
    answered = np.isfinite(everything) & ~np.isin(everything, odd)
    middle = np.median(everything[answered]) if rule.threshold == "median" else 0
    names = [None if value in odd else level(value - middle, rule.thresholds, rule.tie) for value in distinct.tolist()]
    found = []
    short = []
    least = seconds or SHORTEST_SECONDS
    for times, values in traces:
        labels = np.array([*names, None], object)[np.searchsorted(distinct, values)]
        firsts = np.append(0, np.flatnonzero(labels[1:] != labels[:-1]) + 1)
        edges = np.append(times[firsts], times[-1] + np.median(np.diff(times)))
        own = []
        for first, end, onset, length in zip(firsts, [*firsts[1:], None], edges, np.diff(edges).tolist(), strict=False):
            if labels[first] is None or length < least - 1e-6:
                short.append(length)
                continue
            rating = {"trace": float(values[first:end].mean())}
            piece = seconds or length
            own += [
                Event(float(onset) + i * piece, piece, labels[first], ratings=rating)
                for i in range(int(length / piece + 1e-6))
            ]
        found.append(own)
    if short:
        findings.notes.append(
            f"Left out {sum(short):.0f} s of its trace, in {counted(len(short), 'stretch')} without a class or shorter "
            f"than {least:g} s. dataset.trial_seconds sets that length."
        )
    return found
