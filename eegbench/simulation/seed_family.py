"""The files of SEED, SEED-IV and SEED-V."""

import pickle
import struct
import zipfile
from collections.abc import Sequence
from functools import partial
from typing import BinaryIO

import numpy as np

from eegbench.core.errors import UserError
from eegbench.datasets import seed as seed_format
from eegbench.datasets import seed_v as seed_v_format
from eegbench.datasets.base import BANDS
from eegbench.datasets.gated import SIMULATED_MARK
from eegbench.datasets.synthesis import Synthesiser
from eegbench.electrodes.montage import identify
from eegbench.electrodes.pairs import pairs
from eegbench.features import spectral
from eegbench.features.smoothing import smooth
from eegbench.simulation.population import Files, Population, write_mat

# Added to the seed, so that one set is no copy of the other.
_OTHER_PEOPLE = {seed_format.Seed: 0, seed_format.SeedIV: 1}
_SEED_EFFECT = 0.45  # 62 smoothed channels would make the usual effect trivial to find
_NOTE = b"These files are " + SIMULATED_MARK + b". They hold no real EEG.\n"
_CNT_STEP = 0.1  # µV


def _seed_session(
    population: Population,
    dataset: type[seed_format.SeedFamily],
    labels: Sequence[int],
    subject: int,
    session: int,
    part: str,
    file: BinaryIO,
) -> None:
    channels = identify(seed_format.CHANNELS)
    rate = seed_format.RATE
    source = Synthesiser(channels, rate, population.seed + _OTHER_PEOPLE[dataset], _SEED_EFFECT)
    variables = {}
    for trial, (label, seconds) in enumerate(zip(labels, dataset.seconds(session), strict=True), 1):
        signal = source.signal(subject, session, trial, label, int(rate) * population.seconds(seconds) + 1)
        if part == "signals":
            variables[f"s{chr(ord('a') + subject)}_eeg{trial}"] = signal
            continue
        windows = spectral.cut(signal, rate, dataset.window)
        # The supplied features are reported to be unnormalised squared FFT magnitudes, and log2 of 100 times those.
        power = spectral.power_density(windows, rate, BANDS) * rate * windows.shape[-1] * 3 / 16
        features = {"psd": power, "de": np.log2(100 * power)}
        for kind in dataset.kinds:
            values = (
                features[kind] if kind in features else spectral.asymmetry(features["de"], kind, pairs(kind, channels))
            )
            for method, name in seed_format.SMOOTHERS.items():
                variables[f"{kind}_{name}{trial}"] = smooth(values, method).transpose(1, 0, 2)
    write_mat(variables, file)


def _seed_name(subject: int, session: int) -> str:
    return f"{subject}_2000{session:02}{subject:02}.mat"


def seed(population: Population) -> Files:
    if len({session for _, session in population.sessions}) < max(session for _, session in population.sessions):
        raise UserError("SEED's files tell their session by date alone, so dataset.sessions must be [1], [1,2] or all.")
    files: Files = {}
    labels = [label + 1 for label in seed_format.SEED_LABELS]
    for part, folder in (("features", "ExtractedFeatures"), ("signals", "Preprocessed_EEG")):
        if population.wants(part):
            files[f"{folder}/label.mat"] = partial(write_mat, {"label": np.array([seed_format.SEED_LABELS], np.int16)})
            files[f"{folder}/readme.txt"] = lambda file: file.write(_NOTE)
            for who in population.sessions:
                files[f"{folder}/{_seed_name(*who)}"] = partial(
                    _seed_session, population, seed_format.Seed, labels, *who, part
                )
    return files


def seed_iv(population: Population) -> Files:
    files: Files = {"ReadMe.txt": lambda file: file.write(_NOTE)}
    for part, folder in (("features", "eeg_feature_smooth"), ("signals", "eeg_raw_data")):
        for subject, session in population.sessions if population.wants(part) else ():
            labels = seed_format.SEED_IV_LABELS[session]
            write = partial(_seed_session, population, seed_format.SeedIV, labels, subject, session, part)
            files[f"{folder}/{session}/{_seed_name(subject, session)}"] = write
    return files


def _seed_v_features(population: Population, subject: int, file: BinaryIO) -> None:
    source = Synthesiser(identify(seed_format.CHANNELS), seed_format.RATE, population.seed, _SEED_EFFECT)
    data = dict[int, np.ndarray]()
    labels = dict[int, np.ndarray]()
    for session in seed_v_format.LABELS:
        for trial, (label, _, seconds) in enumerate(seed_v_format.published_trials(session), 1):
            signal = source.signal(subject, session, trial, label, int(source.rate) * population.seconds(seconds))
            windows = spectral.cut(signal, source.rate, seed_v_format.WINDOW)
            entropy = smooth(spectral.differential_entropy(windows, source.rate, BANDS), "lds")
            data[len(data)] = entropy.reshape(len(entropy), -1)
            labels[len(labels)] = np.full(len(entropy), float(label))
    np.savez(file, data=pickle.dumps(data, 3), label=pickle.dumps(labels, 3))
    with zipfile.ZipFile(file, "a") as archive:
        archive.comment = SIMULATED_MARK


def _seed_v_signals(population: Population, subject: int, session: int, file: BinaryIO) -> None:
    """Write a Neuroscan file of the real length, but at 200 Hz and with 16 bits."""
    names = (*seed_format.CHANNELS, "M1", "M2", "VEO", "HEO")
    rate = int(seed_format.RATE)
    source = Synthesiser(identify(names), rate, population.seed, _SEED_EFFECT)
    samples = rate * (seed_v_format.ENDS[session][-1] + 1)
    header = bytearray(900 + 75 * len(names))
    header[:12] = b"Version 3.0\0"
    header[41 : 41 + len(SIMULATED_MARK)] = SIMULATED_MARK
    header[225:233] = b"01/01/00"
    header[235:243] = b"00:00:00"
    end_of_samples = len(header) + 2 * samples * len(names)
    for form, offset, value in (
        ("<H", 370, len(names)),
        ("<H", 376, rate),
        ("<i", 864, samples),
        ("<i", 886, end_of_samples),
    ):
        struct.pack_into(form, header, offset, value)
    for index, name in enumerate(names):
        start = 900 + 75 * index
        header[start : start + len(name)] = name.encode()
        for offset, number in ((19, index % 8 + 1), (23, index // 8 + 1), (59, 204.8 * _CNT_STEP), (71, 1)):
            struct.pack_into("<f", header, start + offset, number)  # place on the screen, sensitivity, calibration
    file.write(header)

    def record(trial: int, label: int | None, seconds: int) -> None:
        signal = source.signal(subject, session, trial, label, rate * seconds)
        file.write((signal.T / _CNT_STEP).round().clip(-32767, 32767).astype("<i2").tobytes())

    now = 0
    for trial, (label, onset, seconds) in enumerate(seed_v_format.published_trials(session), 1):
        record(trial, None, onset - now)
        record(trial, label, seconds)
        now = onset + seconds
    record(0, None, 1)
    file.write(struct.pack("<Bii", 2, 0, 0))  # an empty table of events


def seed_v(population: Population) -> Files:
    """A recording lasts an hour whatever the size, so a small copy has them only if nothing else is asked for."""
    files: Files = {}
    for subject, session in population.sessions:
        if population.wants("features"):
            files[f"EEG_DE_features/{subject}_123.npz"] = partial(_seed_v_features, population, subject)
        if population.wants("signals") and (population.options.size == "full" or not population.wants("features")):
            name = f"EEG_raw/{subject}_{session}_2000{session:02}{subject:02}.cnt"
            files[name] = partial(_seed_v_signals, population, subject, session)
    return files
