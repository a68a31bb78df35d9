"""Tests and intervals over subjects. Windows and seeds of one subject are not independent, so they never count."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

ALPHA = 0.05
POWER = 0.8
_COUNTED = 13  # subjects
_DECIMALS = 10  # differences that are equal but for rounding must tie


@dataclass(frozen=True)
class Shared:
    """What the subjects' scores have in common. It moves their mean, and does not show in their spread."""

    training: bool = False  # whether a tested subject's labels train in other folds
    variance: float = 0.0  # of the mean, from the test stimuli that subjects share
    stimuli: int = 0  # how many those are
    freedom: int = 0  # the degrees of freedom of that variance

    def error(self, values: np.ndarray) -> tuple[float, float]:
        """Return the standard error of the mean, and its degrees of freedom (Satterthwaite 1946).

        With shared training, each subject's score leans on another's labels just as the other's leans on theirs.
        Without any effect, that about doubles the variance.
        """
        own = values.var(ddof=1) / len(values)
        if self.training:
            own *= 2
        freedom = len(values) - 1.0
        if self.variance > 0:
            freedom = (own + self.variance) ** 2 / (own**2 / freedom + self.variance**2 / self.freedom)
        return float(np.sqrt(own + self.variance)), freedom

    def p(self, values: np.ndarray, sides: int = 2) -> float:
        """Return the p of Student's test with that error, or 0 if nothing is shared: the rank test then holds alone."""
        if len(values) < 2 or not (self.training or self.variance):
            return 0.0
        error, freedom = self.error(values)
        t = np.round(values.mean(), _DECIMALS) / max(error, 10**-_DECIMALS)
        return float(sides * special.stdtr(freedom, -abs(t) if sides == 2 else -t))


INDEPENDENT = Shared()


def interval(values: np.ndarray, shared: Shared = INDEPENDENT) -> tuple[float, float]:
    """Return a 95% interval of the mean, or NaN for a single value.

    It is Student's, lengthened on the side of the longer tail by the first term of the t statistic's Edgeworth
    expansion (Hall 1992). Scores near a ceiling are skewed, and Student's alone then covers too little.
    """
    if (n := len(values)) < 2:
        return np.nan, np.nan
    equal = np.ptp(values) < 10**-_DECIMALS
    if equal and not shared.variance:
        return float(values[0]), float(values[0])
    error, freedom = shared.error(values)
    mean = values.mean()
    t = special.stdtrit(freedom, 1 - ALPHA / 2)
    skew = 0 if equal or n < 3 else n / ((n - 1) * (n - 2)) * (((values - mean) / values.std(ddof=1)) ** 3).sum()
    shift = skew * (2 * t**2 + 1) / (6 * n**0.5)
    return float(mean + (min(shift, 0) - t) * error), float(mean + (max(shift, 0) + t) * error)


def difference_interval(differences: np.ndarray, shared: Shared = INDEPENDENT) -> tuple[float, float]:
    """Return the `interval` of differences between scores, which cannot exceed 1 either way."""
    low, high = np.clip(interval(differences, shared), -1, 1)
    return float(low), float(high)


def _nonzero(differences: np.ndarray) -> np.ndarray:
    rounded = np.round(differences, _DECIMALS)
    return np.asarray(rounded[rounded != 0])


def signed_rank_p(differences: np.ndarray, alternative: str = "two-sided") -> float:
    """Return the p of Wilcoxon's signed-rank test. Subjects without a difference are left out."""
    nonzero = _nonzero(differences)
    if len(nonzero) > _COUNTED:
        return float(stats.wilcoxon(nonzero, alternative=alternative).pvalue)
    # With ties, SciPy would try every pattern of signs, which takes seconds. Counting their sums gives the same p.
    ranks = (2 * stats.rankdata(np.abs(nonzero))).astype(int)
    chances = np.ones(1)
    for rank in ranks:
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    found = ranks[nonzero > 0].sum()
    tails = {"less": chances[: found + 1].sum(), "greater": chances[found:].sum()}
    return float(min(1.0, tails.get(alternative, 2 * min(tails.values()))))


def p_value(differences: np.ndarray, shared: Shared = INDEPENDENT, sides: int = 2) -> float:
    """Test differences against 0, or with one side whether they are above it. They must pass both tests."""
    return max(signed_rank_p(differences, "two-sided" if sides == 2 else "greater"), shared.p(differences, sides))


def detectable(differences: np.ndarray, shared: Shared = INDEPENDENT, tests: int = 1) -> float:
    """Return the smallest true lead that a study with this spread would find four times in five."""
    if len(differences) < 2:
        return np.nan
    error, freedom = shared.error(differences)
    return float(error * (special.stdtrit(freedom, 1 - ALPHA / (2 * tests)) + special.stdtrit(freedom, POWER)))


def rank_biserial(differences: np.ndarray) -> float:
    """Return the matched-pairs effect size: 1 if every subject favours the first, -1 if every one the second."""
    nonzero = _nonzero(differences)
    ranks = stats.rankdata(np.abs(nonzero))
    return float(ranks @ np.sign(nonzero) / ranks.sum()) if len(nonzero) else 0.0


def holm(p: np.ndarray) -> np.ndarray:
    """Adjust p-values so that the chance of any false finding among them stays at the level."""
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)))
    return adjusted


def subjects_needed(tests: int, sides: int = 2) -> int:
    """Return the fewest subjects with whom one of so many tests could be significant at all."""
    return int(np.floor(np.log2(sides * tests / ALPHA))) + 1
