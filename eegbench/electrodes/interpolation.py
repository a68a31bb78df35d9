"""Standing in for bad electrodes with the good ones."""

import functools

import numpy as np

from eegbench.electrodes.montage import Channel, Position

_FEWEST_GOOD = 4
_HEAD_CENTRE = (0.0, 0.0, 0.04)


def interpolate(signal: np.ndarray, channels: tuple[Channel, ...], bad: np.ndarray) -> None:
    """Replace the `bad` rows of (channel, sample) by MNE's spherical splines through the other EEG channels.

    Where positions are unknown or too few, their mean stands in, scaled to their median amplitude.
    """
    good = np.array([channel.modality == "eeg" for channel in channels]) & ~bad
    placed = np.array([channel.position is not None for channel in channels])
    splined = bad & placed & ((good & placed).sum() >= _FEWEST_GOOD)
    if splined.any():
        places = (tuple(channels[i].position for i in np.flatnonzero(rows)) for rows in (good & placed, splined))
        signal[splined] = _weights(*places) @ signal[good & placed]
    if (bad & ~splined).any():
        mean = signal[good].mean(axis=0)
        signal[bad & ~splined] = mean * np.median(signal[good].std(axis=1)) / (mean.std() or 1)


@functools.lru_cache(64)
def _weights(good: tuple[Position, ...], bad: tuple[Position, ...]) -> np.ndarray:
    """Return (bad, good): the interpolation is linear, so MNE's answer for the identity is its matrix."""
    import mne

    names = [str(index) for index in range(len(good) + len(bad))]
    with mne.use_log_level("warning"):
        raw = mne.io.RawArray(np.eye(len(names), len(good)), mne.create_info(names, 1, "eeg"))
        for entry, position in zip(raw.info["chs"], (*good, *bad), strict=True):
            entry["loc"][:3] = position
        raw.info["bads"] = names[len(good) :]
        return np.asarray(raw.interpolate_bads(origin=_HEAD_CENTRE).get_data()[len(good) :])
