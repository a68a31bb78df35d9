"""The estimate of a score, that of a difference, and the test against chance. Every interval comes from here."""

from dataclasses import dataclass
from math import comb

import numpy as np
import pandas as pd
from scipy import stats

from eegbench.comparison import statistics
from eegbench.comparison.scored import TRIAL, Scored
from eegbench.comparison.statistics import Shared
from eegbench.results import scores


@dataclass(frozen=True)
class Estimate:
    """A mean over subjects, with its 95% interval."""

    mean: float
    low: float
    high: float
    deviation: float  # between subjects; NaN for a score that is pooled over them


@dataclass(frozen=True)
class Difference(Estimate):
    p: float  # two-sided, and not corrected
    effect_size: float  # the rank-biserial correlation
    detectable: float  # the smallest true difference that this study would find four times in five


@dataclass(frozen=True)
class ChanceTest:
    p: float  # one-sided, and not corrected
    lowest_p: float  # that this study could give, however good the model


def estimate_score(scored: Scored, metric: str) -> Estimate:
    low, high = np.clip(statistics.interval(scored.values(metric), shared_by_subjects(scored)), 0, 1)
    return Estimate(scored.means[metric], float(low), float(high), scored.subjects[metric].std(ddof=0))


def estimate_difference(first: Scored, second: Scored, metric: str, tests: int = 1) -> Difference:
    """Estimate by how much the first is ahead. `tests` is the size of its family, which `detectable` allows for."""
    differences = (first.weighted(metric) - second.weighted(metric)).dropna().to_numpy()
    shared = shared_by_subjects(first, second)
    low, high = statistics.difference_interval(differences, shared)
    return Difference(
        mean=differences.mean(),
        low=low,
        high=high,
        deviation=differences.std(),
        p=statistics.p_value(differences, shared),
        effect_size=statistics.rank_biserial(differences),
        detectable=statistics.detectable(differences, shared, tests),
    )


def against_chance(scored: Scored) -> ChanceTest:
    """Test whether the balanced accuracy lies above its chance level."""
    leads = scored.leads.to_numpy()
    shared = shared_by_subjects(scored)
    if shares := scores.pooling(scored.subjects):
        p, lowest = _across_subjects(*shares)
        p = max(p, shared.p(leads, sides=1))
    else:
        p = statistics.p_value(leads, shared, sides=1)
        lowest = 0.5 ** len(leads)
    if shared.stimuli:  # a model that gives each stimulus a class at random may be right in all of them
        lowest = max(lowest, float(scored.trials["label"].nunique()) ** -shared.stimuli)
    return ChanceTest(max(p, lowest), lowest)


def shared_by_subjects(scored: Scored, other: Scored | None = None) -> Shared:
    """Return what subjects share in a row's scores or, on the trials that both test, in its lead over another row."""
    trials = scored.trials
    if other is not None:
        theirs = other.trials[[*TRIAL, "hits"]].rename(columns={"hits": "their_hits"})
        trials = trials.merge(theirs)
        trials["hits"] -= trials["their_hits"]
    stimuli = trials["stimulus"].nunique()
    freedom = stimuli - trials["label"].nunique()
    seen_by_several = trials["stimulus"].all() and trials.groupby("stimulus")["subject"].nunique().max() > 1
    if not seen_by_several or freedom < 1:
        return Shared(scored.subjects_train)
    variance = _variance_of_stimuli(trials) * stimuli / freedom
    if scored.stimuli_train:  # as for subjects who train each other's folds
        variance *= 2
    return Shared(scored.subjects_train, variance, stimuli, freedom)


def _variance_of_stimuli(trials: pd.DataFrame) -> float:
    """The variance clustered by stimulus, less the part of single subjects (Cameron, Gelbach and Miller 2011)."""
    own_class = [trials["subject"], trials["label"]]
    weights = trials["stretches"] / trials["stretches"].groupby(own_class).transform("sum")
    recalls = (weights * trials["hits"]).groupby(own_class).transform("sum")
    residuals = weights * (trials["hits"] - recalls) / weights.sum()
    cells = residuals.groupby([trials["stimulus"], trials["subject"]]).sum()
    return float(max(0.0, (cells.groupby("stimulus").sum() ** 2).sum() - (cells**2).sum()))


def _across_subjects(labels: np.ndarray, votes: np.ndarray) -> tuple[float, float]:
    """Test whether a class gets more votes from its own subjects than from the others (Mann and Whitney 1947).

    Both arrays are (subject, class). Return the p, and the lowest that it could be.
    """
    classes = np.flatnonzero(labels.any(axis=0))
    if len(classes) == 2:  # the second test would repeat the first
        classes = classes[:1]
    p_values = []
    lowest = []
    for label in classes:
        members = labels[:, label] > 0
        p_values.append(stats.mannwhitneyu(votes[members, label], votes[~members, label], alternative="greater").pvalue)
        lowest.append(1 / comb(len(members), int(members.sum())))
    return min(1.0, len(classes) * float(min(p_values))), min(1.0, len(classes) * min(lowest))
