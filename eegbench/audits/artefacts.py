"""Probes for muscle and eyes: a run repeated on some of its bands or channels."""

from collections.abc import Mapping, Sequence
from typing import Literal

from eegbench.electrodes.montage import Channel

Probe = Literal["low_bands", "high_bands", "without_eyes"]
Obstacle = Literal["too few bands", "only channels at the eyes", "no channel at the eyes"]
Edges = Mapping[str, Sequence[float]]

LOW_HERTZ = 14
HIGH_HERTZ = 30  # muscle shows from about 20 Hz up (Whitham et al. 2007)
_BESIDE_THE_EYES = ("FP", "NZ", "N1", "N2", "AFP", "AF3", "AF4", "AF7", "AF8", "AF9", "AF10", "F7", "F8", "F9", "F10")


def bands_of(probe: Probe, bands: Edges) -> list[str]:
    if probe == "low_bands":
        return [name for name, (_, high) in bands.items() if high <= LOW_HERTZ]
    return [name for name, (low, _) in bands.items() if low >= HIGH_HERTZ]


def beside_the_eyes(channels: Sequence[Channel]) -> list[str]:
    return [each.name for each in channels if each.modality == "eog" or (each.site or "").startswith(_BESIDE_THE_EYES)]


def obstacle(probe: Probe, bands: Edges, channels: Sequence[Channel]) -> Obstacle | None:
    """Return why a probe cannot be made, if it cannot."""
    if probe != "without_eyes":
        return None if bands_of("low_bands", bands) and bands_of("high_bands", bands) else "too few bands"
    eyes = beside_the_eyes(channels)
    if len(eyes) == len(channels):
        return "only channels at the eyes"
    return None if eyes else "no channel at the eyes"
