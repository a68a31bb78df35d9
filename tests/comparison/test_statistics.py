import itertools

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import stats
from sklearn import metrics
from torchmetrics.functional import classification

from eegbench.comparison import statistics
from eegbench.comparison.decision import winner
from eegbench.comparison.estimates import estimate_difference
from eegbench.report.recommendation import recommendation
from eegbench.report.verdicts import all_verdicts
from eegbench.tasks import class_scores
from eegbench.tasks.registry import CLASSIFICATION
from tests.comparison.made import ranking_of, scored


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
    row = class_scores.fold_scores(table).iloc[0]
    expected = [5 / 8, (4 / 6 + 1 / 2) / 2, (8 / 11 + 1 / 2 + 0) / 3, 6 / 8]
    assert row[["accuracy", "balanced_accuracy", "macro_f1", "chance"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("gains", "verdict"),
    [
        ([1, 2, 3, 4, 5, 6, 7, 8], "a is ahead of b by 4.5 points (p = 0.001)."),
        ([10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, -45], "a and b cannot be told apart (10.0 points, p = 0.22)."),
        (
            [1, -2, 3, -4, 5, -6, 7, 8],
            "a and b cannot be told apart (1.5 points, p = 0.45). This study would reliably find a lead of 5.9 "
            "points or more.",
        ),
        ([9, 9, 9, 9, 9], "There are too few subjects to tell these models apart: 5, where it takes at least 6."),
    ],
)
def test_the_verdict_is_in_plain_words(gains, verdict):
    assert all_verdicts(ranking_of({"a": 50 + np.array(gains), "b": np.full(len(gains), 50)}))[0].startswith(verdict)


@pytest.mark.parametrize(
    ("advantage", "least", "most"), [(0.0, 0.0, 0.05 + 2 * np.sqrt(0.05 * 0.95 / 500)), (0.06, 0.8, 1.0)]
)
def test_a_winner_among_equal_models_is_rare_and_a_better_one_is_found(advantage, least, most):
    rng, winners = np.random.default_rng(0), []
    for _ in range(500 if advantage == 0 else 50):
        accuracies = rng.uniform(0.5, 0.9, (15, 1)) + rng.normal(0, 0.03, (15, 3)) + [advantage, 0, 0]
        p_values = [statistics.p_value(one - other) for one, other in itertools.combinations(accuracies.T, 2)]
        winners.append(statistics.holm(np.array(p_values)).min() < statistics.ALPHA)
    assert least <= np.mean(winners) <= most


def test_the_interval_of_a_difference_stays_within_what_scores_allow():
    difference = estimate_difference(scored([90, 90, 90]), scored([10, 40, 70]), "accuracy")  # Student's: 0.5 ± 0.745
    assert (difference.low, difference.high) == (pytest.approx(-0.245, abs=1e-3), 1)


@pytest.mark.parametrize("classes", [2, 5])
def test_the_scores_of_saved_predictions_are_those_of_torchmetrics(classes):
    rng = np.random.default_rng(classes)
    true = rng.choice(classes, 300, p=rng.dirichlet(np.full(classes, 5)))
    predicted = np.where(rng.random(300) < 0.5, true, rng.integers(classes, size=300))
    given = torch.tensor(predicted), torch.tensor(true), classes
    expected = {
        "accuracy": classification.multiclass_accuracy(*given, average="micro"),
        "balanced_accuracy": classification.multiclass_recall(*given, average="macro"),
        "macro_f1": classification.multiclass_f1_score(*given, average="macro"),
        "positive_f1": classification.multiclass_f1_score(*given, average="none")[1],
    }
    found = class_scores.scores_of(true.astype(str), predicted.astype(str), positive="1")
    assert [found[name] for name in expected] == pytest.approx([value.item() for value in expected.values()])


@pytest.mark.parametrize("shared", [statistics.Shared(), statistics.Shared(True, 4e-4, 6, 3)])
def test_the_test_agrees_with_its_interval(shared):
    studies = np.random.default_rng(0).beta(6, 1.5, (500, 9)) - 0.68
    shown = [statistics.p_value(values, shared) < 0.05 for values in studies]
    assert shown == [np.prod(statistics.interval(values, shared)) > 0 for values in studies]
    assert 20 < sum(shown) < 480


def test_without_skew_it_is_students_test():
    values = np.arange(8.0) - 2
    assert statistics.p_value(values) == pytest.approx(stats.ttest_1samp(values, 0).pvalue)


def test_adding_models_does_not_change_whether_a_row_beats_chance_but_holds_the_recommendation_back():
    spread = np.linspace(-20, 20, 12)
    alone = ranking_of({"a": 59 + spread})
    among = ranking_of({"a": 59 + spread, **dict.fromkeys("bcd", 50 + spread)})
    assert (alone.ranked[0].beats_chance, among.ranked[0].beats_chance) == ("yes", "yes")
    assert recommendation(alone, [])[0].startswith("Use a")
    assert "but not after the correction for having tried 4 models" in recommendation(among, [])[0]


def test_a_leader_ahead_of_each_rival_is_the_winner_although_the_pairs_do_not_stand_their_correction():
    spread = np.linspace(-20, 20, 12)
    ranking = ranking_of({"a": 70 + spread, **{name: [61] * 12 for name in "bcd"}})
    assert (winner(ranking).row.name, any(pair.first_is_ahead for pair in ranking.pairs)) == ("a", False)
    assert all_verdicts(ranking)[0] == "a is the winner: it is ahead of each other row in a test of its own."
    assert "cannot be told apart" not in " ".join(all_verdicts(ranking))


def test_a_subject_who_has_lost_a_class_is_not_in_the_balanced_mean():
    table = pd.DataFrame({"fold": [0] * 4 + [1] * 2, "subject": list("aaaabb"), "label": list("xxyyxx")})
    subjects = CLASSIFICATION.subject_scores(
        table.assign(predicted=list("xxyxxx")), pd.DataFrame({"fold": [0, 1]}), None
    )
    assert class_scores.means(subjects)[["accuracy", "balanced_accuracy", "balanced_chance"]].tolist() == [
        0.875,
        0.75,
        0.5,
    ]


@pytest.mark.parametrize(
    ("folds", "chance"),
    [
        (["x1 y1", "x1", "x1", "y1", "y1"], 1 / 2),
        (["x1 x1 x1 x1 x1 x1", "y1", "y1"], 2 / 3),
        (["x1 x1 x1 y1 y2 y2 y2 y2"], 5 / 8),
        (["x1", "x1", "x1", "y1", "x2", "y2", "y2", "y2"], 3 / 4),
        (["x1 x1", "y2 y2", "x3 y3"], 5 / 6),
        (["x1", "y3", "x1 y2", "x2 y3"], 1 / 2),
        (["x1 x1 x1 y1", "x1 y1 y1 y1"], 3 / 4),
    ],
    ids=[
        "balanced",
        "folds weigh alike",
        "one fold",
        "each session",
        "sessions of one class",
        "linked sessions",
        "two classes in every fold",
    ],
)
def test_chance_is_what_the_best_constant_answer_in_each_session_scores(folds, chance):
    """Each word is a sample's label and session."""
    rows = [(fold, word[0], int(word[1])) for fold, words in enumerate(folds) for word in words.split()]
    table = pd.DataFrame(rows, columns=["fold", "label", "session"]).assign(subject="a", predicted="x")
    subjects = CLASSIFICATION.subject_scores(table, pd.DataFrame({"fold": range(len(folds))}), None, by_session=True)
    assert subjects["chance"].tolist() == pytest.approx([chance])


@pytest.mark.parametrize("subjects", [7, 15, 50, 60])
@pytest.mark.parametrize("decimals", [1, 8], ids=["ties", "no ties"])
def test_wilcoxons_p_is_scipys(subjects, decimals):
    differences = np.random.default_rng(subjects).normal(0.05, 0.2, subjects).round(decimals)
    for side in ("two-sided", "less"):
        expected = stats.wilcoxon(differences[differences != 0], alternative=side).pvalue
        assert statistics.signed_rank_p(differences, side) == pytest.approx(expected)


def test_kappa_and_weighted_f1_are_those_of_scikit_learn():
    rng = np.random.default_rng(0)
    labels = rng.choice(list("abc"), 200, p=[0.6, 0.3, 0.1])
    predicted = np.where(rng.random(200) < 0.5, labels, rng.choice(list("abd"), 200))
    found = class_scores.scores_of(labels, predicted)
    assert found["kappa"] == pytest.approx(metrics.cohen_kappa_score(labels, predicted))
    assert found["weighted_f1"] == pytest.approx(metrics.f1_score(labels, predicted, average="weighted"))
    assert np.isnan(class_scores.scores_of(["a", "a"], ["a", "b"])["kappa"])


def test_a_large_table_words_only_its_first_pairs():
    verdicts = all_verdicts(ranking_of({f"m{n}": 50 + 2 * n + np.arange(12) * (n + 1) / 100 for n in range(16)}))
    assert sum(" is ahead of m" in sentence for sentence in verdicts) == 105
    assert "Further pairs that are shown to differ: 15 of 15. See pairs.csv." in verdicts
