"""What a run knew of its test data follows from its folds and its classes, and never from a name."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import eegbench
from eegbench.report import methods
from tests.support import ROOT, SMALL_DEMO, write_features

ALIGNING = """
from eegbench.models.baselines import Linear

class Aligning(Linear):
    aligns = True
"""


def test_a_split_under_another_name_hides_nothing(run):
    Path("mine/split").mkdir(parents=True)
    shutil.copy(ROOT / "conf/split/unsupervised_da.yaml", "mine/split/harmless.yaml")
    words = *SMALL_DEMO, "normalize=subject"
    renamed = run(*words, "split=harmless", "model=dann", config_dir="mine")
    assert renamed.access.granted() == ["own_statistics", "unlabelled_samples"]
    (group,) = eegbench.compare(renamed, run(*words, "split=loso")).groups
    for text in (" ".join(group.verdicts), methods.text(group)):
        assert "could train on the tested subject's unlabelled samples" in text


@pytest.mark.usefixtures("unrendered")
def test_a_users_model_that_aligns_gets_the_benchmarks_split_and_else_a_note(run, outputs):
    Path("mine/model").mkdir(parents=True)
    Path("mine/aligning.py").write_text(ALIGNING)
    Path("mine/model/aligning.yaml").write_text("_target_: aligning.Aligning\nc: 1.0\n")
    write_features("table.csv")
    data = "dataset=features", "dataset.table=table.csv", "folds=0"
    assert "gives no target samples to align with" in "".join(
        run(*data, "model=aligning", config_dir="mine").summary.notes
    )
    assert "no target samples" not in "".join(run(*data, "model=rgnn", "model.adversary=0").summary.notes)

    words = "model=aligning", "steps=2", "jobs=1", "pictures=false", "hydra.run.dir=b"
    eegbench.benchmark(*data, *words, output_dir=outputs, config_dir="mine", quiet=True)
    assert eegbench.load_run("b/aligning").access.unlabelled_samples


@pytest.mark.parametrize(("split", "moved"), [("trial_kfold", True), ("loso", False)])
def test_a_median_threshold_lets_test_ratings_move_the_labels_of_a_subject_who_also_trains(run, split, moved):
    table = write_features("table.csv")
    pd.DataFrame(table.assign(label=table["trial"] + 0.5)).to_csv("table.csv", index=False)
    words = "dataset=features", "dataset.table=table.csv", "dataset.threshold=median", "selection=last", "folds=0"
    result = run(*words, f"split={split}", *["split.n_folds=3"] * moved)
    assert result.results["access"]["median_threshold"] == moved
    assert ("depends on the test ratings" in methods.text(eegbench.compare(result).groups[0])) == moved
