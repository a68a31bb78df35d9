import math

import numpy as np
import pytest
import torch
from scipy import integrate, special, stats

from eegbench.models.layers import normalised
from tests.literal import cugcn as literal
from tests.models.building import (
    SEED,
    assert_equals_literal,
    build_model,
    changes_the_result,
    described,
    layout,
    own_loss,
    perturbed,
    random_batch,
    without_gradient,
)

SMALL = {"layers": 3, "hidden": 7}
ABLATIONS = [
    {},
    {"backbone": "gcn"},
    {"backbone": "sgc"},
    {"edge_predictor": False},
    {"edge_predictor": False, "adjacency": "random"},
    {"edge_predictor": False, "adjacency": "coherence"},
    {"edge_predictor": False, "backbone": "sgc"},
    {"learn_keep": False, "keep": 0.3},
    {"readout": "sum"},
    {"layers": 1},
    {"rescale_masks": False, "prior_precision": 1.0},
]


class Pool:
    """Fifty training samples whose coherence falls with the distance between rows."""

    def __init__(self, rows):
        self.rows = np.arange(rows)

    def __len__(self):
        return 50

    def connectivity(self):
        return 0.5 ** np.abs(self.rows[:, None] - self.rows)


def small(windows=1, **settings):
    model = build_model("cugcn", layout(windows=windows), **{**SMALL, **settings})
    model.see_training_data(Pool(model.data.n_rows))
    return perturbed(model)


@pytest.mark.parametrize("training", [False, True], ids=["eval", "train"])
@pytest.mark.parametrize("settings", [*ABLATIONS, {"windows": 2}], ids=described)
def test_cugcn_equals_the_papers_equations(settings, training):
    assert_equals_literal(small(**settings).train(training), literal)


def test_cugcn_equals_the_papers_equations_at_the_papers_size():
    assert_equals_literal(perturbed(build_model("cugcn", layout(SEED))), literal)


@pytest.mark.parametrize(
    ("base", "change"),
    [
        ({}, {"backbone": "gcn"}),
        ({}, {"backbone": "sgc"}),
        ({"backbone": "gcn"}, {"backbone": "sgc"}),
        ({}, {"edge_predictor": False}),
        ({"edge_predictor": False}, {"adjacency": "random"}),
        ({"learn_keep": False}, {"keep": 0.5}),
        ({}, {"temperature": 0.3}),
        ({}, {"readout": "sum"}),
        ({}, {"layers": 2}),
    ],
    ids=described,
)
def test_each_switch_changes_the_result(base, change):
    assert changes_the_result("cugcn", layout(), {**SMALL, **base}, change)


@pytest.mark.parametrize("settings", ABLATIONS, ids=described)
def test_every_parameter_gets_a_gradient(settings):
    assert without_gradient(small(**settings)) == []


def test_a_fixed_keep_probability_and_a_fixed_graph_are_not_trained():
    assert {"predictor.logit", "edges"} <= dict(small().named_parameters()).keys()
    assert "predictor.logit" not in dict(small(learn_keep=False).named_parameters())
    assert "edges" not in dict(small(edge_predictor=False).named_parameters())


def test_the_distance_graph_starts_at_five_over_squared_centimetres():
    data = layout(("PO5", "PO7", "FP1", "FP2"))
    centimetres = [[100 * math.dist(a.position, b.position) for b in data.rows] for a in data.rows]
    expected = [[min(1, 5 / d**2) if d else 1 for d in row] for row in centimetres]
    torch.testing.assert_close(build_model("cugcn", data).adjacency(), torch.tensor(expected))


@pytest.mark.parametrize(("rescale", "least", "most"), [(True, 0.9, 1.1), (False, 0, 0.01)])
@torch.no_grad()
def test_the_keep_probability_does_not_scale_the_layers(rescale, least, most):
    """`sgc` is linear, so its mean over masks can be set against the network that keeps nearly all."""
    settings = {"backbone": "sgc", "layers": 3, "learn_keep": False, "rescale_masks": rescale}
    few, nearly_all = (build_model("cugcn", layout(), keep=keep, **settings).eval() for keep in (0.4, 0.9999))
    few.head = nearly_all.head = torch.nn.Identity()
    x = random_batch(few, dtype=torch.float32).x
    expected = nearly_all(x)
    for found in (few(x), torch.stack([few(x, sample=True) for _ in range(500)]).mean(0)):
        assert least < (found * expected).sum() / expected.square().sum() < most


def test_the_random_graph_is_sparse_and_far_from_rank_one():
    def second_eigenvalue(**settings):
        graph = build_model("cugcn", layout(SEED), adjacency="random", **settings).adjacency()
        return torch.linalg.eigvalsh(normalised(graph))[-2], (graph > 0).sum() / len(graph) - 1

    value, neighbours = second_eigenvalue()
    assert (value > 0.8, 3 < neighbours < 5) == (True, True)
    assert second_eigenvalue(random_neighbours=None)[0] < 0.2


def test_the_coherence_graph_comes_from_the_training_samples():
    model = small(edge_predictor=False, adjacency="coherence")
    torch.testing.assert_close(model.adjacency(), torch.tensor(Pool(model.data.n_rows).connectivity()))


def test_the_edge_predictors_loss_is_divided_by_the_number_of_training_samples():
    model = small().eval()
    batch = random_batch(model)
    penalty = own_loss(model, batch) - torch.nn.functional.cross_entropy(model(batch.x), batch.y)
    torch.testing.assert_close(penalty, literal.edge_predictor_loss(model) / 50)


@pytest.mark.parametrize("temperature", [0.1, 0.67])
@pytest.mark.parametrize("keep", [0.1, 0.5, 0.9, 0.99])
def test_the_mask_at_test_time_is_the_mean_of_the_sampled_masks(keep, temperature):
    def weighted(noise):  # the logit of uniform noise is logistic
        return special.expit((special.logit(keep) + noise) / temperature) * stats.logistic.pdf(noise)

    grid = np.linspace(-30, 30, 6001)
    expected = integrate.trapezoid(weighted(grid), grid)
    predictor = build_model("cugcn", layout(), keep=keep, temperature=temperature).predictor
    with torch.no_grad():
        assert predictor(0, (), sample=False).item() == pytest.approx(expected, abs=1e-3)
        assert predictor(0, (100_000,), sample=True).mean().item() == pytest.approx(expected, abs=5e-3)


@torch.no_grad()
def test_uncertainty_is_the_entropy_and_mutual_information_of_sampled_passes():
    model = small(uncertainty_passes=5).eval()
    x = 10 * random_batch(model).x
    torch.manual_seed(4)
    passes = np.stack([literal.logits(model, x, sample=True).softmax(1).numpy() for _ in range(5)])
    entropy = stats.entropy(passes.mean(0), axis=-1)
    information = entropy - stats.entropy(passes, axis=-1).mean(0)
    torch.manual_seed(4)
    found = model.uncertainty(x)
    np.testing.assert_allclose(found["entropy"].numpy(), entropy, atol=1e-10)
    np.testing.assert_allclose(found["mutual_information"].numpy(), information, atol=1e-10)
    assert (information > 1e-6).all()


@torch.no_grad()
def test_a_samples_uncertainty_depends_on_the_seed_but_not_on_its_batch():
    model = small().eval()
    x = 10 * random_batch(model).x

    def entropy(x, seed):
        torch.manual_seed(seed)
        return model.uncertainty(x)["entropy"]

    torch.testing.assert_close(entropy(x[2:3], 0), entropy(x, 0)[2:3])
    assert not torch.allclose(entropy(x, 0), entropy(x, 1))


def test_there_is_no_uncertainty_without_masks():
    model = small(edge_predictor=False)
    assert model.uncertainty(random_batch(model).x) == {}
