"""Damage that can be seen is repaired alike in the whole study, and again by `predict`."""

import numpy as np
import pytest

import eegbench
from eegbench.features.cache import TrialRecord
from eegbench.features.repairs import _telling_channels
from tests.support import NAMES, noise, write_fif, write_manifest

LABELS = ("calm", "tense")


def study(change):
    """`change` alters the signal of a subject's trial in place, and may return the channels that are then marked."""
    rows = []
    for subject, trial in np.ndindex(4, 4):
        signal = noise([subject, trial])
        marks = change(signal, subject, trial) or ""
        rows.append((write_fif(f"{subject}_{trial}_raw.fif", signal), subject, LABELS[trial % 2], marks))
    return *write_manifest("m.csv", rows, ("path", "subject", "label", "bad_channels")), "model=svm"


def loose(is_loose):
    def change(signal, subject, trial):
        if is_loose(subject, trial):
            signal[NAMES.index("P4")] *= 15
            return "P4"
        return ""

    return change


def assert_predict_repeats_fold_0(result, trial):
    tested = result.predictions.query(f"fold == 0 and trial == {trial + 1}")
    again = eegbench.predict(result, f"0_{trial}_raw.fif")
    assert again["window"].tolist() == tested["window"].tolist()
    np.testing.assert_allclose(again["p_calm"], tested["p_calm"], atol=1e-5)


def test_a_marked_channel_is_interpolated_and_predict_knows_the_manifests_marks(run):
    words = study(loose(lambda subject, trial: subject < 2 and trial < 2))
    result = run(*words)
    assert len(result.inputs.channels) == 6
    assert result.predictions.equals(run(*words, "quality.interpolate=true").predictions)
    assert not result.predictions.equals(run(*words, "quality.interpolate=false").predictions)
    assert_predict_repeats_fold_0(result, 0)


@pytest.mark.parametrize("words", [(), ("quality.interpolate=true",)])
def test_a_channel_whose_marks_go_with_the_class_leaves_all_recordings(run, words):
    data = study(loose(lambda subject, trial: trial % 2))
    result = run(*data, *words)
    assert result.config["dataset"]["drop_channels"] == ["P4"]
    assert result.predictions.equals(run(*data, "dataset.drop_channels=[P4]").predictions)
    assert abs(result.summary.accuracy - 0.5) < 0.12
    assert_predict_repeats_fold_0(result, 1)


@pytest.mark.parametrize(
    ("marks", "telling"),
    [
        (lambda subject, trial: ["A"] * (subject == 0), []),
        (lambda subject, trial: ["A"] * ((subject, trial) == (0, 0)), []),
        (lambda subject, trial: ["A"] * (subject % 2 == trial % 2), ["A"]),
        (lambda subject, trial: [f"{subject}{trial}"] * (trial % 2), ["01", "03", "11", "13"]),
    ],
    ids=["one subject's", "one trial's", "another class in each subject", "another channel each time"],
)
def test_marks_tell_the_class_across_the_study_within_subjects_or_together(marks, telling):
    trials = [
        TrialRecord(str(subject), 1, trial, LABELS[trial % 2], windows=10, mended=tuple(marks(subject, trial)))
        for subject, trial in np.ndindex(2, 4)
    ]
    assert _telling_channels(trials) == telling


def test_hum_in_some_recordings_is_notched_out_of_all(run):
    def hum(signal, subject, trial):
        signal += 100 * (subject == 1) * np.sin(2 * np.pi * 50 * np.arange(signal.shape[1]) / 128)

    words = study(hum)
    result = run(*words)
    assert result.predictions.equals(run(*words, "preprocess.notch=50").predictions)
    assert not result.predictions.equals(run(*words, "preprocess.notch=null").predictions)
    assert "misses strong mains hum" in "".join(run(*words, "preprocess.notch=60").summary.warnings)
    assert_predict_repeats_fold_0(result, 0)


def test_extreme_windows_are_left_out_and_a_noisy_recording_is_not(run):
    def pops(signal, subject, trial):
        if (subject, trial) == (0, 0):
            signal[2, 3 * 128 + 60] = 20_000
        if (subject, trial) == (1, 1):
            signal *= 30

    result = run(*study(pops))
    assert result.quality["amplitude"].sum() == 1
    assert 4000 < result.config["quality"]["max_amplitude"] == result.inputs.recipe.quality.max_amplitude < 20_000
    assert_predict_repeats_fold_0(result, 0)
