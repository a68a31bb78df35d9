import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import signal

import eegbench
from eegbench import UserError
from tests.support import NAMES, noise, write_fif, write_manifest, write_study


def assert_same(found, expected, atol=1e-6):
    assert found["window"].tolist() == expected["window"].tolist()
    np.testing.assert_allclose(found.filter(like="p_"), expected.filter(like="p_"), atol=atol)


@pytest.fixture
def study():
    return write_manifest("m.csv", write_study(".", trials=6))


@pytest.mark.parametrize(
    "words",
    [
        ("model=mvgt", "trainer.precision=bf16-mixed", "model.stride=2"),
        ("model=cugcn", "model.adjacency=coherence", "preprocess.bandpass=[2,40]", "preprocess.reference=Fp1"),
        ("model=cagten", "features.kind=asm", "features.smoothing=lds", "normalize=none"),
        ("model=dgcnn", "dataset.drop_channels=F3", "features.window=2"),
        ("model=riemann", "model.stride=2", "features.smoothing=lds"),
        ("model=svm", "model.c=auto", "selection=refit"),
        ("model=vbhgnn", "model.rate=64"),
    ],
    ids=lambda words: words[0],
)
def test_predicting_a_folds_test_recording_gives_its_rows_from_a_moved_folder(run, cli, study, words):
    result = run(*study, *words, "folds=0", "trainer.limit_train_batches=2", "hydra.run.dir=before")
    trial = result.predictions["trial"].iloc[-1]
    expected = result.predictions.query("trial == @trial")
    shutil.move("before", "after")
    status, out, err = cli("predict", "after", f"0_{trial - 1}_raw.fif", "--fold", "0")
    assert (status, err, out.splitlines()[0]) == (0, "", "window,onset,predicted,p_calm,p_tense")
    assert_same(found := pd.read_csv(io.StringIO(out)), expected)
    assert found["predicted"].tolist() == expected["predicted"].tolist()


def test_one_of_the_runs_own_files_gets_the_fold_that_tested_it(run, study, capsys):
    result = run(*study)
    own = eegbench.predict(result, "2_0_raw.fif")
    assert "warning" not in capsys.readouterr().err
    assert own.equals(eegbench.predict(result, "2_0_raw.fif", fold=2))
    eegbench.predict(result, "2_0_raw.fif", fold=0)
    assert "folds may have trained on it" in capsys.readouterr().err


def test_folds_are_averaged_and_a_stretch_can_be_chosen(run, study):
    result = run(*study)
    new = write_fif("new_raw.fif", noise(77))
    each = [eegbench.predict(result, new, fold=fold)["p_calm"] for fold in range(4)]
    whole = eegbench.predict(result, new)
    np.testing.assert_allclose(whole["p_calm"], np.mean(each, axis=0), atol=1e-6)
    part = eegbench.predict(result, new, onset=3, duration=2)
    assert part["onset"].tolist() == [3, 4]
    np.testing.assert_allclose(part["p_calm"], whole["p_calm"][3:5], atol=1e-6)


def test_channels_match_by_name_at_any_rate_and_missing_ones_are_named(run, study):
    result, x = run(*study, "trainer.max_epochs=10"), noise(5, alpha=2) * np.arange(1, 7)[:, None] / 3
    expected = eegbench.predict(result, write_fif("same_raw.fif", x))
    other = np.vstack([signal.resample(x, 5000, axis=1)[::-1], noise(6, rate=500, channels=1)])
    file = write_fif("other_raw.fif", other, 500, [f"EEG {name.upper()}-REF" for name in (*NAMES[::-1], "Oz")])
    assert_same(eegbench.predict(result, file), expected, atol=0.01)
    with pytest.raises(UserError, match="lacks 2 channels that the model needs: P3, P4"):
        eegbench.predict(result, write_fif("fewer_raw.fif", x[:4], names=NAMES[:4]))
    with pytest.raises(UserError, match="at 64 Hz it cannot hold the run's bands"):
        eegbench.predict(result, write_fif("slow_raw.fif", x, 64))


def test_names_that_corrected_the_runs_files_correct_them_again_and_other_files_get_a_warning(run, study, capsys):
    result = run(*study, "folds=0", f"dataset.channel_names=[{','.join(NAMES[::-1])}]")
    assert_same(eegbench.predict(result, "0_0_raw.fif"), result.predictions.query("trial == 1"))
    eegbench.predict(result, write_fif("new_raw.fif", noise(8)))
    assert "read by its own header" in capsys.readouterr().err


def test_a_new_person_needs_calibration_under_normalize_subject(run, study):
    result = run(*study, "normalize=subject")
    with pytest.raises(UserError, match="--calibration"):
        eegbench.predict(result, "0_1_raw.fif")
    expected = result.predictions.query("fold == 0 and trial == 2")
    assert_same(eegbench.predict(result, "0_1_raw.fif", fold=0, calibration=sorted(Path().glob("0_*.fif"))), expected)
    assert_same(eegbench.predict(result, "0_1_raw.fif", fold=0, subject="a"), expected)


def test_a_run_on_supplied_features_takes_feature_files_and_refuses_signals(run, simulated):
    result = run("dataset=seed", f"dataset.root={simulated / 'seed'}", "folds=0")
    features, signals = (
        min((simulated / "seed" / part).glob("1_*")) for part in ("ExtractedFeatures", "Preprocessed_EEG")
    )
    assert_same(eegbench.predict(result, features).query("trial >= 10"), result.predictions)
    for file in (signals, write_fif("x_raw.fif", noise(0))):
        with pytest.raises(UserError, match="another scale"):
            eegbench.predict(result, file)


def test_weights_that_hold_more_than_tensors_are_not_loaded(run, study):
    result = run(*study, "folds=0")
    torch.save({"state_dict": Path("an object")}, result.weights_file(0))
    with pytest.raises(UserError, match=r"fold_0\.pt is damaged"):
        eegbench.predict(result, "0_0_raw.fif")


def test_a_new_file_without_a_unit_has_that_of_the_runs_files(run):
    def write(name, seed, extra=""):
        counts = np.column_stack([np.arange(1280) / 128, 2 * noise(seed, alpha=4 * (seed % 2)).T])
        np.savetxt(name, counts, "%.7f", ",", header="time," + ",".join(NAMES) + extra, comments="")
        return name

    rows = [(write(f"{seed}.csv", seed), seed // 2, "ab"[seed % 2]) for seed in range(6)]
    result = run(*write_manifest("m.csv", rows), "dataset.unit=0.5", "folds=0")
    found = eegbench.predict(result, write("new.csv", 0, extra=" "), fold=0)  # the same samples in other bytes
    np.testing.assert_allclose(found["p_a"], result.predictions.query("trial == 1")["p_a"], atol=1e-5)
