"""What can be said of a class without EEG: four cues, each scored under the run's own split as a model would be."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean

import numpy as np
import pandas as pd

from eegbench.features.cache import TrialRecord
from eegbench.splits import Fold
from eegbench.splits.trials import by_session, one_label_each
from eegbench.tasks.cues import DEVIATIONS, Cue, Sides, TrialArrays
from eegbench.tasks.recall import balanced_over_folds

_LEAST_LEAD = 0.05


class _Table(TrialArrays):
    """A cue's guess is a (trial, class) array of votes."""

    def __init__(self, trials: Sequence[TrialRecord]) -> None:
        super().__init__(trials)
        self.label, names = pd.factorize(np.array([trial.label for trial in trials], object))
        self.one_hot = np.eye(len(names))[self.label]
        self.previous = np.full(len(trials), -1)
        for session in by_session(tuple(trial for trial in trials if trial.position)):
            order = self.rows(sorted(session, key=lambda trial: trial.position or 0))
            self.previous[order[1:]] = order[:-1]

    def of_the_same(self, values: np.ndarray, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        """Count the labels of the training trials that have the same value. A value of -1 is unknown."""
        counts = np.zeros((values.max() + 2, self.one_hot.shape[1]))
        np.add.at(counts, (values[train], self.label[train]), values[train] >= 0)
        return np.asarray(counts[values[test]])

    def of_the_nearest(self, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        """Count the labels of the training trials at the same position or, without any, at the nearest."""
        places, place = np.unique(self.position[train], return_inverse=True)
        counts = np.zeros((len(places), self.one_hot.shape[1]))
        np.add.at(counts, (place, self.label[train]), self.position[train] > 0)
        wanted, asking = np.unique(self.position[test], return_inverse=True)
        distances = np.abs(wanted[:, None] - places)
        nearest = (distances == distances.min(axis=1, keepdims=True)) & (wanted[:, None] > 0)
        return np.asarray((nearest @ counts)[asking])

    def of_the_trend(self, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        """Vote for the class whose training trials lie nearest in time, on average.

        That is all that a steady drift can tell. A session that trains with several classes has its own trend.
        """
        votes = np.zeros((len(test), self.one_hot.shape[1]))
        train = train[self.position[train] > 0]
        for session in np.unique(self.session[test]):
            own = train[self.session[train] == session]
            known = own if len(set(self.label[own])) > 1 else train
            classes = np.unique(self.label[known])
            if len(classes):
                middles = np.array([self.position[known][self.label[known] == label].mean() for label in classes])
                asking = np.flatnonzero((self.session[test] == session) & (self.position[test] > 0))
                distances = np.abs(self.position[test][asking, None] - middles)
                votes[np.ix_(asking, classes)] = np.isclose(distances, distances.min(axis=1, keepdims=True))
        return votes

    def of_the_previous(self, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        return np.asarray(self.one_hot[self.previous[test]] * (self.previous[test, None] >= 0))


Guess = Callable[[np.ndarray, np.ndarray], np.ndarray]


def score_cues(trials: Sequence[TrialRecord], folds: Sequence[Fold]) -> dict[str, Cue]:
    """Score each cue. It learns from all labelled trials that a fold does not test."""
    table = _Table(trials)
    sides = table.sides(folds)
    guesses: dict[str, tuple[np.ndarray, Guess]] = {
        "stimulus": (table.stimulus, lambda *sides: table.of_the_same(table.stimulus, *sides)),
        "position": (table.position, table.of_the_nearest),
        "previous": (table.position, table.of_the_previous),
        "subject": (table.subject, lambda *sides: table.of_the_same(table.subject, *sides)),
    }
    pooled = one_label_each(trials)
    cues = {}
    tested = np.unique(np.concatenate([test for _, test in sides]))
    for name, (values, guess) in guesses.items():
        if (values < 0).all():
            cues[name] = Cue()
            continue
        accuracy, balanced, chance = _scores(table, sides, guess, pooled)
        # Where subjects learn from each other's labels, luck counts twice. Repeating a label learns nothing.
        luck = np.sqrt(chance * (1 - chance) / len(tested) * (1 if name == "previous" else 2))
        needed = max(_LEAST_LEAD, DEVIATIONS * luck)
        lead = balanced - chance
        if name == "subject" and not pooled:  # one answer for all of a subject's trials shows in accuracy alone
            blind = _scores(table, sides, lambda _, test: np.zeros_like(table.one_hot[test]), pooled)[0]
            lead = accuracy - max(blind, table.one_hot[tested].mean(axis=0).max())
        cues[name] = Cue(accuracy, balanced, True if lead >= needed else False if needed <= 1 - chance else None)
    return cues


def score_trend(trials: Sequence[TrialRecord], folds: Sequence[Fold]) -> float | None:
    """Return the balanced accuracy of a smooth trend in time, or None if the order is unknown."""
    table = _Table(trials)
    if (table.position < 0).all():
        return None
    sides = table.sides(folds)
    return _scores(table, sides, table.of_the_trend, one_label_each(trials))[1]


def _scores(table: _Table, sides: Sides, guess: Guess, pooled: bool) -> tuple[float, float, float]:
    """Return the accuracy, the balanced accuracy and its chance level, averaged as a run's scores are."""
    if not any(table.weight[test].any() for _, test in sides):  # the run is refused for that
        return np.nan, np.nan, np.nan
    shape = table.subject.max() + 1, table.one_hot.shape[1]
    counts = defaultdict(list)  # for each subject and fold: each class's size, hits, and hits with equal votes
    for train, test in sides:
        prior = table.one_hot[train].sum(axis=0)
        votes = guess(train, test)
        votes = np.where(votes.any(axis=1, keepdims=True), votes, prior)
        labels = table.label[test]
        weights = table.weight[test]
        sums = np.zeros((3, *shape))
        cells = table.subject[test], labels
        np.add.at(sums[0], cells, weights)
        np.add.at(sums[1], cells, weights * _hits(votes, labels))
        np.add.at(sums[2], cells, weights * _hits(votes / np.maximum(prior, 1), labels))
        for subject in np.flatnonzero(sums[0].any(axis=1)):
            counts[subject].append(sums[:, subject])

    accuracies = []
    balanced = []
    by_class = defaultdict(list)
    for folds in counts.values():
        sizes, hits, balanced_hits = np.stack(folds, axis=1)
        accuracies.append(np.mean(hits.sum(axis=1) / sizes.sum(axis=1)))
        balanced.append(balanced_over_folds(balanced_hits, sizes))
        by_class[sizes.sum(axis=0).argmax()].append(np.mean(balanced_hits.sum(axis=1) / sizes.sum(axis=1)))
    if pooled or np.isnan(balanced).all():  # no subject has two classes
        return fmean(accuracies), fmean(map(fmean, by_class.values())), 1 / len(by_class)
    score, chance = np.nanmean(balanced, axis=0).tolist()
    return fmean(accuracies), score, chance


def _hits(votes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return whether each trial's class has the most votes. A tie gets the share that guessing would."""
    leading = np.isclose(votes, votes.max(axis=1, keepdims=True))
    return np.asarray(leading[np.arange(len(labels)), labels] / leading.sum(axis=1))
