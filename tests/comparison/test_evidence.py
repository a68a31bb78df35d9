"""Rows are scored on the same seconds of the same trials."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import eegbench
from eegbench import UserError
from eegbench.comparison import statistics
from eegbench.comparison.evidence import Decisions, equal_evidence
from eegbench.report.words import describe_evidence
from tests.support import ROOT, SMALL_DEMO


def decisions(logits, seconds=1, windows=1, stride=1, labels="a"):
    """`logits` favour class a, and are (subject, trial, sample); NaN is a sample that the run lacks."""
    logits = np.array(logits, float, ndmin=3)
    subject, trial, sample = np.nonzero(~np.isnan(logits))
    p = expit(logits[subject, trial, sample])
    table = {"fold": subject, "subject": subject.astype(str), "session": 1, "trial": trial + 1}
    table |= {"window": sample * stride, "label": np.array(list(labels))[trial % len(labels)]}
    table |= {"predicted": np.where(p >= 0.5, "a", "b"), "p_a": p, "p_b": 1 - p}
    return Decisions(pd.DataFrame(table), seconds, windows, stride)


def scores(evidence, name="accuracy"):
    return [folds[name].mean() for folds in evidence.folds]


def test_a_shorter_models_log_probabilities_are_pooled_over_each_sample_of_the_longer():
    short = decisions([5, -1, -1, -1, 3, -3])  # in threes: 3, -3, 1, -1. A vote would give no stretch to a
    found = equal_evidence([short, decisions([1, 1, 1, -1], windows=3)])
    assert (found.seconds, found.exact, scores(found)) == (3, True, [2 / 4, 3 / 4])
    assert scores(found, "own_accuracy") == [2 / 6, 3 / 4]
    assert scores(found, "trial_accuracy") == [1, 1]
    assert (scores(found, "own_seconds"), scores(found, "decision_seconds")) == ([1, 3], [3, 3])


def test_the_stretch_is_the_shortest_that_all_samples_cover_exactly():
    pieces, sliding = decisions([1, -2, 3], seconds=4), decisions([1, 1, 1, 1, -1, -1, -1, -1], windows=5)
    found = equal_evidence([pieces, sliding])  # 0-8 s and 4-12 s
    assert (found.seconds, scores(found), scores(found, "test_samples")) == (8, [0.5, 0.5], [2, 2])
    assert scores(equal_evidence([pieces, sliding], 12), "test_samples") == [1, 1]
    with pytest.raises(UserError, match="Lengths that fit: 8, 12, 16"):
        equal_evidence([pieces, sliding], 10)
    with pytest.raises(UserError, match="no test trial that long"):
        equal_evidence([pieces, sliding], 16)


def test_where_trials_are_too_short_for_that_the_unequal_seconds_are_kept():
    found = equal_evidence([decisions([1], seconds=4), decisions([1, -1], windows=5)])
    assert (found.exact, scores(found, "decision_seconds"), scores(found, "test_samples")) == (False, [4, 5], [1, 1])


def test_a_stretch_counts_only_if_every_run_has_all_of_it():
    found = equal_evidence([decisions([1, 1, np.nan, 1, 1, 1]), decisions([1, -1, -1, 1, 1], windows=2)])
    assert (scores(found), scores(found, "test_samples")) == ([1, 1], [3, 3])


def test_stretches_never_span_two_trials_and_short_trials_are_counted():
    found = equal_evidence([decisions([[1, 1, 1], [-1, np.nan, np.nan], [1, 1, np.nan]])], 2)
    assert (scores(found), scores(found, "test_samples")) == ([1], [3])
    assert "Left out: 1 test trial" in describe_evidence(found)


def test_one_model_at_two_sample_lengths_is_declared_different_in_at_most_one_comparison_of_twenty():
    rng, comparisons, subjects = np.random.default_rng(0), 200, 8
    shape = (comparisons * subjects, 2, 30)
    seen = np.array([[1], [-1]]) * rng.uniform(0.2, 0.9, (shape[0], 1, 1)) + rng.normal(0, 1, shape)
    longer = np.lib.stride_tricks.sliding_window_view(seen, 5, axis=-1).mean(-1)
    # Two trainings of one model never agree exactly: each has an error of its own for each subject.
    short, long = (each + rng.normal(0, 0.1, (shape[0], 1, 1)) for each in (seen, longer))
    one, five = equal_evidence([decisions(short, labels="ab"), decisions(long, windows=5, labels="ab")]).folds

    def declared(name):
        differences = (five[name] - one[name]).to_numpy().reshape(comparisons, subjects)
        return np.mean([statistics.signed_rank_p(each) < statistics.ALPHA for each in differences])

    assert declared("accuracy") <= 0.05
    assert declared("own_accuracy") > 0.9


def test_stored_runs_of_the_first_release_are_pooled_too():
    stored = ROOT / "tests/stored/format_1"
    models = eegbench.compare(stored / "linear", stored / "cagten").models.set_index("model")
    table, right = eegbench.load_run(stored / "linear").predictions, []
    for (fold, _), trial in table.groupby(["fold", "trial"]):
        calm = np.convolve(np.log(trial["p_calm"] / trial["p_tense"]), np.ones(5), "valid") > 0
        right += [(fold, each) for each in calm == (trial["label"].iloc[0] == "calm")]
    assert models.loc["linear", "accuracy"] == pytest.approx(pd.DataFrame(right).groupby(0).mean().mean().item())
    assert models.loc["linear", "accuracy"] > models.loc["linear", "own_accuracy"]
    assert models.loc["cagten", "accuracy"] == models.loc["cagten", "own_accuracy"]
    assert models["decision_seconds"].tolist() == [5, 5]


def test_the_command_shows_the_stretch_and_takes_another(run, cli):
    folders = [run(*SMALL_DEMO, word).folder for word in ("model.windows=1", "model.windows=3")]
    assert "the same 3 s stretches" in cli("compare", *folders, "--format", "markdown").out
    assert "the same 8 s stretches" in cli("compare", *folders, "--seconds", "8").out
    whole = eegbench.compare(folders, seconds=8).models
    assert whole["accuracy"].tolist() == pytest.approx(whole["trial_accuracy"].tolist())
    for seconds in ("2", "3.5", "9", "0", "nan", "1e30"):
        assert cli("compare", *folders, "--seconds", seconds).status == 2
