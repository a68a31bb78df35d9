"""DREAMER (Katsigiannis and Ramzan 2018): one MAT file with every subject's EEG and ECG."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import words
from eegbench.datasets.base import Recording, Request, Trial
from eegbench.datasets.downloads import one_copy
from eegbench.datasets.gated import RatedDataset, is_simulated
from eegbench.electrodes.montage import identify
from eegbench.formats import matfile
from eegbench.formats.resampling import resample

ELECTRODES = words("AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4")
LEADS = ("ECG1", "ECG2")
RATINGS = ("valence", "arousal", "dominance")


@dataclass(kw_only=True)
class Dreamer(RatedDataset):
    name = "dreamer"
    apply_at = "https://zenodo.org/records/546113"
    layout = "DREAMER.mat"
    rated_for = RATINGS
    scale = (1.0, 5.0)

    def find(self, request: Request, findings: Findings) -> list[Recording]:
        """Return the one file. Who is in it is known only after reading, so subjects are chosen later."""
        copies = [path for path in self.files() if path.name.lower() == "dreamer.mat" or path == self.folder]
        if not copies:
            raise self.missing("DREAMER.mat")
        path = one_copy(copies, findings)
        return [Recording(str(path), (path,), ELECTRODES + LEADS, simulated=is_simulated(path))]

    def read(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        root = matfile.read_variables(recording.files[0], ["DREAMER"])["DREAMER"]
        channels = identify([str(name) for name in _cells(root, "EEG_Electrodes")] + list(LEADS))
        rate, ecg_rate = (_rate(root, f"{kind}_SamplingRate") for kind in ("EEG", "ECG"))

        def signal(person: Any, part: str, index: int, place: str) -> np.ndarray:
            eeg = _clip(person, "EEG", part, index, len(channels) - len(LEADS), place)
            ecg = _clip(person, "ECG", part, index, len(LEADS), place)
            if abs(eeg.shape[1] / rate - ecg.shape[1] / ecg_rate) > 1:
                raise UserError(f"{place}: the EEG and the ECG differ in length by more than a second.")
            ecg = resample(ecg, ecg_rate, rate)
            samples = min(eeg.shape[1], ecg.shape[1])
            return np.vstack([eeg[:, :samples], ecg[:, :samples]])

        for subject, person in enumerate(_cells(root, "Data"), 1):
            scores = [matfile.numbers(_field(person, f"Score{name.title()}"), name).ravel() for name in RATINGS]
            if {len(score) for score in scores} != {len(_cells(_field(person, "EEG"), "stimuli"))}:
                raise UserError(f"subject {subject} does not have one rating of each kind for each trial.")
            self.check_ratings(np.array(scores), findings)
            for index, rated in enumerate(np.transpose(scores).tolist()):
                place = f"subject {subject}, trial {index + 1}"
                trial = Trial(str(subject), 1, index + 1, channels, signal(person, "stimuli", index, place), rate)
                trial.stimulus = str(index + 1)
                trial.ratings = dict(zip(RATINGS, rated, strict=True))
                if self.baseline == "subtract":
                    trial.baseline = signal(person, "baseline", index, place)
                yield trial


def _field(struct: Any, name: str) -> Any:
    if isinstance(struct, Mapping) and name in struct:
        return struct[name]
    if name in getattr(struct, "_fieldnames", ()):  # scipy leaves some nested structs as objects
        return getattr(struct, name)
    raise UserError(f"the DREAMER struct has no field {name}.")


def _cells(struct: Any, name: str) -> list[Any]:
    """Return a cell array's items. A cell of one item arrives as that item."""
    value = _field(struct, name)
    several = isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim and value.dtype.kind in "OU")
    return list(value) if several else [value]


def _rate(struct: Any, name: str) -> float:
    rate = matfile.numbers(_field(struct, name), name)
    if rate.size != 1 or not 1 <= rate.item() < np.inf:
        raise UserError(f"{name} is not a sampling rate.")
    return rate.item()


def _clip(person: Any, modality: str, part: str, index: int, channels: int, place: str) -> np.ndarray:
    clips = _cells(_field(person, modality), part)
    clip = matfile.numbers(clips[index] if index < len(clips) else [], f"{place}: {modality}.{part}")
    if clip.ndim != 2 or clip.shape[1] != channels or not len(clip):
        raise UserError(f"{place}: {modality}.{part} has shape {clip.shape}; expected (samples, {channels}).")
    return clip.T
