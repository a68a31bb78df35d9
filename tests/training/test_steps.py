"""Training that is counted in steps, the race among candidates, and what the verdict says of it."""

from types import SimpleNamespace

import pandas as pd
import pytest
import torch

import eegbench
from eegbench.comparison.learning import Learning
from eegbench.models.base import Model
from eegbench.report.verdicts import untrained
from eegbench.training import budget
from eegbench.training.epoch_choice import EpochChoice
from tests.comparison.made import ranking_of
from tests.support import SMALL_DEMO

ONE_FOLD = (*SMALL_DEMO, "folds=0", "model=dgcnn")
RACE = (
    *ONE_FOLD,
    "dataset.effect=1",
    "selection=validation",
    "steps=48",
    "candidates=[{lr:1e-7},{lr:0.001},{lr:1e-6}]",
)


def test_the_number_of_steps_does_not_grow_with_the_data(run):
    small, large = (run(*ONE_FOLD, "steps=10", f"dataset.seconds={seconds}") for seconds in (8, 40))
    assert small.folds["steps"][0] == large.folds["steps"][0] == 10
    verdicts = eegbench.compare([small, run(*ONE_FOLD, "model=majority")]).verdicts
    assert "Mean training steps in a fold: dgcnn 10." in verdicts


def test_training_stops_when_validation_stops_rising(run):
    result = run(*ONE_FOLD, "steps=48", "model=linear", "dataset.effect=20")
    assert set(result.curves["val_accuracy"]) == {1}
    assert result.folds["steps"][0] == 2 * (budget.AVERAGED_ROUNDS + budget.PATIENCE)


def test_the_winner_of_a_race_trains_as_it_would_alone_and_the_others_are_dropped(run):
    race, alone = run(*RACE), run(*RACE[:-1], "model.lr=0.001")
    assert race.folds["model.lr"][0] == 0.001
    pd.testing.assert_frame_equal(race.predictions, alone.predictions, check_exact=True)
    assert alone.results["train_samples"] < race.results["train_samples"] < 2 * alone.results["train_samples"]


@pytest.mark.parametrize("stop", [6, 15], ids=["in a heat", "afterwards"])
def test_an_interrupted_race_ends_as_an_undisturbed_one(run, monkeypatch, stop):
    words, rounds, start = (*RACE, "checkpoint_seconds=0", f"seed={stop}"), [], EpochChoice.on_train_epoch_start

    def counting(self, trainer, model):
        rounds.append(trainer.current_epoch)
        if len(rounds) == stop + 1:
            raise KeyboardInterrupt
        start(self, trainer, model)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(EpochChoice, "on_train_epoch_start", counting)
        run(*words)
    pd.testing.assert_frame_equal(run(*words).predictions, run(*words, "resume=false").predictions, check_exact=True)


def chosen(scores):
    """Feed validation scores to the choice, with weights that equal the round's number."""
    epochs = EpochChoice(True, None, None, budget=budget.InSteps(600), margin=0.05)
    trainer = SimpleNamespace(callback_metrics={}, should_stop=False, logger=None)
    for number, score in enumerate(scores):
        model = SimpleNamespace(
            state_dict={"weight": torch.tensor(float(number))}.copy,
            at_once=False,
            objective=SimpleNamespace(unit=1.0),
            step_losses=list,
            epoch_scores={"val_accuracy": score, "val_loss": 1.0, "train_loss": 1.0}.copy,
            optimisation=SimpleNamespace(patience=None),
        )
        epochs.on_train_epoch_start(trainer, model)
        epochs.on_train_epoch_end(trainer, model)
    return epochs.chosen, float(epochs.weights["weight"])


def test_one_lucky_early_round_is_not_chosen_but_a_lasting_fall_is_heeded():
    assert chosen([0.6, 0.85, *[0.65] * 10]) == (11, 8.5)
    assert chosen([0.8] * 6 + [0.6] * 6) == (6, 3.5)


def test_a_network_that_has_not_fitted_or_still_improves_is_named_and_a_beaten_one_is_not():
    scores = {name: [90 - place] * 6 for place, name in enumerate(["riemann", "beaten", "unfitted", "rising"])}
    learning = {
        "beaten": Learning(600, 0.98, 0.0),
        "unfitted": Learning(600, 0.6, 0.0, has_not_fitted=True),
        "rising": Learning(600, 0.9, 0.03),
    }
    first, second = untrained(ranking_of(scores, learning=learning))
    assert first == (
        "unfitted (60.0% accuracy in training) had not fitted its training data, so it may be untrained rather than "
        "beaten."
    )
    assert second == "rising was still improving when its training ended. Try steps=2400."
    assert untrained(ranking_of(scores)) == []
    (both,) = untrained(ranking_of(scores, learning=dict.fromkeys(["beaten", "unfitted"], learning["unfitted"])))
    assert both == (
        "beaten (60.0% accuracy in training) and unfitted (60.0% accuracy in training) had not fitted their training "
        "data, so they may be untrained rather than beaten."
    )


def test_the_fit_is_that_of_the_tested_weights_on_clean_samples_and_not_the_one_logged_under_mixup(run):
    words = *ONE_FOLD, "dataset.effect=20", "steps=48", "augmentation=graph_mixup"
    fitted, idle = run(*words, "model.lr=0.01", "augmentation.psi=50"), run(*words, "model.lr=1e-8")
    assert fitted.curves["train_accuracy"].tail(6).mean() < 0.95
    comparison = eegbench.compare(
        fitted, idle, run(*ONE_FOLD, "dataset.effect=20", "steps=2", "model=linear", "model.c=1e-9")
    )
    assert comparison.models["train_accuracy"][0] == 1
    (sentence,) = [text for text in comparison.verdicts if "had not fitted" in text]
    assert ("lr=1e-08" in sentence, "lr=0.01" in sentence, "linear" in sentence) == (True, False, False)


def test_a_refit_in_steps_tests_the_mean_of_its_last_six_rounds(run, monkeypatch):
    rounds, end = [], Model.on_train_epoch_end

    def record(model):
        rounds.append({name: value.clone() for name, value in model.named_parameters()})
        end(model)

    monkeypatch.setattr(Model, "on_train_epoch_end", record)
    result = run(*ONE_FOLD, "steps=10", "selection=refit", "resume=false")
    stored = torch.load(result.weights_file(0))["state_dict"]
    for name in rounds[-1]:
        torch.testing.assert_close(stored[name], torch.stack([each[name] for each in rounds[-6:]]).mean(0))
