"""`dataset.last_seconds`: only the end of each trial."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from eegbench.core.errors import Findings, UserError
from eegbench.datasets.base import Dataset, Recording, Trial


def read_trials(dataset: Dataset, recording: Recording, window: float, findings: Findings) -> Iterator[Trial]:
    """Yield a recording's trials as they are used. `window` is the seconds of one window of supplied features."""
    seconds = dataset.last_seconds
    if seconds is not None and seconds < window:
        raise UserError(
            f"dataset.last_seconds={seconds:g} is shorter than one window of {window:g} s. See features.window."
        )
    for trial in dataset.read(recording, findings):
        yield trial if seconds is None else _end_of(trial, seconds, window)


def _end_of(trial: Trial, seconds: float, window: float) -> Trial:
    """A shorter trial stays whole."""
    if trial.rate is None:
        first = max(0, len(trial.data) - int(round(seconds / window, 6)))
        return replace(trial, data=trial.data[first:], lost=_from(trial.lost, first))
    first = max(0, trial.data.shape[1] - round(seconds * trial.rate))
    cut = first / trial.rate
    return replace(
        trial,
        data=trial.data[list(range(len(trial.channels))), first:],
        stretch=trial.stretch and (trial.stretch[0] + cut, trial.stretch[1]),
        bad=_from(trial.bad, cut),
        lost=_from(trial.lost, cut),
    )


def _from(spans: Sequence[Sequence[float]], start: float) -> list[tuple[float, float]]:
    return [(max(0, first - start), end - start) for first, end in spans if end > start]
