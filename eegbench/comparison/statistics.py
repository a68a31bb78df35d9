"""The test and its interval, over subjects. Windows and seeds of one subject are not independent, and never count."""

from dataclasses import dataclass
from functools import lru_cache
from math import sqrt

import numpy as np
from scipy import special

ALPHA = 0.05
POWER = 0.8
FEWEST_SUBJECTS = 6  # with fewer, even a lead in every one of them could be luck
# Up to these numbers of subjects, Wilcoxon's test is exact.
_COUNTED = 50
_COUNTED_WITH_TIES = 13
_DECIMALS = 10  # differences that are equal but for rounding must tie


@dataclass(frozen=True)
class Shared:
    """What the subjects' scores have in common. It moves their mean, and does not show in their spread."""

    training: bool = False  # whether a tested subject's labels train in other folds
    variance: float = 0.0  # of the mean, from the test stimuli that subjects share
    stimuli: int = 0  # how many those are
    freedom: int = 0  # the degrees of freedom of that variance
    too_few_stimuli: bool = False  # whether each class is tested on one stimulus, so that this variance is unknown

    def error(self, values: np.ndarray) -> tuple[float, float]:
        """Return the standard error of the mean, and its degrees of freedom.

        With shared training, each subject's score leans on another's labels just as the other's leans on theirs.
        Without any effect, that about doubles the variance. It is close to the correction of Nadeau and Bengio (2003).
        """
        deviations = values - values.sum() / len(values)
        of_subjects = deviations @ deviations / (len(values) - 1) / len(values)
        if self.training:
            of_subjects *= 2
        freedom = len(values) - 1.0
        if self.freedom:
            # A few stimuli may look alike by luck, so theirs count however small their variance seems.
            freedom = min(freedom, self.freedom)
        return sqrt(of_subjects + self.variance), freedom


INDEPENDENT = Shared()


def interval(values: np.ndarray, shared: Shared = INDEPENDENT) -> tuple[float, float]:
    """Return a 95% interval of the mean, or NaN for a single value.

    It is Student's, lengthened on the side of the longer tail by the first term of the t statistic's Edgeworth
    expansion (Hall 1992). Scores near a ceiling are skewed, and Student's alone then covers too little.
    """
    if len(values) < 2:
        return np.nan, np.nan
    error, freedom = shared.error(values)
    t = special.stdtrit(freedom, 1 - ALPHA / 2)
    shift = _skew_term(values) * (2 * t**2 + 1)
    mean = values.mean()
    return float(mean + (min(shift, 0) - t) * error), float(mean + (max(shift, 0) + t) * error)


def _skew_term(values: np.ndarray) -> float:
    """Return the skewness over 6 √n."""
    n = len(values)
    deviations = values - values.sum() / n
    spread = sqrt(deviations @ deviations / (n - 1))
    if n < 3 or spread < 10**-_DECIMALS:
        return 0.0
    skewness = n / ((n - 1) * (n - 2)) * (deviations**2 @ deviations) / spread**3
    return float(skewness / (6 * n**0.5))


def p_value(differences: np.ndarray, shared: Shared = INDEPENDENT) -> float:
    """Return the two-sided p of the corrected t-test against 0. It is below 0.05 just if the `interval` excludes 0."""
    mean = round(float(differences.mean()), _DECIMALS) if len(differences) > 1 else 0.0
    if mean == 0:
        return 1.0
    error, freedom = shared.error(differences)
    if error < 10**-_DECIMALS:  # all subjects differ alike, and only their signs can be counted
        return float(2 * 0.5 ** len(differences))
    t = abs(mean) / error
    # If the longer tail points to 0, find the critical value whose lengthened interval just reaches it.
    lengthening = max(0.0, -np.sign(mean) * _skew_term(differences))
    if lengthening > 10**-_DECIMALS:
        t = (np.sqrt(1 + 8 * lengthening * max(0.0, t - lengthening)) - 1) / (4 * lengthening)
    return float(2 * special.stdtr(freedom, -t))


def difference_interval(
    differences: np.ndarray, shared: Shared = INDEPENDENT, most: float = 1.0
) -> tuple[float, float]:
    """Return the `interval` of differences between scores, which cannot exceed `most` either way."""
    low, high = interval(differences, shared)
    return max(low, -most), min(high, most)


def _signed_ranks(differences: np.ndarray) -> np.ndarray:
    """Return twice the rank of each difference that is not 0, with its sign. Twice a tied rank is still whole."""
    rounded = differences.round(_DECIMALS)
    nonzero = rounded[rounded != 0]
    sizes = np.abs(nonzero)
    ordered = np.sort(sizes)
    return np.asarray(
        np.sign(nonzero).astype(int) * (ordered.searchsorted(sizes) + ordered.searchsorted(sizes, "right") + 1)
    )


def signed_rank_p(differences: np.ndarray, alternative: str = "two-sided") -> float:
    """Return the p of Wilcoxon's signed-rank test, which decides nothing here. Ties with 0 are left out.

    It is SciPy's p. SciPy itself takes a millisecond for a pair, and seconds if a few subjects have ties.
    """
    signed = _signed_ranks(differences)
    ranks = tuple(sorted(np.abs(signed).tolist()))
    if len(ranks) <= _COUNTED_WITH_TIES or len(set(ranks)) == len(ranks) <= _COUNTED:
        chances = _chances_of_sums(ranks)
        found = signed[signed > 0].sum()
        tails = {"less": chances[: found + 1].sum(), "greater": chances[found:].sum()}
    else:
        z = signed.sum() / sqrt(signed @ signed)
        tails = {"less": special.ndtr(z), "greater": special.ndtr(-z)}
    return float(min(1.0, tails.get(alternative, 2 * min(tails.values()))))


@lru_cache(maxsize=4096)
def _chances_of_sums(ranks: tuple[int, ...]) -> np.ndarray:
    """Return how likely each sum is, if a coin decides whether each rank counts."""
    chances = np.zeros(sum(ranks) + 1)
    chances[0] = 0.5 ** len(ranks)
    for rank in ranks:
        chances[rank:] = chances[rank:] + chances[:-rank]
    return chances


def detectable(differences: np.ndarray, shared: Shared = INDEPENDENT, tests: int = 1) -> float:
    """Return the smallest true lead that a study with this spread would find four times in five."""
    if len(differences) < 2:
        return np.nan
    error, freedom = shared.error(differences)
    return float(error * (special.stdtrit(freedom, 1 - ALPHA / (2 * tests)) + special.stdtrit(freedom, POWER)))


def rank_biserial(differences: np.ndarray) -> float:
    """Return the matched-pairs effect size: 1 if every subject favours the first, -1 if every one the second."""
    signed = _signed_ranks(differences)
    return float(signed.sum() / np.abs(signed).sum()) if len(signed) else 0.0


def holm(p: np.ndarray) -> np.ndarray:
    """Adjust p-values so that the chance of any false finding among them stays at the level."""
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)))
    return adjusted
