"""AMIGOS (Miranda-Correa et al. 2021): the preprocessed MAT files, with EEG, ECG and GSR."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import listing
from eegbench.datasets.base import Recording, Request, Trial
from eegbench.datasets.deap import Deap
from eegbench.datasets.downloads import one_copy
from eegbench.datasets.dreamer import ELECTRODES, LEADS
from eegbench.datasets.gated import RatedDataset, is_simulated
from eegbench.electrodes.montage import identify
from eegbench.formats import matfile

CHANNELS = (*ELECTRODES, *LEADS, "GSR")
RATINGS = ("arousal", "valence", "dominance", "liking")
RATE = 128.0
BASELINE_SAMPLES = 640
SHORT_VIDEOS = 16
VIDEOS = 20
_KEYS = ("joined_data", "labels_selfassessment")


@dataclass(kw_only=True)
class Amigos(RatedDataset):
    videos: Literal["short", "long", "all"]

    name = "amigos"
    apply_at = "https://www.eecs.qmul.ac.uk/mmv/datasets/amigos/"
    layout = "Data_Preprocessed_P01.mat ... Data_Preprocessed_P40.mat"
    rated_for = RATINGS
    scale = (1.0, 9.0)
    suffixes = (".mat",)
    bands = Deap.bands  # the files are band-passed alike

    def find(self, request: Request, findings: Findings) -> list[Recording]:
        copies = defaultdict(list)
        for path in self.files():
            if name := re.fullmatch(r"data_preprocessed_p(\d+)\.mat", path.name.lower()):
                copies[str(int(name[1]))].append(path)
        if not copies:
            raise self.missing("preprocessed AMIGOS files")
        paths = {subject: one_copy(copies[subject], findings) for subject, _ in self.choose((s, 1) for s in copies)}
        return [
            Recording(str(path), (path,), CHANNELS, subject, simulated=is_simulated(path))
            for subject, path in sorted(paths.items())
        ]

    def read(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        variables = matfile.read_variables(recording.files[0], _KEYS, padded=True)
        signals, labels = (_cells(variables[key], key) for key in _KEYS)
        if len(signals) != len(labels):
            raise UserError(f"it has {len(signals)} cells of signals, and {len(labels)} of ratings.")
        channels = identify(CHANNELS)
        empty = []
        found = False
        for number, (signal, rated) in enumerate(zip(signals, labels, strict=True), 1):
            if self.videos == ("long" if number <= SHORT_VIDEOS else "short"):
                continue
            if signal.size and (signal.ndim != 2 or signal.shape[1] != len(CHANNELS)):
                raise UserError(f"video {number} has shape {signal.shape}; expected (samples, {len(CHANNELS)}).")
            if 0 < rated.size < len(RATINGS):
                raise UserError(f"video {number} has {rated.size} ratings; expected 12.")
            ratings = rated.ravel()[: len(RATINGS)]
            stimulus = signal[BASELINE_SAMPLES:]
            if not stimulus.size or np.isnan(stimulus[:, : len(ELECTRODES)]).all() or np.isnan(ratings).all():
                empty.append(number)
                continue
            self.check_ratings(ratings, findings)
            trial = Trial(recording.contents, 1, number, channels, stimulus.T, RATE)
            found = True
            trial.stimulus = str(number)
            trial.ratings = dict(zip(RATINGS, ratings.tolist(), strict=True))
            if self.baseline == "subtract":
                trial.baseline = signal[:BASELINE_SAMPLES].T
            yield trial
        if not found:
            raise UserError("no video has both EEG and ratings. Leave the subject out with dataset.subjects.")
        if empty:
            findings.notes.append(f"Left out the videos without EEG or ratings: {listing(empty, VIDEOS)}.")


def _cells(value: Any, name: str) -> list[np.ndarray]:
    if not (isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1)):
        raise UserError(f"{name} is not a cell array with one cell for each video.")
    return [matfile.numbers([] if cell is None else cell, name) for cell in value]
