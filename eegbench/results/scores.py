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

_IS, _NAMED = "is:", "named:"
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

    The F1 of the `positive` class is NaN in a fold that neither tests nor predicts it. If each subject has one label,
    a subject's own scores say little; the table then has the columns from which `means` pools them.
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
    labels = predictions.drop_duplicates(["subject", "label"])
    if labels["subject"].is_unique and labels["label"].nunique() > 1:
        return _for_pooling(pd.DataFrame(rows), predictions, labels["label"].value_counts(normalize=True), positive)
    return pd.DataFrame(rows)


def _for_pooling(
    table: pd.DataFrame, predictions: pd.DataFrame, shares: pd.Series, positive: str | None
) -> pd.DataFrame:
    """Add each class's share of a subject's labels and of their decisions, the positive class first."""
    classes = sorted({*shares.index, *predictions["predicted"]}, key=lambda name: (name != positive, name))
    cells = [predictions["fold"], predictions["subject"]]
    columns = {
        f"{prefix}{name}": (predictions[column] == name).groupby(cells, sort=False).mean().to_numpy()
        for prefix, column in ((_IS, "label"), (_NAMED, "predicted"))
        for name in classes
    }
    f1 = {name: np.nan for name in ("macro_f1", "positive_f1") if name in table}
    return table.assign(**f1, chance=shares.max(), balanced_chance=1 / len(shares), **columns)


def pooling(subjects: pd.DataFrame) -> tuple[np.ndarray, np.ndarray] | None:
    """If each subject has one label, return the (subject, class) shares of their labels and of their decisions."""
    true, named = (subjects.loc[:, subjects.columns.str.startswith(prefix)].to_numpy() for prefix in (_IS, _NAMED))
    return (true, named) if true.size else None


def means(subjects: pd.DataFrame) -> pd.Series:
    """Return a study's scores: the means over its subjects or, if each has one label, those of all pooled."""
    found = subjects.loc[:, ~subjects.columns.str.startswith((_IS, _NAMED))].mean()
    if shares := pooling(subjects):
        confusion = shares[0].T @ shares[1]
        hits, tested = confusion.diagonal(), confusion.sum(axis=1)
        f1 = 2 * hits / np.maximum(tested + confusion.sum(axis=0), 1e-30)
        found["balanced_accuracy"], found["macro_f1"] = (hits[tested > 0] / tested[tested > 0]).mean(), f1.mean()
        found.update({"positive_f1": f1[0]})
    return found


def by_subject(folds: pd.DataFrame) -> pd.DataFrame:
    """Average the scores of folds within each subject, so that every subject counts once."""
    columns = [name for name in (*METRICS, "positive_f1", "chance", "balanced_chance", *BESIDES) if name in folds]
    columns += [name for name in folds if name.startswith((_IS, _NAMED))]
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
