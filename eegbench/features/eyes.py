"""Eye movements: regressing them out of the EEG (Gratton, Coles and Donchin 1983), and features of the eyes alone.

The weights are fitted to all trials of a subject together. Weights of single trials would differ by class, and so
give the class away.
"""

from collections.abc import Sequence

import numpy as np

from eegbench.electrodes.eyes import eye_traces
from eegbench.electrodes.montage import Channel

BAND = (0.5, 7.0)  # in Hz, where the eyes outweigh the brain
MEASURES = {"deviation": BAND, "range": BAND}  # what `features.kind=eyes` has in place of bands


def _mixing(channels: Sequence[Channel]) -> np.ndarray:
    return np.array(list(eye_traces(channels).values()))


def eye_products(signal: np.ndarray, channels: Sequence[Channel], rate: float) -> np.ndarray:
    """Return the (channel, trace) sums of products within `BAND`, of a (channel, sample) signal without gaps."""
    from scipy.signal import butter, sosfiltfilt

    bandpass = butter(2, BAND, "bandpass", fs=rate, output="sos")
    slow = sosfiltfilt(bandpass, signal.astype(np.float64), padlen=min(signal.shape[1] - 1, round(3 * rate)))
    return np.asarray(slow @ (_mixing(channels) @ slow).T)


def eye_weights(products: np.ndarray, channels: Sequence[Channel]) -> np.ndarray:
    """Return how much of each trace each EEG channel holds, as (channel, trace), from summed `eye_products`."""
    between_traces = _mixing(channels) @ products
    is_eeg = np.array([channel.modality == "eeg" for channel in channels])
    return np.asarray(products @ np.linalg.pinv(between_traces, rcond=1e-8, hermitian=True) * is_eeg[:, None])


def without_eyes(signal: np.ndarray, channels: Sequence[Channel], weights: np.ndarray) -> np.ndarray:
    """Subtract the traces at all frequencies."""
    return np.asarray(signal - weights @ (_mixing(channels) @ signal))


def eye_features(windows: np.ndarray, channels: Sequence[Channel], rate: float) -> np.ndarray:
    """Map (window, channel, sample) to the logarithms of `MEASURES` of each trace, as (window, trace, measure)."""
    spectrum = np.fft.rfft(_mixing(channels) @ windows)
    hertz = np.fft.rfftfreq(windows.shape[-1], 1 / rate)
    spectrum[..., (hertz < BAND[0]) | (hertz > BAND[1])] = 0
    slow = np.fft.irfft(spectrum, windows.shape[-1])
    return np.asarray(np.log(np.stack([slow.std(axis=-1), np.ptp(slow, axis=-1)], axis=-1) + 1e-6))
