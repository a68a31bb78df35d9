"""MLflow's views show each result once, whatever was interrupted, repeated or moved."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import eegbench
from eegbench.runner.recorder import Recorder
from eegbench.runs.tracking.tracker import Tracker
from eegbench.runs.tracking.view import save_views
from tests.runs.test_tracking import served
from tests.support import QUICK, ROOT, SMALL_DEMO

pytestmark = pytest.mark.tracked
BRIEF = *QUICK, *SMALL_DEMO


def rows(view="eegbench", output_dir="outputs"):
    """Return the runs of a view as the last command left it."""
    tracker = Tracker(Path(output_dir), pytest.fail)
    saved = tracker.client.get_experiment(tracker.experiment).tags[f"mlflow.sharedViewState.{view}"]
    search = json.loads(json.loads(saved)["state"])["searchFilter"]
    return tracker.client.search_runs([tracker.experiment], search, order_by=["start_time"])


def ids(*arguments):
    return [each.info.run_id for each in rows(*arguments)]


def interrupt(cli, monkeypatch, *words):
    add = Recorder.add

    def stop(*arguments, **more):
        add(*arguments, **more)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Recorder, "add", stop)
        assert cli(*words).status == 130


@pytest.fixture(params=["file", "server"])
def store(request, monkeypatch):
    if request.param == "file":
        yield
        return
    Tracker(Path("served"), print)
    with served("served") as (address, _):
        monkeypatch.setenv("MLFLOW_TRACKING_URI", address)
        yield


def test_parts_and_repeats_of_a_run_and_of_a_sweep_leave_one_row_each(store, cli, monkeypatch):
    interrupt(cli, monkeypatch, *BRIEF)
    assert cli(*BRIEF, "folds=[2]").status == 0
    assert (ids(), len(ids("eegbench_parts"))) == ([], 2)
    whole = eegbench.run(*BRIEF, quiet=True)
    assert (whole.summary.folds_reused, ids(), ids("eegbench_parts")) == (2, [whole.summary.mlflow_run_id], [])
    assert cli(*BRIEF, "folds=[1]").status == 0
    shutil.rmtree("outputs/cache")
    assert eegbench.run(*BRIEF, quiet=True).summary.mlflow_run_id == whole.summary.mlflow_run_id
    assert (ids(), ids("eegbench_parts")) == ([whole.summary.mlflow_run_id], [])

    retrained = eegbench.run(*BRIEF, "resume=false", quiet=True)
    assert ids() == [retrained.summary.mlflow_run_id] != [whole.summary.mlflow_run_id]

    sweep = "-m", *BRIEF, "seed=0,1"
    interrupt(cli, monkeypatch, *sweep)
    for _ in range(2):
        assert cli(*sweep).status == 0
        assert [each.data.params["seed"] for each in rows()] == ["0", "1"]
        assert (ids("eegbench_sweep"), len(ids("eegbench_sweeps"))) == (ids(), 1)
    assert cli("-m", *BRIEF, "seed=1,2").status == 0
    assert [each.data.params["seed"] for each in rows("eegbench_sweep")] == ["1", "2"]
    assert (len(ids()), len(ids("eegbench_sweeps"))) == (3, 2)


def test_a_benchmark_is_in_a_view_and_adds_nothing_when_it_is_moved_and_repeated(cli, unrendered):
    words = "experiment=benchmark", *SMALL_DEMO, "model=majority,svm", "split=loso", "jobs=1"
    assert cli(*words).status == 0
    before = ids()
    Path("outputs").rename("moved")
    assert cli(*words, "output_dir=moved").status == 0
    assert ids("eegbench", "moved") == ids("eegbench_sweep", "moved") == before != []
    assert [each.info.run_name for each in rows("eegbench_sweeps", "moved")] == ["benchmark demo"]


def test_rows_name_their_subjects_and_have_no_setting_that_did_nothing(cli):
    for subjects in ("[1,2]", "[2,3]"):
        assert cli("-m", *BRIEF, "model=riemann,dgcnn", f"dataset.subjects={subjects}").status == 0
    found = rows()
    assert len({each.info.run_name for each in found}) == 4
    assert {each.data.params["model"]: "model.lr" in each.data.params for each in found} == {
        "riemann": False,
        "dgcnn": True,
    }
    assert found[0].data.tags["data"] == "demo, 2 subjects"


def test_a_repeat_that_an_earlier_release_logged_is_shown_once():
    shutil.unpack_archive(ROOT / "tests/released/mlflow_0.4.0.tar.xz", "outputs", filter="data")
    tracker = Tracker(Path("outputs"), print)
    client = tracker.client
    old = client.search_runs([tracker.experiment], "tags.level = 'run'")
    twin = client.create_run(tracker.experiment, tags=old[0].data.tags).info.run_id
    client.log_artifact(twin, client.download_artifacts(old[0].info.run_id, "results.json", "."))
    client.set_terminated(twin)
    save_views(client, tracker.experiment)
    assert set(ids()) == {twin, *(each.info.run_id for each in old[1:])}
    assert client.get_run(old[0].info.run_id).data.metrics == old[0].data.metrics


def test_the_first_metric_which_compare_plots_is_the_validation_score():
    result = eegbench.run(*BRIEF, quiet=True)
    with closing(sqlite3.connect("outputs/mlflow.db")) as database:
        first = "SELECT key, value FROM latest_metrics WHERE run_uuid = ? ORDER BY rowid"
        found = database.execute(first, [result.summary.mlflow_run_id]).fetchone()
    assert found == ("val_accuracy", result.summary.val_accuracy)
