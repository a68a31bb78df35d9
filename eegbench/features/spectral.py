"""Band features of a signal. All arrays of features are (window, row, band)."""

from collections.abc import Iterator

import numpy as np

from eegbench.core.errors import UserError
from eegbench.features.recipe import Bands

_POWER_FLOOR = 1e-10  # µV²; keeps the logarithm of a flat window finite
_RATIO_FLOOR = 1e-3
_CHUNK_VALUES = 2**17  # so that a chunk stays in the processor's cache


def cut(signal: np.ndarray, rate: float, seconds: float) -> np.ndarray:
    """View (channel, sample) as (window, channel, sample) without overlap, dropping the remainder."""
    length = max(1, round(rate * seconds))
    count = signal.shape[1] // length
    return signal[:, : count * length].reshape(len(signal), count, length).transpose(1, 0, 2)


def band_bins(bands: Bands, rate: float, length: int) -> np.ndarray:
    """Return a (frequency bin, band) mask. A band includes its lower edge and not its upper one."""
    hertz = np.arange(length // 2 + 1) * rate / length
    mask = np.stack([(hertz >= low - 1e-9) & (hertz < high - 1e-9) for low, high in bands.values()], axis=1)
    problems = []
    for (name, (low, high)), bins in zip(bands.items(), mask.T, strict=True):
        if high > rate / 2:
            problems.append(
                f"the band {name} ({low:g}-{high:g} Hz) passes {rate / 2:g} Hz, the Nyquist frequency of data "
                f"sampled at {rate:g} Hz. Choose lower bands with features.bands."
            )
        elif not bins.any():
            problems.append(
                f"the band {name} ({low:g}-{high:g} Hz) is too narrow for windows of {length / rate:g} s. "
                "Widen it, or raise features.window."
            )
    if problems:
        raise UserError(*problems)
    return mask


def _spectra(windows: np.ndarray) -> Iterator[np.ndarray]:
    """Yield, in chunks of windows, Hann-tapered spectra whose squared magnitudes sum to the variance."""
    from scipy import fft

    length = windows.shape[-1]
    taper = np.hanning(length + 1)[:-1]
    taper *= np.sqrt(2 / (length * max(np.square(taper).sum(), 1e-12)))
    step = max(1, _CHUNK_VALUES // (length * windows.shape[1]))
    for start in range(0, len(windows), step):
        chunk = windows[start : start + step]
        centred = chunk - chunk.mean(axis=-1, keepdims=True, dtype=np.float64)
        centred *= taper
        spectrum = fft.rfft(centred, overwrite_x=True)
        spectrum[..., 0] *= np.sqrt(0.5)  # every other bin also stands for its negative frequency
        yield spectrum


def band_power(windows: np.ndarray, rate: float, bands: Bands) -> np.ndarray:
    """Return the variance in each band, in µV²."""
    weights = np.repeat(band_bins(bands, rate, windows.shape[-1]), 2, axis=0).astype(np.float64)
    parts = [np.square(np.ascontiguousarray(chunk).view(np.float64)) @ weights for chunk in _spectra(windows)]
    return np.concatenate(parts) if parts else np.empty((0, windows.shape[1], len(bands)))


def band_covariances(windows: np.ndarray, rate: float, bands: Bands) -> np.ndarray:
    """Return the upper triangle of each band's covariance between channels, (window, pair, band), in µV²."""
    masks = band_bins(bands, rate, windows.shape[-1]).T
    upper = np.triu_indices(windows.shape[1])

    def covariance(spectra: np.ndarray) -> np.ndarray:
        parts = np.ascontiguousarray(spectra).view(np.float64)  # whose products sum to the cross-spectrum's real part
        return np.asarray((parts @ parts.mT)[:, *upper], np.float32)

    chunks = [np.stack([covariance(chunk[..., bins]) for bins in masks], -1) for chunk in _spectra(windows)]
    return np.concatenate(chunks)


def differential_entropy(windows: np.ndarray, rate: float, bands: Bands) -> np.ndarray:
    return entropy_of(band_power(windows, rate, bands))


def entropy_of(variance: np.ndarray) -> np.ndarray:
    """Return 0.5 ln(2 pi e variance), the entropy of a Gaussian signal."""
    return np.asarray(0.5 * np.log(2 * np.pi * np.e * np.maximum(variance, _POWER_FLOOR)))


def power_density(windows: np.ndarray, rate: float, bands: Bands) -> np.ndarray:
    """Return the mean power spectral density in each band, in µV²/Hz."""
    length = windows.shape[-1]
    return band_power(windows, rate, bands) / (band_bins(bands, rate, length).sum(axis=0) * rate / length)


def asymmetry(entropy: np.ndarray, kind: str, pairs: list[tuple[int, int]]) -> np.ndarray:
    """Return differences (`dasm`, `dcau`), ratios (`rasm`) or both (`asm`) of the entropy of channel pairs."""
    first, second = (entropy[:, list(side)] for side in zip(*pairs, strict=True))
    if kind in ("dasm", "dcau"):
        return first - second
    ratio = first / np.copysign(np.maximum(np.abs(second), _RATIO_FLOOR), second)
    return ratio if kind == "rasm" else np.concatenate([first - second, ratio], axis=1)


def coherence(windows: np.ndarray, rate: float, bands: Bands) -> np.ndarray:
    """Return the (channel, channel) magnitude-squared coherence over windows, averaged over the bands' bins."""
    used = band_bins(bands, rate, windows.shape[-1]).any(axis=1)
    spectra = np.concatenate([chunk[..., used] for chunk in _spectra(windows)]).transpose(2, 1, 0)
    spectra /= np.maximum(np.linalg.norm(spectra, axis=-1, keepdims=True), _POWER_FLOOR)
    by_bin = (np.abs(unit @ unit.conj().T) ** 2 for unit in np.ascontiguousarray(spectra, np.complex64))
    return np.asarray(sum(by_bin)) / len(spectra)
