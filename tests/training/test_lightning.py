"""What a user of Lightning expects: logging, callbacks, checkpoints, the profiler and precision."""

import random
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from mlflow import MlflowClient
from pytorch_lightning import Callback

from eegbench.models.baselines import Linear
from eegbench.runs.tracking.tracker import tracking_uri
from eegbench.training.epoch_choice import EpochChoice
from tests.datasets.files import refusal
from tests.support import SMALL_DEMO

ONE_FOLD = (*SMALL_DEMO, "folds=0", "resume=false")


class Talkative(Linear):
    """Draws from every generator, and logs in each way."""

    def __init__(self, data, c):
        super().__init__(data, c=c)
        self.save_hyperparameters()

    def training_step(self, batch, index):
        self.log("batch index", float(index))
        self.log("late", float(self.current_epoch), on_step=False, on_epoch=True)
        return super().training_step(batch, index) * (1 + random.random() + np.random.rand() + torch.rand(()))

    def validation_step(self, batch, index):
        self.log("val_loss", -1.0)
        super().validation_step(batch, index)


class Patient(Linear):
    """Halves its rate after every epoch but the first, and logs in `forward`."""

    def forward(self, x):
        self.log("size", x.std())
        return super().forward(x)

    def configure_optimizers(self):
        optimizer = torch.optim.Adam(self.parameters(), 0.01)
        scheduler = torch.optim.lr_scheduler.ReduceLROnPlateau(optimizer, factor=0.5, patience=0, threshold=0.9)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": scheduler, "monitor": "val_loss"}}


class Stopper(Callback):
    def __init__(self, after):
        self.after = after

    def on_train_epoch_end(self, trainer, model):
        model.log("seen_accuracy", trainer.callback_metrics["val_accuracy"])
        trainer.should_stop = trainer.current_epoch + 1 == self.after


TALKATIVE = f"model._target_={__name__}.Talkative"


@pytest.mark.tracked
def test_logged_values_reach_the_curves_and_mlflow_and_replace_no_score(run, outputs):
    result = run(*ONE_FOLD, TALKATIVE, "model.batch_size=16")  # 48 samples: steps 0, 1 and 2
    assert result.curves[["batch index", "late", "logged_val_loss"]].to_numpy().tolist() == [[1, 0, -1], [1, 1, -1]]
    assert (result.curves["val_loss"] > 0).all()
    client = MlflowClient(tracking_uri(outputs))
    parent = client.get_run(result.results["mlflow_run_id"]).info
    (fold,) = client.search_runs([parent.experiment_id], f"tags.mlflow.parentRunId = '{parent.run_id}'")
    assert [point.value for point in client.get_metric_history(fold.info.run_id, "late")] == [0, 1]


@pytest.mark.parametrize(("model", "terms"), [("cugcn", "classes edges"), ("vbhgnn", "bgi egt source target")])
def test_the_papers_models_log_terms_that_add_up_to_their_loss(run, model, terms):
    curves = run(*ONE_FOLD, f"model={model}", "trainer.limit_train_batches=2").curves
    np.testing.assert_allclose(sum(curves[f"{term}_loss"] for term in terms.split()), curves["train_loss"], rtol=1e-5)


def test_lightnings_callbacks_stop_log_and_write(run):
    words = ["callbacks=[early_stopping,lr_monitor,model_checkpoint]", "callbacks.early_stopping.min_delta=9"]
    result = run(*ONE_FOLD, *words, "callbacks.early_stopping.patience=2", "trainer.max_epochs=6", "selection=refit")
    assert result.curves["lr-Adam"].tolist() == pytest.approx(3e-3 * (1 + np.cos(np.pi * np.arange(3) / 6)) / 2)
    assert len(list((result.folder / "lightning_files/fold_0/checkpoints").glob("*.ckpt"))) == 3
    assert list(Path().iterdir()) == []


def test_a_users_own_callback_sees_the_scores(run):
    words = [f"+callbacks.mine._target_={__name__}.Stopper", "+callbacks.mine.after=2", "trainer.max_epochs=5"]
    curves = run(*ONE_FOLD, *words).curves
    assert (len(curves), curves["seen_accuracy"].tolist()) == (2, pytest.approx(curves["val_accuracy"].tolist()))


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("callbacks=[lr_monitor,early_stop]", "Did you mean early_stopping?"),
        ("callbacks=early_stopping selection=last", "holds none out"),
        ("callbacks=early_stopping callbacks.early_stopping.mode=up", "EarlyStopping refuses its settings"),
        ("+callbacks.mine._target_=pathlib.Path", "must be a subclass"),
        ("+trainer.callbacks=[]", "a group of their own"),
        ("model=vbhgnn trainer.precision=16-true", "Use bf16-mixed"),
        ("trainer.profiler=simpel", "profiler"),
    ],
)
def test_mistakes_are_refused_before_training(run, words, reason):
    assert reason in refusal(run, *ONE_FOLD, *words.split())


@pytest.mark.parametrize("name", ["simple", "advanced"])
def test_the_profiler_prints_its_report(run, name):
    log = (run(*ONE_FOLD, f"trainer.profiler={name}").folder / "run.log").read_text()
    assert "FIT Profiler Report" in log
    assert "training_step" in log


def test_a_precision_that_lightning_replaces_is_said_and_recorded(run):
    result = run(*ONE_FOLD, "trainer.precision=16-mixed", "trainer.accelerator=cpu")
    assert result.config["trainer"]["precision"] == "bf16-mixed"
    assert "Lightning uses bf16-mixed" in result.results["notes"][0]
    assert run(*ONE_FOLD, "trainer.precision=32").results["notes"] == []


def test_under_slurm_a_strangers_checkpoint_is_left_alone(run, monkeypatch):
    expected = run(*ONE_FOLD).predictions
    Path("hpc_ckpt_1.ckpt").write_text("not ours")
    for name, value in {"SLURM_NTASKS": "1", "SLURM_JOB_NAME": "job", "SLURM_JOB_ID": "7"}.items():
        monkeypatch.setenv(name, value)
    pd.testing.assert_frame_equal(run(*ONE_FOLD).predictions, expected)


@pytest.mark.parametrize(
    ("words", "stop"),
    [
        ([TALKATIVE, "callbacks=early_stopping", "callbacks.early_stopping.min_delta=9"], 3),
        ([TALKATIVE, "selection=refit", "audit.peek=true", "trainer.check_val_every_n_epoch=2"], 11),
        (["model=cugcn", "trainer.accumulate_grad_batches=2"], 4),
        (["model=dann", "trainer.limit_train_batches=2", "selection=last"], 2),
        ([f"model._target_={__name__}.Patient", "callbacks=model_checkpoint"], 3),
    ],
    ids=["early stopping", "refit", "cugcn", "dann", "plateau"],
)
def test_an_interrupted_fold_goes_on_from_its_checkpoint_to_the_same_result(run, outputs, monkeypatch, words, stop):
    words = [*SMALL_DEMO, "folds=0", "trainer.max_epochs=8", "checkpoint_seconds=0", "selection=validation", *words]
    epochs, start = [], EpochChoice.on_train_epoch_start

    def counting(self, trainer, model):
        epochs.append(trainer.current_epoch)
        if len(epochs) == stop + 1:
            raise KeyboardInterrupt
        start(self, trainer, model)

    with monkeypatch.context() as patch:
        patch.setattr(EpochChoice, "on_train_epoch_start", counting)
        with pytest.raises(KeyboardInterrupt):
            run(*words)
        resumed = run(*words)
    assert 0 not in epochs[stop + 1 :]
    assert f"checkpoint after epoch {epochs[stop]})" in (resumed.folder / "run.log").read_text()
    assert list((outputs / "cache/checkpoints").iterdir()) == []
    undisturbed = run(*words, "resume=false")
    for table in ("predictions", "curves"):
        pd.testing.assert_frame_equal(getattr(resumed, table), getattr(undisturbed, table), check_exact=True)
    assert resumed.results["train_samples"] == undisturbed.results["train_samples"]
    files = [{path.name for path in each.folder.glob("lightning_files/**/*.ckpt")} for each in (resumed, undisturbed)]
    assert files[0] == files[1]


def test_max_time_is_shared_among_a_folds_candidates(run, monkeypatch):
    """The clock moves by a minute in each epoch, and not otherwise."""
    minutes = []
    monkeypatch.setattr("time.monotonic", lambda: 60.0 * len(minutes))
    monkeypatch.setattr(Linear, "on_train_epoch_start", lambda self: minutes.append(self.current_epoch))
    run(*ONE_FOLD, "model.c=auto", "trainer.max_epochs=30", "trainer.max_time=00:00:12:00")
    assert (minutes.count(0), len(minutes)) == (len(Linear.auto_values["c"]) + 1, 12)  # one is the refit


def test_with_max_steps_an_interrupted_fold_starts_anew_and_counts_each_epoch_once(run, monkeypatch):
    words = [*SMALL_DEMO, "folds=0", "trainer.max_epochs=4", "trainer.max_steps=500", "checkpoint_seconds=0"]
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Linear, "on_train_epoch_start", lambda self: self.current_epoch == 2 and sys.exit())
        run(*words)
    pd.testing.assert_frame_equal(run(*words).curves, run(*words, "resume=false").curves)


def test_rare_validation_still_chooses_a_penalty_and_none_at_all_is_said(run):
    words = [*ONE_FOLD, "model=svm", "model.c=auto"]
    columns = ["model.c", "val_accuracy"]
    pd.testing.assert_frame_equal(
        run(*words, "trainer.check_val_every_n_epoch=2").folds[columns], run(*words).folds[columns]
    )
    unvalidated = run(*ONE_FOLD, "trainer.check_val_every_n_epoch=2", "trainer.max_steps=1")
    assert "no epoch was validated" in unvalidated.results["notes"][0]


def test_a_callback_that_was_edited_after_its_import_is_refused(run, monkeypatch):
    source = "from pytorch_lightning import Callback\nclass Mine(Callback): pass\n"
    Path("edited_callback.py").write_text(source)
    run(*ONE_FOLD, "+callbacks.mine._target_=edited_callback.Mine")
    Path("edited_callback.py").write_text(source + "CHANGED = True\n")
    assert "has changed since" in refusal(run, *ONE_FOLD, "+callbacks.mine._target_=edited_callback.Mine")


def test_a_scheduler_that_watches_validation_acts_in_a_refit_as_it_did_before(run):
    curves = run(*ONE_FOLD, f"model._target_={__name__}.Patient", "callbacks=lr_monitor", "trainer.max_epochs=8").curves
    refitted = curves.dropna(subset="refit_loss")
    assert refitted["lr-Adam"].nunique() > 1
    assert refitted["refit_lr-Adam"].tolist() == refitted["lr-Adam"].tolist()
