"""Tests and intervals over subjects. Windows and seeds of one subject are not independent, so they never count."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special, stats

ALPHA = 0.05
_DECIMALS = 10  # differences that are equal but for rounding must tie


def interval(values: np.ndarray) -> tuple[float, float]:
    """Return a 95% interval of the mean, or NaN for a single value.

    It is Student's, lengthened on the side of the longer tail by the first term of the t statistic's Edgeworth
    expansion (Hall 1992). Scores near a ceiling are skewed, and Student's alone then covers too little.
    """
    if (n := len(values)) < 2:
        return np.nan, np.nan
    if np.ptp(values) < 10**-_DECIMALS:
        return float(values[0]), float(values[0])
    mean, deviation, t = values.mean(), values.std(ddof=1), special.stdtrit(n - 1, 1 - ALPHA / 2)
    skew = n / ((n - 1) * (n - 2)) * (((values - mean) / deviation) ** 3).sum() if n > 2 else 0
    shift, error = skew * (2 * t**2 + 1) / (6 * n**0.5), deviation / n**0.5
    return float(mean + (min(shift, 0) - t) * error), float(mean + (max(shift, 0) + t) * error)


def difference_interval(differences: np.ndarray) -> tuple[float, float]:
    """Return the `interval` of differences between scores, which cannot exceed 1 either way."""
    low, high = np.clip(interval(differences), -1, 1)
    return float(low), float(high)


def _nonzero(differences: np.ndarray) -> np.ndarray:
    rounded = np.round(differences, _DECIMALS)
    return np.asarray(rounded[rounded != 0])


def signed_rank_p(differences: np.ndarray, alternative: str = "two-sided") -> float:
    """Return the p of Wilcoxon's signed-rank test. Subjects without a difference are left out."""
    nonzero = _nonzero(differences)
    return float(stats.wilcoxon(nonzero, alternative=alternative).pvalue) if len(nonzero) else 1.0


def rank_biserial(differences: np.ndarray) -> float:
    """Return the matched-pairs effect size: 1 if every subject favours the first, -1 if every one the second."""
    nonzero = _nonzero(differences)
    ranks = stats.rankdata(np.abs(nonzero))
    return float(ranks @ np.sign(nonzero) / ranks.sum()) if len(nonzero) else 0.0


def holm(p: np.ndarray) -> np.ndarray:
    """Adjust p-values so that the chance of any false finding among them stays at the level."""
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)))
    return adjusted


def subjects_needed(tests: int, sides: int = 2) -> int:
    """Return the fewest subjects with whom one of so many tests could be significant at all."""
    return int(np.floor(np.log2(sides * tests / ALPHA))) + 1


def pairwise(accuracies: pd.DataFrame, chosen: Iterable[tuple[str, str]] | None = None) -> pd.DataFrame:
    """Test the chosen pairs, or all pairs, of the columns of a (subject, model) table."""
    rows = []
    for first, second in combinations(accuracies.columns, 2) if chosen is None else chosen:
        differences = (accuracies[first] - accuracies[second]).to_numpy()
        tested = rank_biserial(differences), signed_rank_p(differences)
        rows.append((first, second, differences.mean(), *difference_interval(differences), *tested))
    pairs = pd.DataFrame(rows, columns=["first", "second", "difference", "low", "high", "effect_size", "p"])
    return pairs.assign(p_holm=holm(pairs["p"].to_numpy(float)))


def p_text(p: float) -> str:
    if p < 0.001:
        return "p < 0.001"
    return f"p = {p:.3f}" if p < 0.01 or round(p, 2) == ALPHA else f"p = {p:.2f}"


def span(low: float, high: float) -> str:
    """Write an interval in %, to follow its mean."""
    return f" [{100 * low:.1f}, {100 * high:.1f}]" if low == low else ""
