import json
import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import threading
import time
from contextlib import closing, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from mlflow import MlflowClient

import eegbench
from eegbench.runs.tracking.tracker import Tracker, tracking_uri
from eegbench.runs.tracking.view import save_views
from eegbench.runs.writer import RunWriter
from eegbench.training.epoch_choice import EpochChoice
from tests.support import COMMAND, QUICK, ROOT, SMALL_DEMO, noise

pytestmark = pytest.mark.tracked


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def children(client, run):
    return client.search_runs([run.info.experiment_id], f"tags.mlflow.parentRunId = '{run.info.run_id}'")


def test_a_run_has_its_settings_scores_files_and_a_child_with_curves_for_each_fold(run, outputs):
    result = run(*SMALL_DEMO, "pictures=true", "model.c=3")
    client = MlflowClient(tracking_uri(outputs))
    logged = client.get_run(result.results["mlflow_run_id"])
    assert logged.info.status == "FINISHED"
    assert logged.info.run_name.startswith("linear demo subject_dependent")
    assert logged.info.run_name.endswith("model.c=3 (simulated)")
    assert {"model": "linear", "model.c": "3", "features.smoothing": "none"}.items() <= logged.data.params.items()
    assert logged.data.metrics["accuracy"] == result.results["accuracy"]
    assert [(each.dataset.name, len(each.dataset.digest)) for each in logged.inputs.dataset_inputs] == [("demo", 8)]
    assert logged.data.tags["marks"] == "simulated"
    files = {file.path for folder in (None, "pictures") for file in client.list_artifacts(logged.info.run_id, folder)}
    assert {"pictures/confusion_matrix.png", "predictions.csv", "results.json", "run.log", "weights"} <= files
    folds = {fold.data.params["fold"]: fold for fold in children(client, logged)}
    curve = client.get_metric_history(folds["2"].info.run_id, "val_loss")
    assert (len(folds), [point.value for point in curve]) == (3, pytest.approx(result.curves["val_loss"].tolist()[-2:]))


def test_a_failed_run_is_marked_so(cli, outputs):
    assert cli(*QUICK, *SMALL_DEMO, "model.lr=1e38", f"output_dir={outputs}", "hydra.run.dir=r").status == 1
    client = MlflowClient(tracking_uri(outputs))
    logged = client.get_run(eegbench.load_run("r").results["mlflow_run_id"])
    assert {each.info.status for each in (logged, *children(client, logged))} == {"FAILED"}


def test_a_store_moved_to_an_awkward_path_still_finds_its_files(run, outputs):
    identifier, moved = run(*SMALL_DEMO).results["mlflow_run_id"], Path("Daten für 5%? (1)").absolute()
    (moved / "mlflow_artifacts").mkdir(parents=True)
    shutil.copy(outputs / "mlflow.db", moved)
    shutil.copytree(outputs / "mlflow_artifacts" / identifier, moved / "mlflow_artifacts" / identifier)
    client = Tracker(moved, print).client
    assert client.get_run(identifier).info.artifact_uri.startswith(moved.as_uri())
    assert "results.json" in {file.path for file in client.list_artifacts(identifier)}


def test_a_store_whose_creation_was_cut_off_is_made_again(monkeypatch):
    def cut_off(uri, artifacts):
        with closing(sqlite3.connect(uri.removeprefix("sqlite:///"))) as store:
            store.execute("CREATE TABLE experiments (half)")
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("mlflow.store.tracking.sqlalchemy_store.SqlAlchemyStore", cut_off)
        Tracker(Path("outputs"), print)
    assert subprocess.run([*COMMAND, *QUICK, *SMALL_DEMO], capture_output=True, check=False).returncode == 0


def test_a_leftover_mark_costs_no_run(run, outputs):
    earlier = run(*SMALL_DEMO, "folds=0").results["mlflow_run_id"]
    Path("copy").mkdir()
    shutil.copy(outputs / "mlflow.db", "copy")
    Path("copy/mlflow.db.creating").touch()
    assert Tracker(Path("copy"), pytest.fail).client.get_run(earlier).info.status == "FINISHED"


def test_an_unreachable_server_is_reported_before_training(cli, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://me:secret@127.0.0.1:{free_port()}")
    status, out, err = cli(*QUICK, *SMALL_DEMO)
    assert (status, out) == (2, "")
    assert "cannot reach the MLflow store" in err
    assert "secret" not in err
    assert [path.name for path in Path("outputs").iterdir()] == ["cache"]


@contextmanager
def served(output_dir):
    """Start a real `mlflow server` through `eegbench ui`, and yield its address and a way to kill it."""
    taken = socket.create_server(("127.0.0.1", 0))
    words = [*COMMAND, "ui", f"output_dir={output_dir}", f"port={taken.getsockname()[1]}"]
    server = subprocess.Popen(words, stdout=subprocess.PIPE, text=True, start_new_session=True)

    def kill():
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
        server.wait()

    try:
        assert "is taken, so this is on" in server.stdout.readline()
        address, _, page = next(line for line in server.stdout if line.startswith("http")).partition("/#")
        assert page.endswith("viewStateShareKey=eegbench\n")
        yield address, kill
    finally:
        kill()
        taken.close()
        server.stdout.close()


def test_a_server_gets_the_run_and_its_death_loses_no_result(run, cli, outputs, monkeypatch):
    run(*SMALL_DEMO)
    with served(outputs) as (address, kill):
        monkeypatch.setenv("MLFLOW_TRACKING_URI", address)
        identifier = eegbench.run(*QUICK, *SMALL_DEMO, quiet=True).results["mlflow_run_id"]
        client = MlflowClient(address)
        assert len(children(client, client.get_run(identifier))) == 3
        assert not Path("outputs/mlflow.db").exists()

        add = RunWriter.add
        monkeypatch.setattr(RunWriter, "add", lambda *arguments, **more: (kill(), add(*arguments, **more))[1])
        status, out, _ = cli(*QUICK, *SMALL_DEMO, "seed=1", "hydra.run.dir=r")
    assert (status, out.count("Lost the MLflow store")) == (0, 1)
    assert eegbench.load_run("r").complete


def test_the_experiments_name_and_the_git_commit_are_taken_from_the_surroundings(run, outputs, monkeypatch):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for words in (["init", "-q"], ["commit", "-q", "--allow-empty", "-m", "Start"]):
        subprocess.run([*git, *words], check=True, capture_output=True)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "thesis")
    identifier = run(*SMALL_DEMO).results["mlflow_run_id"]
    client = MlflowClient(tracking_uri(outputs))
    logged = client.get_run(identifier)
    assert client.get_experiment(logged.info.experiment_id).name == "thesis"
    assert (
        logged.data.tags["mlflow.source.git.commit"]
        == subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()
    )


def test_a_servers_own_reason_for_a_refusal_is_given(cli, monkeypatch):
    class Refusing(BaseHTTPRequestHandler):
        def answer(self, status, code, message):
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps({"error_code": code, "message": message}).encode())

        def do_GET(self):
            self.answer(404, "RESOURCE_DOES_NOT_EXIST", "no such experiment")

        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.answer(403, "PERMISSION_DENIED", "guests may not create experiments")

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.serve_forever).start()
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{server.server_port}")
        try:
            status, _, err = cli(*QUICK, *SMALL_DEMO)
        finally:
            server.shutdown()
    assert (status, "refused by" in err, "guests may not create experiments" in err) == (2, True, True), err


def test_a_curve_grows_while_its_fold_trains_and_has_each_point_once(run, outputs, monkeypatch):
    run(*SMALL_DEMO)
    client, seen, start = MlflowClient(tracking_uri(outputs)), [], EpochChoice.on_train_epoch_start

    def wait_for_the_curve(self, trainer, model):
        for _ in range(600 * (trainer.current_epoch == 2)):
            folds = client.search_runs(
                [client.get_experiment_by_name("eegbench").experiment_id],
                "attributes.status = 'RUNNING' and tags.level = 'fold'",
            )
            if folds and len(client.get_metric_history(folds[0].info.run_id, "val_loss")) == 2:
                seen.append(folds[0].info.run_id)
                break
            time.sleep(0.05)
        start(self, trainer, model)

    monkeypatch.setattr(EpochChoice, "on_train_epoch_start", wait_for_the_curve)
    monkeypatch.setattr("eegbench.runner.progress._TICK_SECONDS", 0.01)
    result = run(*SMALL_DEMO, "folds=0", "trainer.max_epochs=3", "resume=false", "selection=validation")
    curve = [(point.step, point.value) for point in client.get_metric_history(*seen, "val_loss")]
    assert curve == list(enumerate(map(pytest.approx, result.curves["val_loss"]), 1))
    assert client.get_run(*seen).info.status == "FINISHED"


def test_a_released_store_opens_whole_and_its_runs_appear_in_the_view_with_their_marks(cli):
    shutil.unpack_archive(ROOT / "tests/released/mlflow_0.1.0.tar.xz", "outputs", filter="data")
    status, _, err = cli(*QUICK, *SMALL_DEMO)
    assert (status, err) == (0, "")
    tracker = Tracker(Path("outputs"), print)
    client, experiment = tracker.client, tracker.experiment
    save_views(client, experiment)
    view = json.loads(json.loads(client.get_experiment(experiment).tags["mlflow.sharedViewState.eegbench"])["state"])
    runs = client.search_runs([experiment], view["searchFilter"], order_by=["start_time"])
    assert [each.data.tags["marks"] for each in runs] == ["simulated, transductive", "simulated"]
    stored = json.loads(Path(client.download_artifacts(runs[0].info.run_id, "results.json", ".")).read_text())
    assert runs[0].data.metrics["accuracy"] == stored["accuracy"]
    assert [len(client.get_metric_history(fold.info.run_id, "val_loss")) for fold in children(client, runs[0])] == [
        2,
        2,
    ]


@pytest.mark.parametrize(("release", "models", "folds"), [("0.2.0", 13, 2), ("0.3.0", 4, 3)])
def test_the_stores_of_later_releases_open_with_the_files_of_every_run(release, models, folds):
    shutil.unpack_archive(ROOT / f"tests/released/mlflow_{release}.tar.xz", "outputs", filter="data")
    tracker = Tracker(Path("outputs"), print)
    runs = tracker.client.search_runs([tracker.experiment], "tags.level = 'run'")
    assert len({each.data.params["model"] for each in runs}) == models
    for each in runs:
        stored = json.loads(Path(tracker.client.download_artifacts(each.info.run_id, "results.json", ".")).read_text())
        assert each.data.metrics["accuracy"] == stored["accuracy"]
        assert len(children(tracker.client, each)) == folds


@pytest.mark.filterwarnings("ignore:.*Any type hint")
def test_the_fourth_releases_store_opens_and_its_final_model_predicts():
    import mlflow.pyfunc

    shutil.unpack_archive(ROOT / "tests/released/mlflow_0.4.0.tar.xz", "outputs", filter="data")
    tracker = Tracker(Path("outputs"), print)
    runs = {
        each.data.params["model"]: each
        for each in tracker.client.search_runs([tracker.experiment], "tags.level = 'run'")
    }
    assert set(runs) == {"features", "forest", "cugcn", "dgcnn"}
    assert (
        eegbench.load_model(f"runs:/{runs['forest'].info.run_id}").run.summary.accuracy
        == runs["forest"].data.metrics["accuracy"]
    )
    model = mlflow.pyfunc.load_model(tracker.client.download_artifacts(runs["dgcnn"].info.run_id, "model", "."))
    found = model.predict(noise([0, 3, 3], alpha=4.0))
    expected = pd.read_csv(ROOT / "tests/released/runs_0.4.0/final.csv")
    np.testing.assert_allclose(found["p_calm"], expected["p_calm"], atol=1e-4)
