"""The table of trials. One row describes a trial from the reader that lists it to the split that deals it out.

`Listed` adds where its signal lies, `Trial` the signal itself, and `TrialRecord` where its windows are cached.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from pathlib import Path
from statistics import median
from typing import Any, Self

from eegbench.core.errors import Findings
from eegbench.core.text import counted, listing


@dataclass(unsafe_hash=True)
class TrialInfo:
    """Whose a trial is, what it showed, where it lies in its recording, and its targets."""

    subject: str
    session: int
    number: int
    label: str = ""  # as it was read, which may be an event's name; once it is classified, its class
    ratings: dict[str, float] = field(default_factory=dict, compare=False)  # by name, as they were given
    _: KW_ONLY
    value: float | None = None  # the rating, if that itself is predicted; `label` is then the rating's name
    half: str = ""  # and whether it is among the study's low ones or its high ones
    stimulus: str = ""  # the clip, picture or piece, under one name in all subjects; empty if unknown
    group: str = ""  # the site, headset or source
    session_name: str = ""  # as the user writes it, if they do
    name: str = ""  # likewise, the trial's own name or number
    cells: dict[str, str] = field(default_factory=dict, compare=False)  # of its row, for a join; by plain heading
    position: int | None = None  # its place in the session, from 1; None if the files do not tell
    order_assumed: bool = False  # whether `position` rests only on the order in which files are listed
    # Its place among the events or rows that were chosen in its session, from 1, and their count. Blocks share theirs.
    ordinal: tuple[int, int] | None = None
    logged: tuple[int, int] | None = None  # as `ordinal`, but counting the epochs that were rejected too
    stretch: tuple[float, float] | None = None  # start and end in a continuous recording, in seconds
    # Start and end, in seconds of the recording, of what it was cut from: a block's trial, or an epoch's own place.
    # Trials whose wholes overlap never lie on two sides of a fold. None stands for `stretch`.
    whole: tuple[float, float] | None = None
    is_known: bool = True  # false for windows of which nothing tells which trial they are from

    @property
    def key(self) -> tuple[str, int, int]:
        return self.subject, self.session, self.number

    @property
    def answer(self) -> str | float:
        """What a model should say of it."""
        return self.label if self.value is None else self.value

    @property
    def level(self) -> str:
        """By which guards group the trials, to see whether anything but the EEG tells their answers apart."""
        return self.half or self.label

    def answered_as(self, other: "TrialInfo") -> Self:
        return replace(self, label=other.label, value=other.value)

    def __str__(self) -> str:
        return f"subject {self.subject}, session {self.session_name or self.session}, trial {self.name or self.number}"


_FIELDS = tuple(column.name for column in fields(TrialInfo))


def info_of(trial: TrialInfo | Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of `TrialInfo` from a trial of any stage, or from its JSON, to pass them on to the next."""
    values = trial if isinstance(trial, Mapping) else vars(trial)
    return {name: tuple(values[name]) if isinstance(values[name], list) else values[name] for name in _FIELDS}


@dataclass(kw_only=True)
class Listed(TrialInfo):
    """A trial that is yet to be cut from its file, or a whole file whose events mark the trials."""

    session: int = 1
    number: int = 0  # until it is numbered
    path: Path
    place: str = ""  # names it in messages
    onset: float = 0.0
    duration: float | None = None
    bad_channels: tuple[str, ...] = ()
    baseline: tuple[Path, float, float | None] | None = None  # its file, onset and duration
    events: tuple[str, ...] = ()  # the only ones that mark its trials

    def __post_init__(self) -> None:
        self.place = self.place or str(self.path)


@dataclass
class Labelling:
    """What `inspect` shows of how the trials got their classes."""

    ratings: dict[str, list[float]] = field(default_factory=dict)  # those that count
    thresholds: tuple[float, ...] | None = ()  # none for each subject's median, and None if they are not divided
    joined: list[list[str]] = field(default_factory=list)  # a header, and the first rows of a join


def leave_out(trials: Sequence[TrialInfo], reason: str, findings: Findings) -> None:
    """Empty their labels, and say so."""
    for trial in trials:
        trial.label = ""
    if trials:
        findings.warnings.append(f"Left out {counted(len(trials), 'trial')} {reason}: {listing(trials, 4, '; ')}.")


def keep_as_numbers(trials: Sequence[TrialInfo], key: str, name: str) -> Labelling:
    """Make the rating under `key` the target of these trials, and call it `name`."""
    values = [trial.ratings[key] for trial in trials]
    middle = median(values or [0])
    is_highest = middle == max(values, default=0)
    for trial, value in zip(trials, values, strict=True):
        trial.label = name
        trial.value = float(value)
        trial.half = f"{'high' if value > middle or (value == middle and is_highest) else 'low'} {name}"
    return Labelling({name: values}, thresholds=None)


def with_rating(trials: Sequence[TrialInfo], name: str, findings: Findings) -> list[TrialInfo]:
    """Return those that have a rating, and leave out the others."""

    def is_rated(trial: TrialInfo) -> bool:
        return not math.isnan(trial.ratings.get(name, math.nan))

    leave_out([trial for trial in trials if not is_rated(trial)], f"without a rating of {name}", findings)
    return list(filter(is_rated, trials))
