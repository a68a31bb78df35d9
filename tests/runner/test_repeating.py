"""Repeating a finished command stores nothing twice."""

from pathlib import Path

import pytest
from mlflow import MlflowClient

import eegbench
from eegbench.runs.tracking.tracker import tracking_uri
from tests.support import SMALL_DEMO


def weights(*folders):
    return [file for folder in folders for file in Path(folder).rglob("*.pt")]


def copies(*folders):
    return len({file.stat().st_ino for file in weights(*folders)})


@pytest.mark.tracked
def test_in_the_same_folder_nothing_is_added(run, outputs):
    words = *SMALL_DEMO, "seed=31", "hydra.run.dir=here"
    first = run(*words)
    before, predictions = len(weights(outputs, "here")), first.predictions
    again = run(*words)
    assert (len(weights(outputs, "here")), Path("here/earlier").exists()) == (before, False)
    assert (again.summary.mlflow_run_id, again.summary.folds_reused) == (first.summary.mlflow_run_id, 3)
    assert again.predictions.equals(predictions)

    MlflowClient(tracking_uri(outputs)).delete_run(first.summary.mlflow_run_id)
    assert run(*words).summary.mlflow_run_id != first.summary.mlflow_run_id


@pytest.mark.tracked
def test_a_new_folder_gets_its_own_weights_and_mlflow_holds_them_once(run, outputs):
    first = run(*SMALL_DEMO, "seed=32")
    before = copies(outputs)
    again = run(*SMALL_DEMO, "seed=32")
    assert copies(outputs) == before + 3
    assert not again.weights_file(2).samefile(first.weights_file(2))
    assert again.summary.mlflow_run_id == first.summary.mlflow_run_id
    again = run(*SMALL_DEMO, "seed=32", "run_name=renamed")
    assert copies(outputs) == before + 6
    logged = MlflowClient(tracking_uri(outputs)).download_artifacts(again.summary.mlflow_run_id, "weights", ".")
    assert Path(logged, "fold_2.pt").read_bytes() == first.weights_file(2).read_bytes()


def test_an_edited_run_is_not_taken_for_a_repeat(run):
    words = *SMALL_DEMO, "hydra.run.dir=here"
    (run(*words).folder / "weights/notes.txt").write_text("mine")
    assert "now in here/earlier" in run(*words).summary.notes[-1]
    assert next(Path("here/earlier").glob("*/weights/notes.txt")).read_text() == "mine"


def test_without_hard_links_the_weights_are_copied(run, monkeypatch):
    def refuse(self, target):
        raise OSError("not supported")

    first = run(*SMALL_DEMO)
    monkeypatch.setattr(Path, "hardlink_to", refuse)
    assert run(*SMALL_DEMO).weights_file(0).read_bytes() == first.weights_file(0).read_bytes()


def test_repeating_mends_a_run_that_lost_a_file(run):
    words = *SMALL_DEMO, "hydra.run.dir=here"
    (run(*words).folder / "data.json").unlink()
    assert eegbench.load_run(run(*words).folder).verify() == []
