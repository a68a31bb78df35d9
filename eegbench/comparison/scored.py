"""One row's scores as evidence: by subject and by trial, with what the subjects have in common."""

from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np
import pandas as pd
from scipy import stats

from eegbench.comparison import statistics
from eegbench.comparison.statistics import Shared
from eegbench.results import scores

TRIAL = ["fold", "subject", "session", "trial"]


@dataclass(frozen=True)
class Scored:
    """`trials` has, for each `TRIAL`, its `label`, its `stimulus`, the `stretches` tested and the share of `hits`."""

    subjects: pd.DataFrame
    trials: pd.DataFrame
    subjects_train: bool = False  # whether tested subjects, or tested stimuli, train in any fold
    stimuli_train: bool = False

    @cached_property
    def means(self) -> pd.Series:
        return scores.means(self.subjects)

    def shared(self, other: "Scored | None" = None) -> Shared:
        """Return what subjects share in these scores, or in their difference from the other's.

        The stimuli's part is the variance clustered by stimulus, less the part of single subjects (Cameron, Gelbach
        and Miller 2011).
        """
        table = self.trials
        if not table["stimulus"].all() or table.groupby("stimulus")["subject"].nunique().max() < 2:
            return Shared(self.subjects_train)
        stimuli = table["stimulus"].nunique()
        if (freedom := stimuli - table["label"].nunique()) < 1:
            return Shared(self.subjects_train)
        hits = table["hits"]
        if other is not None:
            hits = (hits - table[[*TRIAL, "label"]].merge(other.trials, how="left")["hits"].to_numpy()).fillna(0)
        classes = [table["subject"], table["label"]]
        weights = table["stretches"] / table["stretches"].groupby(classes).transform("sum")
        residuals = weights * (hits - (weights * hits).groupby(classes).transform("sum")) / weights.sum()
        cells = residuals.groupby([table["stimulus"], table["subject"]]).sum()
        excess = max(0.0, (cells.groupby("stimulus").sum() ** 2).sum() - (cells**2).sum())
        return Shared(self.subjects_train, excess * stimuli / freedom * (1 + self.stimuli_train), stimuli, freedom)

    def weighted(self, metric: str) -> pd.Series:
        """Return a value for each subject whose mean is the study's score."""
        shares = scores.pooling(self.subjects)
        if shares is None or metric != "balanced_accuracy":
            return self.subjects[metric]
        sizes = shares[0] @ shares[0].sum(axis=0)
        return self.subjects[metric] * len(sizes) / (shares[0].any(axis=0).sum() * sizes)

    def _values(self, metric: str) -> np.ndarray:
        """As `weighted`, but without the spread that unequal weights alone would give."""
        shares, values = scores.pooling(self.subjects), self.weighted(metric).dropna().to_numpy()
        if shares is None or metric != "balanced_accuracy":
            return values
        classes = pd.Series(values).groupby(shares[0].argmax(axis=1))
        sizes = classes.transform("size").to_numpy()
        deviations = (values - classes.transform("mean").to_numpy()) * np.sqrt(sizes / np.maximum(sizes - 1, 1))
        return np.asarray(values.mean() + deviations)

    def interval(self, metric: str) -> tuple[float, float]:
        low, high = np.clip(statistics.interval(self._values(metric), self._shared), 0, 1)
        return float(low), float(high)

    @cached_property
    def _shared(self) -> Shared:
        return self.shared()

    @cached_property
    def leads(self) -> pd.Series:
        """Each subject's balanced accuracy less its chance level. A test set of one class shows no lead.

        A subject whose folds each test one class is scored on all those folds together.
        """
        if scores.pooling(self.subjects):
            values = self._values("balanced_accuracy") - self.subjects["balanced_chance"].mean()
            return pd.Series(values, self.subjects.index)
        table = self.trials.assign(hits=self.trials["hits"] * self.trials["stretches"])
        classes = table.groupby(["subject", "fold"])["label"].transform("nunique")
        table["fold"] = table["fold"].where(classes.groupby(table["subject"]).transform("max") > 1, -1)
        sums = table.groupby(["subject", "fold", "label"])[["hits", "stretches"]].sum()
        folds = (sums["hits"] / sums["stretches"]).groupby(["subject", "fold"]).agg(["mean", "size"])
        return (folds["mean"] - 1 / folds["size"])[folds["size"] > 1].groupby("subject").mean()

    def against_chance(self) -> tuple[float, float]:
        """Return the one-sided p of the balanced accuracy, and the lowest p that this study could give."""
        leads, shared = self.leads.to_numpy(), self._shared
        if shares := scores.pooling(self.subjects):
            p, lowest = _across_subjects(*shares)
            p = max(p, shared.p(leads, sides=1))
        else:
            p, lowest = statistics.p_value(leads, shared, sides=1), 0.5 ** len(leads)
        if shared.stimuli:  # a model that gives each stimulus a class at random may be right in all of them
            lowest = max(lowest, float(self.trials["label"].nunique()) ** -shared.stimuli)
        return max(p, lowest), lowest


def _across_subjects(true: np.ndarray, named: np.ndarray) -> tuple[float, float]:
    """Test whether a class gets more votes from its own subjects than from the others (Mann and Whitney 1947)."""
    classes = np.flatnonzero(true.any(axis=0))
    members = [true[:, each] > 0 for each in (classes[:1] if len(classes) == 2 else classes)]
    p = min(
        stats.mannwhitneyu(named[own, each], named[~own, each], alternative="greater").pvalue
        for own, each in zip(members, classes, strict=False)
    )
    lowest = min(1 / comb(len(own), int(own.sum())) for own in members)
    return min(1.0, len(members) * float(p)), min(1.0, len(members) * lowest)
