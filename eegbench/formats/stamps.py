"""The rate and the lost samples of a recording, from its time stamps and its sample counter.

Stamps may tell when a sample arrived and not when it was taken. Arrivals are late and catch up again, so only a delay
that is never made up counts as a loss.
"""

from dataclasses import dataclass

import numpy as np

from eegbench.errors import Findings, UserError
from eegbench.formats.source import BREAK, Annotation
from eegbench.formats.timeline import Timeline
from eegbench.text import counted

_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048])
_COUNTER_PERIODS = (16, 128, 129, 200, 201, 256, 65536)
_LONGEST_PERIOD, _LONGEST_JITTER, _CATCH_UP_SECONDS = 60, 0.25, 10
_DRIFT = 0.005  # by which an amplifier's clock may differ from the computer's
_FEWEST_STAMPS = 11
_LOWEST_RATE = 10  # slower stamps are in another unit, or of an export that skips samples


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
    rate, clock, backwards = told or stated, None, np.zeros(0, int)
    missing = np.zeros(samples - 1, int) if counter is None else _skipped(counter)
    places = np.append(0, np.cumsum(missing + 1))
    if stamps is not None and (fit := _Fit.of(stamps, places, rate)):
        rate = _settled(fit, stated, told, findings)
        backwards = fit.backwards
        if rate:
            lost, clock = fit.losses(rate)
            missing = missing + lost
    elif told and stated and abs(stated / told - 1) > 0.01:
        findings.warnings.append(f"it indicates {stated:g} Hz, but dataset.rate={told:g} is used.")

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
        findings.warnings.append(
            f"{100 * sizes.sum() / timeline.length:.2g}% of its samples are lost, in {counted(len(gaps), 'gap')}; "
            f"the longest pause lasts {sizes.max() / rate:.3g} s, from "
            f"{gaps[sizes.argmax(), 0] / rate:.2f} s. The other samples are placed by their times."
        )


def _skipped(counter: np.ndarray) -> np.ndarray:
    """Return the samples that a counter skips before each but the first; none, if it does not behave as one."""
    steps, none = np.diff(counter), np.zeros(len(counter) - 1, int)
    if len(counter) < _FEWEST_STAMPS or not np.isfinite(counter).all() or (counter % 1).any():
        return none
    usual = np.median(steps)  # a board that interleaves two chips counts in twos
    if usual < 1 or np.mean(steps == usual) < 0.6:
        return none
    if (period := np.ptp(counter) + usual) in _COUNTER_PERIODS:
        steps = steps % period
    return np.asarray(np.maximum(steps // usual - 1, 0), int)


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
        spans, back = np.diff(places[known]), steps < -_LONGEST_JITTER
        periods, middle = steps / spans, np.median(steps / spans)
        even = np.abs(periods - middle) <= 0.55 * middle
        regular = bool(middle > 0 and even.mean() >= 0.7 and np.mean(periods < 0.45 * middle) < 0.02)
        if not regular and (steps > 0).any():
            even = ~back & (steps <= max(_LONGEST_JITTER, 3 * np.median(steps[steps > 0])))
        period = float(steps[even].sum() / max(1, spans[even].sum()))
        if not 1e-6 < period < _LONGEST_PERIOD:
            return None
        steps[back] = period * spans[back]
        delays = np.append(0, np.cumsum(steps)) - period * places[known]
        times = np.interp(places, places[known], delays) + period * places
        fit = cls(times, start, places, np.flatnonzero(known)[1:][back], period, regular)
        if regular:
            return fit
        # A stall that is made up by a burst is no gap, and belongs to the time that the samples took.
        delay, jitter = fit._delay(1 / rate if rate else period)
        jumps = np.diff(delay)
        first_packet = places[np.argmax(times > period / 2) - 1]  # was taken before the first stamp
        period = (np.ptp(times) - jumps[jumps > max(jitter, _LONGEST_JITTER)].sum()) / (places[-1] - first_packet)
        rounded = steps[even].max() <= 2.5 * period  # such as whole milliseconds at 750 Hz
        return cls(times, start, places, fit.backwards, float(period), bool(rounded)) if period > 1e-6 else None

    def _delay(self, period: float) -> tuple[np.ndarray, float]:
        """Return each sample's delay that is not made up soon afterwards, and the usual size of the delays that are."""
        from scipy.ndimage import minimum_filter1d

        delays, half = self.times - period * self.places, round(_CATCH_UP_SECONDS / period / 2)
        lasting = minimum_filter1d(delays, 2 * half + 1, mode="nearest", origin=-half)
        ahead = minimum_filter1d(delays, 2 * (half // 20) + 1, mode="nearest", origin=-(half // 20))
        return lasting, float(np.percentile(delays - ahead, 90))

    def losses(self, rate: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the samples lost before each but the first, and the samples' times."""
        delay, jitter = self._delay(self.period)
        least = 0.6 * self.period + jitter * (1 if self.regular else 2)
        jumps, clock = np.diff(delay), self.start + delay + self.period * self.places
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
    contradicted = not (0.9 if fit.regular else 0.6) <= ratio <= 1.1
    if contradicted and told and told != stated:
        sparse = " So few rows are no raw EEG: export every sample." if measured < _LOWEST_RATE else ""
        raise UserError(
            f"dataset.rate={told:g} is contradicted by its time stamps, which say {measured:g} Hz.\n"
            f"Leave dataset.rate out or correct it. If the stamps are wrong, remove their column.{sparse}"
        )
    if contradicted or ratio > 1.01 or (fit.regular and ratio < 0.99):
        origin = f"dataset.rate={told:g} is used" if told else f"its header says {stated:g} Hz, which is used"
        findings.warnings.append(f"{origin}, but its time stamps say {measured:g} Hz.")
    return rate
