"""Ratings: which of them are no answers, and the classes of the others."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

Tie = Literal["low", "high", "drop"]
Threshold = float | tuple[float, ...] | Literal["median"] | None
Scale = tuple[float, float]

LEVELS = {1: ("low", "high"), 2: ("low", "medium", "high")}
"""By the number of thresholds."""

_CODES = (-9999, -999, -99, -88, -77, -9, -1, 77, 88, 98, 99, 777, 888, 998, 999, 9999)  # usual ones for "no answer"
_FAR = 3  # times the spread of the others


def level(rating: float, thresholds: Sequence[float], tie: Tie) -> str | None:
    """Return None for a rating that equals a threshold, if such are dropped."""
    if tie == "drop" and rating in thresholds:
        return None
    return LEVELS[len(thresholds)][sum(rating > each or (rating == each and tie == "high") for each in thresholds)]


def no_answers(values: Iterable[float], scale: Scale | None) -> list[float]:
    """Return the values outside the scale or, if that is unknown, the usual codes that lie far from the others."""
    distinct = np.unique([value for value in values if value == value])
    if scale:
        return [value for value in distinct.tolist() if not scale[0] <= value <= scale[1]]
    if len(others := np.setdiff1d(distinct, _CODES)) < 2:
        return []
    low = others[0]
    high = others[-1]
    # Awhole scale further on either side.
    ceiling = high + max(high - low, high)
    floor = low - (high - low) - 1
    if low > 0.5:  # on a scale from 1, no answer is negative
        floor = max(floor, 0)
    return [code for code in np.intersect1d(distinct, _CODES).tolist() if not floor <= code <= ceiling]


def doubtful(values: Sequence[float]) -> list[float]:
    """Return values that may be slips, or codes: those far from the bulk, and a lone -1 below a scale from 0."""
    low, high = np.percentile(values, [10, 90])
    distinct = np.unique(values).tolist()
    far = [
        value
        for value in distinct
        if high > low and not low - _FAR * (high - low) <= value <= high + _FAR * (high - low)
    ]
    if not far and distinct[:2] == [-1, 0] and distinct[-1] >= 4:
        return [-1]
    return far
