import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegbench
from eegbench.models.baselines import Linear
from eegbench.report.recommendation import recommendation
from tests.comparison.made import ranking_of
from tests.support import SMALL_DEMO

pytestmark = pytest.mark.usefixtures("unrendered")
BRIEF = ("trainer.max_epochs=1", "jobs=1", "pictures=false")


def test_it_tunes_every_model_that_applies_alike_ends_with_a_report_and_resumes(cli, outputs):
    words = ["experiment=benchmark", *SMALL_DEMO, *BRIEF, "dataset.n_subjects=1", "seed=31", f"output_dir={outputs}"]
    words += ["model=majority,riemann,dgcnn,vbhgnn", "model.order=1"]
    status, out, err = cli(*words, "hydra.run.dir=b")
    assert (status, err) == (0, "")
    assert re.search(r"8 jobs, with 8 folds to train\. Expected time: about \d+ seconds", out)
    assert "vbhgnn does not apply: model=vbhgnn needs labelled trials" in out
    assert {path.name for path in Path("b").glob("dgcnn*")} == {
        "dgcnn_lr=0.001", "dgcnn_lr=0.00033", "dgcnn_lr=0.003",
    }  # fmt: skip
    assert eegbench.load_run("b/dgcnn_lr=0.003").config["model"]["order"] == 1
    assert out.index("The baselines, before") < out.index("] dgcnn") < out.index("Checklist")
    assert out.count("Checklist") == 1
    models, pairs = (pd.read_csv(f"b/comparison/{name}.csv") for name in ("models", "pairs"))
    assert set(models["model"]) == {"majority", "riemann tuned", "dgcnn tuned", "riemann (control)"}
    assert (set(models["decision_seconds"]), len(pairs)) == ({5}, 1)
    for text in (out, Path("b/comparison/report.html").read_text()):
        assert "No model can be recommended from 1 subject" in text
    assert "0 folds to train and 8 reused" in cli(*words).out


@pytest.mark.tracked
def test_from_python_with_seeds_and_supplied_features(simulated, outputs):
    words = ["model=majority,riemann", "seed=0,1", "dataset=seed", f"dataset.root={simulated / 'seed'}", "folds=0"]
    comparison = eegbench.benchmark(*words, *BRIEF, output_dir=outputs, quiet=True)
    assert comparison.models[["model", "seeds"]].to_numpy().tolist() == [["majority", 2]]
    assert "Set dataset.source=signals" in comparison.notes[0]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("selection=last", "tunes on validation data"),
        ("audit.mix_windows=true", "never ranked"),
        ("model=linear model.c=2", "See benchmark.tuning.linear"),
        ("model=linear model.layers=2", "not a setting of linear"),
        ("model=dgcnn +benchmark.tuning.dgcnn.ordr=[1,2]", "Did you mean order?"),
        ("model=lniear", "Did you mean linear?"),
        ("normalize=train,subject", "give normalize one value"),
        ("dataset.subjects=99", "no subject 99"),
    ],
)
def test_a_mistake_is_refused_before_any_training(cli, outputs, words, said):
    status, out, err = cli("experiment=benchmark", *SMALL_DEMO, f"output_dir={outputs}", *words.split())
    assert (status, said in err, out) == (2, True, ""), err


def advice(scores):
    """Recommend from each model's accuracy in each subject, at a chance level of 50%."""
    return " ".join(recommendation(ranking_of(scores, ["riemann"]), checks=[]))


SPREAD, UNEVEN = np.arange(8.0), np.array([9, -8, 7, -6, 5, -4, 3, 2])


@pytest.mark.parametrize(
    ("scores", "said"),
    [
        (
            {"riemann": 80 + SPREAD, "mvgt": 70 + SPREAD},
            "Use riemann (83.5% accuracy on 5 s), a plain baseline: no net",
        ),
        (
            {"riemann": 80 + SPREAD, "mvgt": 80 + SPREAD + UNEVEN},
            "no network is shown to beat it. mvgt scores better by 1.0 p",
        ),
        ({"riemann": 80 + SPREAD, "mvgt": 80 + SPREAD[::-1] + 1e-9}, "a plain baseline: no network scores better"),
        ({"riemann": 70 + SPREAD, "mvgt": 75 + 2 * SPREAD}, "Use mvgt (82.0% accuracy on 5 s). It is ahead of the b"),
        (
            {"riemann": np.full(12, 60), "mvgt": 60 + np.r_[10:21, -45]},
            "(95% interval -9.7 to 21.2; p = 0.22), which 12",
        ),
        ({"riemann": 50 + UNEVEN, "mvgt": 50 - UNEVEN}, "No model is shown to beat chance"),
        ({"riemann": 50 + 2 * UNEVEN, "mvgt": 51 + SPREAD}, "Use mvgt (54.5% accuracy on 5 s): it is shown to beat"),
        ({"riemann": 80 + SPREAD, "mvgt": 70 + SPREAD, "control": 60 + SPREAD}, "Trust none of these scores"),
        ({"riemann": 80 + SPREAD[:4], "mvgt": 70 + SPREAD[:4]}, "No model can be recommended from 4 subjects"),
    ],
)
def test_the_recommendation_claims_only_what_is_shown(scores, said):
    assert said in advice(scores)


def test_by_default_a_networks_rates_compete_in_steps_and_a_baseline_tries_the_values_of_auto(outputs):
    words = ["model=linear,dgcnn", "steps=12", "benchmark.controls=[majority]", "folds=0", "hydra.run.dir=b"]
    comparison = eegbench.benchmark(*words, *SMALL_DEMO, "jobs=1", "pictures=false", output_dir=outputs, quiet=True)
    network = eegbench.load_run("b/dgcnn")
    assert (network.config["steps"], network.folds["steps"][0]) == (12, 12)
    assert network.config["candidates"] == [{"lr": 0.001}, {"lr": 0.00033}, {"lr": 0.003}]
    baseline = eegbench.load_run("b/linear").config
    assert (baseline["steps"], baseline["candidates"]) == (12, [{"c": c} for c in Linear.auto_values["c"][:3]])
    assert dict(zip(comparison.models["model"], comparison.models["role"], strict=True)) == {
        "linear tuned": "baseline",
        "dgcnn tuned": "model",
    }


def test_a_budget_and_chosen_controls_shorten_it(outputs):
    words = ["model=svm,riemann", "benchmark.budget=1", "benchmark.controls=[svm]", "hydra.run.dir=b", "folds=0"]
    eegbench.benchmark(*words, *SMALL_DEMO, *BRIEF, output_dir=outputs, quiet=True)
    assert {path.name for path in Path("b").iterdir()} == {
        "svm_c=1",
        "svm_control",
        "riemann_c=0.01",
        "comparison",
    }
