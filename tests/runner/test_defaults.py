"""The plain command gives the right number: what the data decides, and what is refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import eegbench
from eegbench import UserError
from eegbench.models.baselines import Linear
from eegbench.report import methods
from eegbench.training import budget
from tests.support import SMALL_DEMO, noise, settings_of, write_features, write_fif, write_manifest


@pytest.fixture
def plain(outputs):
    """Run with nothing typed that bears on the result."""
    quiet = "jobs=1", "pictures=false", f"output_dir={outputs}"
    return lambda *words, **more: eegbench.run(*quiet, *words, quiet=True, **more)


def test_on_seed_the_tested_model_has_trained_on_all_nine_clips(plain, simulated, monkeypatch):
    clips = []
    monkeypatch.setenv("EEGBENCH_DATA", str(simulated))
    monkeypatch.setattr(
        "eegbench.models.mvgt.MVGT.see_training_data",
        lambda self, pool: clips.append(sorted(trial.number for trial in pool.trials)),
    )
    result = plain("model=mvgt", "dataset=seed", "folds=0")
    assert (result.config["selection"], result.config["steps"]) == ("refit", 600)
    assert (len(clips[0]), clips[1]) == (6, list(range(1, 10)))


@pytest.mark.parametrize(
    ("split", "selection"),
    [("subject_dependent", "refit"), ("trial_kfold", "refit"), ("loso", "validation"), ("supervised_da", "validation")],
)
def test_splits_within_a_subject_refit_and_the_others_do_not(plain, split, selection):
    result = plain(*SMALL_DEMO, "model=svm", f"split={split}", "folds=0")
    assert result.config["selection"] == selection
    assert ("refit_loss" in result.curves) == (selection == "refit")


def test_a_network_on_a_few_pieces_of_signal_is_trained(plain):
    result = plain(
        "model=eegnet", "dataset.n_subjects=1", "dataset.n_sessions=1", "dataset.seconds=8", "selection=validation"
    )
    assert result.folds["steps"][0] > 100
    assert result.folds["fit_accuracy"][0] > 0.9


def test_a_network_that_knows_its_samples_by_heart_stops_as_soon_as_validation_does_not_rise(plain):
    result = plain(*SMALL_DEMO, "model=dgcnn", "dataset.effect=20", "folds=0")
    assert result.curves["train_loss"].iloc[-1] < 0.02 < result.curves["train_loss"].iloc[0]
    assert len(result.curves) <= 3


@pytest.mark.parametrize(("seconds", "steps"), [(30, 600), (4000, 600), (4001, 1200), (50_000, 2400), (1e7, 4800)])
def test_the_limit_grows_with_the_data(seconds, steps):
    assert budget.usual_steps(seconds) == steps


class TwoStages(Linear):
    """Its first three epochs validate best, as a first stage may by luck."""

    def validation_step(self, batch, index):
        logits = batch.y if self.current_epoch < 3 else self(batch.x)
        self._seen["val"].append((torch.tensor(float(self.current_epoch)), logits, batch.y))

    def on_train_epoch_start(self):
        self.bias.data.fill_(100.0 * (self.current_epoch < 3))


@pytest.mark.parametrize("length", ["trainer.max_epochs=6", "steps=24"])
def test_no_epoch_before_min_epochs_is_tested_or_averaged(plain, length):
    words = *SMALL_DEMO, "model=linear", f"model._target_={__name__}.TwoStages", "dataset.effect=0", "folds=0", length
    assert plain(*words).folds["epoch"][0] < 9
    result = plain(*words, "trainer.min_epochs=4")
    assert result.folds["epoch"][0] >= 4
    assert torch.load(result.weights_file(0))["state_dict"]["bias"].abs().max() < 1
    with pytest.raises(UserError, match=r"min_epochs=30 is more than the \d+"):
        plain(*words, "trainer.min_epochs=30")


@pytest.fixture
def one_in_five():
    rows = []
    for subject in range(6):
        for trial, tense in enumerate(np.random.default_rng(subject).permutation([0] * 8 + [1] * 2)):
            file = write_fif(f"{subject}_{trial}_raw.fif", noise([subject, trial], alpha=2.0 * tense, seconds=6))
            rows.append((file, subject, ("calm", "tense")[tense]))
    return write_manifest("m.csv", rows)


def test_unequal_classes_are_weighed_alike_in_a_run_a_sweep_and_a_comparison(plain, cli, outputs, one_in_five):
    result, majority = (plain(*one_in_five, f"model={model}") for model in ("riemann", "majority"))
    as_before = plain(*one_in_five, "model=riemann", "metric=accuracy")
    assert (result.config["metric"], result.config["model"]["balance_classes"]) == ("balanced_accuracy", True)
    assert result.summary.balanced_accuracy > 0.75 > 0.55 > as_before.summary.balanced_accuracy
    assert eegbench.compare(result, majority).groups[0].ranking.metric == "balanced_accuracy"
    assert eegbench.compare(as_before, majority).groups[0].ranking.metric == "balanced_accuracy"
    assert eegbench.compare(as_before).groups[0].ranking.metric == "accuracy"
    sweep = cli("-m", "model=riemann,majority", *one_in_five, "pictures=false", "jobs=1", f"output_dir={outputs}")
    assert "model=majority: 50.0% on validation data, 50.0% on test data" in sweep.out


def test_an_estimator_that_takes_no_weights_gets_equally_many_samples_of_each_class(plain, one_in_five):
    result = plain(*one_in_five, "folds=0", model=LinearDiscriminantAnalysis())
    assert eegbench.load_model(result).network.priors_.tolist() == [0.5, 0.5]


def test_a_fold_that_would_train_on_one_class_is_left_out_and_counted(plain):
    table = write_features("t.csv")
    table.assign(label=table["label"].where(table["subject"] > 1, "calm")).to_csv("t.csv", index=False)
    words = "dataset=features", "dataset.table=t.csv", "model=svm", "split=subject_dependent"
    result = plain(*words)
    assert (result.subjects.index.tolist(), result.complete) == (["2", "3"], True)
    assert any(note.startswith("Left out 1 of 3 folds") for note in result.summary.notes)
    assert "left out 1 fold that would train on one class" in methods.text(eegbench.compare(result).groups[0])
    table.assign(label=np.where(table["subject"] > 1, "calm", "tense")).to_csv("t.csv", index=False)
    with pytest.raises(UserError, match="every fold would train on one class"):
        plain(*words)


def test_validation_does_not_take_a_rare_class_from_training(plain):
    table = write_features("t.csv").query("subject == 1")
    table.assign(label=np.where(table["trial"] < 3, "tense", "calm")).to_csv("t.csv", index=False)
    result = plain("dataset=features", "dataset.table=t.csv", "model=svm", "split=trial_kfold", "split.n_folds=6")
    assert result.summary.folds_done == 6


@pytest.mark.parametrize("rare", [0.5, 0.1])
def test_shuffled_rows_without_their_trials_cannot_be_split_within_a_subject(plain, rare):
    table = pd.concat([write_features("t.csv")] * 4, ignore_index=True).drop(columns="trial")
    rng = np.random.default_rng(0)
    table.iloc[:, 2:] = rng.normal(size=table.iloc[:, 2:].shape)
    table.assign(label=np.where(rng.random(len(table)) < rare, "tense", "calm")).to_csv("t.csv", index=False)
    words = "dataset=features", "dataset.table=t.csv", "model=svm", "folds=0"
    with pytest.raises(UserError, match="Add a column trial"):
        plain(*words, "split=subject_dependent")
    assert plain(*words).summary.folds_done == 1
    write_features("t.csv").drop(columns="trial").to_csv("t.csv", index=False)
    assert plain(*words, "split=subject_dependent").summary.folds_done == 1


@pytest.mark.parametrize(("other", "is_refused"), [("7", True), ("C07", False)])
def test_p07_and_7_may_be_one_person_and_p07_and_c07_are_two(plain, other, is_refused):
    write_features("t.csv").replace({"subject": {1: "P07", 2: other, 3: "P08"}}).to_csv("t.csv", index=False)
    words = "dataset=features", "dataset.table=t.csv", "model=svm"
    if is_refused:
        with pytest.raises(UserError, match="subjects P07 and 7"):
            plain(*words)
    assert len(plain(*words, f"dataset.distinct_subjects={is_refused}").subjects) == 3


def test_modalities_choose_among_a_tables_columns(plain):
    table = write_features("t.csv")
    table.assign(pupil_size=np.random.default_rng(0).normal(size=len(table)).round(1)).to_csv("t.csv", index=False)

    def rows(*words):
        result = plain("dataset=features", "dataset.table=t.csv", "model=svm", "folds=0", *words)
        assert not any("share signal" in note for note in result.summary.notes)
        return [row.modality for row in result.inputs.layout.rows]

    assert rows() == ["eeg"] * 6 + ["misc"]
    assert (rows("+model.modalities=[eeg]"), rows("+model.modalities=[misc]")) == (["eeg"] * 6, ["misc"])


@pytest.mark.parametrize(
    ("ablation", "word"),
    [
        ("cugcn_classic_gcn", "model.backbone=sgc"),
        ("cugcn_distance", "model.adjacency=random"),
        ("no_augmentation", "augmentation=graph_mixup"),
    ],
)
def test_a_setting_that_undoes_an_ablation_is_refused(ablation, word):
    with pytest.raises(UserError, match=f"{word} would undo ablation={ablation}"):
        settings_of("model=cugcn", f"ablation={ablation}", word)
    assert settings_of("model=cugcn", "ablation=cugcn_classic_gcn", "model.backbone=gcn", "model.layers=2")


def test_a_table_whose_rows_a_setting_would_make_alike_is_refused_before_any_job(cli):
    reply = cli("experiment=cugcn_seed_depth", "model.backbone=sgc")
    assert (reply.status, "would undo" in reply.err, Path("outputs").exists()) == (2, True, False)


@pytest.mark.parametrize(("preset", "epochs"), [("vbhgnn_deap_valence", 500), ("faced_nine", 20), ("mvgt_seed", 30)])
def test_a_preset_keeps_its_papers_protocol(preset, epochs):
    settings = settings_of(f"experiment={preset}")
    general = settings.general
    assert (general.trainer["max_epochs"], general.metric, general.quality.interpolate) == (epochs, "accuracy", False)
    assert general.selection == ("refit" if preset == "mvgt_seed" else "validation")
    assert not any(vars(settings.automatic_repairs).values())


def test_bands_are_refused_for_a_model_that_would_get_all_frequencies(plain):
    with pytest.raises(UserError, match=r"whatever features\.bands says"):
        plain(*SMALL_DEMO, "model=eegnet", "features.bands=[alpha]")
