"""Headings that name a channel and a band, such as `Fp1_alpha`, `ALPHA.AF3` or `T7_Beta_Power`."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from eegbench.core.errors import UserError
from eegbench.core.text import listing
from eegbench.electrodes.montage import electrode

_BAND = re.compile(r"delta|theta|alpha|beta|gamma", re.IGNORECASE)
_NUMBERED = re.compile(r"(?:ch|chan|channel|e)_?(\d+)", re.IGNORECASE)


class FeatureName(NamedTuple):
    channel: str
    band: str  # one of the five
    words: tuple[str, ...]  # all but the channel, in lower case, such as ("low", "beta", "power")


@functools.lru_cache(4096)
def feature_name(heading: str) -> FeatureName | None:
    """Return None unless the heading has exactly one channel and one band."""
    if len(bands := _BAND.findall(heading)) != 1:
        return None
    joined = re.sub(r"(?i)(?<![a-z])(?:ch|chan|channel)[ _]?(?=\d)", "ch", heading)
    # A digit or a letter that clings to the band belongs to it, as in alpha1 and BetaH.
    words = re.findall(r"[^\W_]+", re.sub(rf"(?i)((?:{_BAND.pattern})(?:[\dlh](?![^\W_]))?)", r" \1 ", joined))
    channels = [word for word in words if electrode(word) or _NUMBERED.fullmatch(word)]
    if len(channels) != 1:
        return None
    name = found.name if (found := electrode(channels[0])) else channels[0].upper()
    return FeatureName(name, bands[0].lower(), tuple(word.lower() for word in words if word != channels[0]))


def refuse_features(names: Sequence[str]) -> None:
    """A headset may export band powers beside its signals. Without any signal, they would be taken for one."""
    powers = [name for name in names if _BAND.search(name)]
    if len(powers) >= max(2, len(names) / 2) and not any(map(electrode, names)):
        raise UserError(
            f"its columns, such as {listing(powers, 3)}, are features and no signal.\n"
            "Put all subjects' rows into one table with the columns subject and label, and use "
            "dataset=features dataset.table=FILE."
        )
