"""The files of the data sets with self-ratings: DEAP, DREAMER and AMIGOS."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from eegbench.datasets import amigos as amigos_format
from eegbench.datasets import deap as deap_format
from eegbench.datasets import dreamer as dreamer_format
from eegbench.datasets.gated import SIMULATED_MARK
from eegbench.datasets.synthesis import Synthesiser
from eegbench.electrodes.montage import identify
from eegbench.formats.resampling import resample
from eegbench.simulation.population import Files, Population, write_mat, write_pickle

_DREAMER_SECONDS = (199, 131, 348, 166, 136, 190, 192, 394, 145, 67, 96, 181, 368, 170, 308, 195, 256, 186)
_DREAMER_BASELINE_SECONDS = 61
_DREAMER_RATE = 128
_AMIGOS_SECONDS = 90, 1200  # about those of a short and a long video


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
        write_mat(variables, file)
    else:
        write_pickle(variables, file)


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
    electrodes = dreamer_format.ELECTRODES
    rate = _DREAMER_RATE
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
    write_mat({"DREAMER": struct}, file)


def dreamer(population: Population) -> Files:
    return {"DREAMER.mat": partial(_dreamer_file, population)}


def _amigos_subject(population: Population, subject: int, file: BinaryIO) -> None:
    source = Synthesiser(identify(amigos_format.CHANNELS), amigos_format.RATE, population.seed + 1)  # not DREAMER's
    videos = range(amigos_format.VIDEOS)
    ratings = np.zeros((len(videos), 12))
    ratings[:, :5] = np.random.default_rng([population.seed, subject]).uniform(1, 9, (len(videos), 5)).round(2)
    seconds = [population.seconds(_AMIGOS_SECONDS[video >= amigos_format.SHORT_VIDEOS]) for video in videos]
    samples = [int(amigos_format.RATE) * each for each in seconds]
    trials = _rated_trials(source, subject, ratings[:, [1, 0]] > 5, samples, amigos_format.BASELINE_SAMPLES)
    signals = _cell([np.hstack(parts).T for parts in trials], (1, -1))
    write_mat({"joined_data": signals, "labels_selfassessment": _cell(list(ratings[:, None]), (1, -1))}, file)


def amigos(population: Population) -> Files:
    return {
        f"data_preprocessed/Data_Preprocessed_P{subject:02}.mat": partial(_amigos_subject, population, subject)
        for subject, _ in population.sessions
    }
