"""The processed signals and the features of FACED."""

from functools import partial
from typing import BinaryIO

import numpy as np

from eegbench.datasets import faced as faced_format
from eegbench.datasets.base import BANDS
from eegbench.datasets.synthesis import Synthesiser
from eegbench.electrodes.montage import identify
from eegbench.features import spectral
from eegbench.simulation.population import Files, Population, write_pickle


def _subject(population: Population, subject: int, content: str, file: BinaryIO) -> None:
    rate = faced_format.RATE
    source = Synthesiser(identify((*faced_format.CHANNELS, "A2", "A1")), rate, population.seed)
    samples = int(rate) * population.seconds(faced_format.SECONDS)
    clips = [
        source.signal(subject, 1, trial, faced_format.EMOTIONS.index(emotion), samples)
        for trial, emotion in enumerate(faced_format.CLIPS, 1)
    ]
    if content != "signals":
        measure = spectral.differential_entropy if content == "DE" else spectral.power_density
        clips = [measure(spectral.cut(clip, rate, 1.0), rate, BANDS).transpose(1, 0, 2) for clip in clips]
    write_pickle(np.array(clips), file)


def faced(population: Population) -> Files:
    files: Files = {}
    for subject, _ in population.sessions:
        if population.wants("signals"):
            files[f"Processed_data/sub{subject:03}.pkl"] = partial(_subject, population, subject, "signals")
        for kind in ("DE", "PSD") if population.wants("features") else ():
            files[f"EEG_Features/{kind}/sub{subject:03}.pkl.pkl"] = partial(_subject, population, subject, kind)
    return files
