import json
from pathlib import Path

import pandas as pd
import pytest
import yaml
from mlflow import MlflowClient

import eegbench
from eegbench.runs.run import run_folders
from eegbench.runs.tracking.tracker import tracking_uri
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


def test_a_sweep_over_seeds_ends_with_a_row_for_each_model(sweep):
    reply, runs = sweep("model=linear,majority", "seed=0,1", "dataset.effect=0.1")
    linear, majority = (line.split() for line in reply.out.rpartition("──\n")[2].splitlines()[:2])
    first, second = (100 * run.summary.accuracy for run in runs[:2])
    assert first != second
    assert (linear[0], linear[3], linear[6]) == (
        "linear",
        f"{(first + second) / 2:.1f}",
        f"{abs(first - second) / 2:.1f}",
    )
    assert (majority[0], majority[6]) == ("majority", "0.0")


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


def test_a_sweep_says_a_line_for_each_job_and_its_data_once(sweep):
    reply, runs = sweep("model=svm", "model.c=1,2,3", "seed=0,1")
    assert (len(runs), reply.out.count("classes "), reply.out.count("% on validation data")) == (6, 1, 6)
    assert len(reply.out.splitlines()) < 45


def test_ablations_meet_the_whole_model_and_never_compete_in_a_tuned_row(sweep):
    Path("mine/ablation").mkdir(parents=True)
    Path("mine/ablation/narrow.yaml").write_text("# @package _global_\nmodel: {hidden: 4}\n")
    reply, _ = sweep("--config-dir", "mine", "model=dgcnn", "ablation=narrow,full", "folds=null", "pictures=true")
    assert (reply.status, "tuned" in reply.out, "Ablation on demo" in reply.out) == (0, False, True)
    models = pd.read_csv("s/comparison/models.csv").set_index("model")
    narrow = models.loc["dgcnn ablation=narrow"]
    assert narrow["difference"] == pytest.approx(narrow["accuracy"] - models.loc[narrow["reference"], "accuracy"])


def test_a_models_switches_make_variants_and_its_numbers_are_tuned(sweep):
    words = "model=cagten", "model.temporal_encoder=true,false", "model.lr=0.01,0.001", "trainer.max_epochs=1"
    _, runs = sweep(*words, "trainer.limit_train_batches=1", "folds=0")
    models = eegbench.compare(runs, tuned=True).models["model"]
    assert sorted(models[models.str.endswith("tuned")]) == [
        f"cagten model.temporal_encoder={switch} tuned" for switch in ("false", "true")
    ]


@pytest.mark.tracked
def test_mlflow_has_a_sweeps_curves_names_columns_and_tuned_score(sweep, run, outputs):
    _, runs = sweep("model.lr=0.0123,0.0000123", "pictures=true")
    client = MlflowClient(tracking_uri(outputs))
    logged = client.get_run(runs[0].summary.mlflow_run_id)
    assert logged.info.run_name.startswith("model.lr=0.0123 linear")
    curve = client.get_metric_history(logged.info.run_id, "curves/val_loss")
    expected = runs[0].curves.groupby("epoch")["val_loss"].mean()
    assert {point.step: point.value for point in curve} == pytest.approx(expected.to_dict())

    parent = client.get_run(logged.data.tags["mlflow.parentRunId"])
    tuned = eegbench.compare(runs, tuned=True).models.set_index("model").loc["linear tuned", "accuracy"]
    assert parent.data.metrics == {"linear tuned/accuracy": pytest.approx(tuned)}
    assert "| linear |" in parent.data.tags["mlflow.note.content"]

    experiment = logged.info.experiment_id
    control = client.get_run(run(*SMALL_DEMO, "audit.shuffle_labels=true").summary.mlflow_run_id)
    assert control.info.run_name.startswith("(control) ")
    tags = client.get_experiment(experiment).tags
    everything, latest = (
        json.loads(json.loads(tags[f"mlflow.sharedViewState.{key}"])["state"]) for key in ("eegbench", "eegbench_sweep")
    )
    listed = client.search_runs([experiment], latest["searchFilter"], order_by=[f"{latest['orderByKey']} DESC"])
    by_validation = sorted((each.summary.val_accuracy for each in runs), reverse=True)
    assert [each.data.metrics["val_accuracy"] for each in listed] == by_validation
    assert latest["selectedColumns"][:2] == [latest["orderByKey"], "metrics.`accuracy`"]
    assert (latest["orderByKey"], "params.`model.lr`" in latest["selectedColumns"]) == ("metrics.`val_accuracy`", True)
    results = {each.info.run_id for each in client.search_runs([experiment], everything["searchFilter"])}
    assert (logged.info.run_id in results, control.info.run_id in results) == (True, False)


def test_a_list_of_ablations_is_one_row_of_a_sweep(sweep):
    Path("mine/ablation").mkdir(parents=True)
    Path("mine/ablation/loose.yaml").write_text("# @package _global_\nmodel: {c: 10}\n")
    reply, _ = sweep("--config-dir", "mine", "model=linear", "ablation=full,[no_augmentation,loose]")
    assert reply.status == 0
    assert "linear ablation=[loose,no_augmentation]" in reply.out
