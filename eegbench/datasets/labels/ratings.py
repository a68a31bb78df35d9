"""Ratings: which of them are no answers, and the classes of the others."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from eegbench.core.errors import UserError
from eegbench.core.text import listing

Tie = Literal["low", "high", "drop"]
Threshold = float | tuple[float, ...] | Literal["median", "undivided"] | None
Scale = tuple[float, float]

UNDIVIDED = "undivided"
"""The threshold under `task=regression`."""

LEVELS = {1: ("low", "high"), 2: ("low", "medium", "high")}
"""By the number of thresholds."""

_CODES = (-9999, -999, -99, -88, -77, -9, -1, 77, 88, 98, 99, 777, 888, 998, 999, 9999)  # usual ones for "no answer"
_SHORT_SCALE = 10  # beside ratings up to this, 99 is more likely a code
_FAR = 3  # times the spread of the others


def level(rating: float, thresholds: Sequence[float], tie: Tie) -> str | None:
    """Return None for a rating that equals a threshold, if such are dropped."""
    if tie == "drop" and rating in thresholds:
        return None
    return LEVELS[len(thresholds)][sum(rating > each or (rating == each and tie == "high") for each in thresholds)]


def no_answers(name: str, values: Iterable[float], scale: Scale | None) -> list[float]:
    """Return the values outside the scale. Without a scale, ask for it if some values lie far from the others."""
    given = np.array([value for value in values if value == value])
    distinct = np.unique(given)
    if scale:
        return [value for value in distinct.tolist() if not scale[0] <= value <= scale[1]]
    far = np.union1d(_far_codes(distinct), _far_from_the_bulk(given))
    if not len(far):
        return []
    others = np.setdiff1d(distinct, far)
    ways = [
        f'If they stand for no answer, give the range of the others: "dataset.scale=[{others[0]:g},{others[-1]:g}]".',
        f'If they are real, give the whole range: "dataset.scale=[{distinct[0]:g},{distinct[-1]:g}]".',
    ]
    raise UserError(
        f"some values of {name} lie far from the others: {listing((f'{value:g}' for value in far), 6)}.\n"
        + "\n".join(ways if others[-1] <= _SHORT_SCALE else reversed(ways))
    )


def _far_codes(distinct: np.ndarray) -> np.ndarray:
    """Return the usual codes that lie a whole scale beyond the other values, or below one that has no negatives."""
    others = np.setdiff1d(distinct, _CODES)
    if len(others) < 2:
        return np.array([])
    low = others[0]
    high = others[-1]
    floor = 0 if low >= 0 and high >= 2 else low - (high - low) - 1
    codes = np.intersect1d(distinct, _CODES)
    return np.asarray(codes[(codes < floor) | (codes > high + max(high - low, high))])


def _far_from_the_bulk(values: np.ndarray) -> np.ndarray:
    low, high = np.percentile(values, [10, 90]) if len(values) else (0, 0)
    margin = _FAR * (high - low) if high > low else np.inf
    return np.asarray(values[(values < low - margin) | (values > high + margin)])
