"""What the cues of both tasks share: a study's trials as arrays, and the record of what a cue scores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegbench.features.cache import TrialRecord
from eegbench.splits import Fold

DEVIATIONS = 2.33  # luck passes this in one to three studies of a hundred

Sides = list[tuple[np.ndarray, np.ndarray]]
"""For each fold, the rows from which it may learn, and those that it tests."""


@dataclass(frozen=True)
class Cue:
    """Scores are means over subjects. They are None if the data does not tell the cue, or are of another task."""

    accuracy: float | None = None
    balanced_accuracy: float | None = None
    telling: bool | None = None  # whether it beats chance by more than luck; None if too few trials could show that
    rmse: float | None = None

    def score(self, metric: str) -> float | None:
        score: float | None = getattr(self, metric)
        return score


class TrialArrays:
    """Each array has a value for each trial. A stimulus or a position of -1 is unknown."""

    def __init__(self, trials: Sequence[TrialRecord]) -> None:
        self.index = {trial.key: index for index, trial in enumerate(trials)}
        self.subject = _numbered([trial.subject for trial in trials])
        self.stimulus = _numbered([trial.stimulus or None for trial in trials])
        self.session = _numbered([trial.key[:2] for trial in trials])
        self.position = np.array([trial.position or -1 for trial in trials])
        self.weight = np.array([trial.kept for trial in trials], float)

    def rows(self, trials: Sequence[TrialRecord]) -> np.ndarray:
        return np.array([self.index[trial.key] for trial in trials], int)

    def sides(self, folds: Sequence[Fold]) -> Sides:
        return [(self.rows(fold.labelled), self.rows(fold.test)) for fold in folds]


def _numbered(values: Sequence[object]) -> np.ndarray:
    return np.asarray(pd.factorize(pd.Series(values, dtype=object))[0])
