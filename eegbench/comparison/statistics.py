"""Tests and intervals over subjects. Windows and seeds of one subject are not independent, so they never count."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

ALPHA = 0.05
_RESAMPLES = 9999
_DECIMALS = 10  # differences that are equal but for rounding must tie


def interval(values: np.ndarray) -> tuple[float, float]:
    """Return the 95% percentile bootstrap interval of the mean, or NaN for a single value."""
    if len(values) < 2:
        return np.nan, np.nan
    if np.ptp(values) < 10**-_DECIMALS:
        return float(values[0]), float(values[0])
    found = stats.bootstrap((values,), np.mean, n_resamples=_RESAMPLES, method="percentile", rng=0).confidence_interval
    return float(found.low), float(found.high)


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


def pairwise(accuracies: pd.DataFrame) -> pd.DataFrame:
    """Test every pair of columns of a (subject, model) table."""
    rows = []
    for first, second in combinations(accuracies.columns, 2):
        differences = (accuracies[first] - accuracies[second]).to_numpy()
        scores = (differences.mean(), *interval(differences), rank_biserial(differences), signed_rank_p(differences))
        rows.append((first, second, *scores))
    pairs = pd.DataFrame(rows, columns=["first", "second", "difference", "low", "high", "effect_size", "p"])
    return pairs.assign(p_holm=holm(pairs["p"].to_numpy(float)))


def p_text(p: float) -> str:
    if p < 0.001:
        return "p < 0.001"
    return f"p = {p:.3f}" if p < 0.01 or round(p, 2) == ALPHA else f"p = {p:.2f}"
