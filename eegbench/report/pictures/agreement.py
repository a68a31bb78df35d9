"""Whether a learned graph is more than noise: do the folds find the same one, and has it left its start?"""

from dataclasses import dataclass

import numpy as np

# Mean correlations between folds.
_NOISE = 0.2
_AGREE = 0.5
_RELABELLINGS = 99
_FOLDS_RELABELLED = 20


@dataclass(frozen=True)
class Agreement:
    correlation: float  # the mean over all pairs of folds; NaN for a single fold
    noise: bool

    def __str__(self) -> str:
        if np.isnan(self.correlation):
            return "one fold: cannot be told from noise"
        verdict = "agree" if self.correlation >= _AGREE else "agree only weakly"
        r = f"(r = {self.correlation:.2f})"
        return f"NOISE: folds do not agree {r}" if self.noise else f"folds {verdict} {r}"


def _unit(graphs: np.ndarray) -> np.ndarray:
    """Return each (row, row) graph's edges, without self-loops, centred and of length 1; or 0 if they are all alike."""
    edges = graphs[..., ~np.eye(graphs.shape[-1], dtype=bool)].astype(np.float64)
    edges = edges - edges.sum(-1, keepdims=True) / max(1, edges.shape[-1])
    return np.asarray(edges / np.maximum(np.linalg.norm(edges, axis=-1, keepdims=True), 1e-30))


def correlation(one: np.ndarray, other: np.ndarray) -> float:
    """Return the mean correlation of two stacks of graphs, each with its counterpart."""
    return float((_unit(one) * _unit(other)).sum(-1).mean())


def _between(graphs: np.ndarray) -> float:
    unit = _unit(graphs)
    return float((np.square(unit.sum(0)).sum() - np.square(unit).sum()) / (len(unit) * (len(unit) - 1)))


def agreement(graphs: np.ndarray) -> Agreement:
    """Judge (fold, row, row). Small graphs correlate by luck, so they must also beat their channels relabelled."""
    if len(graphs) < 2:
        return Agreement(np.nan, True)
    if (found := _between(graphs)) < _NOISE:
        return Agreement(found, True)
    rng = np.random.default_rng(0)
    some = graphs[:: 1 + (len(graphs) - 1) // _FOLDS_RELABELLED]

    def relabelled() -> np.ndarray:
        return np.array([graph[np.ix_(*[rng.permutation(len(graph))] * 2)] for graph in some])

    by_luck = [_between(relabelled()) for _ in range(_RELABELLINGS)]
    return Agreement(found, bool(_between(some) <= np.quantile(by_luck, 0.95) + 1e-9))
