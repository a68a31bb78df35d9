"""What validation data chooses: the epoch, the penalty, and by which score."""

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn import metrics

import eegbench
from eegbench import UserError
from eegbench.models.classical import SVM
from tests.support import SMALL_DEMO, noise, write_features, write_fif, write_manifest


@pytest.mark.parametrize("split", ["subject_dependent", "loso"])
def test_refit_equals_training_on_all_trials_for_the_epochs_that_validation_chose(run, split):
    words = [*SMALL_DEMO, f"split={split}", "model=dgcnn", "model.lr=0.02", "folds=1", "trainer.max_epochs=12"]
    chose, refit = run(*words, "selection=validation"), run(*words, "selection=refit")
    epoch = chose.folds["epoch"][0]
    assert refit.folds["epoch"][0] == epoch == refit.curves["refit_loss"].count() < 12
    assert refit.results["val_accuracy"] == chose.results["val_accuracy"]
    last = run(*words, "selection=last", f"trainer.max_epochs={epoch}")
    weights = [torch.load(each.weights_file(1))["state_dict"] for each in (refit, last)]
    torch.testing.assert_close(*weights, rtol=0, atol=0)
    assert refit.predictions["predicted"].equals(last.predictions["predicted"])  # only the temperature differs
    assert not refit.predictions.equals(chose.predictions)
    peeking, whole = (run(*words, f"selection={each}", "audit.peek=true") for each in ("refit", "last"))
    assert peeking.predictions.equals(refit.predictions)
    assert peeking.curves["peek_accuracy"].equals(whole.curves["peek_accuracy"])


def test_a_refit_under_adaptation_gains_no_labels_and_a_refit_control_learns_nothing(run):
    words = [*SMALL_DEMO, "split=supervised_da", "folds=0"]
    assert run(*words, "selection=refit").predictions.equals(run(*words).predictions)
    words = ["dataset.n_sessions=1", "dataset.seconds=8", "dataset.effect=3", "model=svm", "selection=refit"]
    assert run(*words).results["accuracy"] > 0.9
    assert run(*words, "audit.shuffle_labels=true").results["accuracy"] == pytest.approx(1 / 3, abs=0.12)


def test_auto_takes_in_each_fold_the_penalty_with_the_best_validation_score(run, monkeypatch):
    monkeypatch.setattr(SVM, "auto_values", {"c": (0.001, 1.0, 100.0)})
    auto, *fixed = (run(*SMALL_DEMO, "model=svm", f"model.c={c}") for c in ("auto", 0.001, 1, 100))
    for fold in range(3):
        best = max(fixed, key=lambda each: (each.curves["val_accuracy"][fold], -each.curves["val_loss"][fold]))
        assert auto.folds["model.c"][fold] == best.config["model"]["c"]
        pd.testing.assert_frame_equal(*(each.predictions.query(f"fold == {fold}") for each in (auto, best)))
    assert set(auto.folds["model.c"]) != {0.001}  # not simply the first


@pytest.mark.parametrize("model", ["linear", "riemann"])
def test_auto_needs_validation_data(run, model):
    words = [*SMALL_DEMO, f"model={model}", "model.c=auto", "folds=0"]
    assert run(*words, "selection=refit").folds["model.c"][0] > 0
    with pytest.raises(UserError, match="Set selection=refit"):
        run(*words, "selection=last")


@pytest.fixture(scope="module")
def unequal(tmp_path_factory):
    """One trial in five is high, and differs only a little."""
    folder, rows = tmp_path_factory.mktemp("unequal"), []
    for subject in range(5):
        trials = [noise([3, subject, trial], alpha=2.0 * (trial == 0), seconds=30) for trial in range(5)]
        write_fif(folder / f"{subject}_raw.fif", np.hstack(trials))
        rows += [(f"{subject}_raw.fif", subject, "low" if trial else "high", 30 * trial, 30) for trial in range(5)]
    return write_manifest(folder / "m.csv", rows, ("path", "subject", "label", "onset", "duration"))


@pytest.mark.parametrize("words", [("model.lr=0.03", "trainer.max_epochs=6"), ("model=svm", "model.c=0.3")])
def test_class_weights_recover_the_rare_class(run, unequal, words):
    def recall(*more):
        table = run(*unequal, *words, "selection=last", "folds=[0,1]", *more).predictions
        return (table.query("label == 'high'")["predicted"] == "high").mean()

    assert recall() == recall("model.balance_classes=true") > recall("model.balance_classes=false") + 0.2


def test_the_epoch_and_the_ranking_can_go_by_balanced_accuracy(run, unequal):
    words = [*unequal, "model.balance_classes=true", "model.lr=0.1", "trainer.max_epochs=5"]
    plain, balanced = run(*words, "metric=accuracy"), run(*words, "metric=balanced_accuracy")
    for result, score in ((plain, "val_accuracy"), (balanced, "val_balanced_accuracy")):
        best = result.curves.sort_values([score, "val_loss"], ascending=[False, True]).groupby("fold")["epoch"].first()
        assert result.folds["epoch"].tolist() == best.tolist()
    assert plain.folds["epoch"].tolist() != balanced.folds["epoch"].tolist()

    majority = run(*unequal, "model=majority", "metric=balanced_accuracy", "trainer.max_epochs=5")
    by_balance, by_count = (eegbench.compare(balanced, majority, metric=each).models for each in (None, "accuracy"))
    assert (by_balance["model"].tolist(), by_balance["chance"].tolist()) == (["linear", "majority"], [0.5, 0.5])
    assert (by_count["model"].tolist(), by_count["chance"].tolist()) == (["majority", "linear"], [0.8, 0.8])


def test_folds_of_one_trial_do_not_make_balanced_classes_unequal(run):
    write_features("table.csv")
    result = run("dataset=features", "dataset.table=table.csv", "dataset.subjects=[1,2]", "split=trial_kfold")
    assert result.folds["chance"].mean() == pytest.approx(0.9)
    assert result.summary.chance == 0.5
    assert eegbench.compare(result, metric="accuracy").models["chance"].tolist() == [0.5]


@pytest.mark.parametrize(("split", "odd_trial", "chance"), [("trial_kfold", 2, 4 / 6), ("cross_session", 0, 1 / 2)])
def test_chance_has_each_sessions_commonest_class_only_if_that_session_trains(run, split, odd_trial, chance):
    table = write_features("table.csv")  # its subjects become the sessions of one
    table = table.assign(session=table["subject"], subject=1).query("session < 3")
    if not odd_trial:  # sessions of one class, and each class has another to train on
        table = pd.concat([table, table.assign(session=table["session"] + 2, **(-table.select_dtypes(float)))])
    is_calm = (table["trial"] <= odd_trial) == (table["session"] % 2 == 1)
    table.assign(label=np.where(is_calm, "calm", "tense")).to_csv("table.csv", index=False)
    folds = ["split.n_folds=6"] if split == "trial_kfold" else []
    result = run("dataset=features", "dataset.table=table.csv", "model=majority", f"split={split}", *folds)
    compared = eegbench.compare(result, metric="accuracy").models
    assert [result.summary.chance, *result.subjects["chance"], *compared["chance"]] == pytest.approx([chance] * 3)


@pytest.mark.parametrize(("words", "positive"), [((), "high"), (("positive_class=low",), "low")])
def test_two_classes_get_the_f1_of_the_positive_one(run, unequal, words, positive):
    result = run(*unequal, "folds=0", *words)
    expected = metrics.f1_score(result.predictions["label"], result.predictions["predicted"], pos_label=positive)
    assert result.results["positive_f1"] == pytest.approx(expected)
    assert eegbench.compare(result).models["positive_f1"][0] == pytest.approx(expected)
    with pytest.raises(UserError, match="Did you mean high"):
        run(*unequal, "positive_class=hihg")
