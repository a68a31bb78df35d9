"""What can be said of a rating without EEG: means that make the chance level, and cues that may explain a score."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from eegbench.features.cache import TrialRecord
from eegbench.splits import Fold
from eegbench.tasks.base import TRIAL, Beyond, Part
from eegbench.tasks.cues import DEVIATIONS, Cue, Sides, TrialArrays

Guess = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From the rows that train and those that are tested, to the ratings of the latter."""

_LEAST_GAIN = 0.02  # of the error by chance
_ROUNDING = 1e-9


class _Ratings(TrialArrays):
    """Each trial weighs by its windows, as it does for a model."""

    def __init__(self, trials: Sequence[TrialRecord]) -> None:
        super().__init__(trials)
        self.value = np.array([trial.value for trial in trials], float)
        self.weight = np.maximum(self.weight, _ROUNDING)

    def means_by(self, groups: np.ndarray, values: np.ndarray, train: np.ndarray) -> np.ndarray:
        """Return, for every trial, the mean of the training trials in its group; NaN if there is none."""
        places = groups + 1  # the unknown ones go to 0, and have no weight
        weights = self.weight[train] * (groups[train] >= 0)
        sizes = np.bincount(places[train], weights, places.max() + 1)
        sums = np.bincount(places[train], weights * values[train], len(sizes))
        return np.asarray((sums / np.where(sizes > 0, sizes, np.nan))[places])

    def of_everyone(self, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        return np.full(len(test), np.average(self.value[train], weights=self.weight[train]))

    def of_the_person(self, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        own = self.means_by(self.subject, self.value, train)[test]
        return np.where(np.isnan(own), self.of_everyone(train, test), own)

    def of_both(self, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        """Trust a person's mean as far as their trials allow. With a few of them, that beats either mean alone."""
        own = self.means_by(self.subject, self.value, train)
        trials = np.bincount(self.subject[train], minlength=self.subject.max() + 1)
        people = np.count_nonzero(trials)
        within = np.sum((self.value - own)[train] ** 2) / max(1, len(train) - people)
        between = max(0.0, own[train].var() - within * people / len(train))
        evidence = between * trials[self.subject[test]]
        everyone = self.of_everyone(train, test)
        return np.asarray(
            everyone + evidence / (evidence + within + _ROUNDING) * (self.of_the_person(train, test) - everyone)
        )

    def of_the_stimulus(self, level: Guess, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        """Add to the level how a stimulus is usually rated, beside the other trials of those who rate it."""
        beside = self.value - self.means_by(self.subject, self.value, train)
        return np.asarray(level(train, test) + np.nan_to_num(self.means_by(self.stimulus, beside, train)[test]))

    def of_the_trend(self, level: Guess, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        """Add a line through the positions: that of the session if it trains, or else that of all sessions."""
        placed = train[self.position[train] > 0]
        if not len(placed):
            return level(train, test)
        middles = self.means_by(self.session, self.position, placed)
        time = self.position - np.where(np.isnan(middles), self.position[placed].mean(), middles)
        products = time * (self.value - self.means_by(self.session, self.value, placed))
        common = np.average(products[placed]) / (np.average(time[placed] ** 2) + _ROUNDING)
        own = self.means_by(self.session, products, placed) / (self.means_by(self.session, time**2, placed) + _ROUNDING)
        change = np.where(np.isnan(own), common, own) * time * (self.position > 0)
        return np.asarray(level(train, test) + change[test])

    def of_the_neighbour(self, level: Guess, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        """Take the rating of the session's nearest training trial, and of two the earlier."""
        guesses = level(train, test)
        for session in np.intersect1d(self.session[train], self.session[test]):
            own = train[self.session[train] == session]
            asking = self.session[test] == session
            distances = np.abs(self.position[test][asking, None] - self.position[own] - 0.25)
            guesses[asking] = self.value[own[distances.argmin(axis=1)]]
        return guesses

    def errors(self, sides: Sides, guess: Guess) -> np.ndarray:
        """Return the squared error of each test trial, fold after fold."""
        return np.concatenate([(guess(train, test) - self.value[test]) ** 2 for train, test in sides])

    def rmse(self, sides: Sides, errors: np.ndarray) -> float:
        """Return the mean over subjects."""
        tested = np.concatenate([test for _, test in sides])
        subject = pd.factorize(self.subject[tested])[0]
        weights = self.weight[tested]
        return float(np.sqrt(np.bincount(subject, weights * errors) / np.bincount(subject, weights)).mean())

    def best_level(self, sides: Sides) -> tuple[str, Guess]:
        """One rule serves the whole study: choosing it for each person would profit from their luck."""
        levels: dict[str, Guess] = {"person": self.of_the_person, "both": self.of_both, "training": self.of_everyone}
        if not any(np.isin(self.subject[test], self.subject[train]).any() for train, test in sides):
            return "training", self.of_everyone
        name = min(levels, key=lambda name: round(self.rmse(sides, self.errors(sides, levels[name])), 9))
        return name, levels[name]


def best_mean(folds: Sequence[Fold]) -> tuple[str, list[np.ndarray]]:
    """Return which mean of the training ratings predicts best, and its guess for each fold's test trials."""
    trials = {trial.key: trial for fold in folds for trial in fold.labelled + fold.test}
    table = _Ratings(list(trials.values()))
    sides = table.sides(folds)
    if not any(fold.test for fold in folds):
        return "", [np.zeros(0) for _ in folds]
    name, level = table.best_level(sides)
    return name, [level(train, test) for train, test in sides]


def score_cues(trials: Sequence[TrialRecord], folds: Sequence[Fold]) -> dict[str, Cue]:
    """Score each cue. It learns from all labelled trials that a fold does not test."""
    table = _Ratings(trials)
    sides = table.sides(folds)
    _, level = table.best_level(sides)
    guesses: dict[str, tuple[np.ndarray, Guess]] = {
        "stimulus": (table.stimulus, partial(table.of_the_stimulus, level)),
        "position": (table.position, partial(table.of_the_trend, level)),
        "previous": (table.position, partial(table.of_the_neighbour, level)),
        "subject": (table.subject, table.of_the_person),
    }
    by_chance = table.errors(sides, level)
    cues = {}
    for name, (values, guess) in guesses.items():
        if (values < 0).all():
            cues[name] = Cue()
            continue
        errors = table.errors(sides, guess)
        rmse = table.rmse(sides, errors)
        gains = by_chance - errors
        is_more_than_luck = gains.mean() > DEVIATIONS * gains.std() / np.sqrt(len(gains))
        matters = rmse < (1 - _LEAST_GAIN) * table.rmse(sides, by_chance)
        cues[name] = Cue(rmse=rmse, telling=bool(is_more_than_luck and matters))
    return cues


def beyond_the_cue(study: pd.DataFrame, trials: pd.DataFrame, cue: str, by_session: bool) -> Beyond | None:
    """Measure how predictions respond to the part of a rating that a cue does not explain.

    A model that reads the rating responds to both parts alike, and has a `response` of 1. One that reads only the cue
    has 0. Each trial is set beside the others of its subject and fold.
    """
    tested = trials.merge(study[TRIAL].assign(rating=study["label"], cue=_suggested(study, cue, by_session)))
    columns = ["predicted", "rating", "cue"]
    centred = tested[columns] - tested.groupby(["fold", "subject"])[columns].transform("mean")
    if centred["cue"].std(ddof=0) < _ROUNDING:
        return None
    explained = centred["cue"] * (centred["cue"] @ centred["rating"]) / (centred["cue"] @ centred["cue"])
    rest = centred["rating"] - explained
    if min(explained.std(ddof=0), rest.std(ddof=0)) < _ROUNDING:
        return None
    parts = np.column_stack([explained, rest])  # which are uncorrelated
    spreads = (parts**2).mean(axis=0)
    slopes = centred["predicted"].to_numpy() @ parts / len(parts) / spreads
    if slopes.max() < _ROUNDING:
        return None
    # Each trial's part in the two slopes.
    to_the_cue, to_the_rest = (slopes + (centred["predicted"].to_numpy() - parts @ slopes)[:, None] * parts / spreads).T

    def part(response: np.ndarray, level: float) -> Part:
        of_trials = tested.drop(columns="chance_hits").assign(hits=level + response / slopes.max())
        subjects = of_trials.groupby("subject")["hits"].mean().to_frame("response")
        return Part("response", subjects.assign(level=level), of_trials)

    # It survives if it responds to the rest at all, and follows the cue if by less than half as much.
    return Beyond(part(to_the_rest, 0.0), part(to_the_rest - to_the_cue / 2, 0.5))


def _suggested(study: pd.DataFrame, cue: str, by_session: bool) -> pd.Series:
    """Return values of which a cue's guesses are a multiple, apart from each person's level."""
    sessions = [study["subject"], study["session"]]
    ratings = study["label"] - study.groupby("subject")["label"].transform("mean")
    if cue == "previous":
        in_order = study.dropna(subset="position").sort_values("position").index
        return ratings[in_order].groupby(sessions).shift().reindex(study.index).fillna(0)
    if cue != "position":
        return ratings.groupby(study[cue]).transform("mean")
    position = study["position"].astype(float)
    time = (position - position.groupby(sessions).transform("mean")).fillna(0)
    if not by_session:
        return time
    slopes = (time * ratings).groupby(sessions).transform("sum") / (time**2).groupby(sessions).transform("sum")
    return slopes.fillna(0) * time
