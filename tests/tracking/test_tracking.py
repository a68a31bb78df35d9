import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import time
import urllib.request
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest
from mlflow import MlflowClient

import eegbench
from eegbench.results.writer import RunWriter
from eegbench.tracking.tracker import Tracker, tracking_uri
from tests.support import COMMAND, QUICK, SMALL_DEMO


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
    def cut_off(self, database):
        with closing(sqlite3.connect(database)) as store:
            store.execute("DROP TABLE runs")
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Tracker, "_experiment", cut_off)
        Tracker(Path("outputs"), print)
    assert subprocess.run([*COMMAND, *QUICK, *SMALL_DEMO], capture_output=True, check=False).returncode == 0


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
    address = f"http://127.0.0.1:{(port := free_port())}"
    words = [*COMMAND, "ui", f"output_dir={output_dir}", f"port={port}"]
    server = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True)

    def kill():
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
        server.wait()

    try:
        for _ in range(600):
            with suppress(OSError), urllib.request.urlopen(f"{address}/health", timeout=5):
                break
            assert server.poll() is None
            time.sleep(0.25)
        yield address, kill
    finally:
        kill()


def test_a_server_gets_the_run_and_its_death_loses_no_result(run, cli, outputs, monkeypatch):
    run(*SMALL_DEMO)
    with served(outputs) as (address, kill):
        monkeypatch.setenv("MLFLOW_TRACKING_URI", address)
        identifier = eegbench.run(*QUICK, *SMALL_DEMO, quiet=True).results["mlflow_run_id"]
        client = MlflowClient(address)
        assert len(children(client, client.get_run(identifier))) == 3
        assert not Path("outputs/mlflow.db").exists()

        add = RunWriter.add
        monkeypatch.setattr(RunWriter, "add", lambda *arguments: (kill(), add(*arguments))[1])
        status, out, _ = cli(*QUICK, *SMALL_DEMO, "seed=1", "hydra.run.dir=r")
    assert (status, out.count("Lost the MLflow store")) == (0, 1)
    assert eegbench.load_run("r").complete
