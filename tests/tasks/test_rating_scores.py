"""The scores of ratings, what is had without EEG, and false ratings."""

import numpy as np
import pandas as pd
import pytest
import torch
from torchmetrics.functional import regression

from eegbench.comparison.estimates import against_chance
from eegbench.features.cache import TrialRecord
from eegbench.splits import Fold, LeaveOneSubjectOut, TrialKFold
from eegbench.tasks.registry import TASKS
from scripts import made_ratings

TASK = TASKS["regression"]


def predictions(true, predicted, fold=0, subject="a"):
    columns = {"fold": fold, "subject": subject, "session": 1, "trial": np.arange(len(true))}
    return pd.DataFrame(columns | {"label": true, "predicted": predicted, "without_eeg": 5.0})


def scores(table):
    return TASK.subject_scores(table, pd.DataFrame({"fold": table["fold"].unique()}), None)


def study(ratings):
    """`ratings` is (subject, trial), and everybody sees the same clips in the same order."""
    return [
        TrialRecord(str(s), 1, t + 1, "valence", value=float(value), stimulus=f"clip {t}", position=t + 1, windows=4)
        for (s, t), value in np.ndenumerate(ratings)
    ]


def test_scores_are_those_of_torchmetrics():
    rng = np.random.default_rng(0)
    true = rng.uniform(1, 9, 7)
    predicted = 0.5 * true + rng.normal(size=7)
    pair = torch.tensor(predicted), torch.tensor(true)
    expected = [
        regression.mean_squared_error(*pair, squared=False),
        regression.mean_absolute_error(*pair),
        regression.pearson_corrcoef(*pair),
        regression.concordance_corrcoef(*pair),
    ]
    found = scores(predictions(true, predicted)).loc["a", ["rmse", "mae", "r", "ccc"]]
    np.testing.assert_allclose(found, [float(each) for each in expected], rtol=1e-6)


def test_errors_are_pooled_over_a_subjects_folds():
    found = scores(predictions([1.0, 2, 3, 4], [4.0, 2, 3, 4], fold=[0, 1, 1, 1])).loc["a"]
    assert (found["rmse"], found["mae"], found["chance"]) == pytest.approx((1.5, 0.75, 7.5**0.5))


def test_no_correlation_comes_from_peoples_levels_or_from_holding_trials_out():
    rng = np.random.default_rng(0)
    tables = []
    for subject in range(200):
        true = rng.normal(rng.uniform(2, 8), 0.7, 15)
        fold = np.arange(15) % 5
        others = (true.sum() - np.bincount(fold, true))[fold] / 12
        tables.append(predictions(true, others + rng.normal(0, 0.02, 15), fold, str(subject)))
    table = pd.concat(tables)
    assert table["label"].corr(table["predicted"]) > 0.9
    assert np.mean([own["label"].corr(own["predicted"]) for own in tables]) < -0.4
    assert abs(scores(table)["r"].mean()) < 0.06


def test_a_constant_answer_or_two_trials_have_no_correlation():
    assert np.isnan(scores(predictions([1.0, 2, 3], [0.1 + 0.2, 0.3, 0.3]))["r"]).all()
    assert scores(predictions([1.0, 2], [1.0, 2]))[["r", "ccc"]].isna().all(axis=None)


def test_chance_is_the_mean_that_the_split_allows():
    trials = study([[1, 2, 3], [7, 8, 9], [4, 5, 6]])
    name, columns = TASK.without_eeg(LeaveOneSubjectOut(0.0).folds(trials, validate=False))
    assert (name, columns[0]["without_eeg"].tolist()) == ("training", [6.5] * 3)
    name, columns = TASK.without_eeg(TrialKFold(3).folds(trials, validate=False))
    assert (name, columns[0]["without_eeg"].tolist()) == ("person", [2.5])


def test_a_few_labelled_trials_of_a_person_are_blended_with_everyones():
    rng = np.random.default_rng(0)
    trials = study(rng.normal(5, 1, (40, 1)) + rng.normal(0, 1, (40, 10)))
    folds = [
        Fold(fold.train, (), fold.test[1:], fold.test[:1], fold.number)
        for fold in LeaveOneSubjectOut(0.0).folds(trials, validate=False)
    ]
    assert TASK.without_eeg(folds)[0] == "both"


@pytest.mark.parametrize(
    ("shared", "telling"),
    [(np.zeros(12), []), (np.tile([2, -2], 6), ["stimulus"]), (np.linspace(2, -2, 12), ["stimulus", "position"])],
)
def test_a_clips_mean_and_a_trend_are_cues(shared, telling):
    trials = study(5 + shared + np.random.default_rng(0).normal(0, 0.5, (12, 12)))
    cues = TASK.cues(trials, LeaveOneSubjectOut(0.0).folds(trials, validate=False))
    assert [name for name, cue in cues.items() if cue.telling] == telling
    assert all(cues[name].rmse == pytest.approx(0.5, abs=0.06) for name in telling)


def test_false_ratings_keep_the_spread_and_lose_both_the_trial_and_the_level():
    rng = np.random.default_rng(0)
    true = rng.normal(5, 2, (100, 1)) + rng.normal(0, 1, (100, 8))
    trials = study(true)
    false = np.reshape([trial.value for trial in map(TASK.false_labels(trials, rng, []), trials)], true.shape)
    np.testing.assert_allclose(false.std(1), true.std(1), atol=1e-5)
    np.testing.assert_allclose(np.sort(false.mean(1)), np.sort(true.mean(1)), atol=1e-5)
    assert abs(np.corrcoef(false.ravel(), true.ravel())[0, 1]) < 0.2


def test_a_false_rating_of_each_clip_has_nothing_to_do_with_its_true_one():
    rng = np.random.default_rng(0)
    true = rng.uniform(2, 8, 12) + rng.normal(0, 0.5, (6, 12))
    trials = study(true)
    false = np.reshape([trial.value for trial in map(TASK.false_stimuli(trials, rng, []), trials)], true.shape)
    assert (false == false[0]).all()
    assert abs(np.corrcoef(false[0], true.mean(0))[0, 1]) < 0.02


@pytest.mark.parametrize(("reads", "response"), [("rating", 1), ("position", 0)])
def test_the_response_tells_a_model_of_the_rating_from_one_of_the_clock(reads, response):
    table = pd.DataFrame([vars(trial) for trial in study(np.zeros((8, 10)))]).rename(columns={"number": "trial"})
    table["label"] = table["rating"] = 0.3 * table["position"] + np.random.default_rng(0).normal(size=80)
    tested = table[["subject", "session", "trial"]].assign(fold=0, predicted=table[reads], hits=0, chance_hits=0)
    beyond = TASK.beyond_the_cue(table, tested, "position", by_session=False)
    assert [part.subjects["response"].mean() for part in beyond] == pytest.approx([response] * 2)


@pytest.mark.parametrize("design", made_ratings.DESIGNS.values(), ids=made_ratings.DESIGNS)
def test_noise_seldom_beats_chance(design):
    rng = np.random.default_rng(1)
    assert sum(against_chance(made_ratings.scored_study(design, 0, rng)[0]).is_shown for _ in range(20)) <= 2
