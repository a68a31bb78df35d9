"""What a new person gets: calibration trials, whitening, and probabilities that mean what they say."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from mne.filter import filter_data
from scipy import special

import eegbench
from eegbench.features.cache import TrialRecord
from eegbench.features.conversion import Part
from eegbench.features.spectral import entropy_of
from eegbench.features.whitening import WhitenedEntropy, WhitenedSignal
from eegbench.splits import NewStimuli
from eegbench.splits.calibration import Calibration
from eegbench.training.temperature import temperature_of
from tests.datasets.files import refusal
from tests.models.building import layout
from tests.support import NAMES, noise, write_fif, write_manifest, write_study

CALIBRATED = ("split.calibration_trials=1", "folds=0", "trainer.limit_train_batches=2")


@pytest.fixture
def study():
    return write_manifest("m.csv", write_study(".", trials=4))


def of_trial(result, number):
    return result.predictions.query("trial == @number")["p_calm"].to_numpy()


@pytest.mark.parametrize(
    "words",
    [
        "model=linear normalize=subject",
        "model=linear normalize=align features.smoothing=lds",
        "model=riemann normalize=subject split.calibration_labels=true",
        "model=eegnet normalize=align",
        "model=dann normalize=subject",
    ],
)
def test_a_test_trial_changes_no_other_and_predict_gives_the_same_from_the_calibration_files(run, study, words):
    before = run(*study, *CALIBRATED, *words.split())
    assert (set(before.predictions["trial"]), "transductive" in before.marks) == ({3, 4}, False)
    found = eegbench.predict(before, "0_2_raw.fif", fold=0, calibration=["0_0_raw.fif", "0_1_raw.fif"])
    np.testing.assert_allclose(found["p_calm"], of_trial(before, 3), atol=1e-5)
    write_fif("0_3_raw.fif", 3 * noise(7, alpha=20))
    after = run(*study, *CALIBRATED, *words.split())
    np.testing.assert_array_equal(of_trial(after, 3), of_trial(before, 3))
    assert not np.array_equal(of_trial(after, 4), of_trial(before, 4))


@pytest.mark.parametrize("model", ["linear", "riemann"])
def test_labelled_calibration_serves_a_person_who_responds_the_other_way(run, model):
    rows = write_study(".", trials=4)
    for trial in range(4):
        write_fif(rows[trial][0], noise([9, trial], alpha=8.0 * (1 - trial % 2)))
    words = [*write_manifest("m.csv", rows), *CALIBRATED[:2], f"model={model}", "normalize=subject"]
    without, labelled = (run(*words, f"split.calibration_labels={each}").results["accuracy"] for each in (False, True))
    assert without < 0.4 < 0.8 < labelled


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("split.calibration_trials=2", "leaves nothing to test"),
        ("split.calibration_labels=true", "needs split.calibration_trials"),
        ("split.calibration_trials=1 split=subject_dependent selection=last", "already trains on the tested subject"),
    ],
)
def test_calibration_that_cannot_be_is_refused(run, study, words, reason):
    assert reason in refusal(run, *study, *words.split())


def test_the_experiment_scores_every_row_on_the_same_trials(study, outputs):
    words = "model=riemann", "jobs=1", "folds=0", "hydra.run.dir=c"
    table = eegbench.calibration(*study, *words, output_dir=outputs, quiet=True)
    assert table["seconds"].tolist() == [0, 10, 20, 20, 40]
    tested = eegbench.load_run("c/transductive").predictions.query("trial > 2")
    assert table["accuracy"].iloc[-1] == pytest.approx((tested["label"] == tested["predicted"]).mean())
    assert Path("c/calibration.png").stat().st_size > 10_000


def test_whitening_undoes_a_subjects_mixing_and_its_entropy_is_that_of_the_whitened_signal():
    rng = np.random.default_rng(0)
    signal = (np.eye(6) + rng.normal(0, 0.15, (6, 6))) @ rng.normal(0, 20, (30, 6, 128))
    of_signals = WhitenedSignal(layout(NAMES, depth=128, rate=128))
    white = of_signals(Part(signal), of_signals.centre([Part(signal)])).windows
    np.testing.assert_allclose(np.cov(np.hstack(white)), np.eye(6), atol=0.05)
    covariances = Part((signal @ signal.mT / 128)[:, *np.triu_indices(6), None])
    of_bands = WhitenedEntropy(layout(NAMES, depth=1), "none")
    found = of_bands(covariances, of_bands.centre([covariances])).windows
    np.testing.assert_allclose(found[..., 0], entropy_of(np.mean(white**2, axis=2)), atol=1e-4)


def test_the_temperature_finds_by_how_much_logits_are_too_sure_if_there_is_evidence():
    rng = np.random.default_rng(0)
    true = rng.normal(0, 1.5, (4000, 2))
    labels = (rng.random(4000) < special.softmax(true, axis=1)[:, 1]).astype(int)
    assert temperature_of(4 * true, labels, trials=4000) == pytest.approx(4, rel=0.1)
    assert temperature_of(true, labels, trials=4000) == pytest.approx(1, rel=0.1)
    assert 1 < temperature_of(4 * true, labels, trials=2) < 2.5


def test_the_temperature_changes_probabilities_and_no_decision(run, study, monkeypatch):
    fitted = run(*study, "model=svm")
    monkeypatch.setattr("eegbench.training.fold.fitted_temperature", lambda *_: 1.0)
    raw = run(*study, "model=svm", "resume=false", "seed=1")
    pd.testing.assert_series_equal(fitted.predictions["predicted"], raw.predictions["predicted"])
    assert not np.allclose(fitted.predictions["p_calm"], raw.predictions["p_calm"], atol=0.01)


def test_predict_refuses_another_gain_and_doubts_another_spectrum_and_calibration_of_one_class(run, capsys):
    rows = write_study(".", trials=4)
    for number, row in enumerate(rows):
        write_fif(row[0], noise([5, number], alpha=12.0 * (number % 2)))
    words = *write_manifest("m.csv", rows), "model=riemann", "folds=0"
    plain, personal = run(*words), run(*words, "normalize=subject")
    calm, again, tense = (write_fif(f"new{n}_raw.fif", noise([6, n], alpha=12.0 * (n == 2))) for n in range(3))

    def doubts(result, file, **more):
        capsys.readouterr()
        eegbench.predict(result, file, **more)
        return capsys.readouterr().err

    assert doubts(plain, calm) == doubts(personal, again, calibration=[calm, tense]) == ""
    with pytest.raises(eegbench.UserError, match="Its predictions would only reflect that"):
        doubts(plain, loud := write_fif("loud_raw.fif", 10 * noise(1)))
    assert "Check its gain" in doubts(plain, loud, duration=5)
    assert "its spectrum is unlike" in doubts(plain, write_fif("dull_raw.fif", filter_data(noise(1), 128, None, 25)))
    assert "one class only" in doubts(personal, tense, calibration=[calm, again])


def test_under_new_stimuli_no_calibration_trial_shows_a_tested_clip():
    trials = [
        TrialRecord(
            str(subject), 1, number + 1, "ab"[number % 2], windows=10, stimulus=str(number % 4), position=number + 1
        )
        for subject, number in np.ndindex(4, 12)
    ]
    split = NewStimuli(n_folds=2, stimulus_folds=2, validation_share=0.2)
    folds = Calibration(1, True).apply(split.folds(trials, validate=False), trials, split.holds_out_stimuli)
    for fold in folds:
        assert (len(fold.calibration), len(fold.test)) == (2, 6)
        assert not {trial.stimulus for trial in fold.labelled} & {trial.stimulus for trial in fold.test}
