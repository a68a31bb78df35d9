"""The scores of predicted ratings, as torchmetrics defines them.

Errors are taken over all of a subject's samples. Correlations are taken within each of their folds, and then averaged.
Over people, a correlation would come from their levels. Over one person's folds it would be biased downwards, since
holding out high ratings lowers the mean that a fold learns.
"""

import numpy as np
import pandas as pd

_FEWEST_TRIALS = 3  # of a correlation; two always give 1 or -1
_ROUNDING = 1e-6  # of a value; predictions that vary by less are constant
_LENGTHS = ("", "own_", "trial_")


class _Cells:
    """Predictions in sets that are scored apart. Each array has a value for each sample."""

    def __init__(self, predictions: pd.DataFrame) -> None:
        self.number = _numbered(predictions, ["fold", "subject"])
        self.size = np.bincount(self.number)[self.number]
        self.true = predictions["label"].to_numpy(float)
        self.predicted = predictions["predicted"].to_numpy(float)
        self.error = self.predicted - self.true
        self.error_without_eeg = predictions["without_eeg"].to_numpy(float) - self.true

        trials = _numbered(predictions, ["fold", "subject", "session", "trial"])
        count = np.bincount(self.number[np.unique(trials, return_index=True)[1]])[self.number]
        self.true_deviation = self.deviation(self.true)
        self.has_spread = (count >= _FEWEST_TRIALS) & (self.true_deviation > 0)
        self.predicted_deviation = self.deviation(self.predicted)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.bincount(self.number, values)[self.number] / self.size)

    def deviation(self, values: np.ndarray) -> np.ndarray:
        deviation = np.sqrt(self.mean((values - self.mean(values)) ** 2))
        return np.where(deviation > _ROUNDING * self.mean(np.abs(values)), deviation, 0)

    def standardised(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the true and the predicted values; NaN where no correlation can be taken."""
        usable = self.has_spread & (self.predicted_deviation > 0)
        true = (self.true - self.mean(self.true)) / np.where(usable, self.true_deviation, np.nan)
        predicted = (self.predicted - self.mean(self.predicted)) / np.where(usable, self.predicted_deviation, np.nan)
        return true, predicted


def _numbered(table: pd.DataFrame, columns: list[str]) -> np.ndarray:
    return np.asarray(table.groupby(columns, sort=False).ngroup())


def fold_scores(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return the scores of each subject in each fold. `chance` is the RMSE of the prediction without EEG."""
    cells = _Cells(predictions)
    true, predicted = cells.standardised()
    r = cells.mean(true * predicted)
    covariance = np.nan_to_num(r) * cells.true_deviation * cells.predicted_deviation
    spread = cells.true_deviation**2 + cells.predicted_deviation**2
    bias = cells.mean(cells.error) ** 2 * (1 - 1 / cells.size)  # since torchmetrics divides variances by n - 1
    scores = {
        "fold": predictions["fold"].to_numpy(),
        "subject": predictions["subject"].to_numpy(),
        "rmse": np.sqrt(cells.mean(cells.error**2)),
        "mae": cells.mean(np.abs(cells.error)),
        "r": r,
        "ccc": 2 * covariance / np.where(cells.has_spread, spread + bias, np.nan),
        "chance": np.sqrt(cells.mean(cells.error_without_eeg**2)),
        "test_samples": cells.size,
    }
    firsts = np.unique(cells.number, return_index=True)[1]
    return pd.DataFrame({name: values[firsts] for name, values in scores.items()})


def by_subject(folds: pd.DataFrame) -> pd.DataFrame:
    """Pool each subject's errors over their rows of `fold_scores`, and average the other columns."""
    subjects = folds.groupby("subject", sort=False).mean()

    def pooled(column: str, power: int, length: str = "") -> None:
        if column in folds:
            sizes = folds[f"{length}test_samples"]
            sums = (sizes * folds[column] ** power).groupby(folds["subject"]).sum(min_count=1)
            subjects[column] = (sums / sizes.groupby(folds["subject"]).sum()) ** (1 / power)

    for length in _LENGTHS:
        pooled(f"{length}rmse", 2, length)
        pooled(f"{length}mae", 1, length)
    pooled("chance", 2)
    pooled("peek_rmse", 2)
    return subjects


def by_trial(decided: pd.DataFrame, places: np.ndarray) -> dict[str, np.ndarray]:
    """Return each trial's mean prediction, and the derivative of each score by that trial's weight."""
    cells = _Cells(decided)
    subject = _numbered(decided, ["subject"])

    def of_the_rmse(errors: np.ndarray) -> np.ndarray:
        rmse = np.sqrt(np.bincount(subject, errors**2) / np.bincount(subject))[subject]
        return np.asarray(errors**2 / np.where(rmse > 0, 2 * rmse, 1))

    true, predicted = cells.standardised()
    of_r = np.nan_to_num(true * predicted - cells.mean(true * predicted) * (true**2 + predicted**2) / 2)
    values = {
        "predicted": cells.predicted,
        "hits": of_the_rmse(cells.error),
        "chance_hits": of_the_rmse(cells.error_without_eeg),
        "mae_hits": np.abs(cells.error),
        "r_hits": of_r,
        "ccc_hits": of_r,  # which the concordance follows, and never exceeds
    }
    sizes = np.bincount(places)
    return {"label": np.full(len(sizes), "")} | {name: np.bincount(places, own) / sizes for name, own in values.items()}
