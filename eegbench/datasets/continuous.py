"""Data sets made of continuous recordings: trials are cut from them, and channels and rates are aligned."""

from abc import abstractmethod
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import PositiveFloat

from eegbench.datasets.base import Dataset, Recording, Request, Trial
from eegbench.datasets.events import Event, Rules, bad_stretches, tally, trials_in
from eegbench.datasets.order import numbered, placed
from eegbench.electrodes.montage import Channel, is_named, standard_positions
from eegbench.errors import Findings, UserError, suggestion
from eegbench.formats.codes import choose_events
from eegbench.formats.manifest import Row
from eegbench.formats.signal_files import SignalFile, open_signals
from eegbench.formats.source import FileHints
from eegbench.formats.text_signals import parse_ahead
from eegbench.text import counted, listing, natural_key


@dataclass(frozen=True)
class _Header:
    """What is kept of a file between finding and reading it."""

    parts: tuple[Path, ...]
    channels: tuple[Channel, ...]
    rate: float
    bad: list[tuple[float, float]]


@dataclass(kw_only=True)
class ContinuousDataset(Dataset, FileHints):
    annotations: bool | list[str | tuple[str, str]] | dict[str, str] = False
    trial_seconds: PositiveFloat | None = None
    block_seconds: PositiveFloat | None = None
    trial_start: str | None = None
    trial_end: str | None = None

    highest_rate: ClassVar[float] = np.inf  # faster recordings are resampled to it
    unused_channels: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def rows(self, findings: Findings) -> list[Row]:
        """List the trials or, where annotations hold them, the files."""

    def open(self, path: Path, findings: Findings) -> SignalFile:
        return open_signals(path, self, findings)

    @property
    def listed_in_order(self) -> bool:
        """Whether `rows` may be taken to list a session's files in the order in which they were recorded."""
        return False

    @property
    def from_events(self) -> bool:
        return bool(self.annotations or self.events or self.trial_start or self.trial_end)

    @property
    def rules(self) -> Rules:
        if self.trial_seconds and self.trial_end:
            raise UserError("dataset.trial_seconds and dataset.trial_end exclude each other.")
        labels = self.annotations if isinstance(self.annotations, dict) else {}
        if isinstance(self.annotations, list):
            labels = dict((item, item) if isinstance(item, str) else item for item in self.annotations)
        return Rules(labels, self.trial_seconds, self.trial_start, self.trial_end, faults_are_marks=not self.events)

    def events_of(self, file: SignalFile, findings: Findings) -> list[Event]:
        """Return, in order of time, the file's annotations or, if they mark no trial, the events of its codes."""
        events = [Event(*mark) for mark in file.annotations]
        if self.events or not any(map(self.rules.label, events)):
            coded = [Event(*mark) for mark in choose_events(file.coded())]
            events = coded if self.events else events + coded
        return sorted(events, key=lambda event: event.onset)

    def faults_of(self, file: SignalFile) -> list[Event]:
        """Return the events among which to look for bad stretches and breaks."""
        return [Event(*mark) for mark in file.annotations]

    def find(self, request: Request, findings: Findings) -> list[Recording]:
        listed, rules = self.rows(findings), self.rules
        if not listed:
            findings.raise_problems()
        with findings.collecting():
            chosen = self.choose((row.subject, row.session) for row in listed)
            listed = [row for row in listed if (row.subject, row.session) in chosen]

        by_file = defaultdict(list)
        for row in listed:
            by_file[row.path].append(row)
        parse_ahead(by_file, self, request.mapper)
        headers, trials, marks, unused = {}, dict[Row, list[Row]](), set[str](), list[Event]()
        for path, rows in by_file.items():
            with findings.about(f"{rows[0].place}: {path.name}" if rows[0].place != str(path) else str(path)) as here:
                file = self.open(path, here)
                bad = bad_stretches(self.faults_of(file), rules.labels)
                channels = tuple(channel for channel in file.channels if channel.name not in self.unused_channels)
                headers[path], marked = _Header(file.parts, channels, min(file.rate, self.highest_rate), bad), None
                if self.from_events:
                    events = self.events_of(file, here)
                    marks |= {name for event in events for name in event.names}
                    marked = self._marked(events, rows, file, unused, here)
                for row in rows:
                    with findings.collecting(row.place):
                        trials[row] = self._blocks(_trials(row, file, marked), file)
        wanted = [("annotations", name) for name in rules.labels]
        for key, name in [*wanted, ("trial_start", rules.start), ("trial_end", rules.end)]:
            if headers and name and name not in marks:
                findings.problems.append(f"dataset.{key}: no file has {name}. {suggestion(name, sorted(marks))}")
        if not headers:
            findings.raise_problems()
        if unused:
            findings.notes.append(f"Left out {counted(len(unused), 'event')} not chosen as trials: {tally(unused)}.")

        names = _common_channels(headers, request.modalities, self.drop_channels, findings)
        rate = min(header.rate for header in headers.values())
        if faster := [f"{path.name} ({header.rate:g} Hz)" for path, header in headers.items() if header.rate > rate]:
            findings.warnings.append(f"Resampled to the lowest rate, {rate:g} Hz: {listing(faster, 6)}.")

        cuts = defaultdict(list)
        found = numbered([each for row in listed for each in trials.get(row, [])], findings)
        for trial in placed(found, self.listed_in_order):
            cuts[trial.path].append({key: value for key, value in vars(trial).items() if key not in ("place", "path")})
        return [
            Recording(
                str(path),
                headers[path].parts,
                tuple(channel.name for channel in headers[path].channels),
                {"path": str(path.resolve()), "channels": names, "rate": rate, "trials": cut, "bad": headers[path].bad}
                | {"described": list(map(vars, headers[path].channels))},  # a sidecar's positions key the cache too
            )
            for path, cut in cuts.items()
        ]

    def _marked(
        self, events: list[Event], rows: list[Row], file: SignalFile, unused: list[Event], findings: Findings
    ) -> list[Event]:
        """Return a file's trials, and add its other events to `unused`."""
        found = trials_in(events, self.rules, file, findings)
        if not found.trials:
            advice = "" if events else "\nIf a channel or column marks them, name it with dataset.events."
            raise UserError(f"it has no annotation that marks a trial. It has: {tally(events) or 'none'}.{advice}")
        unused += found.unused
        if outside := [trial for trial in found.trials if not any(_holds(row, trial, file) for row in rows)]:
            findings.notes.append(
                f"Left out {counted(len(outside), 'event')} outside the rows' onset and duration: {tally(outside)}."
            )
        return found.trials

    def _blocks(self, trials: list[Row], file: SignalFile) -> list[Row]:
        if self.block_seconds is None:
            return trials
        if self.block_seconds * file.rate < 2:
            raise UserError(f"dataset.block_seconds={self.block_seconds:g} is shorter than two samples.")
        blocks = [
            replace(trial, onset=trial.onset + i * self.block_seconds, duration=self.block_seconds, trial=None)
            for trial in trials
            for i in range(int((trial.duration or file.seconds - trial.onset) / self.block_seconds + 1e-9))
        ]
        if not blocks:
            raise UserError(f"it is shorter than dataset.block_seconds={self.block_seconds:g}.")
        return blocks

    def read(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        contents = recording.contents
        file = self.open(Path(contents["path"]), Findings())  # `find` has reported on the file
        for cut in contents["trials"]:
            trial = cut_trial(
                file, contents["channels"], cut["onset"], cut["duration"], contents["rate"], contents["bad"]
            )
            trial.subject, trial.session, trial.number = cut["subject"], cut["session"], cut["trial"]
            trial.label, trial.bad_channels = cut["label"], (*trial.bad_channels, *cut["bad_channels"])
            trial.stimulus, trial.group = cut["stimulus"], cut["group"]
            trial.position, trial.order_assumed = cut["position"], cut["order_assumed"]
            if cut["rating"] is not None:
                trial.ratings = {"rating": cut["rating"]}
            yield trial


def cut_trial(
    file: SignalFile,
    names: list[str],
    onset: float,
    duration: float | None,
    rate: float,
    bad: list[tuple[float, float]],
) -> Trial:
    """Return a stretch of some channels at `rate`, as a trial of nobody's."""
    by_name, stretch = {channel.name: channel for channel in file.channels}, file.stretch(names, onset, duration, rate)
    trial = Trial("", 1, 1, tuple(by_name[name] for name in names), stretch.held(), rate)
    start, end = stretch.start / file.rate, stretch.stop / file.rate
    trial.stretch, trial.bad_channels = (onset, onset + (stretch.stop - stretch.start) / file.rate), file.bad_channels
    trial.bad = [(first - start, last - start) for first, last in bad if last > start and first < end]
    trial.lost = np.asarray(file.timeline.gaps(stretch.start, stretch.stop) / file.rate - start).tolist()
    return trial


def _holds(row: Row, trial: Event, file: SignalFile) -> bool:
    end = row.onset + row.duration if row.duration else file.seconds
    return row.onset - 1 / file.rate <= trial.onset <= end + 1 / file.rate - trial.duration


def _trials(row: Row, file: SignalFile, marked: list[Event] | None) -> list[Row]:
    """Return the trials of a row: those that events mark in its stretch, or the epochs there, or else itself."""
    file.span(row.onset, row.duration)
    if marked is None and not file.epoched:
        return [row]
    if marked is None:
        marked = [Event(onset, duration, row.label, rating=row.rating) for onset, duration, _ in file.annotations]
    trials = [
        replace(
            row,
            label=each.label,
            onset=max(0.0, each.onset),
            duration=each.duration,
            trial=None,
            rating=each.rating,
            stimulus=each.stimulus or row.stimulus,
        )
        for each in marked
        if _holds(row, each, file)
    ]
    if not trials:
        raise UserError(f"{file.path.name} has no annotation that marks a trial within this onset and duration.")
    return trials


def _common_channels(
    headers: Mapping[Path, _Header], modalities: tuple[str, ...], dropped: tuple[str, ...], findings: Findings
) -> list[str]:
    """Return the wanted channels that every file has, in an order that does not depend on the files'."""
    wanted = {
        path: [channel.name for channel in header.channels if channel.modality in modalities]
        for path, header in headers.items()
    }
    counts = Counter(name for names in wanted.values() for name in names)
    common = [name for name, count in counts.items() if count == len(wanted)]
    partial = [name for name in counts if name not in common and not is_named(name, dropped)]
    lacking = [path.name for path, names in wanted.items() if not set(partial) <= set(names)]
    if not common:
        poorest = min(wanted, key=lambda path: len(wanted[path]))
        findings.problems.append(
            f"the recordings have no {' or '.join(modalities)} channel in common; {poorest.name} has "
            f"{listing(channel.name for channel in headers[poorest].channels)}.\n"
            "Correct the names with dataset.channel_names, or leave out the recordings that differ."
        )
        findings.raise_problems()
    if partial:
        findings.warnings.append(
            f"Dropped {counted(len(partial), 'channel')} that not every recording has: {listing(partial, 24)}. "
            f"Some are missing from {listing(lacking, 4)}."
        )
    order = {name: index for index, name in enumerate(standard_positions())}
    standard = {channel.name for channel in next(iter(headers.values())).channels if channel.site == channel.name}
    return sorted(
        common, key=lambda name: (order.get(name, len(order)) if name in standard else len(order), natural_key(name))
    )
