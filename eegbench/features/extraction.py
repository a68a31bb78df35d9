"""From one trial to its windows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from eegbench.core.errors import UserError
from eegbench.core.text import listing
from eegbench.datasets.base import BANDS, Trial
from eegbench.electrodes.eyes import eye_traces, has_eog
from eegbench.electrodes.interpolation import interpolate
from eegbench.electrodes.montage import SLOW_MODALITIES, Channel, is_named
from eegbench.electrodes.pairs import feature_rows, pairs
from eegbench.features import copies, eyes, quality, spectral
from eegbench.features.preprocessing import preprocess
from eegbench.features.recipe import Recipe
from eegbench.features.smoothing import smooth
from eegbench.formats.resampling import resample

_MARGIN_SECONDS = 30  # that a filter sees beyond a block of a long trial
Gap = tuple[int, int, str]
"""The first and the end of some windows that are left out, and the reason."""


@dataclass
class Extracted:
    windows: np.ndarray  # (window, row, depth) in float32; depth is bands, or samples of signal. Gaps are zero.
    rows: tuple[Channel, ...]
    channels: tuple[Channel, ...]  # those of the trial that were used
    rate: float | None  # of the windows, if they are signal
    seconds: float  # the exact length of a window
    broken: list[str]  # channels with NaN or infinite values, which are zero in `windows`
    flat: list[str] = field(default_factory=list)
    coherence: np.ndarray | None = None
    gaps: tuple[Gap, ...] = ()
    mended: list[str] = field(default_factory=list)  # channels that were interpolated
    unmended: list[str] = field(default_factory=list)  # channels that are marked bad, and cannot be
    swings: np.ndarray = field(default_factory=lambda: np.zeros(0))  # each window's widest in any EEG channel, in µV
    prints: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    measures: dict[str, float] = field(default_factory=dict)
    sketch: np.ndarray = field(default_factory=lambda: np.zeros(copies.SKETCH_SHAPE, np.int8))

    @property
    def kept(self) -> np.ndarray:
        return without_gaps(self.windows, self.gaps)


def without_gaps(windows: np.ndarray, gaps: tuple[Gap, ...]) -> np.ndarray:
    return windows[sample_starts(len(windows), 1, 1, gaps)] if gaps else windows


def sample_starts(windows: int, length: int, stride: int, gaps: tuple[Gap, ...] = ()) -> np.ndarray:
    """Return the first window of each run of `length` windows that fits into a trial and touches no gap."""
    if not gaps:
        return np.arange(0, windows - length + 1, stride)
    fits = np.ones(max(0, windows - length + 1), bool)
    for first, end, _ in gaps:
        fits[max(0, first - length + 1) : end] = False
    return np.flatnonzero(fits[::stride]) * stride


def extract(
    trial: Trial,
    recipe: Recipe,
    *,
    with_coherence: bool = False,
    with_prints: bool = True,
    eye_weights: np.ndarray | None = None,
) -> Extracted:
    """`eye_weights` are those of the trial's subject, under `preprocess.eyes=regress`.

    Prints serve the search for copies.
    """
    if trial.rate is None:
        return _supplied(trial, recipe)
    signal = _Signal(trial, trial.rate, recipe, eye_weights, with_prints)
    rows = signal.rows
    count = len(signal.reasons)
    as_signal = recipe.kind == "signal"
    baseline = None if trial.baseline is None else signal.cleaned(trial.baseline[signal.used])
    if baseline is not None and recipe.kind == "covariance":
        raise UserError(
            "a covariance less a baseline is no covariance. This model, or normalize=align, needs "
            "dataset.baseline=drop."
        )
    if baseline is not None and not as_signal and baseline.shape[1] < signal.length:
        raise UserError(f"the baseline is shorter than features.window={recipe.window:g}. Shorten the window.")

    def converted(pieces: np.ndarray) -> np.ndarray:
        if not as_signal:
            return _features(pieces, rows, signal.source_rate, recipe)
        fast = np.array([row.modality not in SLOW_MODALITIES for row in rows])[:, None]
        pieces = pieces if baseline is None else pieces - baseline.mean(axis=1, keepdims=True)
        return np.asarray(pieces - fast * pieces.mean(axis=-1, keepdims=True))

    windows = None
    coherent = []
    every = 1 + count * len(rows) * signal.length // (quality.BLOCK_VALUES + 1)
    for first, pieces in signal.pieces():
        values = converted(pieces)
        if windows is None:
            windows = np.zeros((count, *values.shape[1:]), np.float32 if as_signal else values.dtype)
        windows[first : first + len(values)] = values
        if with_coherence and recipe.kind in ("de", "psd"):
            coherent.append(pieces[np.flatnonzero(signal.reasons[first : first + len(pieces)] == 0)[::every]])
    if windows is None:
        windows = np.zeros((count, *converted(np.zeros((1, len(rows), signal.length))).shape[1:]))
    if baseline is not None and not as_signal:
        windows -= converted(spectral.cut(baseline, signal.source_rate, recipe.window)).mean(axis=0)
    for first, end in quality.runs(signal.reasons == 0) if recipe.smoothing != "none" else ():
        windows[first:end] = smooth(windows[first:end], recipe.smoothing)
    windows[signal.reasons > 0] = 0

    result = signal.result(windows.astype(np.float32, copy=False))
    if with_prints:
        result.sketch = signal.sketch()
    if with_coherence and recipe.kind in ("de", "psd"):
        result.coherence = np.eye(len(rows))
        if sum(map(len, coherent)):
            result.coherence = spectral.coherence(np.concatenate(coherent), signal.source_rate, recipe.bands)
    return result


def sound_stretches(trial: Trial, rate: float, recipe: Recipe) -> Iterator[tuple[tuple[Channel, ...], np.ndarray]]:
    """Yield the channels that are read and each (channel, sample) stretch without a gap, before any preprocessing."""
    signal = _Signal(trial, rate, recipe)
    for start, stop in quality.runs(signal.reasons == 0):
        for first, end in quality.blocks(start, stop, len(signal.used) * signal.edges[1]):
            yield signal.channels, signal.repaired(trial.data[signal.used, signal.edges[first] : signal.edges[end]])


class _Signal:
    """A trial's used channels, judged window by window, and served in cleaned blocks."""

    def __init__(
        self,
        trial: Trial,
        rate: float,
        recipe: Recipe,
        eye_weights: np.ndarray | None = None,
        with_prints: bool = False,
    ) -> None:
        self.eye_weights = eye_weights
        modalities = (*recipe.modalities, "eog") if recipe.preprocess.eyes else recipe.modalities
        self.trial = trial
        self.source_rate = rate
        self.recipe = recipe
        self.used = [
            index
            for index, channel in enumerate(trial.channels)
            if channel.modality in modalities and not is_named(channel.name, recipe.drop_channels)
        ]
        self.used.sort(key=lambda index: recipe.rank_of(trial.channels[index].name))
        if not self.used:
            present = listing(dict.fromkeys(channel.modality for channel in trial.channels))
            raise UserError(f"no {' or '.join(recipe.modalities)} channel is left; the data has {present}.")
        self.channels = tuple(trial.channels[index] for index in self.used)
        total = trial.data.shape[1]
        self.rate = (recipe.rate or rate) if recipe.kind == "signal" else rate
        self.length = max(1, round(self.rate * recipe.window))
        count = round(total * self.rate / rate) // self.length
        if total < max(2, round(rate * recipe.window)) or not count:
            which = f"trial {trial.number} of subject {trial.subject}" if trial.subject else "it"
            raise UserError(
                f"{which} lasts {total / rate:.3g} s "
                f"({len(self.channels)} channels at {rate:g} Hz), shorter than one window of {recipe.window:g} s.\n"
                "Leave the trial out, or shorten features.window or model.seconds."
            )
        self.edges = np.minimum(np.round(np.arange(count + 1) * self.length * rate / self.rate), total).astype(int)
        self.survey = found = quality.survey(trial, self.used, self.edges, rate, recipe.quality, with_prints)
        if trial.baseline is not None:
            found.broken |= ~(np.abs(trial.baseline[self.used]) < quality.LARGEST).all(axis=1)

        # A channel that serves as the only reference becomes zero, so it is left out afterwards.
        reference = recipe.preprocess.reference
        is_needed = np.array([not (len(reference) == 1 and is_named(each.name, reference)) for each in self.channels])
        self.of_the_eyes = _used_up_as_eyes(self.channels, recipe)
        self.stays = is_needed & ~self.of_the_eyes
        self.rows = tuple(channel for channel, stays in zip(self.channels, self.stays, strict=True) if stays)
        self.eeg = np.array([channel.modality == "eeg" for channel in self.channels])
        self.flat = found.dead & is_needed & ~found.broken
        marks = trial.bad_channels if recipe.quality.interpolate else ()
        self.marked = np.array([len(marks) > 0 and is_named(each.name, marks) for each in self.channels])
        if self.eeg.any() and self.marked[self.eeg].all():
            raise UserError("all its EEG channels are marked as bad. Leave it out, or remove the marks.")
        self.mended = self.marked | (self.flat & recipe.mend_flat)
        if recipe.quality.interpolate is True:
            self.mended |= self.flat | found.broken
        self.mended &= self.eeg & (self.eeg & ~(self.mended | found.broken)).any()
        self.judged = self.eeg & ~(self.mended | found.broken | found.dead)
        dropout = self.eeg.any() and found.dead[self.eeg].all()  # of the whole trial, which is no channel's fault
        self.reasons = found.reasons(self.eeg if dropout else self.judged, recipe.quality, bool(recipe.preprocess))
        self.swings = found.swing[self.judged].max(axis=0, initial=0)

    def repaired(self, signal: np.ndarray) -> np.ndarray:
        signal[self.survey.broken] = 0
        if self.mended.any():
            signal = signal.astype(np.float64)
            interpolate(signal, self.channels, self.mended)
        return signal

    def cleaned(self, signal: np.ndarray) -> np.ndarray:
        """Return the `rows` of a signal of the used channels."""
        signal = self.repaired(signal)
        channels = self.channels
        stays = self.stays
        if self.recipe.preprocess.eyes:
            if self.eye_weights is not None:  # there are none if the subject has no sound window
                signal = eyes.without_eyes(signal, channels, self.eye_weights)
            rest = ~self.of_the_eyes  # so that the others are not referenced to them
            signal = signal[rest]
            channels = tuple(compress(channels, rest))
            stays = stays[rest]
        signal = preprocess(signal, channels, self.source_rate, self.recipe.preprocess)
        return signal if stays.all() else signal[stays]

    def pieces(self) -> Iterator[tuple[int, np.ndarray]]:
        """Yield a first window's number and (window, row, sample). No filter reaches across a gap."""
        edges = self.edges
        filtered = bool(self.recipe.preprocess)
        margin = int(np.ceil(_MARGIN_SECONDS / self.recipe.window)) if filtered or self.rate != self.source_rate else 0
        for start, stop in quality.runs(self.reasons == 0):
            for first, end in quality.blocks(start, stop, len(self.used) * edges[1]):
                low = max(start, first - margin)
                high = min(stop, end + margin)
                with_tail = high == len(self.reasons) and self.survey.tail_is_sound
                signal = self.cleaned(self.trial.data[self.used, edges[low] : None if with_tail else edges[high]])
                signal = resample(signal, self.source_rate, self.rate)
                if (short := (high - low) * self.length - signal.shape[1]) > 0:  # by rounding
                    signal = np.pad(signal, ((0, 0), (0, short)), "edge")
                pieces = spectral.cut(signal, self.rate, self.recipe.window)[first - low : end - low]
                if filtered:
                    self.swings[first:end] = np.ptp(pieces, axis=2)[:, self.judged[self.stays]].max(axis=1, initial=0)
                    wild = self.swings[first:end] > (self.recipe.quality.max_amplitude or np.inf)
                    self.reasons[first:end][wild] = quality.REASONS.index("amplitude")
                yield first, pieces

    def result(self, windows: np.ndarray) -> Extracted:
        def names(mask: np.ndarray) -> list[str]:
            return [self.channels[index].name for index in np.flatnonzero(mask)]

        as_signal = self.recipe.kind == "signal"
        kept = self.reasons == 0
        gaps = [
            (*run, name)
            for code, name in enumerate(quality.REASONS)
            if code and code in self.reasons
            for run in quality.runs(self.reasons == code)
        ]
        judged = np.array(self.used)[self.judged].tolist()
        return Extracted(
            windows,
            self.rows if as_signal else feature_rows(self.recipe.kind, self.rows),
            self.channels,
            self.rate if as_signal else None,
            self.length / self.rate,
            names(self.survey.broken & ~self.mended),
            names(self.flat & ~self.mended),
            gaps=tuple(sorted(gaps)),
            mended=names(self.mended),
            unmended=names(self.marked & ~self.mended),
            swings=self.swings * kept,
            prints=self.survey.prints,
            measures=quality.measures(self.trial, judged, self.edges[:-1][kept], self.source_rate),
        )

    def sketch(self) -> np.ndarray:
        eeg = np.array(self.used)[self.eeg].tolist() or self.used
        opening = self.trial.data[eeg, : min(self.trial.data.shape[1], round(copies.SKETCH_SECONDS * self.source_rate))]
        return copies.sketch(opening, self.source_rate)


def _used_up_as_eyes(channels: tuple[Channel, ...], recipe: Recipe) -> np.ndarray:
    """Mark the channels that the model does not get once the eyes are regressed out."""
    used_up = np.zeros(len(channels), bool)
    if not recipe.preprocess.eyes:
        return used_up
    if has_eog(channels):
        return np.array([channel.modality not in recipe.modalities for channel in channels])
    # A trace of EEG channels becomes zero, so one of its channels then only repeats the others.
    for weights in eye_traces(channels).values():
        used_up[np.flatnonzero((weights != 0) & ~used_up)[-1:]] = True
    if used_up.all():
        raise UserError("preprocess.eyes=regress would leave no channel: all of them lie beside the eyes.")
    return used_up


def _features(pieces: np.ndarray, channels: tuple[Channel, ...], rate: float, recipe: Recipe) -> np.ndarray:
    if recipe.kind == "covariance":
        return spectral.band_covariances(pieces, rate, recipe.bands)
    if recipe.kind == "eyes":
        return eyes.eye_features(pieces, channels, rate)
    if recipe.kind == "psd":
        return spectral.power_density(pieces, rate, recipe.bands)
    entropy = spectral.differential_entropy(pieces, rate, recipe.bands)
    if recipe.kind == "de":
        return entropy
    if not (found := pairs(recipe.kind, channels)):
        example = "F3 and P3" if recipe.kind == "dcau" else "F3 and F4"
        raise UserError(f"features.kind={recipe.kind} needs pairs of electrodes such as {example}, and there are none.")
    return spectral.asymmetry(entropy, recipe.kind, found)


def require_as_supplied(trial: Trial, recipe: Recipe, way_to_signals: str) -> None:
    """Refuse what only signals allow. `way_to_signals` is the data set's advice."""
    usual = all(name in trial.bands and BANDS.get(name, edges) == tuple(edges) for name, edges in recipe.bands.items())
    if recipe.preprocess or not usual:
        raise UserError(
            f"supplied features have the bands {listing(trial.bands)} and cannot be filtered.\n"
            f"For other features.bands, or for preprocess, {way_to_signals}."
        )


def _supplied(trial: Trial, recipe: Recipe) -> Extracted:
    used = [
        index
        for index, row in enumerate(trial.channels)
        if not any(is_named(name, recipe.drop_channels) for name in re.split("[-/]", row.name))
    ]
    if not used or {trial.channels[index].modality for index in used}.isdisjoint(recipe.modalities):
        raise UserError("no channel is left: supplied features have EEG only.")
    used.sort(key=lambda index: recipe.rank_of(trial.channels[index].name))
    rows = tuple(trial.channels[index] for index in used)
    windows = trial.data[:, used][:, :, [trial.bands.index(name) for name in recipe.bands]]
    lost = np.zeros(len(windows), bool)
    for first, end in trial.lost:
        lost[int(first) : int(end)] = True
        windows[int(first) : int(end)] = 0
    sound = (np.abs(windows) < np.finfo(np.float32).max).all(axis=(0, 2))
    windows[:, ~sound] = 0
    broken = [row.name for row, fine in zip(rows, sound, strict=True) if not fine]
    prints = copies.prints_of_features(windows[~lost].astype(np.float32))
    sketch = copies.sketch_of_features(windows)
    for first, end in quality.runs(~lost):
        windows[first:end] = smooth(windows[first:end], "none" if trial.smoothed else recipe.smoothing)
    gaps = tuple((first, end, "lost") for first, end in quality.runs(lost))
    return Extracted(
        windows.astype(np.float32), rows, rows, None, recipe.window, broken, gaps=gaps, prints=prints, sketch=sketch
    )
