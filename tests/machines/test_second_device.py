"""Whole commands on a device that keeps a GPU's rules. Every command that trains or predicts has a test here."""

import functools
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import torch

import eegbench
from eegbench.core.terminal import Terminal
from eegbench.models.base import Model
from eegbench.models.cagten import CAGTEN
from eegbench.studies.installation import run_check
from eegbench.training.epoch_choice import EpochChoice
from tests.machines import second_device
from tests.models import plain
from tests.support import ROOT, SMALL_DEMO, write_manifest, write_study

MODELS = sorted(path.stem for path in (ROOT / "conf/model").glob("*.yaml"))
ONE_FOLD = (*SMALL_DEMO, "folds=0")
RACE = (*ONE_FOLD, "model=dgcnn", "steps=8", "candidates=[{lr:0.01},{lr:0.001}]")
OTHER_DEMO = ("test_dataset=demo", "test_dataset.seed=1", *(f"test_{word}" for word in SMALL_DEMO))
ACROSS = (*SMALL_DEMO, *OTHER_DEMO, "model=dgcnn")
IN_THIS_PROCESS = ("jobs=1", "pictures=false")


def _start():
    import tests.conftest

    eegbench.runs.tracking.store.connect = lambda uri: (tests.conftest.no_client(), "0")
    second_device.plug_in()


def _call_in(folder, function, *arguments):
    os.chdir(folder)
    before = second_device.Remote.operations
    result = function(*arguments)
    return result, second_device.Remote.operations - before


@pytest.fixture(scope="module")
def process():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start) as pool:
        yield pool


@pytest.fixture
def on_device(process):
    """Call a function of this module where the device is plugged in, and see that the device did some of the work."""

    def call(function, *arguments):
        result, operations = process.submit(_call_in, Path.cwd(), function, *arguments).result()
        is_fitted_at_once = isinstance(result, eegbench.Run) and result.model_traits.at_once
        assert (operations == 0) if is_fitted_at_once else operations > 0
        return result

    return call


def train(*words):
    return eegbench.run(*IN_THIS_PROCESS, *words, quiet=True)


def assert_same_predictions(found, expected):
    """The optimiser is fused on the CPU only, and so rounds differently."""
    np.testing.assert_allclose(found.filter(like="p_"), expected.filter(like="p_"), atol=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_each_model_trains_is_tested_and_measures_importance(on_device, model):
    few = "dataset.n_trials=15", "trainer.max_epochs=1", "trainer.limit_train_batches=1"
    important = [] if model in ("riemann", "braindecode", "tsception", "vbhgnn") else ["audit.importance=true"]
    result = on_device(train, *ONE_FOLD, *few, *important, f"model={model}")
    assert result.summary.status == "partial"
    assert np.isfinite(result.predictions.filter(like="p_")).all(axis=None)


@pytest.mark.parametrize(
    "words",
    [
        RACE,
        (*RACE, "selection=refit", "audit.peek=true"),
        (*ONE_FOLD, "model=svm", "model.c=auto", "split=loso"),
        (*ONE_FOLD, "model=dann", "trainer.max_epochs=1", "callbacks=[early_stopping,model_checkpoint]"),
        *((*ACROSS, f"adaptation={name}", "steps=4") for name in ("dann", "mmd", "coral")),
    ],
    ids=["a race", "a refit", "an automatic penalty", "adaptation and callbacks", "dann", "mmd", "coral"],
)
def test_the_predictions_are_those_of_the_cpu(on_device, words):
    assert_same_predictions(on_device(train, *words).predictions, train(*words, "output_dir=cpu").predictions)


def crossings_with(words, batches):
    before = second_device.Remote.crossings
    train(*words, "trainer.max_epochs=1", f"trainer.limit_train_batches={batches}", "model.batch_size=4")
    return second_device.Remote.crossings - before


@pytest.mark.parametrize(
    "words",
    [
        *([f"model={model}"] for model in ("linear", "dgcnn", "mvgt", "cugcn", "cagten", "eegnet", "tsception")),
        ["model=vbhgnn", "model.epoch_over=source"],
        ["model=rgnn", "split=unsupervised_da"],
        ["model=dgcnn", "split=unsupervised_da", "adaptation=mmd", "model.balance_classes=true"],
        ["model=dgcnn", "task=regression"],
    ],
    ids=" ".join,
)
def test_no_step_copies_or_waits(on_device, words):
    few, more = (on_device(crossings_with, (*ONE_FOLD, *words), batches) for batches in (1, 3))
    assert few == more


def with_a_loss_that_waits(batches):
    loss = Model.loss

    def waiting(model, batch):
        batch.y.sum().item()
        return loss(model, batch)

    with mock.patch.object(Model, "loss", waiting):
        return crossings_with((*ONE_FOLD, "model=dgcnn", "selection=last"), batches)


def test_a_wait_in_each_step_would_be_counted(on_device):
    assert on_device(with_a_loss_that_waits, 3) == on_device(with_a_loss_that_waits, 1) + 2


def interrupt_and_resume(*words):
    epochs = []
    start_epoch = EpochChoice.on_train_epoch_start

    def interrupt_once(self, trainer, model):
        epochs.append(trainer.current_epoch)
        if len(epochs) == 4:
            raise KeyboardInterrupt
        start_epoch(self, trainer, model)

    with mock.patch.object(EpochChoice, "on_train_epoch_start", interrupt_once):
        with pytest.raises(KeyboardInterrupt):
            train(*words, "checkpoint_seconds=0")
        return train(*words, "checkpoint_seconds=0")


@pytest.mark.parametrize("budget", ["steps=6", "trainer.max_epochs=5"])
def test_an_interrupted_fold_resumes(on_device, budget):
    words = *ONE_FOLD, "model=dgcnn", budget
    resumed = on_device(interrupt_and_resume, *words)
    assert "checkpoint after epoch 3" in (resumed.folder / "run.log").read_text()
    assert_same_predictions(resumed.predictions, train(*words, "output_dir=cpu").predictions)


def test_an_adapted_fold_across_data_sets_resumes(on_device):
    words = *ACROSS, "adaptation=dann", "steps=6"
    resumed = on_device(interrupt_and_resume, *words)
    assert "checkpoint after epoch 3" in (resumed.folder / "run.log").read_text()
    assert_same_predictions(resumed.predictions, train(*words, "output_dir=cpu").predictions)


def test_a_frozen_network_starts_from_stored_weights_and_resumes(on_device):
    origin = train(*SMALL_DEMO, "model=dgcnn", "dataset.seed=1", "split=all", "steps=2")
    words = *ONE_FOLD, "model=dgcnn", "steps=6", f"init_from={origin.folder}", "freeze=true"
    resumed = on_device(interrupt_and_resume, *words)
    assert_same_predictions(resumed.predictions, train(*words, "output_dir=cpu").predictions)


def study(name, *words):
    with mock.patch("eegbench.report.pictures.canvas.save"):
        result = getattr(eegbench, name)(*IN_THIS_PROCESS, *words, quiet=True)
    return getattr(result, "models", result)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("benchmark", ["model=riemann,dgcnn", "steps=6", "benchmark.budget=2", "preprocess.eyes=regress"]),
        ("benchmark", ["model=dgcnn", "steps=2", "benchmark.budget=1", "split=loso,subject_dependent"]),
        ("calibration", ["model=linear", "trainer.max_epochs=1"]),
        ("shortcuts", ["model=linear", "trainer.max_epochs=1"]),
    ],
)
def test_a_study_gives_the_scores_of_the_cpu(on_device, name, words):
    found = on_device(study, name, *ONE_FOLD, *words)
    expected = study(name, *ONE_FOLD, *words, "output_dir=cpu")
    np.testing.assert_allclose(found["accuracy"], expected["accuracy"])


def train_and_predict(*words):
    trained = train(*words)
    return trained, eegbench.predict(trained, "0_0_raw.fif")


def test_predict_uses_weights_that_were_trained_there(on_device):
    data = write_manifest("trials.csv", write_study("."))
    trained, predicted = on_device(train_and_predict, *data, "model=dgcnn", "steps=6", "folds=0")
    assert_same_predictions(predicted, trained.predictions.query("trial == 1"))


def resume_and_predict(*words):
    trained = interrupt_and_resume(*words) if "steps=8" in words else train(*words)
    return trained, eegbench.load_model(trained).predict("0_0_raw.fif")


@pytest.mark.parametrize("model", plain.FILES)
def test_a_plain_model_races_resumes_and_predicts_its_folds_own_probabilities(on_device, model):
    """An estimator is fitted at once, and so has nothing to resume from."""
    data = write_manifest("trials.csv", write_study("."))
    words = [*data, plain.write_models(), f"model={model}", f"candidates={plain.RACES[model]}", "folds=0"]
    is_network = "lr" in plain.RACES[model]
    if is_network:
        trained, predicted = on_device(resume_and_predict, *words, "steps=8")
    else:  # it stays on the CPU
        trained, predicted = resume_and_predict(*words)
    assert ("from a checkpoint" in (trained.folder / "run.log").read_text()) == is_network
    assert trained.summary.warnings == train(*data, "model=majority", "folds=0").summary.warnings
    assert predicted.filter(like="p_").std().min() > 0 or model == "deciding"
    assert_same_predictions(predicted, trained.predictions.query("trial == 1"))


def test_a_final_model_predicts_as_one_from_the_cpu(on_device):
    words = *write_manifest("trials.csv", write_study(".")), "model=dgcnn", "steps=6", "split=all"
    assert_same_predictions(on_device(train_and_predict, *words)[1], train_and_predict(*words, "output_dir=cpu")[1])


def check(*words):
    untried = mock.Mock(return_value="not tried")  # neither has to do with the device
    with mock.patch.multiple("eegbench.studies.installation", _store=untried, _workers=untried):
        return [(outcome.name, outcome.result) for outcome in run_check(words, Terminal(quiet=True))]


def test_check_passes(on_device):
    assert on_device(check, "model=dgcnn")[:2] == [("dgcnn", "passed"), ("resuming", "passed")]


def failure_of(function, *arguments):
    with pytest.raises(eegbench.TrainingError) as caught:
        function(*arguments)
    return str(caught.value)


def with_averaged_weights_on_two_devices(function, *arguments):
    def keep_on_the_device(model):
        return {name: value.detach().clone() for name, value in model.state_dict().items()}

    with mock.patch("eegbench.training.epoch_choice._copied", keep_on_the_device):
        return failure_of(function, *arguments)


def test_weights_that_a_checkpoint_left_on_the_cpu_would_be_caught_here_and_by_check(on_device):
    assert "two devices" in on_device(with_averaged_weights_on_two_devices, train, *RACE)
    assert "failed: dgcnn, resuming" in on_device(with_averaged_weights_on_two_devices, check, "model=dgcnn")


def with_a_tensor_that_is_no_buffer():
    construct = CAGTEN.__init__

    @functools.wraps(construct)
    def forgetful(model, *arguments, **more):
        construct(model, *arguments, **more)
        model.positions = model._buffers.pop("positions")

    with mock.patch.object(CAGTEN, "__init__", forgetful):
        return failure_of(train, *ONE_FOLD, "model=cagten", "trainer.max_epochs=1")


def test_a_tensor_that_a_model_left_on_the_cpu_would_be_caught(on_device):
    assert "two devices" in on_device(with_a_tensor_that_is_no_buffer)


def read_with_numpy():
    with pytest.raises((TypeError, RuntimeError)) as caught:
        (torch.ones(2).to(second_device.NAME) + 1).numpy()
    return str(caught.value)


def test_numpy_cannot_read_the_device(on_device):
    assert "numpy" in on_device(read_with_numpy)
