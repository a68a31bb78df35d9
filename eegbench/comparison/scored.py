"""A row's scores by subject and by trial, on the same evidence as the other rows."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from eegbench.comparison.evidence import Decisions, Evidence, equal_evidence
from eegbench.comparison.rows import Row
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

    @cached_property
    def leads(self) -> pd.Series:
        """Each subject's balanced accuracy less its chance level. A test set of one class shows no lead.

        A subject whose folds each test one class is scored on all those folds together.
        """
        if self.one_label_each:
            values = self.values("balanced_accuracy") - self.subjects["balanced_chance"].mean()
            return pd.Series(values, self.subjects.index)
        table = self.trials.assign(hits=self.trials["hits"] * self.trials["stretches"])
        classes_in_fold = table.groupby(["subject", "fold"])["label"].transform("nunique")
        has_mixed_fold = classes_in_fold.groupby(table["subject"]).transform("max") > 1
        table["fold"] = table["fold"].where(has_mixed_fold, -1)
        sums = table.groupby(["subject", "fold", "label"])[["hits", "stretches"]].sum()
        recalls = (sums["hits"] / sums["stretches"]).groupby(["subject", "fold"]).agg(["mean", "size"])
        return (recalls["mean"] - 1 / recalls["size"])[recalls["size"] > 1].groupby("subject").mean()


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
        of_seeds = [_supplied(self._folds, seed).groupby("subject", sort=False).mean() for seed in row.seeds]
        return pd.concat(of_seeds).groupby(level=0, sort=False).mean().drop(columns="fold")

    def scored(self, row: Row) -> Scored:
        run = row.run
        of_seeds = pd.concat([_supplied(self._trials, seed) for seed in row.seeds])
        trials = of_seeds.groupby([*TRIAL, "label"], as_index=False).mean().assign(stimulus="")
        stimuli_train = False
        if run.design:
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
