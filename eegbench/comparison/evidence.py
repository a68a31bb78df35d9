"""Equal evidence: runs whose samples differ in length are scored on the same stretches of the same trials.

A run's decision on a stretch is the class with the highest mean log-probability over its samples inside it.
Times are whole microseconds on one line, along which the test trials lie far apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count, islice

import numpy as np
import pandas as pd

from eegbench.errors import UserError
from eegbench.results import scores
from eegbench.results.run import Run
from eegbench.text import counted, listing

_TRIAL = ["fold", "subject", "session", "trial"]
_SECOND, _APART = 10**6, 2**40
_LENGTHS_TRIED = 240
_TRIALS_KEPT = 0.9  # rather than lose more for being too short, rows are scored on what they have, and told apart
_SMALLEST_PROBABILITY = 1e-38


@dataclass(frozen=True)
class Decisions:
    """A table like predictions.csv, whose samples are `windows` windows of `seconds` each, one every `stride`."""

    table: pd.DataFrame
    seconds: float
    windows: int
    stride: int

    @classmethod
    def of(cls, run: Run) -> "Decisions":
        return cls(
            run.predictions, run.data["recipe"]["window"], run.data["layout"]["windows"], run.config["model"]["stride"]
        )


@dataclass(frozen=True)
class Evidence:
    seconds: float  # the length of a stretch
    exact: bool  # whether every run covers each stretch wholly
    trials_left_out: int
    folds: list[pd.DataFrame]  # for each run: `fold_scores` on the stretches, with the other lengths' accuracy beside
    trials: list[pd.DataFrame] = field(default_factory=list)  # and each trial's stretches, with their share of hits

    def __str__(self) -> str:
        text = f"Every row decides on the same {self.seconds:g} s stretches of the same trials."
        if not self.exact:
            text = (
                f"No stretch that fits the trials is covered wholly by every row's samples, so each row decides on "
                f"those that lie inside the same {self.seconds:g} s."
            )
        short = f" Left out: {counted(self.trials_left_out, 'test trial')} without such a stretch."
        return text + short * bool(self.trials_left_out)


class _Line:
    """One run's samples in order of time."""

    def __init__(self, decisions: Decisions, trials: pd.MultiIndex) -> None:
        window, table = round(decisions.seconds * _SECOND), decisions.table
        self.length, self.step = window * decisions.windows, window * decisions.stride
        starts = _APART * trials.get_indexer(pd.MultiIndex.from_frame(table[_TRIAL])) + window * table["window"]
        order = np.argsort(starts.to_numpy(), kind="stable")
        self.starts, self.table = starts.to_numpy()[order], table.iloc[order]
        self._new_time = np.cumsum(np.minimum(np.diff(self.starts, prepend=self.starts[0]), self.length))

    def tiles(self, length: int) -> bool:
        longer = length > self.length and self.step <= self.length and (length - self.length) % self.step == 0
        return longer or length == self.length

    def _inside(self, starts: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
        latest = starts + length - self.length
        return np.searchsorted(self.starts, starts), np.searchsorted(self.starts, latest, "right")

    def covered(self, starts: np.ndarray, length: int) -> np.ndarray:
        """Return how much of each stretch its samples cover."""
        first, end = self._inside(starts, length)
        time = self._new_time[end - 1] - self._new_time[np.minimum(first, len(self.starts) - 1)] + self.length
        return np.where(end > first, time, 0)

    def pooled(self, starts: np.ndarray, length: int) -> pd.DataFrame:
        columns = [name for name in self.table if name.startswith("p_")]
        classes = np.array([name.removeprefix("p_") for name in columns], dtype=object)
        logs = np.log(np.maximum(self.table[columns].to_numpy(float), _SMALLEST_PROBABILITY))
        logs += 1e-12 * (self.table["predicted"].to_numpy(object)[:, None] == classes)  # where rounding made a tie
        first, end = self._inside(starts, length)
        sums = np.add.reduceat(np.vstack([logs, logs[:1]]), np.column_stack([first, end]).ravel())[::2]
        return self.table.iloc[first][[*_TRIAL, "label"]].assign(predicted=classes[sums.argmax(1)])


def equal_evidence(runs: Sequence[Decisions], seconds: float | None = None, positive: str | None = None) -> Evidence:
    """Score runs on stretches of `seconds`, by default the shortest that the samples of each cover exactly."""
    trials = pd.MultiIndex.from_frame(
        pd.concat([run.table[_TRIAL].drop_duplicates() for run in runs]).drop_duplicates()
    )
    lines = [_Line(run, trials) for run in runs]
    longest = max(lines, key=lambda line: line.length)
    tried = islice(count(longest.length, longest.step), _LENGTHS_TRIED)
    fitting = [length for length in tried if all(line.tiles(length) for line in lines)]

    def whole(length: int) -> np.ndarray:
        covered = [line.covered(longest.starts, length) == length for line in lines]
        return np.asarray(longest.starts[np.all(covered, axis=0)])

    def trials_in(starts: np.ndarray) -> pd.MultiIndex:
        return trials[np.unique(starts // _APART)]

    length = round(seconds * _SECOND) if seconds else min(fitting, default=longest.length)
    starts = whole(length) if length < _APART // 2 else longest.starts[:0]
    every_fold = trials_in(starts).droplevel(_TRIAL[2:]).nunique() == trials.droplevel(_TRIAL[2:]).nunique()
    if seconds and not all(line.tiles(length) for line in lines):
        choices = f"Lengths that fit: {listing(f'{each / _SECOND:g}' for each in fitting[:5])}, and so on."
        raise UserError(
            f"--seconds {seconds:g}: samples of {listing(sorted({line.length / _SECOND for line in lines}))} s do not "
            f"all cover a stretch of that length exactly.\n{choices if fitting else 'No length does; leave it out.'}"
        )
    if seconds and not every_fold:
        raise UserError(f"--seconds {seconds:g}: some folds have no test trial that long. Choose a shorter stretch.")
    exact = bool(seconds) or (every_fold and len(trials_in(starts)) >= _TRIALS_KEPT * len(trials))
    if not exact:
        length = longest.length
        starts = longest.starts[np.all([line.covered(longest.starts, length) for line in lines], axis=0)]
        exact = len(starts) == len(whole(length))
    if not len(starts):
        raise UserError("these runs have no test stretch in common, so they cannot be compared.")
    folds, hits = zip(*(_scored(line, starts, length, positive) for line in lines), strict=True)
    return Evidence(length / _SECOND, exact, len(trials) - len(trials_in(starts)), list(folds), list(hits))


def _scored(line: _Line, starts: np.ndarray, length: int, positive: str | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    def accuracy(predictions: pd.DataFrame) -> pd.Series:
        hits = predictions["label"] == predictions["predicted"]
        return hits.groupby([predictions["fold"], predictions["subject"]]).mean()

    decided = line.pooled(starts, length)
    hits = decided.assign(hit=decided["label"] == decided["predicted"]).groupby([*_TRIAL, "label"])["hit"]
    folds = scores.fold_scores(decided, positive).set_index(["fold", "subject"])
    folds = folds.assign(
        decision_seconds=line.covered(starts, length).mean() / _SECOND,
        own_seconds=line.length / _SECOND,
        own_accuracy=accuracy(line.table),
        trial_accuracy=accuracy(line.pooled(np.unique(line.starts // _APART) * _APART, _APART - 1)),
    )
    return folds.reset_index("subject"), hits.agg(hits="mean", stretches="size").reset_index()
