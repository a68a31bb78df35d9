"""A setting does what it says, or is refused."""

from pathlib import Path

import pandas as pd
import pytest

import eegbench
from eegbench.config.overrides import for_hydra, parse, values_of
from eegbench.core.terminal import Terminal
from eegbench.runner.plan import make_plan
from tests.datasets.files import refusal
from tests.support import QUICK, SMALL_DEMO, prepared, settings_of, write_features, write_manifest, write_study

FEATURES = "dataset=features", "dataset.table=table.csv"


@pytest.mark.parametrize("word", ["dataset=[seed,seed_iv]", "model=[svm,linear]", "split=[loso]"])
@pytest.mark.parametrize("before", [[], ["-m"], ["experiment=benchmark"]])
def test_a_list_of_choices_is_refused_with_the_sweep_that_was_meant(cli, word, before):
    status, _, err = cli(*before, word)
    assert (status, f"-m {word.replace('[', '').replace(']', '')}." in err) == (2, True)


def test_what_is_fitted_at_once_has_no_learning_rate_to_tune(run):
    svm = *SMALL_DEMO, "model=svm", "folds=0"
    assert "lr would change nothing" in refusal(run, *svm, "candidates=[{lr:0.1},{lr:0.01}]")
    assert "lr would change nothing" in refusal(eegbench.benchmark, *svm, "+benchmark.tuning.svm.lr=[0.1,0.01]")
    assert any("does not use model.lr" in text for text in run(*svm, "model.lr=0.1").summary.notes)
    assert "model.c" in run(*svm, "candidates=[{c:1},{c:0.1}]").folds


@pytest.mark.parametrize("word", ["quality.max_amplitude=300", "quality.interpolate=true"])
def test_features_from_elsewhere_cannot_be_cleaned(word):
    write_features("table.csv")
    assert prepared(*FEATURES)[0].trials
    assert f"{word.partition('=')[0]} would do nothing" in refusal(prepared, *FEATURES, word)


@pytest.mark.parametrize("labels", [True, False])
def test_mixed_windows_leak_under_calibration_too(run, outputs, labels):
    words = *SMALL_DEMO, "split=unsupervised_da", "split.calibration_trials=1", f"split.calibration_labels={labels}"
    words += "audit.mix_windows=true", "model=rgnn", "folds=0"
    plan = make_plan(settings_of(*QUICK, *words, f"output_dir={outputs}"), Terminal(quiet=True))
    roles = plan.training.samples(plan.folds[0])
    trained, tested, shown = (
        {part.trials[index].key for index in part.trial} for part in (roles.train, roles.test, roles.target)
    )
    calibrating = {trial.key for trial in plan.folds[0].calibration}
    assert (len(calibrating), shown, calibrating & tested) == (3, calibrating, set())
    assert (len(trained & tested) >= 6, calibrating <= trained) == (True, labels)
    assert run(*words).summary.leaky


def test_the_folds_of_a_calibration_study_are_the_splits_own_in_every_row(cli, outputs, unrendered):
    rows = [[*row, "xy"[index // 8]] for index, row in enumerate(write_study(".", trials=4))]
    data = write_manifest("trials.csv", rows, ("path", "subject", "label", "group"))
    words = "experiment=calibration", "split=cross_group", "folds=[1]", f"output_dir={outputs}", "hydra.run.dir=study"
    status, out, _ = cli(*QUICK, *data, *words)
    tested = [set(pd.read_csv(file)["subject"]) for file in Path("study").glob("*/predictions.csv")]
    assert (status, "cross_group: 2 subjects" in out, tested) == (0, True, [{"c", "d"}] * 5)


@pytest.mark.parametrize("title", ["Pilot, wave 2", "a,b"])
def test_a_title_may_have_commas(title):
    assert settings_of(f"title={title}").title == title


def test_a_huge_table_of_labels_is_refused():
    data = write_manifest("trials.csv", write_study("."))
    Path("labels.csv").write_text("subject,label\n" + "a,calm\n" * 100_001)
    assert "limit of 100,000 rows" in refusal(prepared, *data, "dataset.labels=labels.csv")


def test_ratings_without_a_threshold_are_refused_and_many_real_classes_are_not():
    table = write_features("table.csv").iloc[:96].assign(subject=[1] * 48 + [2] * 48, trial=list(range(1, 49)) * 2)
    table.assign(label=[1 + number / 13 for number in range(96)]).to_csv("table.csv", index=False)
    assert "96 different numbers" in refusal(prepared, *FEATURES)
    assert set(prepared(*FEATURES, "dataset.threshold=5")[0].layout.classes) == {"low", "high"}
    table.assign(label=list(range(1, 25)) * 4).to_csv("table.csv", index=False)
    assert len(prepared(*FEATURES)[0].layout.classes) == 24


@pytest.mark.parametrize("listed", ["cugcn_sgc,no_augmentation", "no_augmentation,full,cugcn_sgc"])
def test_ablations_of_different_settings_apply_together_under_one_name(listed):
    general = settings_of("model=cugcn", f"ablation=[{listed}]").general
    assert (general.model["backbone"], general.augmentation["name"]) == ("sgc", "none")
    assert general.ablation == "[cugcn_sgc,no_augmentation]"


@pytest.mark.parametrize(
    ("group", "name"), [("ablation", "mvgt_ce"), ("ablation", "full"), ("experiment", "mvgt_seed")]
)
def test_a_list_of_one_preset_is_that_preset(group, name):
    assert settings_of(f"{group}=[{name}]").config == settings_of(f"{group}={name}").config


@pytest.mark.parametrize("key", ["title", "run_name"])
@pytest.mark.parametrize("text", ["Pilot, wave 2", "a,b", "1.10", "007", "true", "[draft] one", "Ours (small)"])
def test_a_name_is_kept_as_it_was_typed(key, text):
    assert settings_of(f"{key}={text}").config[key] == text


@pytest.mark.parametrize("key", ["title", "run_name"])
@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("a,b", ["a", "b"]),
        ("1.10,null", ["1.10", None]),
        ("Pilot, wave 2", ["Pilot, wave 2"]),
        ("range(1,3,1)", [1, 2]),
    ],
)
def test_a_sweep_divides_names_at_commas_without_a_space(key, text, names):
    values = values_of(for_hydra(f"{key}={text}", sweep=True))
    assert [parse(f"{key}={value}").value() for value in values] == names
