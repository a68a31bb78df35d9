"""The files of each gated data set, filled with simulated signals. Every file carries a mark that says so."""

import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, BinaryIO, Literal

import numpy as np
from pydantic import Field

from eegbench.datasets import deap as deap_format
from eegbench.datasets import dreamer as dreamer_format
from eegbench.datasets import seed as seed_format
from eegbench.datasets.base import BANDS
from eegbench.datasets.gated import SIMULATED_MARK
from eegbench.datasets.synthesis import Synthesiser
from eegbench.electrodes.montage import identify
from eegbench.electrodes.pairs import pairs
from eegbench.errors import UserError
from eegbench.features import spectral
from eegbench.features.smoothing import smooth
from eegbench.formats.resampling import resample
from eegbench.options import Selection

Files = dict[str, Callable[[BinaryIO], object]]
_SEED_EFFECT = 0.45  # 62 smoothed channels would make the usual effect trivial to find
_SMALL_SECONDS = 24  # six windows of 4 s
_DREAMER_SECONDS = (199, 131, 348, 166, 136, 190, 192, 394, 145, 67, 96, 181, 368, 170, 308, 195, 256, 186)
_DREAMER_BASELINE_SECONDS, _DREAMER_RATE = 61, 128
_NOTE = b"These files are " + SIMULATED_MARK + b". They hold no real EEG.\n"


@dataclass(frozen=True)
class Options:
    size: Literal["small", "full"]
    seconds: Annotated[int, Field(ge=8, le=3600)] | None
    parts: Selection[Literal["features", "signals"]]
    format: Literal["dat", "mat"]


@dataclass(frozen=True)
class Population:
    sessions: list[tuple[int, int]]  # subject and session
    options: Options
    seed: int

    def seconds(self, real: int) -> int:
        return self.options.seconds or (real if self.options.size == "full" else _SMALL_SECONDS)

    def wants(self, part: str) -> bool:
        return self.options.parts is None or part in self.options.parts


def _write_mat(variables: Mapping[str, Any], file: BinaryIO) -> None:
    from scipy.io import savemat

    savemat(file, dict(variables))
    file.seek(0)
    file.write((b"MATLAB 5.0 MAT-file, " + SIMULATED_MARK).ljust(116))  # the header's free text


def _seed_session(
    population: Population,
    dataset: type[seed_format.SeedFamily],
    labels: Sequence[int],
    subject: int,
    session: int,
    part: str,
    file: BinaryIO,
) -> None:
    channels, rate = identify(seed_format.CHANNELS), seed_format.RATE
    source, variables = Synthesiser(channels, rate, population.seed, _SEED_EFFECT), {}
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
    _write_mat(variables, file)


def _seed_name(subject: int, session: int) -> str:
    return f"{subject}_2000{session:02}{subject:02}.mat"


def seed(population: Population) -> Files:
    if len({session for _, session in population.sessions}) < max(session for _, session in population.sessions):
        raise UserError("SEED's files tell their session by date alone, so dataset.sessions must be [1], [1,2] or all.")
    files: Files = {}
    labels = [label + 1 for label in seed_format.SEED_LABELS]
    for part, folder in (("features", "ExtractedFeatures"), ("signals", "Preprocessed_EEG")):
        if population.wants(part):
            files[f"{folder}/label.mat"] = partial(_write_mat, {"label": np.array([seed_format.SEED_LABELS], np.int16)})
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


def _rated_trials(
    source: Synthesiser, subject: int, high: np.ndarray, samples: Sequence[int], baseline: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the baseline and stimulus of each trial. Valence and arousal, the first two of `high`, shape the signal."""
    for trial, (rated, length) in enumerate(zip(high, samples, strict=True), 1):
        label = int(rated[0] + 2 * rated[1])
        yield (source.signal(subject, 1, trial, None, baseline), source.signal(subject, 1, trial, label, length))


def _deap_subject(population: Population, subject: int, file: BinaryIO) -> None:
    source = Synthesiser(identify(deap_format.CHANNELS), deap_format.RATE, population.seed)
    ratings = np.random.default_rng([population.seed, subject]).uniform(1, 9, (deap_format.TRIALS, 4)).round(2)
    samples = [int(deap_format.RATE) * population.seconds(60)] * deap_format.TRIALS
    trials = _rated_trials(source, subject, ratings > 5, samples, deap_format.BASELINE_SAMPLES)
    variables = {"data": np.array([np.hstack(parts) for parts in trials]), "labels": ratings}
    if population.options.format == "mat":
        _write_mat(variables, file)
    else:
        pickle.dump(variables, file, protocol=4)
        file.write(SIMULATED_MARK)  # readers stop at the end of the pickle


def deap(population: Population) -> Files:
    suffix = population.options.format
    folder = "data_preprocessed_python" if suffix == "dat" else "data_preprocessed_matlab"
    return {
        f"{folder}/s{subject:02}.{suffix}": partial(_deap_subject, population, subject)
        for subject, _ in population.sessions
    }


def _cell(items: Sequence[Any], shape: tuple[int, int]) -> np.ndarray:
    cell = np.empty(len(items), object)
    for index, item in enumerate(items):
        cell[index] = item
    return cell.reshape(shape)


def _dreamer_file(population: Population, file: BinaryIO) -> None:
    electrodes, rate = dreamer_format.ELECTRODES, _DREAMER_RATE
    source = Synthesiser(identify(electrodes + dreamer_format.LEADS), rate, population.seed)
    samples = [rate * population.seconds(seconds) for seconds in _DREAMER_SECONDS]
    people = []
    for subject in range(1, population.sessions[-1][0] + 1):  # a subject is known by their place in the file
        ratings = np.random.default_rng([population.seed, subject]).integers(1, 6, (len(samples), 3), np.uint8)
        trials = _rated_trials(
            source, subject, ratings > 3, samples, rate * population.seconds(_DREAMER_BASELINE_SECONDS)
        )
        person: dict[str, Any] = {"Age": "0", "Gender": "simulated", "EEG": {}, "ECG": {}}
        for part, clips in zip(("baseline", "stimuli"), zip(*trials, strict=True), strict=True):
            person["EEG"][part] = _cell([clip[: len(electrodes)].T for clip in clips], (-1, 1))
            person["ECG"][part] = _cell(
                [resample(clip[len(electrodes) :], rate, 2 * rate).T for clip in clips], (-1, 1)
            )
        people.append(
            person | {f"Score{name.title()}": ratings[:, [i]] for i, name in enumerate(dreamer_format.RATINGS)}
        )
    struct = {
        "Data": _cell(people, (1, -1)),
        "EEG_SamplingRate": rate,
        "ECG_SamplingRate": 2 * rate,
        "EEG_Electrodes": _cell(electrodes, (1, -1)),
        "noOfSubjects": len(people),
        "noOfVideoSequences": len(samples),
        **dict.fromkeys(("Disclaimer", "Provider", "Version", "Acknowledgement"), SIMULATED_MARK.decode()),
    }
    _write_mat({"DREAMER": struct}, file)


def dreamer(population: Population) -> Files:
    return {"DREAMER.mat": partial(_dreamer_file, population)}
