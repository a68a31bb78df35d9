"""A subject's balanced accuracy over their folds, for models and for cues alike, and their chance level."""

import numpy as np


def balanced_over_folds(hits: np.ndarray, sizes: np.ndarray) -> tuple[float, float]:
    """Return it with its chance level, from (fold, class) counts of right decisions and of all.

    A fold that tests one class would score 0 or 100% by a constant answer, and does not count. If every fold tests one
    class, they are scored together. A subject who has only one class at all gets NaN.
    """
    mixed = np.count_nonzero(sizes, axis=1) > 1
    if mixed.any():
        hits = hits[mixed]
        sizes = sizes[mixed]
    else:
        hits = hits.sum(axis=0, keepdims=True)
        sizes = sizes.sum(axis=0, keepdims=True)
    classes = np.count_nonzero(sizes, axis=1)
    if classes.max() < 2:
        return np.nan, np.nan
    recalls = np.divide(hits, sizes, out=np.zeros(sizes.shape), where=sizes > 0)
    return float(np.mean(recalls.sum(axis=1) / classes)), float(np.mean(1 / classes))


def chance_over_folds(sizes: np.ndarray, sessions: np.ndarray) -> float:
    """Return what naming each fold's commonest class scores, from (fold, class) counts and the (fold, session) tested.

    A fold that tests one class would have 100%. If there is one, the folds that test the same session must give the
    same answer. Every fold weighs the same, as in a subject's accuracy.
    """
    shares = sizes / sizes.sum(axis=1, keepdims=True)
    if np.count_nonzero(sizes, axis=1).min() > 1:
        return float(shares.max(axis=1).mean())
    groups = np.arange(len(sizes))
    for folds in sessions.T[sessions.sum(axis=0) > 1]:
        joined = groups[folds]
        groups[np.isin(groups, joined)] = joined.min()
    totals = np.zeros(shares.shape)  # (group, class)
    np.add.at(totals, groups, shares)
    return float(totals.max(axis=1).sum() / len(sizes))
