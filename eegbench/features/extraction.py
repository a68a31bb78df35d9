"""From one trial to its windows."""

import re
from dataclasses import dataclass, field

import numpy as np

from eegbench.datasets.base import BANDS, Trial
from eegbench.electrodes.montage import SLOW_MODALITIES, Channel, is_named
from eegbench.electrodes.pairs import feature_rows, pairs
from eegbench.errors import UserError
from eegbench.features import spectral
from eegbench.features.preprocessing import preprocess
from eegbench.features.recipe import Recipe
from eegbench.features.smoothing import smooth
from eegbench.formats.signal_files import resample
from eegbench.text import listing

_LARGEST = 1e15  # its square still fits float32


@dataclass
class Extracted:
    windows: np.ndarray  # (window, row, depth) in float32; depth is bands, or samples of signal
    rows: tuple[Channel, ...]
    channels: tuple[Channel, ...]  # those of the trial that were used
    rate: float | None  # of the windows, if they are signal
    seconds: float  # the exact length of a window
    broken: list[str]  # channels with NaN or infinite values, which are zero in `windows`
    flat: list[str] = field(default_factory=list)
    coherence: np.ndarray | None = None


def extract(trial: Trial, recipe: Recipe, *, with_coherence: bool = False) -> Extracted:
    if trial.rate is None:
        return _supplied(trial, recipe)
    used = [
        index
        for index, channel in enumerate(trial.channels)
        if channel.modality in recipe.modalities and not is_named(channel.name, recipe.drop_channels)
    ]
    if not used:
        present = listing(dict.fromkeys(channel.modality for channel in trial.channels))
        raise UserError(f"no {' or '.join(recipe.modalities)} channel is left; the data has {present}.")
    channels, signal = tuple(trial.channels[index] for index in used), trial.data[used]
    if signal.shape[1] < max(2, round(trial.rate * recipe.window)):
        raise UserError(
            f"trial {trial.number} of subject {trial.subject} lasts {signal.shape[1] / trial.rate:.3g} s "
            f"({len(channels)} channels at {trial.rate:g} Hz), shorter than one window of {recipe.window:g} s.\n"
            "Leave the trial out, or shorten features.window or model.seconds."
        )
    baseline = None if trial.baseline is None else trial.baseline[used]
    lowest, highest = signal.min(axis=1), signal.max(axis=1)
    sound = (np.abs(lowest) < _LARGEST) & (np.abs(highest) < _LARGEST)
    if baseline is not None:
        sound &= (np.abs(baseline) < _LARGEST).all(axis=1)
        baseline[~sound] = 0
    signal[~sound] = 0
    reference = recipe.preprocess.reference
    sole_reference = np.array([len(reference) == 1 and is_named(channel.name, reference) for channel in channels])
    names = np.array([channel.name for channel in channels])
    broken, flat = names[~sound].tolist(), names[sound & (lowest == highest) & ~sole_reference].tolist()

    # A channel that serves as the only reference becomes zero, so it is left out afterwards.
    rows = tuple(channel for channel, gone in zip(channels, sole_reference, strict=True) if not gone)
    signal = preprocess(signal, channels, trial.rate, recipe.preprocess)[~sole_reference]
    if baseline is not None:
        baseline = preprocess(baseline, channels, trial.rate, recipe.preprocess)[~sole_reference]

    if recipe.kind == "signal":
        rate = min(recipe.rate or trial.rate, trial.rate)
        level = 0 if baseline is None else baseline.mean(axis=1, keepdims=True)
        pieces = spectral.cut(resample(signal - level, trial.rate, rate), rate, recipe.window)
        fast = np.array([row.modality not in SLOW_MODALITIES for row in rows])[:, None]
        pieces = pieces - fast * pieces.mean(axis=-1, keepdims=True)
        return Extracted(pieces.astype(np.float32), rows, channels, rate, pieces.shape[-1] / rate, broken, flat)

    pieces = spectral.cut(signal, trial.rate, recipe.window)
    features = _features(pieces, rows, trial.rate, recipe)
    if baseline is not None:
        if recipe.kind == "covariance":
            raise UserError("a covariance less a baseline is no covariance, so this model needs dataset.baseline=drop.")
        resting = spectral.cut(baseline, trial.rate, recipe.window)
        if not len(resting):
            raise UserError(f"the baseline is shorter than features.window={recipe.window:g}. Shorten the window.")
        features -= _features(resting, rows, trial.rate, recipe).mean(axis=0)
    windows = smooth(features, recipe.smoothing).astype(np.float32)
    seconds = pieces.shape[-1] / trial.rate
    result = Extracted(windows, feature_rows(recipe.kind, rows), channels, None, seconds, broken, flat)
    if with_coherence and recipe.kind in ("de", "psd"):
        result.coherence = spectral.coherence(pieces, trial.rate, recipe.bands)
    return result


def _features(pieces: np.ndarray, channels: tuple[Channel, ...], rate: float, recipe: Recipe) -> np.ndarray:
    if recipe.kind == "covariance":
        return spectral.band_covariances(pieces, rate, recipe.bands)
    if recipe.kind == "psd":
        return spectral.power_density(pieces, rate, recipe.bands)
    entropy = spectral.differential_entropy(pieces, rate, recipe.bands)
    if recipe.kind == "de":
        return entropy
    if not (found := pairs(recipe.kind, channels)):
        example = "F3 and P3" if recipe.kind == "dcau" else "F3 and F4"
        raise UserError(f"features.kind={recipe.kind} needs pairs of electrodes such as {example}, and there are none.")
    return spectral.asymmetry(entropy, recipe.kind, found)


def _supplied(trial: Trial, recipe: Recipe) -> Extracted:
    if recipe.preprocess or any(BANDS.get(name) != tuple(edges) for name, edges in recipe.bands.items()):
        raise UserError(
            f"supplied features have the bands {listing(BANDS)} and cannot be filtered.\n"
            "Set dataset.source=signals to compute others from the signals."
        )
    used = [
        index
        for index, row in enumerate(trial.channels)
        if not any(is_named(name, recipe.drop_channels) for name in re.split("[-/]", row.name))
    ]
    if not used or "eeg" not in recipe.modalities:
        raise UserError("no channel is left: supplied features have EEG only.")
    rows = tuple(trial.channels[index] for index in used)
    windows = trial.data[:, used][:, :, [list(BANDS).index(name) for name in recipe.bands]]
    sound = (np.abs(windows) < np.finfo(np.float32).max).all(axis=(0, 2))
    windows[:, ~sound] = 0
    broken = [row.name for row, fine in zip(rows, sound, strict=True) if not fine]
    return Extracted(windows.astype(np.float32), rows, rows, None, recipe.window, broken)
