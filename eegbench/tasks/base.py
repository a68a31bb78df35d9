"""What every task must know."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from eegbench.features.cache import TrialRecord
from eegbench.splits import Fold
from eegbench.tasks.cues import Cue

Relabelling = Callable[[TrialRecord], TrialRecord]
TRIAL = ["subject", "session", "trial"]


class Part(NamedTuple):
    """A score with its chance level, by subject and by trial."""

    metric: str
    subjects: pd.DataFrame
    trials: pd.DataFrame


class Beyond(NamedTuple):
    """How a model does where a cue cannot help it."""

    survival: Part  # better than chance if the model knows more than the cue
    independence: Part  # worse than chance if it follows the cue


class Task(ABC):
    """All that depends on what a target is, apart from tensors and wording.

    Splits deal out trials by their `label`, so that is the stratum. Tables of predictions are like predictions.csv.
    """

    name: ClassVar[str]
    target: ClassVar[str]  # what a trial has, as a noun
    metrics: ClassVar[tuple[str, ...]]  # that get an interval
    rankable: ClassVar[tuple[str, ...]]  # that the setting `metric` may name
    at_other_lengths: ClassVar[tuple[str, ...]]  # that are also given on a run's own samples and on whole trials
    plain: ClassVar[str]  # of learning curves and of peeking
    scale: ClassVar[str]  # on which chance is tested

    def are_unequal(self, sizes: pd.Series) -> bool:
        """Whether scores and training should weigh the labels alike. `sizes` counts samples by (subject, label)."""
        return False

    def usual_metric(self, sizes: pd.Series) -> str:
        return self.scale if self.are_unequal(sizes) else self.plain

    # What can be had without EEG

    @abstractmethod
    def false_labels(
        self, trials: Sequence[TrialRecord], rng: np.random.Generator, folds: Sequence[Fold]
    ) -> Relabelling:
        """Draw targets that mean nothing."""

    @abstractmethod
    def false_stimuli(
        self, trials: Sequence[TrialRecord], rng: np.random.Generator, folds: Sequence[Fold]
    ) -> Relabelling:
        """Draw one for each stimulus. A model then scores by recognising the stimulus, or not at all."""

    @abstractmethod
    def cues(self, trials: Sequence[TrialRecord], folds: Sequence[Fold]) -> dict[str, Cue]:
        """Score the cues `stimulus`, `position`, `previous` and `subject`, each under these folds."""

    def trend(self, trials: Sequence[TrialRecord], folds: Sequence[Fold]) -> float | None:
        """Return the `scale` of a smooth trend in time, if that is known and is not the cue `position` itself."""
        return None

    def without_eeg(self, folds: Sequence[Fold]) -> tuple[str, dict[int, dict[str, np.ndarray]]]:
        """Return what the chance level rests on, and by fold any further columns, with a value for each test trial."""
        return "", {fold.number: {} for fold in folds}

    @abstractmethod
    def beyond_the_cue(self, study: pd.DataFrame, trials: pd.DataFrame, cue: str, by_session: bool) -> Beyond | None:
        """Take a cue away from a row's `trials`, if that can be done. `by_session` is as for `by_subject`."""

    def luck(self, trials: pd.DataFrame) -> float:
        """Return how likely a guess is to get one stimulus right."""
        return 0.5

    # Predictions

    @abstractmethod
    def columns(self, answers: np.ndarray, classes: tuple[str, ...]) -> dict[str, np.ndarray]:
        """Return `predicted` and the columns that follow it, from a model's (sample, output) answers."""

    def typed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Give the columns `label` and `predicted`, which were read as text, their type."""
        return table

    @abstractmethod
    def answers_in(self, predictions: pd.DataFrame) -> np.ndarray:
        """Return the answers of which `columns` made a table."""

    @abstractmethod
    def votes(self, predictions: pd.DataFrame) -> np.ndarray:
        """Return (sample, output) values whose mean over a stretch gives the decision on it."""

    @abstractmethod
    def decided(self, votes: np.ndarray, firsts: pd.DataFrame) -> dict[str, Any]:
        """Return the columns that follow `label`, from each stretch's mean votes and its first sample's row."""

    @abstractmethod
    def spread(self, trials: Sequence[np.ndarray]) -> float:
        """Return how far some trials lie apart, from the answers for the samples of each."""

    # Scores

    @abstractmethod
    def fold_scores(self, predictions: pd.DataFrame, positive: str | None = None) -> pd.DataFrame:
        """Return a row for each `fold` and `subject`, with its `test_samples`."""

    def comparable(self, fold_scores: pd.DataFrame) -> pd.DataFrame:
        """Return the `at_other_lengths` of a table of `fold_scores`."""
        return fold_scores[list(self.at_other_lengths)]

    @abstractmethod
    def by_trial(self, decided: pd.DataFrame, places: np.ndarray) -> dict[str, np.ndarray]:
        """Return each trial's `label`, and the `hits` by which it moves its subject's score.

        `places` numbers the trials of the rows from 0. A metric that a trial moves otherwise has `<metric>_hits`, and
        a chance level that differs from trial to trial has `chance_hits`.
        """

    @abstractmethod
    def by_subject(self, folds: pd.DataFrame, trials: pd.DataFrame, by_session: bool) -> pd.DataFrame:
        """Join each subject's rows of `fold_scores`. `by_session` says whether a tested session also trains."""

    @abstractmethod
    def subject_scores(
        self, predictions: pd.DataFrame, folds: pd.DataFrame, positive: str | None, by_session: bool
    ) -> pd.DataFrame:
        """Score each subject of a run on its own samples. `folds` is like folds.csv."""

    def means(self, subjects: pd.DataFrame) -> pd.Series:
        """Return a study's scores."""
        return subjects.mean()

    def pooling(self, subjects: pd.DataFrame) -> tuple[np.ndarray, np.ndarray] | None:
        """If scores are pooled over subjects, return the (subject, class) shares of labels and of decisions."""
        return None

    def with_training(self, fold_scores: pd.DataFrame, folds: pd.DataFrame) -> pd.DataFrame:
        """Add each fold's validation scores. Subjects that share a fold share those, and what peeking gains in it."""
        peek = f"peek_{self.plain}"
        besides = [name for name in (*(f"val_{metric}" for metric in self.rankable), peek) if name in folds]
        table = fold_scores.join(folds.set_index("fold")[besides], on="fold")
        if peek in table:
            table[peek] += table[self.plain] - table.groupby("fold")[self.plain].transform("mean")
        return table
