"""A BIDS folder, read through mne-bids."""

from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType

from eegbench.datasets.base import data_root
from eegbench.datasets.recordings import ContinuousDataset
from eegbench.errors import Findings, UserError, suggestion
from eegbench.formats.manifest import Row
from eegbench.formats.signal_files import FileHints, SignalFile, from_raw, mne_reading
from eegbench.options import Selection
from eegbench.text import listing, natural_key


@dataclass(kw_only=True)
class Bids(ContinuousDataset):
    """Trials come from the events files or, with `annotations` off, each recording is a trial of its task."""

    root: str | None = None
    tasks: Selection[str] = None

    def rows(self, findings: Findings) -> list[Row]:
        root = data_root(self.root, "bids")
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
        return [
            Row(str(path.fpath), path.fpath, path.subject, path.task, numbers[path.session or "1"])
            for path in sorted(found, key=lambda path: natural_key(path.basename))
            if path.task in (self.tasks or tasks)
        ]

    def open(self, path: Path, findings: Findings) -> SignalFile:
        mne_bids = _mne_bids()
        with mne_reading():
            entities = mne_bids.get_entities_from_fname(path.name)
            root = data_root(self.root, "bids")
            located = mne_bids.BIDSPath(root=root, datatype="eeg", suffix="eeg", extension=path.suffix, **entities)
            raw = mne_bids.read_raw_bids(located)
        file = from_raw(path, raw, FileHints(channel_names=self.channel_names, montage=self.montage), findings)
        sidecar = located.find_matching_sidecar("channels", ".tsv", on_error="ignore")
        return replace(file, parts=(*file.parts, Path(sidecar))) if sidecar else file


def _mne_bids() -> ModuleType:
    try:
        import mne_bids
    except ImportError:
        raise UserError('dataset=bids needs mne-bids. In the eegbench folder, run: pip install ".[bids]"') from None
    return mne_bids
