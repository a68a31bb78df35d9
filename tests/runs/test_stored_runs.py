"""Run folders written by released versions must keep opening. The files under tests/stored/ are never regenerated."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegbench
from eegbench.core.storage import file_digest
from eegbench.models.dgcnn import DGCNN
from tests.models.building import layout
from tests.support import ROOT, write_features, write_study

VERSIONS = sorted((ROOT / "tests/stored").iterdir())


@pytest.mark.parametrize("version", VERSIONS, ids=lambda folder: folder.name)
def test_compare_opens_them(cli, version):
    assert cli("compare", version).status == 0
    models = eegbench.compare(version).models
    stored = {folder.name: eegbench.load_run(folder).results["accuracy"] for folder in version.iterdir()}
    assert dict(zip(models["model"], models["own_accuracy"], strict=True)) == pytest.approx(stored)


@pytest.mark.parametrize(
    "folder", [run for version in VERSIONS for run in sorted(version.iterdir())], ids=lambda run: run.name
)
def test_predict_still_gives_their_predictions(folder):
    write_study(".", "ab", trials=6)
    expected = eegbench.load_run(folder).predictions.query("fold == 1 and trial == 2")
    found = eegbench.predict(folder, "1_1_raw.fif", fold=1)
    assert len(found) == len(expected) > 0
    np.testing.assert_allclose(found.filter(like="p_"), expected.filter(like="p_"), atol=1e-4)


@pytest.mark.parametrize("name", ["linear_subject", "riemann_subject"])
def test_predict_still_uses_the_statistics_that_they_stored_of_a_subject(name):
    write_study(".", "ab", trials=6)
    run = eegbench.load_run(ROOT / "tests/released/runs_0.2.0" / name)
    expected = run.predictions.query("fold == 1 and trial == 2")
    found = eegbench.predict(run, "1_1_raw.fif", fold=1, subject="b")
    np.testing.assert_allclose(found.filter(like="p_"), expected.filter(like="p_"), atol=1e-4)


THIRD = ROOT / "tests/released/runs_0.3.0"


def test_the_third_releases_runs_get_the_scores_that_it_gave_them():
    """models.csv is what that release's `compare` made of them."""
    comparison = eegbench.compare(THIRD)
    columns = ["group", "model", "accuracy", "accuracy_low", "accuracy_high", "macro_f1", "steps", "decision_seconds"]
    released = pd.read_csv(THIRD / "models.csv")[columns]
    released["model"] = released["model"].str.replace(" split=unsupervised_da", "")  # which the user had not typed
    pd.testing.assert_frame_equal(comparison.models[columns], released, check_dtype=False)
    assert comparison.notes == []


@pytest.mark.parametrize(
    ("name", "subject", "access"),
    [
        ("recordings/dgcnn_steps", None, []),
        ("recordings/linear_align", "b", ["own_statistics"]),
        ("recordings/dann", "b", ["own_statistics", "unlabelled_samples"]),
        ("calibration/riemann_labelled", "b", ["calibration", "calibration_labels"]),
    ],
)
def test_the_third_releases_runs_predict_as_they_did_and_their_access_is_inferred(name, subject, access):
    write_study(".", "abc", trials=6)
    run = eegbench.load_run(THIRD / name)
    expected = run.predictions.query("fold == 1 and trial == 4")
    found = eegbench.predict(run, "1_3_raw.fif", fold=1, subject=subject)
    np.testing.assert_allclose(found.filter(like="p_"), expected.filter(like="p_"), atol=1e-4)
    assert run.access.granted() == access


def test_the_third_releases_run_on_a_table_predicts_as_it_did():
    write_features("table.csv").query("subject == 2").to_csv("new.csv", index=False)
    run = eegbench.load_run(THIRD / "features/linear")
    found = eegbench.predict(run, "new.csv", fold=1)
    np.testing.assert_allclose(found.filter(like="p_"), run.predictions.query("fold == 1").filter(like="p_"), atol=1e-4)


FOURTH = ROOT / "tests/released/runs_0.4.0"


def test_the_fourth_releases_runs_get_the_scores_that_it_gave_them():
    columns = ["model", "accuracy", "accuracy_low", "accuracy_high", "macro_f1", "steps", "decision_seconds"]
    models = eegbench.compare(*(FOURTH / name for name in ("plain_module", "estimator", "cugcn"))).models
    pd.testing.assert_frame_equal(models[columns], pd.read_csv(FOURTH / "models.csv")[columns], check_dtype=False)


@pytest.mark.parametrize("name", ["plain_module", "estimator", "cugcn"])
def test_the_fourth_releases_runs_predict_as_they_did(name):
    write_study(".", "abc", trials=6)
    expected = eegbench.load_run(FOURTH / name).predictions.query("fold == 1 and trial == 4")
    found = eegbench.predict(FOURTH / name, "1_3_raw.fif", fold=1)
    np.testing.assert_allclose(found.filter(like="p_"), expected.filter(like="p_"), atol=1e-4)


def test_the_fourth_releases_final_model_predicts_as_it_did():
    """final.csv is what that release's `predict` gave."""
    write_study(".", "abcd", trials=6)
    found = eegbench.predict(FOURTH / "final", "3_3_raw.fif")
    pd.testing.assert_frame_equal(found, pd.read_csv(FOURTH / "final.csv"), check_dtype=False, atol=1e-4)


@pytest.mark.parametrize(
    "release", [*VERSIONS, THIRD.with_name("runs_0.2.0"), THIRD, FOURTH], ids=lambda each: each.name
)
def test_the_upgrade_gives_every_field_of_today_and_changes_no_file(release, run):
    today = run("dataset.n_subjects=3", "dataset.n_sessions=1", "dataset.seconds=8")
    before = {file: file_digest(file) for file in release.rglob("*") if file.is_file()}
    for results in release.rglob("results.json"):
        old = eegbench.load_run(results.parent)
        assert old.verify() == []
        assert set(old.data) == set(today.data)
        assert set(old.summary.access) == set(today.summary.access)
        assert old.summary.command
    assert today.results["format_version"] == 2
    assert before == {file: file_digest(file) for file in release.rglob("*") if file.is_file()}


class Subclass(DGCNN):
    pass


class WithConstructor(DGCNN):
    def __init__(self, data, *, order, outputs, hidden):
        super().__init__(data, order=order, outputs=outputs, hidden=hidden)


def as_a_run_of(model):
    shutil.copytree(VERSIONS[0] / "dgcnn", "run")
    config = Path("run/config.yaml")
    config.write_text(config.read_text().replace("eegbench.models.dgcnn.DGCNN", f"{__name__}.{model.__name__}"))
    write_study(".", "ab", trials=6)
    return eegbench.load_model("run", fold=1)


def test_a_subclass_gets_the_first_form_for_its_old_weights_alone():
    assert not Subclass(layout(), order=2, outputs=4, hidden=4).by_rows
    found = as_a_run_of(Subclass).predict("1_1_raw.fif")
    expected = eegbench.load_run("run").predictions.query("fold == 1 and trial == 2")
    np.testing.assert_allclose(found.filter(like="p_"), expected.filter(like="p_"), atol=1e-4)


def test_a_subclass_whose_constructor_hides_its_form_is_warned_of(capsys):
    as_a_run_of(WithConstructor).predict("1_1_raw.fif")
    assert "degrees='rows'" in capsys.readouterr().err
