"""The estimate of a score, that of a difference, and the test against chance. Every interval comes from here."""

from dataclasses import dataclass, replace
from math import comb
from typing import Literal

import numpy as np

from eegbench.comparison import statistics
from eegbench.comparison.scored import Scored
from eegbench.comparison.statistics import ALPHA, FEWEST_SUBJECTS, Shared
from eegbench.tasks.scores import SCORES

Lack = Literal["subjects", "stimuli"]
"""Of which a study has too few to test anything."""


@dataclass(frozen=True)
class Estimate:
    """A mean over subjects, with its 95% interval."""

    mean: float
    low: float
    high: float
    deviation: float  # between subjects; NaN for a score that is pooled over them


@dataclass(frozen=True)
class Difference(Estimate):
    p: float  # of the corrected t-test; two-sided, and not yet corrected for other tests
    p_wilcoxon: float  # journals ask for it
    effect_size: float  # the rank-biserial correlation
    detectable: float  # the smallest true difference that this study would find four times in five
    too_few: Lack | None = None

    @property
    def is_shown(self) -> bool:
        return self.p < ALPHA and self.too_few is None

    def reversed(self) -> "Difference":
        return replace(self, mean=-self.mean, low=-self.high, high=-self.low, effect_size=-self.effect_size)


@dataclass(frozen=True)
class ChanceTest:
    p: float  # below 0.05 just if the `lead_interval` lies above 0
    too_few: Lack | None = None

    @property
    def is_shown(self) -> bool:
        return self.p < ALPHA and self.too_few is None


def estimate_score(scored: Scored, metric: str) -> Estimate:
    interval = statistics.interval(scored.values(metric), scored.shared_in(metric))
    low, high = np.clip(interval, SCORES[metric].lowest, SCORES[metric].highest)
    return Estimate(scored.means[metric], float(low), float(high), scored.subjects[metric].std(ddof=0))


def lead_interval(scored: Scored) -> tuple[float, float]:
    """Return the 95% interval of the lead over chance."""
    values, shared = scored.beside_chance
    return statistics.interval(SCORES[scored.scale].sign * (values - scored.chance), shared)


def estimate_difference(first: Scored, second: Scored, metric: str, tests: int = 1) -> Difference:
    """Estimate by how much the first is ahead. `tests` is the size of its family, which `detectable` allows for."""
    theirs = second.weighted(metric)
    differences = np.array([own - theirs[name] for name, own in first.weighted(metric).items() if name in theirs])
    differences *= SCORES[metric].sign
    shared = first.shared_with(second)
    low, high = statistics.difference_interval(differences, shared, most=SCORES[metric].highest)
    return Difference(
        mean=differences.mean(),
        low=low,
        high=high,
        deviation=differences.std(),
        p=statistics.p_value(differences, shared),
        p_wilcoxon=statistics.signed_rank_p(differences),
        effect_size=statistics.rank_biserial(differences),
        detectable=statistics.detectable(differences, shared, tests),
        too_few=_too_few(len(differences), shared),
    )


def against_chance(scored: Scored) -> ChanceTest:
    """Test whether it is better than chance."""
    values, shared = scored.beside_chance
    leads = SCORES[scored.scale].sign * (values - scored.chance)
    too_few = _too_few(len(leads), shared)
    if shares := scored.pooling:  # a guess of each subject's class may be right in all of them
        smallest_class = int(min(size for size in shares[0].sum(axis=0) if size))
        if smallest_class < 2 or comb(len(leads), smallest_class) * ALPHA <= 1:
            too_few = "subjects"
    if shared.stimuli and scored.task.luck(scored.trials) ** shared.stimuli >= ALPHA:  # likewise for stimuli
        too_few = too_few or "stimuli"
    return ChanceTest(statistics.p_value(leads, shared) if scored.lead > 0 else 1.0, too_few)


def _too_few(subjects: int, shared: Shared) -> Lack | None:
    if subjects < FEWEST_SUBJECTS:
        return "subjects"
    return "stimuli" if shared.too_few_stimuli else None
