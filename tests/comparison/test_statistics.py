import itertools

import numpy as np
import pandas as pd
import pytest

from eegbench.comparison import statistics
from eegbench.comparison.verdicts import verdicts
from eegbench.results import scores


def test_wilcoxon_matches_a_count_of_all_sign_patterns():
    differences = np.array([0.05, -0.01, 0.08, 0.02, -0.03, 0.11, 0.07, 0.0])
    ranks = np.array([4, 1, 6, 2, 3, 7, 5])  # the zero is left out; the negative ranks sum to 4
    extreme = sum(ranks @ signs <= 4 for signs in itertools.product((0, 1), repeat=7)) / 2**7
    assert statistics.signed_rank_p(differences, "greater") == pytest.approx(extreme)
    assert statistics.signed_rank_p(differences) == pytest.approx(2 * extreme)
    assert statistics.rank_biserial(differences) == pytest.approx((24 - 4) / 28)


def test_equal_models_have_p_one_and_no_effect():
    differences = np.array([0.1 + 0.2 - 0.3, 0.0, 0.0])
    assert (statistics.signed_rank_p(differences), statistics.rank_biserial(differences)) == (1, 0)


def test_holm_matches_a_worked_example():
    np.testing.assert_allclose(statistics.holm(np.array([0.04, 0.01, 0.03, 0.6])), [0.09, 0.04, 0.09, 0.6])


def test_the_interval_of_many_subjects_is_the_normal_one():
    values = np.random.default_rng(0).normal(0.7, 0.1, 200)
    half = 1.96 * values.std() / np.sqrt(200)
    np.testing.assert_allclose(statistics.interval(values), [values.mean() - half, values.mean() + half], atol=6e-4)


@pytest.mark.parametrize(
    ("draw", "mean"),
    [(("normal", 0.7, 0.1), 0.7), (("uniform", 0.5, 0.9), 0.7), (("beta", 8, 2), 0.8), (("beta", 9, 1), 0.9)],
    ids=["normal", "uniform", "skewed", "near the ceiling"],
)
def test_the_interval_holds_its_level_with_eight_subjects(draw, mean):
    studies = getattr(np.random.default_rng(0), draw[0])(*draw[1:], (6000, 8))
    low, high = np.transpose(list(map(statistics.interval, studies)))
    assert 0.93 <= np.mean((low <= mean) & (mean <= high)) <= 0.97


def test_scores_of_a_worked_fold():
    table = pd.DataFrame({"fold": 0, "subject": "a", "label": list("xxxxxxyy"), "predicted": list("xxxxyzyx")})
    row = scores.fold_scores(table).iloc[0]
    expected = [5 / 8, (4 / 6 + 1 / 2) / 2, (8 / 11 + 1 / 2 + 0) / 3, 6 / 8]
    assert row[["accuracy", "balanced_accuracy", "macro_f1", "chance"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("gains", "verdict"),
    [
        ([1, 2, 3, 4, 5, 6, 7, 8], "a is ahead of b by 4.5 points (p = 0.008)."),
        (
            [10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, -45],
            "a is ahead of b by 10.0 points (p = 0.03). That rests on the ranks of the subjects' differences: the 95% "
            "interval of their mean, -9.7 to 21.2, includes 0.",
        ),
        (
            [1, -2, 3, -4, 5, -6, 7, 8],
            "a and b cannot be told apart (1.5 points, p = 0.46). This study would reliably find a lead of 5.9 "
            "points or more.",
        ),
        ([9, 9, 9, 9, 9], "There are too few subjects to tell these models apart: 5, where it takes at least 6."),
    ],
)
def test_the_verdict_is_in_plain_words(gains, verdict):
    pairs = statistics.pairwise(pd.DataFrame({"a": 0.5 + np.array(gains) / 100, "b": 0.5}))
    assert verdicts(pairs, len(gains)) == [verdict]


@pytest.mark.parametrize(
    ("advantage", "least", "most"), [(0.0, 0.0, 0.05 + 2 * np.sqrt(0.05 * 0.95 / 500)), (0.06, 0.8, 1.0)]
)
def test_a_winner_among_equal_models_is_rare_and_a_better_one_is_found(monkeypatch, advantage, least, most):
    monkeypatch.setattr(statistics, "interval", lambda *_: (0, 0))  # it has no part in the verdict
    rng, winners = np.random.default_rng(0), []
    for _ in range(500 if advantage == 0 else 50):
        accuracies = rng.uniform(0.5, 0.9, (15, 1)) + rng.normal(0, 0.03, (15, 3)) + [advantage, 0, 0]
        table = pd.DataFrame(accuracies, columns=list("abc"))
        pairs = statistics.pairwise(table[table.mean().sort_values(ascending=False).index])
        winners.append(any("ahead" in text or "beats" in text for text in verdicts(pairs, 15)))
    assert least <= np.mean(winners) <= most


def test_the_interval_of_a_difference_stays_within_what_scores_allow():
    scores = pd.DataFrame({"a": [0.9, 0.9, 0.9], "b": [0.1, 0.4, 0.7]})  # Student's is 0.5 ± 0.745
    pair = statistics.pairwise(scores).iloc[0]
    assert (pair.low, pair.high) == (pytest.approx(-0.245, abs=1e-3), 1)
