"""`preprocess.eyes=regress`: fitted to each subject without labels, and repeated by `predict`."""

import mne
import numpy as np
import pytest

import eegbench
from eegbench.features.cache import CacheReader
from eegbench.report import methods
from tests.datasets.files import refusal
from tests.support import noise, prepared, write_fif, write_manifest

FRONTAL = ("Fp1", "Fp2", "F7", "F8", "P3", "P4")
BLINK = np.array([1, 1, 0.4, 0.4, 0.1, 0.2])
GLANCE = np.array([0.4, -0.4, 1, -1, 0.1, -0.1])
AS_SIGNALS = "+model.seconds=1", "preprocess.eyes=regress"


def movements(seed):
    """Slow traces, far larger than the EEG."""
    return 400 * mne.filter.filter_data(
        np.random.default_rng(seed).normal(size=(2, 1280)), 128, 1, 5, method="iir", verbose=False
    )


def study(names=FRONTAL, eog=False):
    rows = []
    for person, label in np.ndindex(3, 2):
        eyes = movements([person, label]) * (0.2, 1)[label]
        signal = noise([person, label]) + np.stack([BLINK, GLANCE], axis=1) * (1 + person / 4) @ eyes
        signal, channels = (np.vstack([signal, eyes]), (*names, "VEOG", "HEOG")) if eog else (signal, names)
        rows.append((write_fif(f"{person}_{label}_raw.fif", signal, names=channels), person, ("calm", "tense")[label]))
    return write_manifest("trials.csv", rows)


@pytest.mark.parametrize(("eog", "rows"), [(True, "FP1 FP2 F7 F8 P3 P4"), (False, "FP1 F7 P3 P4")])
def test_what_is_left_is_the_eeg(eog, rows):
    data, _ = prepared(*study(eog=eog), *AS_SIGNALS)
    assert [row.name for row in data.layout.rows] == rows.split()
    left = np.hstack(CacheReader().windows(data.trials[-1]))[-1]
    assert np.corrcoef(left, noise([2, 1])[-1])[0, 1] > 0.97
    untouched, _ = prepared(*study(), AS_SIGNALS[0])
    with_eyes = np.hstack(CacheReader().windows(untouched.trials[-1]))[-1]
    assert np.corrcoef(with_eyes, noise([2, 1])[-1])[0, 1] < 0.5


def test_the_weights_are_each_subjects_own():
    weights = prepared(*study(eog=True), *AS_SIGNALS)[0].eye_weights
    for person in range(3):
        of_heog_and_veog = np.stack([GLANCE, BLINK]) * (1 + person / 4)
        np.testing.assert_allclose(weights[str(person)][:6].T, of_heog_and_veog, atol=0.05)


@pytest.mark.parametrize("eog", [True, False])
def test_the_run_says_so_and_predict_repeats_it(run, capsys, eog):
    result = run(*study(eog=eog), "preprocess.eyes=regress", "preprocess.reference=average")
    assert (result.access.granted(), result.marks) == (["eye_weights"], ["transductive"])
    assert "fitted to each subject between 0.5 and 7 Hz without labels (Gratton" in methods.text(
        eegbench.compare(result).groups[0]
    )
    expected = result.predictions.query("fold == 1 and label == 'tense'").filter(like="p_")
    for person in ({"subject": "1"}, {"calibration": ["1_0_raw.fif"]}):
        found = eegbench.predict(result, "1_1_raw.fif", fold=1, **person)
        np.testing.assert_allclose(found.filter(like="p_"), expected, atol=1e-5)
    assert "this file alone" not in capsys.readouterr().err
    assert len(eegbench.predict(result, "1_1_raw.fif", fold=1)) == 10
    assert "weights from this file alone" in capsys.readouterr().err


def test_the_eyes_alone_are_features_of_their_own(run):
    result = run(*study(), "features.kind=eyes", "model=svm")
    assert ([row.name for row in result.inputs.layout.rows], result.summary.accuracy) == (["blinks", "glances"], 1)


def test_a_montage_that_cannot_show_the_eyes_says_so(run):
    data = study(names=("C3", "C4", "P3", "P4", "O1", "O2"))
    assert "This montage has none" in refusal(prepared, *data, "preprocess.eyes=regress")
    assert "This montage cannot show the eyes" in eegbench.compare(run(*data)).groups[0].checks[5].sentence
