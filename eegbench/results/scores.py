"""Scores, always computed from a table of predictions."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from eegbench.errors import UserError, suggestion

METRICS = ("accuracy", "balanced_accuracy", "macro_f1")
TITLES = {"accuracy": "accuracy", "balanced_accuracy": "balanced accuracy", "macro_f1": "macro-F1"}
CHANCE = {"accuracy": "chance", "balanced_accuracy": "balanced_chance"}
BESIDES = ("val_accuracy", "val_balanced_accuracy", "peek_accuracy")
"""Scores of a fold that are not of its test predictions."""

_POSITIVE_NAMES = ("high", "positive", "yes", "true")


def prediction_columns(probabilities: np.ndarray, classes: tuple[str, ...]) -> dict[str, np.ndarray]:
    predicted = np.array(classes, dtype=object)[probabilities.argmax(axis=1)]
    return {"predicted": predicted, **{f"p_{name}": probabilities[:, i] for i, name in enumerate(classes)}}


def positive_class(classes: Sequence[str], wanted: str | None = None) -> str | None:
    """Return the one of two classes whose F1 is reported."""
    if wanted is not None and len(classes) != 2:
        raise UserError(f"positive_class applies to two classes, and the data has {len(classes)}.")
    if wanted is not None and wanted not in classes:
        raise UserError(f"positive_class={wanted} is not a class. {suggestion(wanted, classes)}")
    named = [name for name in classes if name.casefold() in _POSITIVE_NAMES]
    return wanted or [*named, classes[1]][0] if len(classes) == 2 else None


def fold_scores(predictions: pd.DataFrame, positive: str | None = None) -> pd.DataFrame:
    """Score each fold. `chance` is what always naming its commonest test class would score.

    The F1 of the `positive` class is NaN in a fold that neither tests nor predicts it.
    """
    rows = []
    for (fold, subject), part in predictions.groupby(["fold", "subject"], sort=False):
        codes, names = pd.factorize(pd.concat([part["label"], part["predicted"]]))
        true, predicted = np.split(codes, 2)
        tested, named, hits = (np.bincount(x, minlength=len(names)) for x in (true, predicted, true[true == predicted]))
        f1 = pd.Series(2 * hits / (tested + named), names)
        row = {
            "accuracy": hits.sum() / len(true),
            "balanced_accuracy": (hits[tested > 0] / tested[tested > 0]).mean(),
            "macro_f1": f1.mean(),
            **({} if positive is None else {"positive_f1": f1.get(positive, np.nan)}),
            "chance": tested.max() / len(true),
            "balanced_chance": 1 / np.count_nonzero(tested),
        }
        rows.append({"fold": fold, "subject": subject, **row, "test_samples": len(true)})
    return pd.DataFrame(rows)


def by_subject(folds: pd.DataFrame) -> pd.DataFrame:
    """Average the scores of folds within each subject, so that every subject counts once."""
    columns = [name for name in (*METRICS, "positive_f1", "chance", "balanced_chance", *BESIDES) if name in folds]
    return folds.groupby("subject", sort=False)[columns].mean()


def subject_scores(predictions: pd.DataFrame, folds: pd.DataFrame, positive: str | None) -> pd.DataFrame:
    """Score each subject. Subjects that share a fold share its validation score, and what peeking gains in it."""
    table, folds = fold_scores(predictions, positive), folds.set_index("fold")
    table = table.join(folds[[name for name in BESIDES if name in folds]], on="fold")
    if "peek_accuracy" in table:
        table["peek_accuracy"] += table["accuracy"] - table.groupby("fold")["accuracy"].transform("mean")
    return by_subject(table)


def merit(epoch: Mapping[str, float], metric: str) -> tuple[float, float]:
    """Order epochs and settings by the validation data: by `metric`, and then by the lower loss."""
    return epoch.get(f"val_{metric}", 0.0), -epoch.get("val_loss", 0.0)
