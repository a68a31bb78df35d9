import numpy as np
import pytest

from eegbench.core.text import words
from eegbench.datasets.dreamer import Dreamer
from tests.datasets.files import cell, names, refusal, trials_of, write_mat
from tests.support import prepared

ELECTRODES = words("AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4")
SECONDS = (2, 3, 2)


def eeg(subject, trial, part):
    seconds = SECONDS[trial] if part == "stimuli" else 1
    return np.random.default_rng([subject, trial, len(part)]).normal(4200, 10, (128 * seconds, 14))


def ecg(seconds, rate):
    return np.sin(2 * np.pi * 3 * np.arange(seconds * rate) / rate)[:, None] * [100, -50] + 2000


def person(subject, trials):
    parts = {"baseline": (1,) * trials, "stimuli": SECONDS[:trials]}
    return {
        "Age": "22",
        "Gender": "male",
        "EEG": {part: cell([eeg(subject, t, part) for t in range(trials)], column=True) for part in parts},
        "ECG": {part: cell([ecg(s, 256) for s in seconds], column=True) for part, seconds in parts.items()},
        "ScoreValence": np.array([[1], [3], [5]], np.uint8)[:trials],
        "ScoreArousal": np.array([[4], [2], [subject]], np.uint8)[:trials],
        "ScoreDominance": np.array([[2], [5], [3]], np.uint8)[:trials],
    }


def write_dreamer(version="5", subjects=2, trials=3, **changes):
    root = {
        "Data": cell([person(subject, trials) for subject in range(1, subjects + 1)]),
        "EEG_SamplingRate": 128.0,
        "ECG_SamplingRate": 256.0,
        "EEG_Electrodes": cell(ELECTRODES),
        "noOfSubjects": float(subjects),
        "noOfVideoSequences": float(trials),
        "Disclaimer": "none",
    }
    write_mat("d/DREAMER.mat", {"DREAMER": root | changes}, version)


def dreamer():
    return Dreamer(root="d", target="valence", threshold=3, tie="low", baseline="subtract")


@pytest.mark.parametrize("version", ["5", "7.3"])
@pytest.mark.parametrize(("subjects", "count"), [(2, 3), (1, 3), (2, 1)])
def test_the_cell_of_structs_gives_each_trial_its_signals_and_ratings(version, subjects, count):
    write_dreamer(version, subjects, count)
    trials, _ = trials_of(dreamer())
    assert [(t.subject, t.number) for t in trials] == [
        (str(s + 1), n + 1) for s in range(subjects) for n in range(count)
    ]
    assert names(trials[0].channels[:14]) == list(ELECTRODES)
    assert [channel.modality for channel in trials[0].channels[14:]] == ["ecg", "ecg"]
    assert (trials[0].rate, trials[0].ratings) == (128, {"valence": 1, "arousal": 4, "dominance": 2})
    for trial in trials:
        place = int(trial.subject), trial.number - 1
        np.testing.assert_array_equal(trial.data[:14], eeg(*place, "stimuli").T)
        np.testing.assert_array_equal(trial.baseline[:14], eeg(*place, "baseline").T)
        np.testing.assert_allclose(trial.data[14:, 20:-20], ecg(SECONDS[place[1]], 128).T[:, 20:-20], atol=0.5)


def test_subjects_are_chosen_from_the_one_file_and_three_is_low():
    write_dreamer()
    data, _ = prepared("dataset=dreamer", "dataset.root=d/DREAMER.mat", "dataset.subjects=2")
    assert [(trial.subject, trial.label) for trial in data.trials] == [("2", "low"), ("2", "low"), ("2", "high")]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Data": 1.0}, "no field ScoreValence"),
        ({"EEG_SamplingRate": "fast"}, "does not hold numbers"),
        ({"ECG_SamplingRate": 0.0}, "not a sampling rate"),
        ({"ECG_SamplingRate": 64.0}, "differ in length"),
        ({"EEG_Electrodes": cell(ELECTRODES[:13])}, "expected (samples, 13)"),
        ({"Data": cell([person(1, 3) | {"ScoreArousal": [[1], [2]]}])}, "one rating of each kind"),
    ],
)
def test_a_wrong_structure_is_refused(changes, message):
    write_dreamer(**changes)
    assert message in refusal(trials_of, dreamer())
