"""A row's scores by subject and by trial, on the same evidence as the other rows."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from eegbench.comparison.evidence import Decisions, Evidence, equal_evidence
from eegbench.comparison.rows import Row
from eegbench.comparison.sharing import Sharing
from eegbench.comparison.statistics import Shared
from eegbench.runs.run import Run, tuples_of
from eegbench.tasks.registry import CLASSIFICATION, Task
from eegbench.tasks.scores import SCORES

TRIAL = ["fold", "subject", "session", "trial"]
_TRIAL_KEY = ["subject", "session", "trial"]


@dataclass(frozen=True)
class Scored:
    """All that an estimate needs to know of a row."""

    subjects: pd.DataFrame  # each one's scores, averaged over folds and then over seeds
    trials: pd.DataFrame  # for each `TRIAL`: its `label`, its `stimulus`, the `stretches` tested, and their `hits`
    subjects_train: bool = False  # whether a tested subject trains in another fold
    stimuli_train: bool = False  # whether a tested stimulus trains in any fold
    task: Task = CLASSIFICATION
    judged_by: str = ""  # its `scale`, if that is not the task's
    _weighted: dict[str, dict[str, float]] = field(default_factory=dict, init=False, repr=False)  # by metric

    @cached_property
    def means(self) -> pd.Series:
        return self.task.means(self.subjects)

    @cached_property
    def pooling(self) -> tuple[np.ndarray, np.ndarray] | None:
        return self.task.pooling(self.subjects)

    @property
    def one_label_each(self) -> bool:
        """Whether the classes are groups of people, so that scores are pooled over subjects."""
        return self.pooling is not None

    def weighted(self, metric: str) -> dict[str, float]:
        """Return values whose mean is the study's score, for the subjects that have one."""
        if metric not in self._weighted:
            values = self.subjects[metric]
            if self.pooling is not None and metric == "balanced_accuracy":
                labels = self.pooling[0]
                size_of_own_class = labels @ labels.sum(axis=0)
                classes = labels.any(axis=0).sum()
                values = values * len(labels) / (classes * size_of_own_class)
            self._weighted[metric] = values.dropna().to_dict()
        return self._weighted[metric]

    def values(self, metric: str) -> np.ndarray:
        """As `weighted`, but without the spread that unequal weights alone would give."""
        shares = self.pooling
        values = np.array(list(self.weighted(metric).values()), float)
        if shares is None or metric != "balanced_accuracy":
            return values
        classes = pd.Series(values).groupby(shares[0].argmax(axis=1))
        sizes = classes.transform("size").to_numpy()
        deviations = (values - classes.transform("mean").to_numpy()) * np.sqrt(sizes / np.maximum(sizes - 1, 1))
        return np.asarray(values.mean() + deviations)

    @property
    def scale(self) -> str:
        """The score on which it is tested against chance."""
        return self.judged_by or self.task.scale

    @property
    def chance(self) -> float:
        return float(self.means[SCORES[self.scale].chance])

    @property
    def lead(self) -> float:
        """By how much it is better than chance."""
        return SCORES[self.scale].lead(float(self.means[self.scale]), self.chance)

    @cached_property
    def shared(self) -> Shared:
        """What the subjects share in these scores."""
        return self._sharing.shared_in(self._hits)

    def shared_in(self, metric: str) -> Shared:
        name = f"{metric}_hits"
        return self._sharing.shared_in(np.asarray(self.trials[name])) if name in self.trials else self.shared

    @cached_property
    def beside_chance(self) -> tuple[np.ndarray, Shared]:
        """Each subject's `scale` as if all had the same chance level, and what they share in that."""
        values = self.values(self.scale)
        if "chance_hits" not in self.trials:
            return values, self.shared
        own_chance = self.subjects[SCORES[self.scale].chance].to_numpy()
        shared = self._sharing.shared_in(self._hits - self.trials["chance_hits"].to_numpy())
        return values - own_chance + self.chance, shared

    def shared_with(self, other: "Scored") -> Shared:
        """Return what they share in the lead over another row, on the trials that both test."""
        if self._tested == other._tested:
            return self._sharing.shared_in(self._hits - other._hits)
        theirs = other.trials[[*TRIAL, "hits"]].rename(columns={"hits": "their_hits"})
        both = self.trials.merge(theirs)
        return replace(self, trials=both.assign(hits=both["hits"] - both["their_hits"])).shared

    @cached_property
    def _sharing(self) -> Sharing:
        return Sharing(self.trials, self.subjects_train, self.stimuli_train)

    @cached_property
    def _hits(self) -> np.ndarray:
        return np.asarray(self.trials["hits"], float)

    @cached_property
    def _tested(self) -> list[list[object]]:
        return [self.trials[name].tolist() for name in TRIAL]

    def beyond_the_cue(self, study: pd.DataFrame, cue: str, by_session: bool) -> list["Scored"]:
        """Return the two parts of the task's `Beyond`, or none if that cannot be told. `study` is like study.csv."""
        beyond = None if self.one_label_each else self.task.beyond_the_cue(study, self.trials, cue, by_session)
        parts = [part for part in beyond or () if part.subjects[part.metric].count()]
        return [replace(self, subjects=part.subjects, trials=part.trials, judged_by=part.metric) for part in parts]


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
            folds = _supplied(self._folds, seed)
            of_seeds.append(row.run.task.by_subject(folds, _supplied(self._trials, seed), row.run.sessions_train))
        if len(of_seeds) > 1:
            return pd.concat(of_seeds).groupby(level=0, sort=False).mean().drop(columns="fold")
        return of_seeds[0].drop(columns="fold")

    def seed_deviations(self, row: Row) -> dict[str, float]:
        """Return the standard deviation of each of the study's scores over the seeds, if there are several."""
        if len(row.seeds) < 2:
            return {}
        of_seeds = [row.run.task.means(self.subjects(replace(row, seeds=[seed]))) for seed in row.seeds]
        return dict(pd.DataFrame(of_seeds).std(ddof=0, skipna=False))

    def scored(self, row: Row) -> Scored:
        run = row.run
        trials = pd.concat([_supplied(self._trials, seed) for seed in row.seeds], ignore_index=True)
        if len(row.seeds) > 1:
            trials = trials.groupby([*TRIAL, "label"], as_index=False).mean()
        if not run.design or row.by_stimulus:  # that control asks about these very stimuli, and about no others
            return Scored(self.subjects(row), trials.assign(stimulus=""), run.subjects_train, task=run.task)
        stimulus_of = dict(zip(tuples_of(run.trials, _TRIAL_KEY), run.trials["stimulus"].tolist(), strict=True))
        tested = [stimulus_of[key] for key in tuples_of(trials, _TRIAL_KEY)]
        splits = run.finished_splits
        roles = zip(tuples_of(splits, _TRIAL_KEY), splits["role"].tolist(), strict=True)
        stimuli_train = not {stimulus_of[key] for key, role in roles if role != "test"}.isdisjoint(tested)
        return Scored(self.subjects(row), trials.assign(stimulus=tested), run.subjects_train, stimuli_train, run.task)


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
    suppliers = list(dict.fromkeys(seed.values()))
    if len(suppliers) == 1 and len(seed) == suppliers[0].summary.folds_done:
        return tables[suppliers[0]]
    parts = []
    for run in suppliers:
        own_folds = [fold for fold, supplier in seed.items() if supplier is run]
        parts.append(tables[run][tables[run]["fold"].isin(own_folds)])
    return pd.concat(parts).sort_values("fold", kind="stable")


def _with_training(table: pd.DataFrame, run: Run, metric: str) -> pd.DataFrame:
    peek = f"peek_{run.task.plain}"
    names = {f"val_{metric}": "validation", "train_seconds": "fold_seconds", peek: peek}
    of_folds = run.folds.set_index("fold").reindex(columns=list(names)).rename(columns=names)
    return table.join(of_folds).reset_index()
