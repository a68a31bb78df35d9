"""Data sets made of continuous recordings: trials are cut from them, and channels and rates are aligned."""

import functools
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import PositiveFloat

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.core.storage import file_stamp
from eegbench.core.text import counted, listing
from eegbench.datasets import cutting
from eegbench.datasets.base import Dataset, Recording, Request, Trial
from eegbench.datasets.events import Event, Rules, bad_stretches, tally, trials_in
from eegbench.datasets.order import numbered, placed
from eegbench.datasets.sessions import require_order
from eegbench.datasets.survey import Header, Survey
from eegbench.datasets.trials import Listed, info_of
from eegbench.formats.codes import choose_events
from eegbench.formats.signal_files import SignalFile, lacks_names, open_signals
from eegbench.formats.source import FileHints
from eegbench.formats.text_signals import parse_ahead

_HOLD_NO_HANDLE = (".fif", ".vhdr", ".set", ".csv", ".tsv", ".txt")
_MOST_BYTES_KEPT = 256 * 2**20


class _StillOpen:
    """The files that `find` has opened, for `read`. Opening a short file takes as long as computing its features."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._files: dict[tuple[int, str], tuple[Dataset, SignalFile]] = {}  # holding a data set keeps its id taken
        self._bytes = 0

    def keep(self, dataset: Dataset, file: SignalFile) -> None:
        self._bytes += sum(part.stat().st_size for part in file.parts)
        if file.path.suffix.lower() in _HOLD_NO_HANDLE and self._bytes <= _MOST_BYTES_KEPT:
            self._files[id(dataset), str(file.path.absolute())] = dataset, file

    def of(self, dataset: Dataset, path: str) -> SignalFile | None:
        kept = self._files.get((id(dataset), path))
        return kept[1] if kept else None


_STILL_OPEN = _StillOpen()


@dataclass(kw_only=True)
class ContinuousDataset(Dataset, FileHints):
    annotations: bool | list[str | tuple[str, str]] | dict[str, str] = False
    trial_seconds: PositiveFloat | None = None
    block_seconds: PositiveFloat | None = None
    trial_start: str | None = None
    trial_end: str | None = None

    highest_rate: ClassVar[float] = np.inf  # faster recordings are resampled to it
    unused_channels: ClassVar[tuple[str, ...]] = ()
    _some_lack_names = False

    @abstractmethod
    def rows(self, findings: Findings) -> list[Listed]:
        """List the trials or, where annotations hold them, the files."""

    def open(self, path: Path, findings: Findings) -> SignalFile:
        return open_signals(path, self, findings, keep_own_names=self._some_lack_names)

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
        if self.event_mask and not self.from_events:
            raise UserError("dataset.event_mask applies to events, so it needs dataset.annotations or dataset.events.")
        labels = self.annotations if isinstance(self.annotations, dict) else {}
        if isinstance(self.annotations, list):
            labels = dict((item, item) if isinstance(item, str) else item for item in self.annotations)
        return Rules(labels, self.trial_seconds, self.trial_start, self.trial_end, faults_are_marks=not self.events)

    def events_of(self, file: SignalFile, findings: Findings) -> list[Event]:
        """Return, in order of time, the file's annotations or, if they mark no trial, the events of its codes."""
        events = _annotated(file)
        if self.events or not any(map(self.rules.label, events)):
            coded = [Event(*mark) for mark in choose_events(file.coded())]
            events = coded if self.events else events + coded
        return sorted(events, key=lambda event: event.onset)

    def faults_of(self, file: SignalFile) -> list[Event]:
        """Return the events among which to look for bad stretches and breaks."""
        return [Event(*mark) for mark in file.annotations]

    def marked(self, file: SignalFile, survey: Survey, findings: Findings) -> list[Event] | None:
        """Return the trials that a file marks by its events or epochs; None if its rows are its trials."""
        if not self.from_events:
            epochs = _annotated(file) if file.epoched else []
            if self.trial_seconds and any(self.trial_seconds > epoch.duration + 1 / file.rate for epoch in epochs):
                raise UserError(f"its epochs are shorter than dataset.trial_seconds={self.trial_seconds:g}.")
            return [replace(epoch, duration=self.trial_seconds or epoch.duration) for epoch in epochs] or None
        events = self.events_of(file, findings)
        survey.marks |= {name for event in events for name in event.names}
        found = trials_in(events, self.rules, file, findings)
        if not found.trials:
            advice = "" if events else "\nIf a channel or column marks them, name it with dataset.events."
            if not self.event_mask and any(event.label.isdecimal() and int(event.label) > 255 for event in events):
                advice = (
                    "\nIf its codes carry other bits too, such as an amplifier's state, set dataset.event_mask=255."
                )
            raise UserError(f"it has no annotation that marks a trial. It has: {tally(events) or 'none'}.{advice}")
        survey.unused += found.unused
        survey.count_rivals(file.path, found)
        absent = [replace(event, duration=cutting.LEFT_OUT) for event in found.outside + found.unfinished]
        return sorted(found.trials + absent, key=lambda event: event.onset)

    @property
    def rows_have_labels(self) -> bool:
        """Whether a trial takes its label from its row, and not from the event that marks it."""
        return not self.from_events

    def trials_of(self, rows: list[Listed], survey: Survey, findings: Findings) -> list[Listed]:
        """Return the trials of the chosen rows, in their order, and fill in the survey of their files."""
        by_file = defaultdict(list)
        trials = dict[int, list[Listed]]()
        for row in rows:
            by_file[row.path].append(row)
        for path, own in by_file.items():
            with findings.about(f"{own[0].place}: {path.name}" if own[0].place != str(path) else str(path)) as here:
                file = self.open(path, here)
                _STILL_OPEN.keep(self, file)
                channels = tuple(channel for channel in file.channels if channel.name not in self.unused_channels)
                bad = bad_stretches(self.faults_of(file), self.rules.labels)
                survey.files[path] = Header(
                    file.parts, channels, min(file.rate, self.highest_rate), bad, file.seconds, file.epoched
                )
                marked = self.marked(file, survey, here)
                shares = [None] * len(own) if marked is None else cutting.shares(own, marked, file)
                taken = {id(event) for share in shares for event in share or ()}
                if outside := [e for e in marked or () if id(e) not in taken and e.duration != cutting.LEFT_OUT]:
                    here.notes.append(
                        f"Left out {counted(len(outside), 'event')} outside the rows' onset and duration, or not "
                        "among their trial_events: "
                        f"{tally(outside)}."
                    )
                for row, share in zip(own, shares, strict=True):
                    with findings.collecting(row.place):
                        timed = self._timed(row, marked is None)
                        file.span(timed.onset, timed.duration)
                        found = [timed] if share is None else cutting.as_trials(row, share, self.rows_have_labels)
                        self._require_a_block(found, file)
                        trials[id(row)] = found
        return [trial for row in rows for trial in trials.get(id(row), [])]

    def _timed(self, row: Listed, is_trial: bool) -> Listed:
        if not (is_trial and self.trial_seconds):
            return row
        if row.duration and row.duration < self.trial_seconds:
            raise UserError(
                f"its duration, {row.duration:g} s, is less than dataset.trial_seconds={self.trial_seconds:g}."
            )
        return replace(row, duration=self.trial_seconds)

    def with_baselines(self, trials: list[Listed], survey: Survey, findings: Findings) -> list[Listed]:
        return [replace(trial, baseline=None) for trial in trials]

    def find(self, request: Request, findings: Findings) -> list[Recording]:
        listed = self.rows(findings)
        rules = self.rules
        survey = Survey()
        if not listed:
            findings.raise_problems()
        if self.sessions is not None:
            require_order(listed, self.session_order, "dataset.sessions counts the sessions")
        with findings.collecting():
            chosen = self.choose((row.subject, row.session) for row in listed)
            listed = [row for row in listed if (row.subject, row.session) in chosen]
        paths = dict.fromkeys(row.path for row in listed)
        parse_ahead(paths, self, request.mapper)
        # The user's names are then meant for those files, and the others keep their own.
        self._some_lack_names = bool(self.channel_names) and any(lacks_names(path, self) for path in paths)
        trials = self.trials_of(listed, survey, findings)
        headers = survey.files
        for key, name in self.wanted_events(rules):
            if headers and name and name not in survey.marks:
                findings.problems.append(f"dataset.{key}: no file has {name}. {suggestion(name, sorted(survey.marks))}")
        if not headers:
            findings.raise_problems()
        if unused := survey.unused:
            findings.notes.append(f"Left out {counted(len(unused), 'event')} not chosen as trials: {tally(unused)}.")
        if not any(row.events for row in listed):
            survey.name_differing_codes(findings)
        elif not self.from_events:
            findings.problems.append("The manifest's column trial_events needs dataset.annotations, such as true.")
        survey.name_idle_hints(self, findings)
        names = survey.common_channels(request.modalities, self.drop_channels, findings, request.channels)
        rate = survey.rate(findings)

        trials = self.with_baselines(cutting.with_ordinals(trials), survey, findings)
        trials = [block for trial in trials for block in self._blocks(trial, headers[trial.path].seconds)]
        cuts = defaultdict(list)
        for trial in placed(numbered(trials, findings), self.listed_in_order):
            cut = info_of(trial) | {"onset": trial.onset, "duration": trial.duration, "marked_bad": trial.bad_channels}
            if trial.baseline:  # its stamp keys the cache
                cut["baseline"] = str(trial.baseline[0].absolute()), *trial.baseline[1:], file_stamp(trial.baseline[0])
            cuts[trial.path].append(cut)
        return [
            Recording(
                str(path),
                headers[path].parts,
                tuple(channel.name for channel in headers[path].channels),
                # Not resolved: in a DataLad clone, only the link has the file's name.
                {"path": str(path.absolute()), "channels": names, "rate": rate, "trials": cut, "bad": headers[path].bad}
                | {"described": list(map(vars, headers[path].channels))},  # a sidecar's positions key the cache too
            )
            for path, cut in cuts.items()
        ]

    def wanted_events(self, rules: Rules) -> list[tuple[str, str | None]]:
        """Return the settings that name an event, each with that name."""
        return [
            *(("annotations", name) for name in rules.labels),
            ("trial_start", rules.start),
            ("trial_end", rules.end),
        ]

    def _require_a_block(self, trials: list[Listed], file: SignalFile) -> None:
        if self.block_seconds and self.block_seconds * file.rate < 2:
            raise UserError(f"dataset.block_seconds={self.block_seconds:g} is shorter than two samples.")
        if self.block_seconds and not any(self._blocks(trial, file.seconds) for trial in trials):
            raise UserError(f"it is shorter than dataset.block_seconds={self.block_seconds:g}.")

    def _blocks(self, trial: Listed, seconds: float) -> list[Listed]:
        if not (length := self.block_seconds):
            return [trial]
        duration = trial.duration or seconds - trial.onset
        block = replace(trial, duration=length, number=0, whole=trial.whole or (trial.onset, trial.onset + duration))
        return [replace(block, onset=trial.onset + i * length) for i in range(int(duration / length + 1e-9))]

    def _opened_again(self, path: str) -> SignalFile:
        return _STILL_OPEN.of(self, path) or self.open(Path(path), Findings())  # `find` has reported on the file

    def release(self) -> None:
        _STILL_OPEN.clear()

    def read(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        contents = recording.contents
        opened = functools.cache(self._opened_again)
        file = opened(contents["path"])
        names = contents["channels"]
        rate = contents["rate"]
        for cut in contents["trials"]:
            trial = cut_trial(file, names, cut["onset"], cut["duration"], rate, contents["bad"])
            whole = file.as_recorded(*(cut["whole"] or trial.stretch or ()))
            trial = replace(trial, **info_of(cut | {"stretch": trial.stretch, "whole": whole}))
            trial.bad_channels = (*trial.bad_channels, *cut["marked_bad"])
            if "baseline" in cut:
                path, onset, duration, _ = cut["baseline"]
                if absent := set(names) - {channel.name for channel in opened(path).channels}:
                    raise UserError(f"its baseline, {Path(path).name}, lacks {listing(sorted(absent))}.")
                trial.baseline = np.asarray(opened(path).stretch(names, onset, duration, rate))
            yield trial


def _annotated(file: SignalFile) -> list[Event]:
    marks = zip_longest(file.annotations, file.logged)
    return [Event(onset, duration, name, logged=place) for (onset, duration, name), place in marks]


def cut_trial(
    file: SignalFile,
    names: list[str],
    onset: float,
    duration: float | None,
    rate: float,
    bad: list[tuple[float, float]],
) -> Trial:
    """Return a stretch of some channels at `rate`, as a trial of nobody's."""
    by_name = {channel.name: channel for channel in file.channels}
    stretch = file.stretch(names, onset, duration, rate)
    trial = Trial("", 1, 1, tuple(by_name[name] for name in names), stretch.held(), rate)
    start = stretch.start / file.rate
    end = stretch.stop / file.rate
    trial.stretch = (onset, onset + (stretch.stop - stretch.start) / file.rate)
    trial.bad_channels = file.bad_channels
    trial.bad = [(first - start, last - start) for first, last in bad if last > start and first < end]
    trial.lost = np.asarray(file.timeline.gaps(stretch.start, stretch.stop) / file.rate - start).tolist()
    return trial
