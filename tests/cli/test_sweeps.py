from pathlib import Path

import pytest
import yaml
from mlflow import MlflowClient

import eegbench
from eegbench.results.run import run_folders
from eegbench.tracking.tracker import tracking_uri
from tests.support import QUICK, SMALL_DEMO

SEARCH = ("hydra/sweeper=optuna", "hydra.sweeper.n_trials=4", "model.lr=tag(log,interval(0.0001,0.1))")
# Optuna 2 predates the library versions that it runs with here.
pytestmark = pytest.mark.filterwarnings("ignore:::optuna", "ignore:::hydra_plugins")


@pytest.fixture
def sweep(cli, outputs):
    def call(*words):
        reply = cli("-m", *QUICK, *SMALL_DEMO, f"output_dir={outputs}", "hydra.sweep.dir=s", *words)
        return reply, [eegbench.load_run(folder) for folder in run_folders(Path("s"))]

    return call


@pytest.mark.tracked
def test_a_grid_is_grouped_in_mlflow_and_ends_with_one_table(sweep, outputs):
    reply, runs = sweep("model=linear,majority", "seed=0,1", "pictures=true")
    assert (reply.status, reply.err, len(runs)) == (0, "", 4)
    table = reply.out.partition("All jobs")[2]
    assert all(f"{model} seed={seed}" in table for model in ("linear", "majority") for seed in (0, 1))
    client = MlflowClient(tracking_uri(outputs))
    (parent,) = {client.get_run(run.results["mlflow_run_id"]).data.tags["mlflow.parentRunId"] for run in runs}
    assert client.get_run(parent).info.run_name == "sweep model=linear,majority seed=0,1"
    assert {"report.html", "paired_differences_1.png"} <= {file.path for file in client.list_artifacts(parent)}


def test_a_refused_job_does_not_stop_the_others(sweep):
    reply, runs = sweep("model=vbhgnn,linear", "split=loso")
    assert (reply.status, [run.complete for run in runs]) == (2, [True])
    assert "Use split=supervised_da" in reply.err
    assert "refused" in reply.out.partition("All jobs")[2]


def test_a_search_maximises_the_validation_score(sweep):
    reply, runs = sweep(*SEARCH, "audit.peek=true")
    best = max(runs, key=lambda run: run.results["val_accuracy"])
    found = yaml.safe_load(Path("s/optimization_results.yaml").read_text())
    assert (reply.status, len({run.config["model"]["lr"] for run in runs})) == (0, 4)
    assert found["best_value"] == best.results["val_accuracy"] != best.results["accuracy"]
    assert f"Best on validation: job {best.folder.name}" in reply.out


@pytest.mark.parametrize(
    ("word", "said"),
    [
        ("selection=last", "needs validation data"),
        ("hydra.sweeper.direction=minimize", "maximize"),
        ("audit.mix_windows=true", "leaks"),
        ("hydra.sweeper.storage=sqlite:///study.db", "Repeating the command resumes"),
    ],
)
def test_a_search_on_anything_else_is_refused(sweep, word, said):
    reply, runs = sweep(*SEARCH, word)
    assert (reply.status, said in reply.err, runs) == (2, True, [])


def test_a_search_goes_on_after_a_refused_trial(sweep):
    reply, runs = sweep("hydra/sweeper=optuna", "hydra.sweeper.n_trials=6", "model.windows=choice(1,20)")
    assert (reply.status, 0 < len(runs) < 6, "refused" in reply.out) == (0, True, True)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.tracked
def test_folds_sent_through_submitit_are_assembled_by_the_plain_command(sweep, run):
    reply, runs = sweep("hydra/launcher=submitit_local", "folds=range(2)", "dataset.n_subjects=2", "seed=21")
    assert (reply.status, [each.folds["fold"].tolist() for each in runs]) == (0, [[0], [1]])
    whole = run(*SMALL_DEMO, "dataset.n_subjects=2", "seed=21")
    assert (whole.results["folds_reused"], whole.complete) == (2, True)
