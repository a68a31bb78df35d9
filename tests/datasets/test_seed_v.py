import pickle
from pathlib import Path

import numpy as np
import pytest

import eegbench
from eegbench.cli.main import main
from tests.datasets.files import names, refusal, trials_of
from tests.formats import writers
from tests.support import settings_of

LABELS = [4, 1, 3, 2, 0] * 3 + [2, 1, 3, 0, 4, 4, 0, 3, 2, 1, 3, 4, 1, 2, 0] * 2
WINDOWS = [
    18,
    24,
    59,
    46,
    36,
    64,
    74,
    17,
    66,
    35,
    43,
    43,
    58,
    60,
    38,
    59,
    47,
    16,
    31,
    32,
    14,
    60,
    57,
    30,
    24,
    46,
    29,
    23,
]
WINDOWS += [54, 19, 72, 16, 41, 22, 13, 59, 21, 18, 57, 71, 55, 29, 51, 32, 44]
TRIALS = [np.random.default_rng(n).normal([11, 9, 8, 6, 4], 1, (n, 62, 5)) for n in WINDOWS]


def seed_v(*words):
    return settings_of("dataset=seed_v", "dataset.root=V", *words).dataset


def write(trials, labels=LABELS, folder="EEG_DE_features"):
    Path("V", folder).mkdir(parents=True, exist_ok=True)
    data = {key: trial.reshape(len(trial), -1) for key, trial in enumerate(trials)}
    label = {key: np.full(len(trial), float(labels[key])) for key, trial in enumerate(trials)}
    np.savez(f"V/{folder}/12_123.npz", data=pickle.dumps(data, 3), label=pickle.dumps(label, 3))


@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1)], ids=["by channel", "by band"])
def test_features_are_read_in_either_order(axes):
    write([trial.transpose(axes) for trial in TRIALS])
    write([trial[:, :3] for trial in TRIALS], folder="Eye_movement_features")
    trials, findings = trials_of(seed_v(), window=4.0)
    np.testing.assert_array_equal(trials[16].data, TRIALS[16])
    assert [(t.session, t.number, t.label) for t in trials[14:17]] == [
        (1, 15, "disgust"),
        (2, 1, "sad"),
        (2, 2, "fear"),
    ]
    assert (len(trials), findings.warnings) == (45, [])


def test_an_order_that_the_values_do_not_show_is_asked_for():
    write([trial - [11, 9, 8, 6, 4] for trial in TRIALS], LABELS[::-1])
    assert "Set dataset.feature_order" in refusal(trials_of, seed_v(), window=4.0)
    trials, findings = trials_of(seed_v("dataset.feature_order=by_channel"), window=4.0)
    assert (trials[0].label, "published label" in findings.warnings[0]) == ("disgust", True)


def test_missing_trials_and_cut_files_are_refused():
    write(TRIALS[:30])
    assert "the trials 0 to 44" in refusal(trials_of, seed_v(), window=4.0)
    file = Path("V/EEG_DE_features/12_123.npz")
    file.write_bytes(file.read_bytes()[:5000])
    assert "cannot be read" in refusal(trials_of, seed_v(), window=4.0)


def test_recordings_are_cut_at_the_published_times_from_the_original_file():
    time = np.arange(2820 * 400) / 400
    rows = [30 * np.sin(2 * np.pi * 7 * time + phase) + time / 10 for phase in range(4)]
    Path("V/EEG_raw").mkdir(parents=True)
    writers.cnt("V/EEG_raw/7_2_20180418", writers.Take(rows, 400, ("FC4", "M1", "CB1", "VEO")), bits=32)
    Path("V/EEG_raw/7_2_20180418_repaired.cnt").write_bytes(b"another")
    trials, findings = trials_of(seed_v(), signals=True)
    assert [trial.data.shape[1] // 800 for trial in trials] == WINDOWS[15:30]
    assert (trials[1].label, trials[1].rate, sorted(names(trials[1].channels))) == ("fear", 200, ["CB1", "FC4"])
    assert (trials[1].data.mean(), findings.warnings) == (pytest.approx((299 + 488) / 20, abs=0.05), [])


def test_predict_numbers_a_files_trials_through_its_sessions(run, simulated):
    result = run("dataset=seed_v", f"dataset.root={simulated / 'seed_v'}", "folds=1")
    found = eegbench.predict(result, simulated / "seed_v/EEG_DE_features/1_123.npz", fold=1)
    np.testing.assert_allclose(found.query("26 <= trial <= 30")["p_sad"], result.predictions["p_sad"], atol=1e-5)


def test_a_simulated_recording_has_its_trials_at_the_published_times(monkeypatch):
    def signal(self, subject, session, trial, label, samples):  # rests are 0 µV, and each trial is its number
        return np.full((66, samples), 0 if label is None else trial, np.float32)

    monkeypatch.setattr("eegbench.datasets.synthesis.Synthesiser.signal", signal)
    chosen = ["dataset.subjects=[1]", "dataset.sessions=[2]"]
    assert main(["simulate", "dataset=seed_v", "dataset.root=V", "simulate.parts=signals", *chosen]) == 0
    trials, _ = trials_of(seed_v(*chosen), signals=True)
    assert [trial.data.shape[1] // 800 for trial in trials] == WINDOWS[15:30]
    for number, trial in enumerate(trials, 1):
        assert len(trial.channels) == 62
        assert np.abs(np.asarray(trial.data) - number).max() < 1e-3
