"""Training that is counted in steps, the race among candidates, and what the verdict says of it."""

from types import SimpleNamespace

import pandas as pd
import pytest
import torch

import eegbench
from eegbench import steps
from eegbench.comparison.learning import untrained
from eegbench.training.epochs import Epochs, SteadyEpochs
from tests.support import SMALL_DEMO

ONE_FOLD = (*SMALL_DEMO, "folds=0", "model=dgcnn")
RACE = (*ONE_FOLD, "dataset.effect=3", "steps=48", "candidates=[{lr:1e-7},{lr:0.01},{lr:1e-6}]")


def test_the_number_of_steps_does_not_grow_with_the_data(run):
    small, large = (run(*ONE_FOLD, "steps=10", f"dataset.seconds={seconds}") for seconds in (8, 40))
    assert small.folds["steps"][0] == large.folds["steps"][0] == 10
    verdicts = eegbench.compare([small, run(*ONE_FOLD, "model=majority")]).verdicts
    assert "Mean training steps in a fold: dgcnn 10." in verdicts


def test_training_stops_when_validation_stops_rising(run):
    result = run(*ONE_FOLD, "steps=48", "model=linear", "dataset.effect=20")
    assert set(result.curves["val_accuracy"]) == {1}
    assert result.folds["steps"][0] == 2 * (steps.SMOOTHED + steps.PATIENCE)


def test_the_winner_of_a_race_trains_as_it_would_alone_and_the_others_are_dropped(run):
    race, alone = run(*RACE), run(*RACE[:-1], "model.lr=0.01")
    assert race.folds["model.lr"][0] == 0.01
    pd.testing.assert_frame_equal(race.predictions, alone.predictions, check_exact=True)
    assert alone.results["train_samples"] < race.results["train_samples"] < 2 * alone.results["train_samples"]


@pytest.mark.parametrize("stop", [6, 15], ids=["in a heat", "afterwards"])
def test_an_interrupted_race_ends_as_an_undisturbed_one(run, monkeypatch, stop):
    words, rounds, start = (*RACE, "checkpoint_seconds=0", f"seed={stop}"), [], Epochs.on_train_epoch_start

    def counting(self, trainer, model):
        rounds.append(trainer.current_epoch)
        if len(rounds) == stop + 1:
            raise KeyboardInterrupt
        start(self, trainer, model)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Epochs, "on_train_epoch_start", counting)
        run(*words)
    pd.testing.assert_frame_equal(run(*words).predictions, run(*words, "resume=false").predictions, check_exact=True)


def chosen(scores):
    """Feed validation scores to the choice, with weights that equal the round's number."""
    epochs, trainer = (
        SteadyEpochs(True, None, None),
        SimpleNamespace(callback_metrics={}, should_stop=False, logger=None),
    )
    epochs.noise = 0.05
    for number, score in enumerate(scores):
        model = SimpleNamespace(
            state_dict={"weight": torch.tensor(float(number))}.copy,
            step_losses=list,
            epoch_scores={"val_accuracy": score, "val_loss": 1.0}.copy,
            optimisation=SimpleNamespace(patience=None),
        )
        epochs.on_train_epoch_start(trainer, model)
        epochs.on_train_epoch_end(trainer, model)
    return epochs.chosen, float(epochs.weights["weight"])


def test_one_lucky_early_round_is_not_chosen_but_a_lasting_fall_is_heeded():
    assert chosen([0.6, 0.85, *[0.65] * 10]) == (11, 8.5)
    assert chosen([0.8] * 6 + [0.6] * 6) == (6, 3.5)


def test_a_network_that_has_not_fitted_or_still_improves_is_named_and_a_beaten_one_is_not():
    models = pd.DataFrame(
        [("riemann", None, None), ("beaten", 0.98, 0.0), ("unfitted", 0.6, 0.0), ("rising", 0.9, 0.03)],
        columns=["model", "train_accuracy", "late_rise"],
    ).assign(control=False, balanced_chance=0.5)
    first, second = untrained(models, in_steps=True)
    assert first.endswith("rather than beaten: unfitted (60.0% right).")
    assert second.endswith("raising steps: rising.")
    assert untrained(models[:2], in_steps=True) == untrained(models[:3].assign(kind="linear"), in_steps=True) == []
