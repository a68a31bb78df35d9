"""What every data set yields, and what it must implement."""

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.core.mapper import Mapper, in_turn
from eegbench.core.options import Many, Selection
from eegbench.core.sources import Extensible
from eegbench.core.text import counted, listing, natural_key
from eegbench.datasets.trials import Labelling, TrialInfo, keep_as_numbers, with_rating
from eegbench.electrodes.montage import Channel
from eegbench.formats import vocabulary

BANDS = {"delta": (1.0, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 14.0), "beta": (14.0, 31.0), "gamma": (31.0, 50.0)}


@dataclass
class _Signal:
    """The arguments that `Trial` takes first."""

    subject: str
    session: int
    number: int
    channels: tuple[Channel, ...]
    data: np.ndarray
    rate: float | None


@dataclass
class Trial(TrialInfo, _Signal):
    """One labelled stretch of one subject's session: a row of the table of trials, with its signal.

    `data` is a signal (channel, sample), in µV for voltages. Where `rate` is None it holds the data set's
    own features instead, (window, row, band). A very long signal is read only when it is indexed.
    """

    baseline: np.ndarray | None = None
    bad: Sequence[Sequence[float]] = ()  # start and end, in seconds of the trial, of what is marked; equal at a break
    lost: Sequence[Sequence[float]] = ()  # likewise, of what was not recorded; in windows, for features
    bad_channels: tuple[str, ...] = ()
    smoothed: bool = True  # whether supplied features are, so that `features.smoothing` chose them and is not applied
    bands: tuple[str, ...] = tuple(BANDS)  # of supplied features


@dataclass(frozen=True)
class Recording:
    """The unit that is read and cached at once. `contents` tells the reader what to take from the files."""

    name: str
    files: tuple[Path, ...]
    channels: tuple[str, ...]
    contents: Any = None
    supplied: bool = False  # features computed by the data set's authors, not signals
    simulated: bool = False


@dataclass(frozen=True)
class Request:
    """What an experiment needs, for the data sets that store it in more than one form."""

    signals: bool = False
    modalities: tuple[str, ...] = ("eeg",)
    kind: str = "de"
    smoothing: str | None = None
    window: float = 1.0
    positions: bool = False  # whether the model needs every row to have one
    mapper: Mapper = field(default=in_turn, compare=False)
    channels: tuple[str, ...] | None = None  # those that `dataset.channels` keeps; the others are dropped afterwards


@dataclass(kw_only=True)
class Dataset(Extensible, ABC):
    """The base of every data set. A subclass is a dataclass, whose further fields come from its YAML file.

    Parameters
    ----------
    subjects, sessions : tuple or None
        Those to read; None is all. `choose` applies them.
    drop_channels : tuple of str
        Channels to leave out.
    allow_flat : bool
        Whether flat channels are interpolated, and not refused.
    last_seconds : float or None
        Keep only so much of the end of each trial. eegbench cuts what `read` yields.
    distinct_subjects : bool
        Whether names such as `P07` and `7` are different people.
    session_order : tuple of str
        The sessions' names in the order of their recording, where the names do not show it.
    """

    subjects: Selection[str] = None
    sessions: Selection[PositiveInt] = None
    drop_channels: Many[str] = ()
    allow_flat: bool = False
    last_seconds: PositiveFloat | None = None
    distinct_subjects: bool = False
    session_order: Many[str] = ()

    classes: ClassVar[tuple[str, ...]] = ()  # their order; labels not listed follow in natural order
    bands: ClassVar[Mapping[str, tuple[float, float]]] = BANDS
    window: ClassVar[float] = 1.0
    modalities: ClassVar[tuple[str, ...]] = ("eeg",)  # what a model reads unless it names its own
    supplied_smoothing: ClassVar[str] = "lds"  # the usual one of its own features
    least_smoothing: ClassVar[str] = "moving_average"  # with which they are supplied
    way_to_signals: ClassVar[str] = "set dataset.source=signals"  # the advice where its own features will not do
    suffixes: ClassVar[tuple[str, ...]] = ()  # of its own file format, in which one file is one subject's
    has_twins: ClassVar[bool] = False  # some downloads repeat subjects, who are then left out and not refused
    unread: ClassVar[tuple[str, ...]] = ("subjects", "sessions", "allow_flat", "distinct_subjects")  # by `read`

    @abstractmethod
    def find(self, request: Request, findings: Findings) -> list[Recording]:
        """List the recordings of the chosen subjects and sessions, reading as little as possible.

        Parameters
        ----------
        request : Request
            What the model needs, for a data set that is stored in several forms.
        findings : Findings
            Takes notes, warnings, and problems that should not end the search at once.
        """

    @abstractmethod
    def read(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        """Yield the trials of a recording, all with the same channels and rate.

        Parameters
        ----------
        recording : Recording
            One that `find` returned. What is yielded is cached, so it may depend only on this and on the settings.
        findings : Findings
            Takes notes and warnings, which are cached too.
        """

    def read_tables(self, findings: Findings) -> None:
        """Read the labels that are kept apart, between `find` and `read`, so that a fault in them is found early."""

    def class_order(self) -> tuple[str, ...]:
        """Return `classes`, unless they depend on the settings."""
        return self.classes

    def label(self, label: str, ratings: Mapping[str, float]) -> str | None:
        """Return a trial's class, or None to leave it out. Runs after the cache, so it is cheap to change.

        Parameters
        ----------
        label : str
            The one that `read` gave the trial.
        ratings : mapping of str to float
            The trial's ratings, by name.
        """
        return label

    def classify(self, entries: Sequence[TrialInfo], findings: Findings) -> Labelling:
        """Set the label of all chosen trials, for the data sets in which one's class depends on the others.

        Parameters
        ----------
        entries : sequence of TrialInfo
            One for each trial. Change its `label` in place; an empty one leaves the trial out.
        findings : Findings
            Takes notes, warnings and problems.
        """
        for entry in entries:
            entry.label = self.label(entry.label, entry.ratings) or ""
        if tied := sum(not entry.label for entry in entries):
            findings.notes.append(f"Left out {counted(tied, 'trial')} rated at the threshold.")
        return Labelling()

    def keep_ratings(self, entries: Sequence[TrialInfo], findings: Findings) -> Labelling:
        """Under `task=regression`, make a rating the target of all chosen trials. They must have just one.

        Parameters
        ----------
        entries : sequence of TrialInfo
            One for each trial.
        findings : Findings
            Takes notes, warnings and problems.
        """
        names = list(dict.fromkeys(name for entry in entries for name in entry.ratings))
        if len(names) != 1:
            raise UserError(
                f"task=regression needs one rating of each trial, and this data set has {listing(names) or 'none'}.\n"
                "Use task=classification, or a data set with ratings."
            )
        return keep_as_numbers(with_rating(entries, names[0], findings), names[0], names[0])

    def read_new(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        """Yield the trials of a file for `predict`.

        Parameters
        ----------
        recording : Recording
            The new file, with the `contents` of one of the run's recordings.
        findings : Findings
            Takes notes and warnings.
        """
        return self.read(recording, findings)

    def release(self) -> None:
        """Free what `read` has kept in memory."""

    def reading_settings(self) -> dict[str, Any]:
        """Return the settings on which `read` may depend; they are part of the cache key."""
        return {key: value for key, value in asdict(self).items() if key not in self.unread}

    def choose(self, available: Iterable[tuple[str, int]]) -> set[tuple[str, int]]:
        """Keep the (subject, session) pairs that the settings select, refusing names that match nothing.

        Parameters
        ----------
        available : iterable of (str, int)
            The (subject, session) pairs that the data has.
        """
        pairs = set(available)
        findings = Findings()
        if self.subjects is not None:
            names = sorted({subject for subject, _ in pairs}, key=natural_key)
            chosen = subjects_called(self.subjects, names, "dataset.subjects")
            pairs = {pair for pair in pairs if pair[0] in chosen}
        if self.sessions is not None and pairs:
            present = sorted({session for _, session in pairs})
            if unknown := [session for session in self.sessions if session not in present]:
                findings.problems.append(
                    f"dataset.sessions: there is no session {listing(unknown)}. Found: {listing(present)}."
                )
            pairs = {pair for pair in pairs if pair[1] in self.sessions}
        if not self.distinct_subjects:
            findings.problems += _one_person_twice(subject for subject, _ in pairs)
        findings.raise_problems()
        return pairs


def _one_person_twice(subjects: Iterable[str]) -> list[str]:
    """Counted as two, one person would be on both sides of a fold."""
    pairs = vocabulary.alike_people(sorted(set(subjects), key=natural_key))
    if not pairs:
        return []
    return [
        f"one person may go by two names: subjects {listing((f'{a} and {b}' for a, b in pairs), 8, '; ')}.\n"
        "Spell each person alike everywhere. If these are different people, set dataset.distinct_subjects=true."
    ]


def subjects_called(wanted: Iterable[str], names: list[str], setting: str) -> list[str]:
    """Match subjects by name or, failing that, by the one number in their names: 4 finds S004, and so does 1-8."""
    numbers = {name: list(map(int, re.findall(r"\d+", name))) for name in names}
    findings = Findings()
    chosen = set()
    for word in wanted:
        matches = [name for name in names if name.casefold() == word.casefold()]
        span = None if matches else re.fullmatch(r"([0-9]+)(?:-([0-9]+))?", word)
        if span:
            low = int(span[1])
            high = int(span[2] or span[1])
            matches = [name for name, own in numbers.items() if len(own) == 1 and low <= own[0] <= high]
        if not matches or (len(matches) > 1 and not (span and span[2])):
            findings.problems.append(f"{setting}: there is no subject {word}. {suggestion(word, names)}")
        chosen |= set(matches)
    findings.raise_problems()
    return [name for name in names if name in chosen]


def is_called(word: str, name: str) -> bool:
    """Whether a word of `dataset.subjects` could mean this subject."""
    with Findings().collecting():
        return bool(subjects_called([word], [name], ""))
    return False


def data_root(root: str | None, name: str) -> Path:
    if root is None:
        return Path(os.environ.get("EEGBENCH_DATA") or "data").expanduser() / name
    return Path(root).expanduser()
