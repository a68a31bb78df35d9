"""The promises on which every score rests."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from eegbench.core.terminal import Terminal
from eegbench.runner.plan import make_plan
from eegbench.training.fold import run_fold
from tests.support import ROOT, SMALL_DEMO, noise, settings_of, write_fif, write_manifest, write_study

MODELS = sorted(path.stem for path in (ROOT / "conf/model").glob("*.yaml"))
ONE_FOLD = ("split=supervised_da", "folds=0", "resume=false", "trainer.limit_train_batches=2")


def probabilities(result):
    return result.predictions.filter(like="p_")


def weights(result):
    stored = torch.load(result.weights_file(0), weights_only=True)
    return {**stored["state_dict"], **stored.get("scaler", {})}


def same_weights(one, other):
    return all(torch.equal(a, b) for a, b in zip(weights(one).values(), weights(other).values(), strict=True))


@pytest.mark.parametrize("model", MODELS)
def test_changing_test_data_changes_no_trained_weight(run, model):
    extra = ["model.adjacency=coherence"] if model == "cugcn" else []
    words = [*write_manifest("m.csv", write_study(".", "ab", trials=6)), *ONE_FOLD, f"model={model}", *extra]
    before = run(*words)
    for trial in before.splits.query("role == 'test'")["trial"]:
        write_fif(f"0_{trial - 1}_raw.fif", 5 * noise([7, trial], alpha=30))
    after = run(*words)
    assert same_weights(before, after)
    assert model == "majority" or not probabilities(before).equals(probabilities(after))


def test_under_normalize_subject_test_data_does_count_and_the_run_says_so(run):
    words = [*write_manifest("m.csv", write_study(".", "ab", trials=6)), *ONE_FOLD, "normalize=subject"]
    before = run(*words)
    trial = before.splits.query("role == 'test'")["trial"].iloc[0]
    write_fif(f"0_{trial - 1}_raw.fif", 5 * noise(7))
    assert not same_weights(before, run(*words))
    assert "transductive" in before.marks


@pytest.mark.parametrize("model", sorted(set(MODELS) - {"vbhgnn"}))
def test_changing_test_labels_changes_no_prediction(run, model):
    rows, words = (
        write_study("."),
        [f"model={model}", "split=unsupervised_da", "folds=0", "resume=false", "audit.peek=true", "normalize=subject"],
    )
    before = run(*write_manifest("m.csv", rows), *words)
    rows[0][2], rows[1][2] = rows[1][2], rows[0][2]
    after = run(*write_manifest("m.csv", rows), *words)
    pd.testing.assert_frame_equal(probabilities(before), probabilities(after), check_exact=True)
    assert (before.predictions["label"] != after.predictions["label"]).all()


@pytest.mark.parametrize("model", ["dann", "rgnn"])
def test_test_samples_train_only_under_unsupervised_adaptation_and_the_run_says_so(run, model):
    words = [*write_manifest("m.csv", write_study(".")), f"model={model}", "folds=0"]
    before = [run(*words, f"split={split}") for split in ("loso", "unsupervised_da")]
    write_fif("0_0_raw.fif", 5 * noise(7, alpha=30))
    after = [run(*words, f"split={split}") for split in ("loso", "unsupervised_da")]
    assert list(map(same_weights, before, after)) == [True, False]
    assert ["transductive" in each.marks for each in after] == [False, True]
    assert "trains without its adversary" in "".join(after[0].results["notes"])


def test_changing_test_labels_changes_no_prediction_under_adaptation():
    """The split itself is stratified by label, so here the labels change inside the fold."""
    plan = make_plan(settings_of(*SMALL_DEMO, *ONE_FOLD, "model=vbhgnn", "trainer.max_epochs=1"), Terminal(quiet=True))
    fold = plan.folds[0]
    relabelled = replace(fold, test=tuple(replace(trial, label="neutral") for trial in fold.test))
    np.testing.assert_array_equal(*(run_fold(each, plan.training)[0].answers for each in (fold, relabelled)))


@pytest.mark.parametrize("model", ["mvgt", "cugcn", "cagten"])
def test_a_fold_depends_on_its_seed_and_not_on_the_folds_before_it(run, model):
    words = [*SMALL_DEMO, f"model={model}", "resume=false"]
    together = run(*words, "folds=[0,1]").predictions.query("fold == 1").reset_index(drop=True)
    pd.testing.assert_frame_equal(together, run(*words, "folds=1").predictions, check_exact=True)
    assert not together.equals(run(*words, "folds=1", "seed=1").predictions)


def test_peeking_changes_no_weight_and_no_headline(run):
    words = [*SMALL_DEMO, "model=cugcn", "folds=0", "trainer.max_epochs=6"]
    blind, peeking = run(*words), run(*words, "audit.peek=true")
    assert same_weights(blind, peeking)
    assert peeking.results["accuracy"] == blind.results["accuracy"]
    best = peeking.curves["peek_accuracy"].max()
    assert peeking.results["peek_gap"] == pytest.approx(best - blind.results["accuracy"])
    assert peeking.curves["peek_accuracy"][peeking.folds["epoch"][0] - 1] == pytest.approx(blind.results["accuracy"])


def test_the_demo_is_hard_enough_and_shuffled_labels_score_at_chance(run):
    words = ["dataset.seconds=10", "trainer.max_epochs=8"]
    within, across = run(*words).results, run(*words, "split=loso", "trainer.max_epochs=2").results
    assert 0.4 < across["accuracy"] < within["accuracy"] < 0.95
    control = run(*words, "audit.shuffle_labels=true")
    assert control.results["accuracy"] == pytest.approx(1 / 3, abs=0.1)
    assert "shuffled labels" in control.marks


@pytest.fixture(scope="module")
def fingerprinted(tmp_path_factory):
    """Trials that any model can tell apart by their channel gains, with labels drawn at random."""
    folder, rng, rows = tmp_path_factory.mktemp("fingerprints"), np.random.default_rng(0), []
    for subject in range(4):
        for session in (1, 2):
            trials = [np.exp(rng.normal(0, 1, (6, 1))) * noise(rng, seconds=6) for _ in range(30)]
            write_fif(folder / f"{subject}_{session}_raw.fif", np.hstack(trials))
            labels = rng.permutation(["x", "y"] * 15)
            rows += [
                (f"{subject}_{session}_raw.fif", subject, session, label, 6 * i, 6, i, subject % 2)
                for i, label in enumerate(labels)
            ]
    return write_manifest(
        folder / "m.csv", rows, ("path", "subject", "session", "label", "onset", "duration", "stimulus", "group")
    )


@pytest.mark.parametrize("split", sorted({path.stem for path in (ROOT / "conf/split").glob("*.yaml")} - {"all"}))
def test_recognising_trials_earns_nothing_under_any_split(run, fingerprinted, split):
    memoriser = ["model=dgcnn", "model.lr=0.01", "model.batch_size=256", "trainer.max_epochs=20", "selection=last"]
    halves = ["dataset.subjects=[0,1]", "test_dataset.subjects=[2,3]"]
    shorter = {
        "supervised_da": ["split.rotations=1"],
        "trial_kfold": ["split.n_folds=2"],
        "subject_kfold": ["split.n_folds=2"],
        "new_stimuli": ["split.n_folds=2", "split.stimulus_folds=2"],
        "cross_dataset": [*(f"test_{word}" for word in fingerprinted), *halves],
    }.get(split, [])
    result = run(*fingerprinted, f"split={split}", "features.smoothing=lds", *memoriser, *shorter)
    assert result.curves.query("epoch == 20")["train_accuracy"].mean() > 0.9  # so a leak would have shown
    tested = len(result.predictions.drop_duplicates(["subject", "session", "trial"]))
    assert abs(result.results["accuracy"] - 0.5) < 3 * np.sqrt(0.25 / tested)
