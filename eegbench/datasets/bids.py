"""A BIDS folder. mne-bids finds the files; their tables are read here, since it renames and drops events."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType

import numpy as np

from eegbench.datasets.base import Tie, data_root, rating_class
from eegbench.datasets.continuous import ContinuousDataset
from eegbench.datasets.events import Event, Rules, tally
from eegbench.errors import Findings, UserError, suggestion
from eegbench.formats import sidecars
from eegbench.formats.manifest import Row
from eegbench.formats.mne_files import mne_reading
from eegbench.formats.sidecars import Sidecar
from eegbench.formats.signal_files import SignalFile, describe, open_source
from eegbench.options import Selection
from eegbench.text import counted, listing, natural_key

_USUAL_COLUMNS = ("trial_type", "stim_type", "value")
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:")
_STIMULUS_COLUMNS = ("stimulus", "stim_file", "stimulus_id", "stim_id", "video_index")


@dataclass(kw_only=True)
class Bids(ContinuousDataset):
    """Trials come from the events files or, with `annotations` off, each recording is a trial of its task."""

    root: str | None = None
    tasks: Selection[str] = None
    target: str | None = None
    threshold: float | None = None
    tie: Tie = "low"
    stimulus: str | None = None

    @property
    def folder(self) -> Path:
        return data_root(self.root, "bids")

    @property
    def listed_in_order(self) -> bool:
        """Runs are numbered in order, but tasks are listed by their names."""
        return self.from_events

    def rows(self, findings: Findings) -> list[Row]:
        root = self.folder
        if (self.target or self.threshold is not None) and not self.from_events:
            raise UserError("dataset.target and dataset.threshold apply to events, so they need dataset.annotations.")
        if self.stimulus and (self.events or not self.from_events):
            raise UserError("dataset.stimulus names a column of the events files, from which these trials do not come.")
        if self.threshold is not None and not self.target:
            raise UserError("dataset.threshold needs dataset.target, the events column that holds the ratings.")
        extensions = [".edf", ".bdf", ".vhdr", ".set"]
        found = (
            _mne_bids().find_matching_paths(
                root, suffixes="eeg", datatypes="eeg", extensions=extensions, ignore_nosub=True
            )
            if root.is_dir()
            else []
        )
        if not found:
            raise UserError(f"found no sub-*/eeg/*_eeg files under {root}. Set dataset.root to a BIDS folder.")
        tasks = sorted({path.task for path in found})
        for task in [task for task in self.tasks or () if task not in tasks]:
            raise UserError(f"dataset.tasks: there is no task {task}. {suggestion(task, tasks)}")
        sessions = sorted({path.session or "1" for path in found}, key=natural_key)
        if all(name.isdecimal() and int(name) for name in sessions):
            numbers = {name: int(name) for name in sessions}
        else:
            numbers = {name: number for number, name in enumerate(sessions, 1)}
            findings.notes.append(f"Sessions are numbered: {listing(f'{a} is {b}' for a, b in numbers.items())}.")
        rows = [
            Row(str(path.fpath), path.fpath, path.subject, path.task, numbers[path.session or "1"])
            for path in sorted(found, key=lambda path: natural_key(path.basename))
            if path.task in (self.tasks or tasks)
        ]
        places, sites = self._places({row.path.parents[1] for row in rows}), self._sites()
        return [replace(row, position=places.get(row.path.name), group=sites.get(row.subject, "")) for row in rows]

    def _places(self, sessions: set[Path]) -> dict[str, int]:
        """Return each file's place in its session, where scans.tsv gives every recording a time of its own."""
        places: dict[str, int] = {}
        for path in (path for folder in sessions for path in folder.glob("*_scans.tsv")):
            with Findings().collecting():  # the table is optional, and without it the order is unknown
                table = Sidecar(path, ["filename"], self.encoding)
                scans = zip(table.texts("acq_time"), table.texts("filename"), strict=True)
                timed = sorted((time, Path(name).name) for time, name in scans if "_eeg." in name)
                if len({time for time, _ in timed if _ISO_TIME.match(time)}) == len(timed):
                    places |= {name: place for place, (_, name) in enumerate(timed, 1)}
        return places

    def _sites(self) -> dict[str, str]:
        """Return the column `site` of participants.tsv. Its column `group` usually tells patients from controls."""
        if (path := self.folder / "participants.tsv").is_file():
            with Findings().collecting():
                table = Sidecar(path, ["participant_id", "site"], self.encoding)
                names = [name.removeprefix("sub-") for name in table.texts("participant_id")]
                return dict(zip(names, table.labels("site"), strict=True))
        return {}

    def open(self, path: Path, findings: Findings) -> SignalFile:
        source = open_source(path, self, findings)
        if channels := self._beside(path, "channels"):
            sidecars.apply_channels(source, Sidecar(channels, ["name"], self.encoding), findings)
            source.parts = (*source.parts, channels)
        if not self.montage and (electrodes := self._beside(path, "electrodes")):
            table, noticed = Sidecar(electrodes, ["name", "x", "y", "z"], self.encoding), Findings()
            sidecars.apply_electrodes(source, table, self._beside(path, "coordsystem", ".json"), noticed)
            file = describe(path, source, self, findings)
            if any(channel.site not in (None, channel.name) for channel in file.channels):  # if the table was needed
                findings.warnings += noticed.warnings
            return file
        return describe(path, source, self, findings)

    def _beside(self, path: Path, suffix: str, extension: str = ".tsv") -> Path | None:
        """Find a sidecar by the rules of inheritance, or under a name that differs in case only."""
        mne_bids = _mne_bids()
        with mne_reading():
            entities = mne_bids.get_entities_from_fname(path.name)
            located = mne_bids.BIDSPath(root=self.folder, datatype="eeg", suffix="eeg", **entities)
            found = located.find_matching_sidecar(suffix, extension, on_error="ignore")
        name = f"{path.stem.removesuffix('eeg')}{suffix}{extension}".casefold()
        own = [each for each in sorted(path.parent.iterdir()) if each.name.casefold() == name]
        return own[0] if own else Path(found) if found else None

    def events_of(self, file: SignalFile, findings: Findings) -> list[Event]:
        if self.events or not (path := self._beside(file.path, "events")):
            for key in [key for key in ("target", "stimulus") if getattr(self, key)]:
                raise UserError(f"it has no events file, in which to find dataset.{key}={getattr(self, key)}.")
            return super().events_of(file, findings)
        table = Sidecar(path, ["onset"], self.encoding)
        if self.target:
            table.require(self.target, "dataset.target")
        if self.stimulus:
            table.require(self.stimulus, "dataset.stimulus")
        named = map(table.labels, [self.stimulus] if self.stimulus else _STIMULUS_COLUMNS)
        stimuli = next((cells for cells in named if any(cells)), [""] * len(table.rows))
        usual = [cells for cells in map(table.labels, _USUAL_COLUMNS) if any(cells)]
        labels = table.labels(self.target) if self.target else usual[0] if usual else table.texts("trial_type")
        ratings = table.numbers(self.target or "") if self.threshold is not None else np.full(len(labels), np.nan)
        onsets, durations = table.numbers("onset"), np.nan_to_num(table.numbers("duration"))
        if (onsets > 0).sum() > 1 and (onsets == table.numbers("sample")).all():
            raise UserError(f"the onsets of {path.name} cannot be seconds: they equal its column sample. Convert them.")
        events = []
        for row, (onset, duration, label, rating) in enumerate(zip(onsets, durations, labels, ratings, strict=True)):
            names = [cells[row] for cells in usual if cells[row]]
            # It also answers to the name that mne-bids gives it, its type and value joined.
            event = Event(float(onset), float(duration), label, (*names, *["/".join(names)] * (len(names) > 1)))
            event = replace(event, stimulus=stimuli[row])
            if self.threshold is not None:
                event = replace(event, label="", rating=None) if np.isnan(rating) else replace(event, rating=rating)
            events.append(event)
        if timeless := [event for event in events if np.isnan(event.onset)]:
            findings.warnings.append(f"Left out {counted(len(timeless), 'event')} without an onset: {tally(timeless)}.")
        return sorted((event for event in events if not np.isnan(event.onset)), key=lambda event: event.onset)

    def faults_of(self, file: SignalFile) -> list[Event]:
        if not (path := self._beside(file.path, "events")):
            return super().faults_of(file)
        table = Sidecar(path, ["onset"], self.encoding)
        times = np.column_stack([table.numbers("onset"), np.nan_to_num(table.numbers("duration"))]).tolist()
        kinds = zip(table.texts("trial_type"), table.texts("value"), strict=True)
        # A value names the event only where nothing else does, and it is not the label.
        names = [kind or value * (self.target != "value" or value == "boundary") for kind, value in kinds]
        marks = [Event(onset, length, name) for (onset, length), name in zip(times, names, strict=True)]
        return [*super().faults_of(file), *(mark for mark in marks if not np.isnan(mark.onset))]

    @property
    def rules(self) -> Rules:
        return replace(super().rules, faults_are_marks=self.target in (None, "trial_type"))

    def label(self, label: str, ratings: Mapping[str, float]) -> str | None:
        return label if self.threshold is None else rating_class(ratings["rating"], self.threshold, self.tie)


def _mne_bids() -> ModuleType:
    try:
        import mne_bids
    except ImportError:
        raise UserError(
            'dataset=bids needs mne-bids. Run pip install ".[bids]" in a clone, or else pip install mne-bids.'
        ) from None
    return mne_bids
