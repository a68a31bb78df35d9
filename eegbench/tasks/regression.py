"""`task=regression`: a trial has a rating, which is predicted as a number.

All trials have one `label`, the rating's name. So a model has one output, and splits deal trials out in their order.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eegbench.features.cache import TrialRecord
from eegbench.splits import Fold
from eegbench.tasks import false_ratings, rating_cues, rating_scores
from eegbench.tasks.base import Beyond, Relabelling, Task
from eegbench.tasks.cues import Cue
from eegbench.tasks.settings import SETTINGS


class Regression(Task):
    name = "regression"
    target = "rating"
    metrics = at_other_lengths = ("rmse", "mae", "r", "ccc")
    rankable = SETTINGS[name].metrics
    plain = scale = "rmse"

    def false_labels(
        self, trials: Sequence[TrialRecord], rng: np.random.Generator, folds: Sequence[Fold]
    ) -> Relabelling:
        return false_ratings.by_trial(trials, rng)

    def false_stimuli(
        self, trials: Sequence[TrialRecord], rng: np.random.Generator, folds: Sequence[Fold]
    ) -> Relabelling:
        return false_ratings.by_stimulus(trials, rng)

    def cues(self, trials: Sequence[TrialRecord], folds: Sequence[Fold]) -> dict[str, Cue]:
        return rating_cues.score_cues(trials, folds)

    def without_eeg(self, folds: Sequence[Fold]) -> tuple[str, dict[int, dict[str, np.ndarray]]]:
        name, guesses = rating_cues.best_mean(folds)
        return name, {fold.number: {"without_eeg": own} for fold, own in zip(folds, guesses, strict=True)}

    def beyond_the_cue(self, study: pd.DataFrame, trials: pd.DataFrame, cue: str, by_session: bool) -> Beyond | None:
        return rating_cues.beyond_the_cue(study, trials, cue, by_session)

    def columns(self, answers: np.ndarray, classes: tuple[str, ...]) -> dict[str, np.ndarray]:
        return {"predicted": answers[:, 0]}

    def typed(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.astype({name: float for name in ("label", "predicted") if name in table})

    def answers_in(self, predictions: pd.DataFrame) -> np.ndarray:
        return np.asarray(predictions[["predicted"]], float)

    def votes(self, predictions: pd.DataFrame) -> np.ndarray:
        return self.answers_in(predictions)

    def decided(self, votes: np.ndarray, firsts: pd.DataFrame) -> dict[str, Any]:
        return {"predicted": votes[:, 0], "without_eeg": firsts["without_eeg"].to_numpy()}

    def spread(self, trials: Sequence[np.ndarray]) -> float:
        return float(np.std([each.mean() for each in trials]))

    def fold_scores(self, predictions: pd.DataFrame, positive: str | None = None) -> pd.DataFrame:
        return rating_scores.fold_scores(predictions)

    def comparable(self, fold_scores: pd.DataFrame) -> pd.DataFrame:
        return fold_scores[[*self.at_other_lengths, "test_samples"]]

    def by_trial(self, decided: pd.DataFrame, places: np.ndarray) -> dict[str, np.ndarray]:
        return rating_scores.by_trial(decided, places)

    def by_subject(self, folds: pd.DataFrame, trials: pd.DataFrame, by_session: bool) -> pd.DataFrame:
        return rating_scores.by_subject(folds)

    def subject_scores(
        self, predictions: pd.DataFrame, folds: pd.DataFrame, positive: str | None, by_session: bool = False
    ) -> pd.DataFrame:
        table = self.with_training(self.fold_scores(predictions), folds)
        return rating_scores.by_subject(table).drop(columns=["fold", "test_samples"])
