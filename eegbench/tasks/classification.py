"""`task=classification`: a trial has one of several classes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eegbench.features.cache import TrialRecord
from eegbench.splits import Fold
from eegbench.tasks import class_cues, class_scores, false_classes
from eegbench.tasks.base import TRIAL, Beyond, Part, Relabelling, Task
from eegbench.tasks.cues import Cue
from eegbench.tasks.settings import SETTINGS

_SMALLEST_PROBABILITY = 1e-38


class Classification(Task):
    name = "classification"
    target = "class"
    metrics = ("accuracy", "balanced_accuracy", "macro_f1", "weighted_f1", "kappa")
    rankable = at_other_lengths = SETTINGS[name].metrics
    plain = "accuracy"
    scale = "balanced_accuracy"

    def are_unequal(self, sizes: pd.Series) -> bool:
        return bool(sizes.sum() > 0) and class_scores.has_unequal_classes(sizes)

    def false_labels(
        self, trials: Sequence[TrialRecord], rng: np.random.Generator, folds: Sequence[Fold]
    ) -> Relabelling:
        return false_classes.by_trial(trials, rng, folds)

    def false_stimuli(
        self, trials: Sequence[TrialRecord], rng: np.random.Generator, folds: Sequence[Fold]
    ) -> Relabelling:
        return false_classes.by_stimulus(trials, rng, folds)

    def cues(self, trials: Sequence[TrialRecord], folds: Sequence[Fold]) -> dict[str, Cue]:
        return class_cues.score_cues(trials, folds)

    def trend(self, trials: Sequence[TrialRecord], folds: Sequence[Fold]) -> float | None:
        return class_cues.score_trend(trials, folds)

    def beyond_the_cue(self, study: pd.DataFrame, trials: pd.DataFrame, cue: str, by_session: bool) -> Beyond | None:
        """Score the trials whose class is not the one that the cue suggests."""
        if cue == "previous":
            ordered = study.dropna(subset="position").sort_values("position")
            previous = ordered.groupby(["subject", "session"])["label"].shift()
            is_wrong = previous.notna() & (previous != ordered["label"])
        else:
            of_its_class = study.groupby([cue, "label"])["label"].transform("size")
            is_wrong = of_its_class < of_its_class.groupby(study[cue]).transform("max")
        wrong = pd.MultiIndex.from_frame(study.loc[is_wrong.index[is_wrong], TRIAL])
        misleading = trials[pd.MultiIndex.from_frame(trials[TRIAL]).isin(wrong)]
        if misleading.empty:
            return None
        part = Part(self.scale, class_scores.balanced_by_subject(_counts(misleading)), misleading)
        return Beyond(part, part)

    def luck(self, trials: pd.DataFrame) -> float:
        return 1 / int(trials["label"].nunique())

    def columns(self, answers: np.ndarray, classes: tuple[str, ...]) -> dict[str, np.ndarray]:
        predicted = np.array(classes, dtype=object)[answers.argmax(axis=1)]
        return {"predicted": predicted, **{f"p_{name}": answers[:, i] for i, name in enumerate(classes)}}

    def answers_in(self, predictions: pd.DataFrame) -> np.ndarray:
        return np.asarray(predictions.filter(regex="^p_"), float)

    def votes(self, predictions: pd.DataFrame) -> np.ndarray:
        """The class with the highest mean log-probability wins."""
        logs = np.log(np.maximum(self.answers_in(predictions), _SMALLEST_PROBABILITY))
        classes = _classes_in(predictions)
        is_named = classes.get_indexer(predictions["predicted"])[:, None] == np.arange(len(classes))
        return np.asarray(logs + 1e-12 * is_named)  # where rounding made a tie

    def decided(self, votes: np.ndarray, firsts: pd.DataFrame) -> dict[str, Any]:
        return {"predicted": _classes_in(firsts).take(votes.argmax(1))}

    def spread(self, trials: Sequence[np.ndarray]) -> float:
        logits = np.array([np.log(np.maximum(each, 1e-30)).mean(axis=0) for each in trials])
        return float(np.sqrt((logits - logits.mean(axis=1, keepdims=True)).var(axis=0).mean()))

    def fold_scores(self, predictions: pd.DataFrame, positive: str | None = None) -> pd.DataFrame:
        return class_scores.fold_scores(predictions, positive)

    def comparable(self, fold_scores: pd.DataFrame) -> pd.DataFrame:
        """As in `balanced_over_folds`, a fold that tests one class has no balanced accuracy."""
        balanced = fold_scores["balanced_accuracy"].where(fold_scores["balanced_chance"] < 1)
        return pd.DataFrame({"accuracy": fold_scores["accuracy"], "balanced_accuracy": balanced})

    def by_trial(self, decided: pd.DataFrame, places: np.ndarray) -> dict[str, np.ndarray]:
        labels = decided["label"].to_numpy()
        hits = np.bincount(places, labels == decided["predicted"].to_numpy()) / np.bincount(places)
        return {"label": labels[np.unique(places, return_index=True)[1]], "hits": hits}

    def by_subject(self, folds: pd.DataFrame, trials: pd.DataFrame, by_session: bool) -> pd.DataFrame:
        return class_scores.rebalanced(folds.groupby("subject", sort=False).mean(), _counts(trials), by_session)

    def subject_scores(
        self, predictions: pd.DataFrame, folds: pd.DataFrame, positive: str | None, by_session: bool = False
    ) -> pd.DataFrame:
        table = self.with_training(self.fold_scores(predictions, positive), folds)
        subjects = table.drop(columns=["fold", "test_samples"]).groupby("subject", sort=False).mean()
        samples = predictions.assign(hits=predictions["label"] == predictions["predicted"], size=1)
        return class_scores.rebalanced(subjects, samples, by_session)

    def means(self, subjects: pd.DataFrame) -> pd.Series:
        return class_scores.means(subjects)

    def pooling(self, subjects: pd.DataFrame) -> tuple[np.ndarray, np.ndarray] | None:
        return class_scores.pooling(subjects)


def _classes_in(predictions: pd.DataFrame) -> pd.Index:
    return pd.Index([name.removeprefix("p_") for name in predictions.columns if name.startswith("p_")])


def _counts(trials: pd.DataFrame) -> pd.DataFrame:
    return trials.assign(hits=trials["hits"] * trials["stretches"], size=trials["stretches"])
