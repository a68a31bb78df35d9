"""The rate and the lost samples of a recording, from its time stamps and its sample counter.

Stamps may tell when a sample arrived and not when it was taken. Arrivals are late and catch up again, so only a delay
that is never made up counts as a loss.
"""

from dataclasses import dataclass, replace

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import counted
from eegbench.formats.source import BREAK, Annotation
from eegbench.formats.timeline import Timeline

_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048])
_COUNTER_PERIODS = (16, 128, 129, 200, 201, 256, 65536)
_LONGEST_PERIOD = 60
_LONGEST_JITTER = 0.25
_CATCH_UP_SECONDS = 10
_DRIFT = 0.005  # by which an amplifier's clock may differ from the computer's
_FEWEST_STAMPS = 11
_LOWEST_RATE = 10  # slower stamps are in another unit, or of an export that skips samples
_SHORTEST_PERIOD = 1e-6

# Steps between stamps, in periods, and shares of all steps.
# How far an even step may be from the usual one; the share that regular stamps have.
_EVEN = 0.55
_MOSTLY_EVEN = 0.7
# Ashorter step is of samples that arrived together; regular stamps have fewer.
_BURST = 0.45
_FEW_BURSTS = 0.02
_PAUSE = 3  # in usual steps between packets
_ROUNDED = 2.5  # the longest step that rounding explains, such as whole milliseconds at 750 Hz
_LEAST_LOSS = 0.6
_STEADY_COUNTER = 0.6  # the share of its steps that must be the usual one

# The measured rate, as a share of the known one.
# How far it may be from 1.
_SAME_RATE = 0.01
_CONTRADICTING = 0.1
_FEWEST_ARRIVE = 0.6  # under uneven stamps, which cannot show every loss


@dataclass(frozen=True)
class Timing:
    rate: float | None
    timeline: Timeline
    breaks: list[Annotation]
    clock: np.ndarray | None  # the time of each sample, without jitter


def timing(
    samples: int,
    stamps: np.ndarray | None,
    counter: np.ndarray | None,
    findings: Findings,
    *,
    stated: float | None = None,
    told: float | None = None,
) -> Timing:
    """`stamps` are seconds, or NaN. The rate is `stated` by the file, or `told` by the user, who has the last word."""
    rate = told or stated
    clock = None
    backwards = np.zeros(0, int)
    missing = np.zeros(samples - 1, int) if counter is None else _skipped(counter)
    places = np.append(0, np.cumsum(missing + 1))
    if stamps is not None and (fit := _Fit.of(stamps, places, rate)):
        rate = _settled(fit, stated, told, findings)
        backwards = fit.backwards
        if rate:
            lost, clock = fit.losses(rate)
            missing = missing + lost
    elif told and stated and abs(stated / told - 1) > _SAME_RATE:
        findings.notes.append(f"it indicates {stated:g} Hz, but dataset.rate={told:g} is used.")

    timeline = Timeline.of(samples, np.arange(1, samples), missing)
    if not rate:
        return Timing(None, timeline, [], None)
    report_losses(timeline, rate, findings)
    if len(backwards):
        findings.warnings.append(
            f"its time stamps run backwards {counted(len(backwards), 'time')}, first at sample {backwards[0] + 1:,}. "
            "The parts are joined there, and onsets count on."
        )
    return Timing(rate, timeline, [(place / rate, 0.0, BREAK) for place in timeline.place(backwards).tolist()], clock)


def report_losses(timeline: Timeline, rate: float, findings: Findings) -> None:
    if len(gaps := timeline.gaps(0, timeline.length)):
        sizes = gaps[:, 1] - gaps[:, 0]
        findings.notes.append(
            f"{100 * sizes.sum() / timeline.length:.2g}% of its samples are lost, in {counted(len(gaps), 'gap')}; "
            f"the longest pause lasts {sizes.max() / rate:.3g} s, from "
            f"{gaps[sizes.argmax(), 0] / rate:.2f} s. The other samples are placed by their times."
        )


def _skipped(counter: np.ndarray) -> np.ndarray:
    """Return the samples that a counter skips before each but the first; none, if it does not behave as one."""
    steps = np.diff(counter)
    none = np.zeros(len(counter) - 1, int)
    if len(counter) < _FEWEST_STAMPS or not np.isfinite(counter).all() or (counter % 1).any():
        return none
    usual = np.median(steps)  # a board that interleaves two chips counts in twos
    if usual < 1 or np.mean(steps == usual) < _STEADY_COUNTER:
        return none
    if (period := np.ptp(counter) + usual) in _COUNTER_PERIODS:
        steps = steps % period
    return np.asarray(np.maximum(steps // usual - 1, 0), int)


def _usual_steps(steps: np.ndarray, spans: np.ndarray, back: np.ndarray) -> tuple[np.ndarray, bool]:
    """Return which steps between stamps tell the period, and whether the stamps are regular.

    Each step is over `spans` samples. Regular stamps have even steps. Of others, all steps count but pauses.
    """
    periods = steps / spans
    middle = np.median(periods)
    even = np.abs(periods - middle) <= _EVEN * middle
    regular = bool(middle > 0 and even.mean() >= _MOSTLY_EVEN and np.mean(periods < _BURST * middle) < _FEW_BURSTS)
    if regular or not (steps > 0).any():
        return even, regular
    return ~back & (steps <= max(_LONGEST_JITTER, _PAUSE * np.median(steps[steps > 0]))), False


@dataclass(frozen=True)
class _Fit:
    times: np.ndarray  # from zero, and running on where the stamps run backwards
    start: float
    places: np.ndarray
    backwards: np.ndarray  # the indices of the samples whose stamp does so
    period: float
    regular: bool  # whether the stamps are evenly spaced, so that every loss shows in them

    @classmethod
    def of(cls, stamps: np.ndarray, places: np.ndarray, rate: float | None) -> "_Fit | None":
        from scipy.ndimage import median_filter

        if (known := np.isfinite(stamps)).sum() < _FEWEST_STAMPS:
            return None
        start = float(stamps[known][0])
        steps = np.diff(median_filter(stamps[known] - start, 3, mode="nearest"))  # one faulty stamp is no gap
        spans = np.diff(places[known])
        back = steps < -_LONGEST_JITTER
        usual, regular = _usual_steps(steps, spans, back)
        period = float(steps[usual].sum() / max(1, spans[usual].sum()))
        if not _SHORTEST_PERIOD < period < _LONGEST_PERIOD:
            return None
        steps[back] = period * spans[back]
        delays = np.append(0, np.cumsum(steps)) - period * places[known]
        times = np.interp(places, places[known], delays) + period * places
        fit = cls(times, start, places, np.flatnonzero(known)[1:][back], period, regular)
        return fit if regular else fit._of_packets(rate, steps[usual].max())

    def _of_packets(self, rate: float | None, longest_step: float) -> "_Fit | None":
        """Measure the period again. A stall that a burst makes up is no gap, and belongs to the samples' time."""
        delay, jitter = self._delay(1 / rate if rate else self.period)
        jumps = np.diff(delay)
        pauses = jumps[jumps > max(jitter, _LONGEST_JITTER)].sum()
        first_packet = self.places[np.argmax(self.times > self.period / 2) - 1]  # was taken before the first stamp
        period = float((np.ptp(self.times) - pauses) / (self.places[-1] - first_packet))
        if not period > _SHORTEST_PERIOD:
            return None
        return replace(self, period=period, regular=bool(longest_step <= _ROUNDED * period))

    def _delay(self, period: float) -> tuple[np.ndarray, float]:
        """Return each sample's delay that is not made up soon afterwards, and the usual size of the delays that are."""
        from scipy.ndimage import minimum_filter1d

        delays = self.times - period * self.places
        half = round(_CATCH_UP_SECONDS / period / 2)
        lasting = minimum_filter1d(delays, 2 * half + 1, mode="nearest", origin=-half)
        ahead = minimum_filter1d(delays, 2 * (half // 20) + 1, mode="nearest", origin=-(half // 20))
        return lasting, float(np.percentile(delays - ahead, 90))

    def losses(self, rate: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the samples lost before each but the first, and the samples' times."""
        delay, jitter = self._delay(self.period)
        least = _LEAST_LOSS * self.period + jitter * (1 if self.regular else 2)
        jumps = np.diff(delay)
        clock = self.start + delay + self.period * self.places
        lost = np.where(jumps > least, np.round(jumps * rate) / rate, 0)
        # Losses too short to stand out from the jitter still add up, and show as a rate below the known one.
        owed = (self.period - 1 / rate) * self.places
        if not self.regular and self.period * rate > 1 + _DRIFT and owed[-1] > 2 * least:
            lost = lost + np.diff(owed // least * least)
        return np.diff(np.round(np.append(0, np.cumsum(lost)) * rate)).astype(int), np.maximum.accumulate(clock)


def _settled(fit: _Fit, stated: float | None, told: float | None, findings: Findings) -> float | None:
    """Choose the rate. Uneven stamps cannot tell an unusual rate from lost samples, so they then give none."""
    measured = 1 / fit.period
    nearest = float(_USUAL_RATES[np.argmin(np.abs(_USUAL_RATES - measured))])
    usual = abs(nearest / measured - 1) < _DRIFT
    measured = nearest if usual else round(measured, 1)
    if not (rate := told or stated):
        return measured if usual or (fit.regular and measured >= _LOWEST_RATE) else None
    ratio = measured / rate
    contradicted = not (1 - _CONTRADICTING if fit.regular else _FEWEST_ARRIVE) <= ratio <= 1 + _CONTRADICTING
    if contradicted and told and told != stated:
        sparse = " So few rows are no raw EEG: export every sample." if measured < _LOWEST_RATE else ""
        raise UserError(
            f"dataset.rate={told:g} is contradicted by its time stamps, which say {measured:g} Hz.\n"
            f"Leave dataset.rate out or correct it. If the stamps are wrong, remove their column.{sparse}"
        )
    if contradicted and not told:
        raise UserError(
            f"its header says {stated:g} Hz, and its time stamps say {measured:g} Hz.\n"
            f"Say which is right, as in dataset.rate={measured:g}."
        )
    if contradicted or ratio > 1 + _SAME_RATE or (fit.regular and ratio < 1 - _SAME_RATE):
        origin = f"dataset.rate={told:g} is used" if told else f"its header says {stated:g} Hz, which is used"
        findings.warnings.append(f"{origin}, but its time stamps say {measured:g} Hz.")
    return rate
