"""Probes for muscle and eyes: a run repeated on some of its bands or channels."""

from collections.abc import Mapping, Sequence
from typing import Literal

from eegbench.electrodes.montage import Channel

Probe = Literal["low_bands", "high_bands", "without_eyes"]
Edges = Mapping[str, Sequence[float]]

LOW_HERTZ, HIGH_HERTZ = 14, 30  # muscle shows from about 20 Hz up (Whitham et al. 2007)
_BESIDE_THE_EYES = ("FP", "NZ", "N1", "N2", "AFP", "AF3", "AF4", "AF7", "AF8", "AF9", "AF10", "F7", "F8", "F9", "F10")


def bands_of(probe: Probe, bands: Edges) -> list[str]:
    if probe == "low_bands":
        return [name for name, (_, high) in bands.items() if high <= LOW_HERTZ]
    return [name for name, (low, _) in bands.items() if low >= HIGH_HERTZ]


def beside_the_eyes(channels: Sequence[Channel]) -> list[str]:
    return [each.name for each in channels if each.modality == "eog" or (each.site or "").startswith(_BESIDE_THE_EYES)]


def obstacle(probe: Probe, bands: Edges, channels: Sequence[Channel]) -> str:
    """Say why a probe cannot be made, if it cannot."""
    if probe != "without_eyes":
        both = bands_of("low_bands", bands) and bands_of("high_bands", bands)
        return "" if both else f"It needs one band below {LOW_HERTZ} Hz and one above {HIGH_HERTZ} Hz."
    if len(eyes := beside_the_eyes(channels)) == len(channels):
        return "Every channel lies beside the eyes."
    return "" if eyes else "No channel is known to lie beside the eyes."
