"""DEAP (Koelstra et al. 2012): the preprocessed files, as Python pickles or MAT files."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import words
from eegbench.datasets.base import BANDS, Recording, Request, Trial
from eegbench.datasets.downloads import one_copy
from eegbench.datasets.gated import RatedDataset, is_simulated
from eegbench.electrodes.montage import identify
from eegbench.formats import matfile
from eegbench.formats.safe_pickle import load_arrays

CHANNELS = words(
    "FP1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 OZ PZ FP2 AF4 FZ F4 F8 FC6 FC2 CZ C4 T8 CP6 CP2 P4 P8 PO4 "
    "O2 HEOG VEOG ZEMG TEMG GSR RESP PPG TEMP"
)
RATINGS = ("valence", "arousal", "dominance", "liking")
RATE = 128.0
TRIALS = 40
SAMPLES = 8064
BASELINE_SAMPLES = 384


@dataclass(kw_only=True)
class Deap(RatedDataset):
    name = "deap"
    apply_at = "https://www.eecs.qmul.ac.uk/mmv/datasets/deap/"
    layout = "data_preprocessed_python/s01.dat ... s32.dat, or data_preprocessed_matlab/s01.mat ... s32.mat"
    rated_for = RATINGS
    scale = (1.0, 9.0)
    suffixes = (".dat", ".mat")
    # The files are band-passed from 4 to 45 Hz.
    bands: ClassVar[Mapping[str, tuple[float, float]]] = {
        **{name: BANDS[name] for name in ("theta", "alpha", "beta")},
        "gamma": (31.0, 45.0),
    }

    def find(self, request: Request, findings: Findings) -> list[Recording]:
        found: dict[str, dict[str, list[Path]]] = defaultdict(lambda: defaultdict(list))
        for path in self.files():
            if name := re.fullmatch(r"s(\d\d?)\.(dat|mat)", path.name.lower()):
                found[str(int(name[1]))][name[2]].append(path)
        if not found:
            raise self.missing("preprocessed DEAP files (data_original is not read)")
        recordings = []
        for subject, _ in sorted(self.choose((subject, 1) for subject in found)):
            path = one_copy(found[subject]["dat"] or found[subject]["mat"], findings)
            recordings.append(Recording(str(path), (path,), CHANNELS, subject, simulated=is_simulated(path)))
        return recordings

    def read(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        path = recording.files[0]
        keys = ["data", "labels"]
        if path.suffix.lower() == ".dat":
            arrays = load_arrays(path)
        else:
            arrays = matfile.read_variables(path, [key for key in matfile.variable_names(path) if key in keys])
        if absent := [key for key in keys if key not in arrays]:
            raise UserError(f"it has no array called {' or '.join(absent)}.")
        data, ratings = (matfile.numbers(arrays[key], key) for key in keys)
        if data.ndim != 3 or data.shape[1] != len(CHANNELS) or data.shape[2] <= BASELINE_SAMPLES:
            raise UserError(f"data has shape {data.shape}; expected ({TRIALS}, {len(CHANNELS)}, {SAMPLES}).")
        if ratings.shape != (len(data), len(RATINGS)):
            raise UserError(f"labels has shape {ratings.shape}; expected ({len(data)}, {len(RATINGS)}).")
        if data.shape[::2] != (TRIALS, SAMPLES) and not recording.simulated:
            findings.warnings.append(
                f"it has {len(data)} trials of {data.shape[2]} samples, not {TRIALS} of {SAMPLES}. "
                "The first 3 s of each are still taken as the baseline."
            )
        self.check_ratings(ratings, findings)
        channels = identify(CHANNELS)
        for number, (signal, rated) in enumerate(zip(data, ratings.tolist(), strict=True), 1):
            trial = Trial(recording.contents, 1, number, channels, signal[:, BASELINE_SAMPLES:], RATE)
            trial.stimulus = str(number)  # the files are in the order of the videos, not of their showing
            trial.ratings = dict(zip(RATINGS, rated, strict=True))
            if self.baseline == "subtract":
                trial.baseline = signal[:, :BASELINE_SAMPLES]
            yield trial
