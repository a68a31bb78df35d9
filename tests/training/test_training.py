import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression

from eegbench.augmentations import Augmentation
from eegbench.electrodes.montage import Channel
from eegbench.features.cache import CacheReader, TrialRecord
from eegbench.features.layout import Layout
from eegbench.features.scaling import Scaler
from eegbench.training import samples
from tests.support import SMALL_DEMO, prepared, write_manifest, write_study


class Numbered:
    """A cache in which window w of trial t holds 100 t + w."""

    def windows(self, trial):
        return (100 * trial.number + np.arange(trial.windows, dtype=np.float32))[:, None, None]


def numbered_samples(lengths, length=1, stride=1):
    trials = [TrialRecord("a", 1, number, "xy"[number % 2], windows=count) for number, count in enumerate(lengths)]
    return samples.Samples(
        trials, Layout((Channel("Cz"),), ("x", "y"), length, 1), stride, {"a": Scaler.identity()}, Numbered()
    )


@given(st.lists(st.integers(6, 20), min_size=1, max_size=5), st.integers(1, 6), st.integers(1, 4), st.booleans())
def test_a_sample_is_consecutive_windows_of_one_trial_whether_copied_or_mapped(lengths, length, stride, copied):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(samples, "COPY_LIMIT_BYTES", 10**9 * copied)
        found = numbered_samples(lengths, length, stride)
    batch = found.take(np.arange(len(found)))
    expected = [
        [100 * trial + start + step for step in range(length)]
        for trial, count in enumerate(lengths)
        for start in range(0, count - length + 1, stride)
    ]
    assert batch.x.flatten(1).tolist() == expected
    assert batch.y.argmax(1).tolist() == [sample[0] // 100 % 2 for sample in expected]


def test_an_epoch_serves_each_sample_once_paired_with_target_samples_and_never_one_alone():
    source, target = numbered_samples([33, 32]), numbered_samples([3])
    batches = list(samples.TrainingBatches(source, target, 32, Augmentation(), np.random.default_rng(0)))
    assert [(len(batch.x), len(batch.target.x)) for batch in batches] == [(32, 32), (33, 33)]
    assert torch.cat([batch.x for batch in batches]).unique().numel() == 65
    assert batches[0].target.x.unique().tolist() == [0, 1, 2]


def test_an_epoch_over_the_target_serves_each_target_sample_with_new_source_samples():
    source, target = numbered_samples([99, 99]), numbered_samples([20])
    batches = samples.TrainingBatches(source, target, 8, Augmentation(), np.random.default_rng(0), over_target=True)
    first, second = list(batches), list(batches)
    assert len(batches) == len(first) == 3
    assert torch.cat([batch.target.x for batch in first]).unique().tolist() == list(range(20))
    assert torch.cat([batch.x for batch in first + second]).unique().numel() > 40


def test_validating_every_third_epoch_chooses_among_those(run):
    result = run(
        *SMALL_DEMO, "folds=0", "trainer.max_epochs=7", "trainer.check_val_every_n_epoch=3", "model.patience=9"
    )
    assert result.curves.dropna()["epoch"].tolist() == [3, 6]
    assert result.folds["epoch"][0] in (3, 6)


def test_a_loss_that_explodes_and_stays_finite_gives_a_warning(run):
    calm, wild = (run(*SMALL_DEMO, "model=dgcnn", "folds=0", f"model.lr={rate}").results for rate in (0.01, 3))
    assert (calm["warnings"], wild["status"]) == ([], "partial")
    assert wild["warnings"][0].startswith("In fold 0: the training loss exploded")


def test_the_epoch_with_the_best_validation_score_is_the_one_tested(run):
    words = [*SMALL_DEMO, "model=dgcnn", "model.lr=0.02", "folds=1"]
    long = run(*words, "trainer.max_epochs=12")
    best = long.curves.sort_values(["val_accuracy", "val_loss"], ascending=[False, True])["epoch"].iloc[0]
    assert long.folds["epoch"][0] == best < 12
    assert long.predictions.equals(run(*words, f"trainer.max_epochs={best}").predictions)


def test_training_stops_when_the_validation_loss_has_not_fallen_for_a_while(run):
    curves = run(
        *SMALL_DEMO, "model=dgcnn", "model.lr=0.02", "model.patience=3", "trainer.max_epochs=60", "folds=0"
    ).curves
    assert len(curves) == curves["val_loss"].idxmin() + 1 + 3 < 60


def test_the_linear_model_converges_to_scikit_learns_logistic_regression(run):
    study = write_manifest("m.csv", write_study(".", labels=("a", "b", "c"), trials=3))
    result = run(*study, "folds=0", "selection=last", "trainer.max_epochs=300", "model.lr=0.05", "model.batch_size=999")
    trials = prepared(*study)[0].trials
    x = np.concatenate([CacheReader().windows(trial) for trial in trials]).reshape(120, -1)
    x = (x - x[30:].mean(0)) / x[30:].std(0)
    fitted = LogisticRegression(tol=1e-8, max_iter=1000).fit(
        x[30:], np.repeat([trial.label for trial in trials], 10)[30:]
    )
    np.testing.assert_allclose(result.predictions.filter(like="p_"), fitted.predict_proba(x[:30]), atol=0.01)


def test_majority_names_the_commonest_training_class(run):
    result = run(*write_manifest("m.csv", write_study(".", trials=3)), "model=majority", "folds=0")
    assert set(result.predictions["predicted"]) == {"calm"}
    np.testing.assert_allclose(result.predictions["p_calm"], 2 / 3, rtol=1e-5)


@pytest.mark.parametrize(
    "setting", ["precision=bf16-mixed", "precision=64-true", "gradient_clip_val=0.001", "max_steps=1"]
)
def test_trainer_settings_reach_lightning(run, setting):
    words = [*SMALL_DEMO, "model=mvgt", "model.layers=1", "folds=0", "selection=last"]
    assert not run(*words).predictions.equals(run(*words, f"trainer.{setting}").predictions)


def test_vbhgnn_finds_a_peripheral_effect_and_falls_to_chance_on_eeg_alone(run):
    data = [
        "dataset.n_subjects=4",
        "dataset.n_sessions=1",
        "dataset.n_trials=30",
        "dataset.seconds=8",
        "dataset.effect=0",
    ]
    small = ["model.width=32", "model.edge_width=16", "model.hidden=32", "model.temporal_nodes=8", "model.rate=32"]
    words = [*data, "dataset.peripheral_effect=4", "model=vbhgnn", *small, "model.lr=0.003", "split.rotations=1"]
    everything, eeg = (run(*words, "trainer.max_epochs=12", f"model.modalities={each}") for each in ("all", "eeg"))
    assert everything.results["accuracy"] > 0.7
    assert eeg.results["accuracy"] == pytest.approx(1 / 3, abs=0.12)
