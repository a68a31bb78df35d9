"""Scores, always computed from a table of predictions."""

import numpy as np
import pandas as pd

METRICS = ("accuracy", "balanced_accuracy", "macro_f1")


def prediction_columns(probabilities: np.ndarray, classes: tuple[str, ...]) -> dict[str, np.ndarray]:
    predicted = np.array(classes, dtype=object)[probabilities.argmax(axis=1)]
    return {"predicted": predicted, **{f"p_{name}": probabilities[:, i] for i, name in enumerate(classes)}}


def fold_scores(predictions: pd.DataFrame) -> pd.DataFrame:
    """Score each fold. `chance` is what always naming its commonest test class would score."""
    from sklearn.metrics import precision_recall_fscore_support

    rows = []
    for (fold, subject), part in predictions.groupby(["fold", "subject"], sort=False):
        true, predicted = np.split(pd.factorize(pd.concat([part["label"], part["predicted"]]))[0], 2)
        _, recall, f1, support = precision_recall_fscore_support(true, predicted, zero_division=0)
        scores = np.mean(true == predicted), recall[support > 0].mean(), f1.mean(), support.max() / len(true)
        rows.append((fold, subject, *scores, len(true)))
    return pd.DataFrame(rows, columns=["fold", "subject", *METRICS, "chance", "test_samples"])


def by_subject(folds: pd.DataFrame) -> pd.DataFrame:
    """Average the scores of folds within each subject, so that every subject counts once."""
    columns = [name for name in (*METRICS, "chance", "val_accuracy", "peek_accuracy") if name in folds]
    return folds.groupby("subject", sort=False)[columns].mean()
