"""A BIDS folder. mne-bids finds the files; their tables are read here, since it renames and drops events."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Literal

import numpy as np

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.core.options import Selection
from eegbench.core.text import counted, listing, natural_key
from eegbench.datasets import bids_tables, nemar
from eegbench.datasets.base import data_root, is_called
from eegbench.datasets.events import Event, Rules, tally
from eegbench.datasets.labels.joining import TABLE
from eegbench.datasets.labels.rated import UNREAD
from eegbench.datasets.labels.table import Line, Wanted, read_labels
from eegbench.datasets.own import OwnDataset
from eegbench.datasets.sessions import session_numbers
from eegbench.datasets.trials import Listed
from eegbench.formats import sidecars
from eegbench.formats.mne_files import mne_reading
from eegbench.formats.sidecars import Sidecar
from eegbench.formats.signal_files import SignalFile, describe, is_unfetched, open_source

_FILES_TRIED = 20
_USUAL_COLUMNS = ("trial_type", "stim_type", "value")
_STIMULUS_COLUMNS = ("stimulus", "stim_file", "stimulus_id", "stim_id", "video_index")


@dataclass(kw_only=True)
class Bids(OwnDataset):
    """Trials come from the events files or, with `annotations` off, each recording is a trial of its task."""

    root: str | None = None
    tasks: Selection[str] = None
    stimulus: str | None = None
    event_times: Literal["seconds", "milliseconds", "samples"] = "seconds"
    baseline_task: str | None = None
    id: str | None = None
    download: bool = False
    url: str | None = None

    has_tables_of_its_own = True
    unread = (*UNREAD, "id", "download", "url")

    def __post_init__(self) -> None:
        self._rows: list[Listed] = []
        self._table: str | None = None
        super().__post_init__()

    @property
    def _columns(self) -> tuple[str, ...]:
        """The targets that are columns of the events files."""
        return () if self.labels or self._table else self.targets

    @property
    def folder(self) -> Path:
        return data_root(self.root, self.id or "bids")

    @property
    def listed_in_order(self) -> bool:
        """Runs are numbered in order, but tasks are listed by their names."""
        return self.from_events

    def rows(self, findings: Findings) -> list[Listed]:
        root = self.folder
        if self.download:
            nemar.fetch(
                self.id,
                self.url,
                root,
                self.subjects,
                self.tasks and (*self.tasks, *filter(None, [self.baseline_task])),
            )
        if self.baseline_task and self.baseline != "subtract":
            raise UserError("dataset.baseline_task needs dataset.baseline=subtract.")
        if self.stimulus and (self.events or not self.from_events):
            raise UserError("dataset.stimulus names a column of the events files, from which these trials do not come.")
        if self.rated and not (self.target or self.answers or self.labels or self.is_traced):
            raise UserError(
                "dataset.threshold and task=regression need dataset.target, the column that holds the ratings."
            )
        if self.answers and self.target:
            raise UserError("dataset.answers and dataset.target exclude each other.")
        extensions = [".edf", ".bdf", ".vhdr", ".set"]
        found = (
            _mne_bids().find_matching_paths(
                root, suffixes="eeg", datatypes="eeg", extensions=extensions, ignore_nosub=True
            )
            if root.is_dir()
            else []
        )
        found = [path for path in found if not is_unfetched(path.fpath)]
        absent = bids_tables.unrecorded(root, [path.fpath for path in found])
        fetch = "In a DataLad clone, fetch them with: datalad get <file>"
        if not found:
            way_out = (
                fetch if absent else "Add dataset.download=true." if self.id else "Set dataset.root to a BIDS folder."
            )
            raise UserError(f"found no sub-*/eeg/*_eeg files under {root}. {way_out}")
        if missed := [path.stem.rpartition("_")[0] for path in absent if self._is_chosen(path.name)]:
            count = counted(len(missed), "recording")
            findings.notes.append(f"Left out {count} whose signal is not there: {listing(missed, 8)}. {fetch}")
        tasks = sorted({path.task for path in found})
        for task in (*(self.tasks or ()), self.baseline_task):
            if task and task not in tasks:
                raise UserError(
                    f"dataset.{'baseline_task' if task == self.baseline_task else 'tasks'}: there is no task {task}. "
                    f"{suggestion(task, tasks)}"
                )
        visits = sorted(((path.subject, path.session or "1") for path in found), key=lambda pair: natural_key(pair[1]))
        numbers = session_numbers(visits, self.session_order, findings)
        rows = [
            Listed(
                path.subject,
                label=path.task,
                path=path.fpath,
                session=numbers[path.subject, path.session or "1"],
                session_name=path.session or "",
            )
            for path in sorted(found, key=lambda path: natural_key(path.basename))
        ]
        resting = {(row.subject, row.session): row.path for row in reversed(rows) if row.label == self.baseline_task}
        rows = [row for row in rows if row.label in (self.tasks or tasks) and row.label != self.baseline_task]
        places = bids_tables.places({row.path.parents[1] for row in rows}, self.encoding)
        # The column `group` usually tells patients from controls.
        sites = bids_tables.participants(root, "site", self.encoding)
        rows = [replace(row, position=places.get(row.path.name), group=sites.get(row.subject, "")) for row in rows]
        self._table = self._table_of_targets(rows)
        if self.key and not self.labels and self._table != "beh":
            raise UserError(
                "dataset.key names a column of dataset.labels or of the tables in beh/, and neither is read."
            )
        if self._table == "beh":  # so that no row can go to another run's trial
            tables = {row.path: bids_tables.behaviour(row.path) for row in rows}
            rows = [replace(row, cells={TABLE: (tables[row.path] or Path()).name}) for row in rows]
        self._rows = rows
        if self.target and not self.from_events and not (self._table or self.labels):
            raise UserError(
                "dataset.target is no column of participants.tsv. For one of events, set dataset.annotations."
            )
        return [self._with_rest(row, resting) for row in rows] if self.baseline_task else rows

    def _is_chosen(self, name: str) -> bool:
        subject, task = (found[1] if (found := re.search(rf"{key}-([^_]+)", name)) else "" for key in ("sub", "task"))
        chosen = self.subjects is None or any(is_called(word, subject) for word in self.subjects)
        return chosen and task.casefold() in map(str.casefold, self.tasks or [task])

    def _with_rest(self, row: Listed, resting: dict[tuple[str, int], Path]) -> Listed:
        if (row.subject, row.session) not in resting and self._is_chosen(row.path.name):
            raise UserError(
                f"dataset.baseline_task: subject {row.subject}, session {row.session} has no {self.baseline_task}."
            )
        return replace(row, baseline=(resting.get((row.subject, row.session), row.path), 0.0, None))

    def _table_of_targets(self, rows: list[Listed]) -> str | None:
        """Say which table holds the targets, if the events files and `labels` do not."""

        def has_them(path: Path | None, *others: str) -> bool:
            return bids_tables.has_columns(path, [*others, *self.targets], self.encoding)

        if not self.target or self.labels or not rows:
            return None
        if self.from_events and any(has_them(self._beside(row.path, "events"), "onset") for row in rows[:_FILES_TRIED]):
            return None
        if self.from_events and any(has_them(bids_tables.behaviour(row.path)) for row in rows):
            return "beh"
        return "participants" if has_them(self.folder / "participants.tsv") else None

    def lines(self, findings: Findings) -> list[Line]:
        wanted = Wanted(self.targets, self.rated, self.key, self.encoding, self.scale)
        if self._table is None:
            return super().lines(findings)
        if self._table == "participants":  # its other columns describe people, and name no trial
            lines = read_labels(self.folder / "participants.tsv", wanted, findings)
            return [replace(line, session="", trial="", stimulus="", cells={}) for line in lines]
        rows = sorted((row for row in self._rows if self._is_chosen(row.path.name)), key=lambda row: row.position or 0)
        tables = {path: row for row in rows if (path := bids_tables.behaviour(row.path))}  # runs may share one
        lines = []
        for run, (path, row) in enumerate(tables.items(), 1):
            for line in read_labels(path, wanted, findings):
                lines.append(replace(line, subject=row.subject, session=row.session_name or "1", run=run))
        return lines

    def open(self, path: Path, findings: Findings) -> SignalFile:
        source = open_source(path, self, findings)
        if channels := self._beside(path, "channels"):
            sidecars.apply_channels(source, Sidecar(channels, ["name"], self.encoding), findings)
            source.parts = (*source.parts, channels)
        if not self.montage and (electrodes := self._beside(path, "electrodes")):
            table = Sidecar(electrodes, ["name", "x", "y", "z"], self.encoding)
            noticed = Findings()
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
            if self._columns or self.stimulus:
                key = "target" if self._columns else "stimulus"
                raise UserError(f"it has no events file, in which to find dataset.{key}={getattr(self, key)}.")
            return super().events_of(file, findings)
        table = Sidecar(path, ["onset"], self.encoding)
        for name in self._columns:
            table.require(name, "dataset.target")
        if self.stimulus:
            table.require(self.stimulus, "dataset.stimulus")
        named = map(table.labels, [self.stimulus] if self.stimulus else _STIMULUS_COLUMNS)
        stimuli = next((cells for cells in named if any(cells)), [""] * len(table.rows))
        usual = [cells for cells in map(table.labels, _USUAL_COLUMNS) if any(cells)]
        labels = table.labels(self._columns[0]) if self._columns else usual[0] if usual else table.texts("trial_type")
        ratings = self.ratings_in(table)
        onsets, durations = self._times(table, file)
        if (onsets > 0).sum() > 1 and (onsets == table.numbers("sample")).all():
            raise UserError(
                f"the onsets of {path.name} cannot be seconds: they equal its column sample. "
                "Set dataset.event_times=samples."
            )
        events = []
        for row, (onset, duration, label) in enumerate(zip(onsets, durations, labels, strict=True)):
            names = [cells[row] for cells in usual if cells[row]]
            # It also answers to the name that mne-bids gives it, its type and value joined.
            known_as = (*names, "/".join(names)) if len(names) > 1 else tuple(names)
            own = {name: values[row] for name, values in ratings.items()}
            event = Event(float(onset), float(duration), label, known_as, stimulus=stimuli[row], ratings=own)
            if own and self.rated:  # an event without any rating is no trial
                event = replace(event, label="" if np.isnan(list(own.values())).all() else label or "rated")
            events.append(event)
        if timeless := [event for event in events if np.isnan(event.onset)]:
            findings.notes.append(f"Left out {counted(len(timeless), 'event')} without an onset: {tally(timeless)}.")
        return sorted((event for event in events if not np.isnan(event.onset)), key=lambda event: event.onset)

    def ratings_in(self, table: Sidecar) -> dict[str, list[float]]:
        return {name: table.numbers(name).tolist() for name in self._columns if self.rated}

    def _times(self, table: Sidecar, file: SignalFile) -> tuple[np.ndarray, np.ndarray]:
        rate = {"seconds": 1, "milliseconds": 1000, "samples": file.rate}[self.event_times]
        return table.numbers("onset") / rate, np.nan_to_num(table.numbers("duration")) / rate

    def faults_of(self, file: SignalFile) -> list[Event]:
        if not (path := self._beside(file.path, "events")):
            return super().faults_of(file)
        table = Sidecar(path, ["onset"], self.encoding)
        times = np.column_stack(self._times(table, file)).tolist()
        kinds = zip(table.texts("trial_type"), table.texts("value"), strict=True)
        # A value names the event only where nothing else does, and it is not the label.
        names = [kind or (value if self.target != "value" or value == "boundary" else "") for kind, value in kinds]
        marks = [Event(onset, length, name) for (onset, length), name in zip(times, names, strict=True)]
        return [*super().faults_of(file), *(mark for mark in marks if not np.isnan(mark.onset))]

    @property
    def rules(self) -> Rules:
        return replace(super().rules, faults_are_marks=self._columns in ((), ("trial_type",)))


def _mne_bids() -> ModuleType:
    try:
        import mne_bids
    except ImportError:
        raise UserError(
            'dataset=bids needs mne-bids. Run pip install -e ".[bids]" in a clone, or else pip install mne-bids.'
        ) from None
    return mne_bids
