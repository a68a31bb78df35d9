"""A row's scores by subject and by trial, on the same evidence as the other rows."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from eegbench.comparison.evidence import Decisions, Evidence, equal_evidence
from eegbench.comparison.rows import Row
from eegbench.comparison.statistics import Shared
from eegbench.results import scores
from eegbench.results.run import Run

TRIAL = ["fold", "subject", "session", "trial"]
_TRIAL_KEY = ["subject", "session", "trial"]


@dataclass(frozen=True)
class Scored:
    """All that an estimate needs to know of a row."""

    subjects: pd.DataFrame  # each one's scores, averaged over folds and then over seeds
    trials: pd.DataFrame  # for each `TRIAL`: its `label`, its `stimulus`, the `stretches` tested, and their `hits`
    subjects_train: bool = False  # whether a tested subject trains in another fold
    stimuli_train: bool = False  # whether a tested stimulus trains in any fold

    @cached_property
    def means(self) -> pd.Series:
        return scores.means(self.subjects)

    @property
    def one_label_each(self) -> bool:
        """Whether the classes are groups of people, so that scores are pooled over subjects."""
        return scores.pooling(self.subjects) is not None

    def weighted(self, metric: str) -> pd.Series:
        """Return a value for each subject whose mean is the study's score."""
        shares = scores.pooling(self.subjects)
        if shares is None or metric != "balanced_accuracy":
            return self.subjects[metric]
        labels = shares[0]
        size_of_own_class = labels @ labels.sum(axis=0)
        classes = labels.any(axis=0).sum()
        return self.subjects[metric] * len(labels) / (classes * size_of_own_class)

    def values(self, metric: str) -> np.ndarray:
        """As `weighted`, but without the spread that unequal weights alone would give."""
        shares = scores.pooling(self.subjects)
        values = self.weighted(metric).dropna().to_numpy()
        if shares is None or metric != "balanced_accuracy":
            return values
        classes = pd.Series(values).groupby(shares[0].argmax(axis=1))
        sizes = classes.transform("size").to_numpy()
        deviations = (values - classes.transform("mean").to_numpy()) * np.sqrt(sizes / np.maximum(sizes - 1, 1))
        return np.asarray(values.mean() + deviations)

    @property
    def lead(self) -> float:
        """The balanced accuracy less its chance level."""
        return float(self.means["balanced_accuracy"] - self.means["balanced_chance"])

    @cached_property
    def shared(self) -> Shared:
        """What the subjects share in these scores."""
        return self._shared_in(self.trials)

    def shared_with(self, other: "Scored") -> Shared:
        """Return what they share in the lead over another row, on the trials that both test."""
        theirs = other.trials[[*TRIAL, "hits"]].rename(columns={"hits": "their_hits"})
        both = self.trials.merge(theirs)
        return self._shared_in(both.assign(hits=both["hits"] - both["their_hits"]))

    def _shared_in(self, trials: pd.DataFrame) -> Shared:
        stimuli = trials["stimulus"].nunique()
        if stimuli < 2 or not trials["stimulus"].all() or trials.groupby("stimulus")["subject"].nunique().max() < 2:
            return Shared(self.subjects_train)
        freedom = stimuli - trials["label"].nunique()
        if freedom < 1:
            one_for_each_class = trials.groupby("stimulus")["label"].nunique().max() == 1
            return Shared(self.subjects_train, too_few_stimuli=one_for_each_class)
        variance = _variance_of_stimuli(trials) * stimuli / freedom
        if self.stimuli_train:  # as for subjects who train each other's folds
            variance *= 2
        return Shared(self.subjects_train, variance, stimuli, freedom)

    def on_trials(self, chosen: pd.Series) -> "Scored":
        """Return the balanced accuracy on the trials that a mask over `trials` chooses."""
        trials = self.trials[chosen]
        return replace(self, subjects=scores.balanced_by_subject(_counts(trials)), trials=trials)


def _variance_of_stimuli(trials: pd.DataFrame) -> float:
    """The variance clustered by stimulus, less the part of single subjects (Cameron, Gelbach and Miller 2011)."""
    own_class = [trials["subject"], trials["label"]]
    weights = trials["stretches"] / trials["stretches"].groupby(own_class).transform("sum")
    recalls = (weights * trials["hits"]).groupby(own_class).transform("sum")
    residuals = weights * (trials["hits"] - recalls) / weights.sum()
    cells = residuals.groupby([trials["stimulus"], trials["subject"]]).sum()
    return float(max(0.0, (cells.groupby("stimulus").sum() ** 2).sum() - (cells**2).sum()))


def _counts(trials: pd.DataFrame) -> pd.DataFrame:
    return trials.assign(hits=trials["hits"] * trials["stretches"], size=trials["stretches"])


class ScoredRuns:
    """Runs that may be ranked together, scored on equal evidence.

    Parameters
    ----------
    runs : sequence of Run
    seconds : float or None
        The length of the stretches on which all decide. By default it is the shortest that fits.
    metric : str
        Whose validation score the tables get, as `validation`.
    only : collection of (subject, session, trial), or None
        Score these trials alone.
    """

    def __init__(
        self,
        runs: Sequence[Run],
        seconds: float | None = None,
        metric: str = "accuracy",
        only: Collection[tuple[str, int, int]] | None = None,
    ) -> None:
        self.positive = runs[-1].positive_class
        self.evidence: Evidence | None = None
        decisions = [_decisions(run, only) for run in runs]
        if runs[0].summary.leaky:  # their test samples are scattered, and no two share them
            parts = [equal_evidence([own], None, self.positive) for own in decisions]
        else:
            self.evidence = equal_evidence(decisions, seconds, self.positive)
            parts = [self.evidence]
        folds = [table for part in parts for table in part.folds]
        trials = [table for part in parts for table in part.trials]
        self._folds = {run: _with_training(table, run, metric) for run, table in zip(runs, folds, strict=True)}
        self._trials = dict(zip(runs, trials, strict=True))

    def subjects(self, row: Row) -> pd.DataFrame:
        """Return each subject's scores, averaged over folds and then over seeds."""
        of_seeds = []
        for seed in row.seeds:
            subjects = _supplied(self._folds, seed).groupby("subject", sort=False).mean()
            of_seeds.append(scores.rebalanced(subjects, _counts(_supplied(self._trials, seed))))
        return pd.concat(of_seeds).groupby(level=0, sort=False).mean().drop(columns="fold")

    def scored(self, row: Row) -> Scored:
        run = row.run
        of_seeds = pd.concat([_supplied(self._trials, seed) for seed in row.seeds])
        trials = of_seeds.groupby([*TRIAL, "label"], as_index=False).mean().assign(stimulus="")
        stimuli_train = False
        if run.design and not row.by_stimulus:  # that control asks about these very stimuli, and about no others
            trials["stimulus"] = trials[_TRIAL_KEY].merge(run.trials, how="left")["stimulus"].to_numpy()
            trained = run.finished_splits[run.finished_splits["role"] != "test"]
            stimuli_train = bool(set(trained[_TRIAL_KEY].merge(run.trials)["stimulus"]) & set(trials["stimulus"]))
        return Scored(self.subjects(row), trials, run.subjects_train, stimuli_train)


def scored_alone(run: Run, only: Collection[tuple[str, int, int]] | None = None) -> Scored:
    """Score one run on its own samples, as `compare` does if it is given no other."""
    return ScoredRuns([run], only=only).scored(Row.of(run))


def _decisions(run: Run, only: Collection[tuple[str, int, int]] | None) -> Decisions:
    decisions = Decisions.of(run)
    if only is None:
        return decisions
    kept = pd.MultiIndex.from_frame(decisions.table[_TRIAL_KEY]).isin(list(only))
    return replace(decisions, table=decisions.table[kept])


def _supplied(tables: dict[Run, pd.DataFrame], seed: dict[int, Run]) -> pd.DataFrame:
    """Take each fold's rows from the table of the run that supplies that fold."""
    parts = []
    for run in dict.fromkeys(seed.values()):
        own_folds = [fold for fold, supplier in seed.items() if supplier is run]
        parts.append(tables[run][tables[run]["fold"].isin(own_folds)])
    return pd.concat(parts).sort_values("fold", kind="stable")


def _with_training(table: pd.DataFrame, run: Run, metric: str) -> pd.DataFrame:
    names = {f"val_{metric}": "validation", "train_seconds": "fold_seconds", "peek_accuracy": "peek_accuracy"}
    of_folds = run.folds.set_index("fold").reindex(columns=list(names)).rename(columns=names)
    return table.join(of_folds).reset_index()
