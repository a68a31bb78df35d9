"""Reasons not to believe a prediction."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import median

import numpy as np

from eegbench.core.errors import UserError
from eegbench.core.text import listing
from eegbench.features.extraction import Extracted
from eegbench.features.quality import SPECTRUM
from eegbench.runs.run import Run

# By which a recording may pass the most extreme one that it is compared with.
_GAIN = 3.0
_DECIBELS = 10.0
_SECONDS_THAT_SHOW_A_GAIN = 10
_LEAST_SPREAD = 0.4  # of the spread of a usual subject's trials


def about_the_run(run: Run, fold: int | None) -> Iterator[str]:
    unreal = {"simulated": run.summary.simulated, "shuffled labels": run.summary.shuffled_labels}
    if marks := [mark for mark, is_raised in unreal.items() if is_raised]:
        yield f"This run is marked {' and '.join(marks)}: its predictions say nothing about real EEG."
    if run.summary.leaky:
        yield "This run is marked leaky: expect it to do worse on new recordings than its score."
    if run.access.calibration_labels and fold is None:
        yield "Each fold of this run is adapted to the person that it tested. Choose theirs with --fold."


def _medians(trials: Iterable[Mapping[str, float]], names: Iterable[str]) -> dict[str, float]:
    measures = list(trials)
    return {name: median(own) for name in names if (own := [each[name] for each in measures if name in each])}


def outside(file: str, trials: Sequence[Extracted], ranges: Mapping[str, Sequence[float]], of: str) -> Iterator[str]:
    """Compare the trials' measures with the lowest and highest of other recordings, which `of` names.

    Another gain is refused. In a few seconds, it cannot be told from a movement.
    """
    found = _medians((trial.measures for trial in trials), ranges)
    if size := found.get("amplitude"):
        low, high = ranges["amplitude"]
        if not low / _GAIN < size < high * _GAIN:
            text = f"{file}: its EEG varies by {size:.3g} µV, and that of {of} by {low:.3g} to {high:.3g}."
            if sum(len(trial.windows) * trial.seconds for trial in trials) >= _SECONDS_THAT_SHOW_A_GAIN:
                raise UserError(
                    f"{text} Its predictions would only reflect that.\nIf it states no unit, give the µV of one of its "
                    "steps with --unit. For another amplifier, train with normalize=subject, and give --calibration."
                )
            yield f"{text} Its predictions may only reflect that. Check its gain and its unit."
    excess = {name: found[name] - median([found[name], *ranges[name]]) for name in SPECTRUM if name in found}
    if odd := [
        f"{abs(by):.0f} dB {'more' if by > 0 else 'less'} at {name}"
        for name, by in excess.items()
        if abs(by) > _DECIBELS
    ]:
        yield (
            f"{file}: its spectrum is unlike any of {of}, with {listing(odd)}. "
            "Its predictions may only reflect that. Check its filters, its rate and its electrodes."
        )


def one_class(run: Run, calibration: Sequence[np.ndarray]) -> Iterator[str]:
    """Warn if the model tells the calibration recordings apart far less than it did the tested subjects' trials."""
    if not calibration or run.summary.final:  # which has no tested subjects
        return
    table = run.predictions
    task = run.task
    trial = ["subject", "fold", "session", "trial"]
    spreads = [
        task.spread([task.answers_in(each) for _, each in own.groupby(trial)])
        for _, own in table.groupby(trial[:2])
        if own["label"].nunique() > 1
    ]
    length = table.groupby(trial).size().median()
    pieces = [piece for each in calibration for piece in np.array_split(each, max(1, round(len(each) / length)))]
    if spreads and task.spread(pieces) < _LEAST_SPREAD * median(spreads):
        yield (
            f"The calibration recordings look alike to the model, so they may hold one {task.target} only. "
            f"Normalising by them then erases that {task.target}. Give recordings of every {task.target}."
        )
