"""Equal evidence: runs whose samples differ in length are scored on the same stretches of the same trials.

A run's decision on a stretch comes from the mean `votes` of its samples inside it.
Times are whole microseconds on one line, along which the test trials lie far apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count, islice

import numpy as np
import pandas as pd

from eegbench.core.errors import UserError
from eegbench.core.text import listing
from eegbench.runs.run import Run, tuples_of
from eegbench.tasks.registry import CLASSIFICATION, Task

_TRIAL = ["fold", "subject", "session", "trial"]
_CELL = ["fold", "subject"]
_SECOND = 10**6
_APART = 2**40
_LENGTHS_TRIED = 240
_TRIALS_KEPT = 0.9  # rather than lose more for being too short, rows are scored on what they have, and told apart


@dataclass(frozen=True)
class Decisions:
    """A table like predictions.csv, whose samples are `windows` windows of `seconds` each, one every `stride`."""

    table: pd.DataFrame
    seconds: float
    windows: int
    stride: int
    task: Task = CLASSIFICATION

    @classmethod
    def of(cls, run: Run) -> "Decisions":
        return cls(run.predictions, run.inputs.recipe.window, run.inputs.layout.windows, run.settings.stride, run.task)


@dataclass(frozen=True)
class Evidence:
    seconds: float  # the length of a stretch
    exact: bool  # whether every run covers each stretch wholly
    trials_left_out: int
    folds: list[pd.DataFrame]  # for each run: `fold_scores` on the stretches, with the other lengths' scores beside
    trials: list[pd.DataFrame] = field(default_factory=list)  # and each trial's stretches, with its `by_trial`


class _Timeline:
    """One run's samples in order of time. `trial_numbers` tells each sample's trial, alike for all runs."""

    def __init__(self, decisions: Decisions, trial_numbers: np.ndarray) -> None:
        window = round(decisions.seconds * _SECOND)
        table = decisions.table
        self.length = window * decisions.windows
        self.step = window * decisions.stride
        starts = _APART * trial_numbers + window * table["window"].to_numpy()
        order = np.argsort(starts, kind="stable")
        self.starts = starts[order]
        self.table = table.iloc[order]
        self._new_time = np.cumsum(np.minimum(np.diff(self.starts, prepend=self.starts[0]), self.length))

        self.task = decisions.task
        self._votes = self.task.votes(self.table)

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
        votes = self._votes
        first, end = self._inside(starts, length)
        sums = np.add.reduceat(np.vstack([votes, votes[:1]]), np.column_stack([first, end]).ravel())[::2]
        firsts = self.table.iloc[first]
        columns = {name: firsts[name].array for name in (*_TRIAL, "label")}
        return pd.DataFrame(columns | self.task.decided(sums / (end - first)[:, None], firsts))


class _Stretches:
    """Finds the stretches of time on which all runs can decide. They start where the longest samples do."""

    def __init__(self, runs: Sequence[Decisions]) -> None:
        samples = pd.concat([run.table[_TRIAL] for run in runs], ignore_index=True)
        by_trial = samples.groupby(_TRIAL, sort=False, dropna=False)
        self.trials = pd.MultiIndex.from_frame(by_trial.head(1))
        ends = np.cumsum([len(run.table) for run in runs])
        trial_numbers = np.split(by_trial.ngroup().to_numpy(), ends[:-1])
        self.lines = [_Timeline(run, numbers) for run, numbers in zip(runs, trial_numbers, strict=True)]
        self.longest = max(self.lines, key=lambda line: line.length)
        tried = islice(count(self.longest.length, self.longest.step), _LENGTHS_TRIED)
        self.fitting_lengths = [length for length in tried if self._fits(length)]

    def _fits(self, length: int) -> bool:
        return all(line.tiles(length) for line in self.lines)

    def _wholly_covered(self, length: int) -> np.ndarray:
        starts = self.longest.starts
        if length >= _APART // 2:
            return starts[:0]
        return np.asarray(starts[np.all([line.covered(starts, length) == length for line in self.lines], axis=0)])

    def trials_in(self, starts: np.ndarray) -> pd.MultiIndex:
        return self.trials[np.unique(starts // _APART)]

    def _reach_every_fold(self, starts: np.ndarray) -> bool:
        within_a_fold = ["session", "trial"]
        return bool(
            self.trials_in(starts).droplevel(within_a_fold).nunique() == self.trials.droplevel(within_a_fold).nunique()
        )

    def of_length(self, seconds: float) -> tuple[np.ndarray, int, bool]:
        """Return their starts, their length, and whether every run covers them wholly."""
        length = round(seconds * _SECOND)
        if not self._fits(length):
            lengths = listing(sorted({line.length / _SECOND for line in self.lines}))
            fitting = listing(f"{fit / _SECOND:g}" for fit in self.fitting_lengths[:5])
            way_out = f"Lengths that fit: {fitting}, and so on." if fitting else "No length does; leave it out."
            raise UserError(
                f"--seconds {seconds:g}: samples of {lengths} s do not all cover a stretch of that length exactly.\n"
                f"{way_out}"
            )
        starts = self._wholly_covered(length)
        if not self._reach_every_fold(starts):
            raise UserError(
                f"--seconds {seconds:g}: some folds have no test trial that long. Choose a shorter stretch."
            )
        return starts, length, True

    def shortest(self) -> tuple[np.ndarray, int, bool]:
        """As `of_length`. If an exact fit would lose too many trials, the stretches are the longest samples."""
        length = min(self.fitting_lengths, default=self.longest.length)
        starts = self._wholly_covered(length)
        if self._reach_every_fold(starts) and len(self.trials_in(starts)) >= _TRIALS_KEPT * len(self.trials):
            return starts, length, True
        length = self.longest.length
        partly_covered = np.all([line.covered(self.longest.starts, length) for line in self.lines], axis=0)
        starts = self.longest.starts[partly_covered]
        return starts, length, len(starts) == len(self._wholly_covered(length))


def equal_evidence(runs: Sequence[Decisions], seconds: float | None = None, positive: str | None = None) -> Evidence:
    """Score runs on stretches of `seconds`, by default the shortest that the samples of each cover exactly."""
    stretches = _Stretches(runs)
    starts, length, exact = stretches.of_length(seconds) if seconds else stretches.shortest()
    if not len(starts):
        raise UserError("these runs have no test stretch in common, so they cannot be compared.")
    folds = []
    trials = []
    for line in stretches.lines:
        decided = line.pooled(starts, length)
        decision_seconds = line.covered(starts, length).mean() / _SECOND
        folds.append(_fold_scores(decided, line, positive, decision_seconds))
        trials.append(_by_trial(decided, starts // _APART, line.task))
    left_out = len(stretches.trials) - len(stretches.trials_in(starts))
    return Evidence(length / _SECOND, exact, left_out, folds, trials)


def _fold_scores(decided: pd.DataFrame, line: _Timeline, positive: str | None, seconds: float) -> pd.DataFrame:
    """`seconds` is how much EEG the run has for one decision."""
    whole_trials = line.pooled(np.unique(line.starts // _APART) * _APART, _APART - 1)
    table = line.task.fold_scores(decided, positive)
    beside: dict[str, object] = {"own_seconds": line.length / _SECOND}
    for length, predictions in (("own", line.table), ("trial", whole_trials)):
        other = line.task.fold_scores(predictions, positive)
        row_of = {cell: row for row, cell in enumerate(tuples_of(other, _CELL))}
        rows = [row_of[cell] for cell in tuples_of(table, _CELL)]
        beside |= {f"{length}_{name}": own.to_numpy()[rows] for name, own in line.task.comparable(other).items()}
    return pd.concat([table, pd.DataFrame(beside | {"decision_seconds": seconds})], axis=1).set_index("fold")


def _by_trial(decided: pd.DataFrame, trial_numbers: np.ndarray, task: Task) -> pd.DataFrame:
    _, firsts, places, stretches = np.unique(trial_numbers, return_index=True, return_inverse=True, return_counts=True)
    trials = {name: decided[name].array[firsts] for name in _TRIAL}
    return pd.DataFrame(trials | task.by_trial(decided, places) | {"stretches": stretches})
