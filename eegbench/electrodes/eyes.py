"""The channels that show eye movements best."""

from collections.abc import Sequence

import numpy as np

from eegbench.core.errors import UserError
from eegbench.electrodes.montage import Channel

_ROWS = (  # the starts of their 10-05 names, the nearest to the eyes first
    ("FP", "NZ", "N1", "N2", "AFP"),
    ("AF3", "AF4", "AF7", "AF8", "AF9", "AF10"),
    ("F7", "F8", "F9", "F10"),
)
_LEFT_AND_RIGHT = (("F7", "F8"), ("F9", "F10"), ("AF7", "AF8"), ("AF9", "AF10"), ("FP1", "FP2"), ("AF3", "AF4"))


def beside_the_eyes(channels: Sequence[Channel]) -> list[str]:
    """Return the names of the EEG channels that lie there."""
    starts = tuple(start for row in _ROWS for start in row)
    return [channel.name for channel in channels if (channel.site or "").startswith(starts)]


def has_eog(channels: Sequence[Channel]) -> bool:
    return any(channel.modality == "eog" for channel in channels)


def eye_traces(channels: Sequence[Channel]) -> dict[str, np.ndarray]:
    """Return traces of the eyes by name, each as a weight for every channel.

    They are the EOG channels if there are any. Otherwise the mean of the foremost EEG channels shows blinks, and the
    difference between left and right shows glances.
    """
    identity = np.eye(len(channels))
    if has_eog(channels):
        return {channel.name: identity[index] for index, channel in enumerate(channels) if channel.modality == "eog"}
    sites = [channel.site or "" for channel in channels]
    traces = {}
    for row in _ROWS:
        if foremost := [index for index, site in enumerate(sites) if site.startswith(row)]:
            traces["blinks"] = identity[foremost].mean(axis=0)
            break
    for left, right in _LEFT_AND_RIGHT:
        if left in sites and right in sites:
            traces["glances"] = identity[sites.index(left)] - identity[sites.index(right)]
            break
    if not traces:
        raise UserError(
            "preprocess.eyes and features.kind=eyes need an EOG channel, or an EEG channel beside the eyes such as "
            "Fp1, AF7 or F7. This montage has none, among the channels that the run keeps."
        )
    return traces
