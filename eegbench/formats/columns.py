"""A column of a text recording, and what its name says of it."""

import functools
import re
from dataclasses import dataclass

_TIME = re.compile(r"(?!t\d)(original|unix|lsl)?[ _]?(time[ _]?(stamps?)?|t|seconds?|ms)(?![a-z]).*", re.IGNORECASE)
_NOT_SIGNAL = re.compile(
    r"(eeg\.)?(sample|index|unnamed|counter|packet|epoch|event|marker|label|class|stage|flag|stim|trigger|status|accel"
    r"|gyro|digital|analog|not used|other|battery|interpolated|cq|eq|mot\.|pow\.|pm\.|hsi|headband|elements|id$|n$"
    r"|validation)",
    re.IGNORECASE,
)
_COUNTER = re.compile(r"(eeg\.)?(sample[ _]?(index|number|count(er)?|no\.?)?|counter)", re.IGNORECASE)
_HOUSEKEEPING = re.compile(
    r"(eeg\.)?((or(iginal)?[ _]?)?time[ _]?stamp|counter|battery|interpolated|(raw_)?[ce]q(?![a-z])|gyro|accel|mot\.)",
    re.IGNORECASE,
)


def is_housekeeping(name: str) -> bool:
    """Whether a channel holds what a headset says of itself, such as its clock, its battery or its contacts."""
    return bool(_HOUSEKEEPING.match(name))


@dataclass(frozen=True)
class Column:
    name: str = ""
    unit: str | None = None  # nV, uV, mV or V; of time, s or ms
    auxiliary: bool = False  # a signal that the format does not count as EEG

    @functools.cached_property
    def is_counter(self) -> bool:
        return bool(_COUNTER.fullmatch(self.name))

    @functools.cached_property
    def is_time(self) -> bool:
        return bool(_TIME.fullmatch(self.name))

    @functools.cached_property
    def is_signal(self) -> bool:
        return bool(self.name) and not self.is_time and not _NOT_SIGNAL.match(self.name)
