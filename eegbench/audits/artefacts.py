"""Probes for muscle and eyes: a run repeated on some of its bands, without the eyes, or on the eyes alone."""

from collections.abc import Mapping, Sequence
from typing import Literal

from eegbench.electrodes.eyes import beside_the_eyes, has_eog
from eegbench.electrodes.montage import Channel

Probe = Literal["low_bands", "high_bands", "without_eyes", "eyes_alone"]
Obstacle = Literal["too few bands", "only channels at the eyes", "no channel at the eyes"]
Edges = Mapping[str, Sequence[float]]

LOW_HERTZ = 14
HIGH_HERTZ = 30  # muscle shows from about 20 Hz up (Whitham et al. 2007)


def bands_of(probe: Probe, bands: Edges) -> list[str]:
    if probe == "low_bands":
        return [name for name, (_, high) in bands.items() if high <= LOW_HERTZ]
    return [name for name, (low, _) in bands.items() if low >= HIGH_HERTZ]


def obstacle(probe: Probe, bands: Edges, channels: Sequence[Channel]) -> Obstacle | None:
    """Return why a probe cannot be made, if it cannot."""
    if probe in ("low_bands", "high_bands"):
        return None if bands_of("low_bands", bands) and bands_of("high_bands", bands) else "too few bands"
    frontal = beside_the_eyes(channels)
    if len(frontal) == sum(channel.modality == "eeg" for channel in channels):
        return "only channels at the eyes"
    return None if frontal or has_eog(channels) else "no channel at the eyes"
