"""The scores of decisions among classes, always computed from a table of predictions."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegbench.core.errors import UserError, suggestion
from eegbench.tasks.recall import balanced_over_folds, chance_over_folds

UNEQUAL = 0.1
"""The classes are clearly unequal if always naming the commonest beats a guess by more than this."""

_IS = "is:"
_NAMED = "named:"
_POOLED = ("balanced_accuracy", "macro_f1", "positive_f1", "weighted_f1", "kappa")
_POSITIVE_NAMES = ("high", "positive", "yes", "true")


def positive_class(classes: Sequence[str], wanted: str | None = None) -> str | None:
    """Return the one of two classes whose F1 is reported."""
    if wanted is not None and len(classes) != 2:
        raise UserError(f"positive_class applies to two classes, and the data has {len(classes)}.")
    if wanted is not None and wanted not in classes:
        raise UserError(f"positive_class={wanted} is not a class. {suggestion(wanted, classes)}")
    if len(classes) != 2:
        return None
    named = [name for name in classes if name.casefold() in _POSITIVE_NAMES]
    return wanted or (named[0] if named else classes[1])


def has_unequal_classes(sizes: pd.Series) -> bool:
    """Whether a constant answer would score clearly above a guess, or a subject lacks all classes but one.

    `sizes` counts samples by (subject, label). If each subject has one label, the subjects are counted.
    """
    table = sizes[sizes > 0].unstack(fill_value=0).to_numpy()
    if (np.count_nonzero(table, axis=1) == 1).all():
        table = np.count_nonzero(table, axis=0)[None]
    classes = np.count_nonzero(table, axis=1)
    leads = table.max(axis=1) / table.sum(axis=1) - 1 / classes
    return bool(classes.min() < 2 or leads.mean() > UNEQUAL)


def scores_of(labels: ArrayLike, predictions: ArrayLike, positive: str | None = None) -> dict[str, float]:
    """Score one set of decisions."""
    true = np.asarray(labels)
    of_cells = _scores_of_cells(np.zeros(len(true), int), true, np.asarray(predictions), positive)
    return {name: values[0] for name, values in of_cells.items()}


def _scores_of_cells(
    cells: np.ndarray, labels: np.ndarray, predictions: np.ndarray, positive: str | None
) -> dict[str, np.ndarray]:
    """`cells` numbers, from 0, the sets of decisions that are scored apart."""
    codes, classes = pd.factorize(np.concatenate([labels, predictions]))
    true, predicted = np.split(codes, 2)
    shape = cells.max() + 1, len(classes)

    def counts(places: np.ndarray) -> np.ndarray:
        return np.bincount(places, minlength=shape[0] * shape[1]).reshape(shape)

    first = cells * len(classes)
    hits = counts((first + true)[true == predicted])
    return _scores_of_counts(counts(first + true), counts(first + predicted), hits, list(classes), positive)


def _scores_of_counts(
    tested: np.ndarray, named: np.ndarray, hits: np.ndarray, classes: Sequence[object], positive: object
) -> dict[str, np.ndarray]:
    """The one definition of every score, from how often each class was tested, named and hit: (cell, class).

    `chance` is what always naming the commonest class would score. The F1 of the `positive` class is NaN if that class
    is neither tested nor named, and kappa is NaN if one class alone is tested.
    """
    sizes = tested.sum(axis=1)
    tested_classes = np.count_nonzero(tested, axis=1)
    accuracy = hits.sum(axis=1) / sizes
    by_luck = np.where(tested_classes > 1, (tested * named).sum(axis=1) / sizes**2, np.nan)
    with np.errstate(invalid="ignore"):  # 0 / 0 for a class that is absent
        recalls = hits / tested
        f1 = 2 * hits / (tested + named)
    scores = {
        "accuracy": accuracy,
        "balanced_accuracy": np.nanmean(recalls, axis=1),
        "macro_f1": np.nanmean(f1, axis=1),
    }
    if positive is not None:
        scores["positive_f1"] = f1[:, classes.index(positive)] if positive in classes else np.full(len(sizes), np.nan)
    return scores | {
        "chance": tested.max(axis=1) / sizes,
        "balanced_chance": 1 / tested_classes,
        "weighted_f1": np.nansum(f1 * tested, axis=1) / sizes,
        "kappa": (accuracy - by_luck) / (1 - by_luck),
    }


def fold_scores(predictions: pd.DataFrame, positive: str | None = None) -> pd.DataFrame:
    """Return the scores of each subject in each fold.

    If each subject has one label, a subject's own scores say little. The table then has the columns from which `means`
    pools them.
    """
    folds = predictions["fold"].to_numpy()
    true = predictions["label"].to_numpy(object)
    people, subjects = pd.factorize(predictions["subject"])
    cells = pd.factorize(folds * len(subjects) + people)[0]
    firsts = np.unique(cells, return_index=True)[1]
    scores = _scores_of_cells(cells, true, predictions["predicted"].to_numpy(object), positive)
    places = {"fold": folds[firsts], "subject": subjects[people[firsts]]}
    table = pd.DataFrame({**places, **scores, "test_samples": np.bincount(cells)})
    first_labels = true[np.unique(people, return_index=True)[1]]
    if len(set(first_labels)) > 1 and (first_labels[people] == true).all():
        return _for_pooling(table, predictions, pd.Series(first_labels).value_counts(normalize=True), positive)
    return table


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
    only_pooled = {name: np.nan for name in _POOLED if name in table and name != "balanced_accuracy"}
    return table.assign(**only_pooled, chance=shares.max(), balanced_chance=1 / len(shares), **columns)


def pooling(subjects: pd.DataFrame) -> tuple[np.ndarray, np.ndarray] | None:
    """If each subject has one label, return the (subject, class) shares of their labels and of their decisions."""
    true, named = ([name for name in subjects.columns.tolist() if name.startswith(prefix)] for prefix in (_IS, _NAMED))
    return (subjects[true].to_numpy(), subjects[named].to_numpy()) if true and len(subjects) else None


def means(subjects: pd.DataFrame) -> pd.Series:
    """Return a study's scores: the means over its subjects or, if each has one label, those of all pooled."""
    averages = subjects.loc[:, ~subjects.columns.str.startswith((_IS, _NAMED))].mean()
    if shares := pooling(subjects):
        confusion = shares[0].T @ shares[1]
        counts = confusion.sum(axis=1)[None], confusion.sum(axis=0)[None], confusion.diagonal()[None]
        pooled = _scores_of_counts(*counts, classes=range(len(confusion)), positive=0)
        averages.update({name: pooled[name][0] for name in _POOLED})
    return averages


def balanced_by_subject(counts: pd.DataFrame, by_session: bool = False) -> pd.DataFrame:
    """Return each subject's `balanced_over_folds` and `chance_over_folds`.

    `counts` has the columns `subject`, `fold` and `label`, and the `hits` among `size` decisions. If
    `sessions_train`, a model can learn each session's commonest class. Then set `by_session`, and give a `session`.
    """
    rows = {
        subject: (*balanced_over_folds(hits, sizes), chance_over_folds(sizes, sessions))
        for subject, hits, sizes, sessions in _folds_of_subjects(counts, by_session)
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["balanced_accuracy", "balanced_chance", "chance"])


def _folds_of_subjects(
    counts: pd.DataFrame, by_session: bool
) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    """Yield each subject, their (fold, class) hits and sizes, and which (fold, session) are tested."""
    people, subjects = pd.factorize(counts["subject"], sort=True)
    labels, classes = pd.factorize(counts["label"])
    sessions = pd.factorize(counts["session"])[0] if by_session else np.zeros(len(counts), int)
    cells, of_rows = np.unique(counts["fold"].to_numpy(int) * len(subjects) + people, return_inverse=True)
    hits, sizes = np.zeros((2, len(cells), len(classes)))
    np.add.at(hits, (of_rows, labels), counts["hits"].to_numpy(float))
    np.add.at(sizes, (of_rows, labels), counts["size"].to_numpy(float))
    tested = np.zeros((len(cells), sessions.max(initial=0) + 1), bool)
    tested[of_rows, sessions] = True
    for person, subject in enumerate(subjects):
        folds = cells % len(subjects) == person
        yield subject, hits[folds], sizes[folds], tested[folds]


def rebalanced(subjects: pd.DataFrame, counts: pd.DataFrame, by_session: bool = False) -> pd.DataFrame:
    """Give a table of subjects their `balanced_by_subject`, unless none of them has two classes."""
    balanced = balanced_by_subject(counts, by_session)
    return subjects.assign(**balanced) if balanced["balanced_accuracy"].notna().any() else subjects
