"""A picture of a learned graph says whether it can be believed."""

import numpy as np
import pytest
from matplotlib.patches import FancyArrowPatch

from eegbench.report.pictures.agreement import agreement
from eegbench.report.pictures.models import model_pictures
from eegbench.report.pictures.scalp import Scalp
from eegbench.training.fold_result import FoldResult
from tests.models.building import FEW, layout
from tests.support import SMALL_DEMO

N = len(FEW)


def titles(folds, name):
    return [axes.get_title() for axes in dict(model_pictures(folds, layout()))[name].axes]


def test_agreement_is_the_mean_correlation_of_the_folds_edges():
    rng = np.random.default_rng(0)
    graphs = rng.normal(size=(N, N)) + 0.5 * rng.normal(size=(4, N, N)) + 100 * np.eye(N)
    expected = np.corrcoef(graphs[:, ~np.eye(N, dtype=bool)])[np.triu_indices(4, 1)].mean()
    assert (agreement(graphs).correlation, agreement(graphs).noise) == (pytest.approx(expected), False)
    assert "one fold" in str(agreement(graphs[:1]))


def test_small_random_graphs_seldom_pass_for_agreeing():
    halves = np.random.default_rng(0).normal(size=(100, 2, 5, 5))
    found = [agreement(half + half.mT) for half in halves]
    assert np.mean([each.correlation > 0.2 for each in found]) > 0.2
    assert np.mean([not each.noise for each in found]) <= 0.08


def test_a_graph_that_is_its_random_start_is_called_noise_and_a_shared_change_is_not():
    rng = np.random.default_rng(0)
    learned, starts = 0.1 * rng.normal(size=(N, N)), rng.normal(size=(6, N, N))
    shown = titles([{"adjacency": start + learned, "start_adjacency": start} for start in starts], "adjacency")
    after, change = (title for title in shown if "strongest" in title)
    assert ("NOISE" in after, "r = 0.99 with its start" in after or "r = 1.00 with its start" in after) == (True, True)
    assert "folds agree (r = 1.00)" in change


def test_attention_has_a_direction():
    attention = np.zeros((1, 1, N, N))
    attention[..., 0, 5] = 1
    figure = dict(model_pictures([{"attention": attention, "regions": np.zeros(N, int)}], layout()))["attention"]
    (arrow,) = [artist for artist in figure.axes[0].get_children() if isinstance(artist, FancyArrowPatch)]
    np.testing.assert_allclose(arrow._posA_posB, Scalp(layout().rows).places[[0, 5]])


def test_a_fold_keeps_its_graph_as_it_was_before_training(run, monkeypatch):
    views, save = [], FoldResult.save
    monkeypatch.setattr(FoldResult, "save", lambda result, folder: (views.append(result.views), save(result, folder)))
    for rate in (1e-12, 0.01):
        run(*SMALL_DEMO, "model=cagten", "folds=0", "resume=false", f"model.lr={rate}")
    still, moved = views
    np.testing.assert_allclose(still["adjacency"], moved["start_adjacency"], atol=1e-7)
    assert not np.allclose(moved["adjacency"], moved["start_adjacency"], atol=1e-4)
