from types import SimpleNamespace

import pytest
import torch
from numpy.polynomial import chebyshev
from torch.nn import functional as F

from eegbench.models.layers import normalised
from tests.models.building import (
    SEED,
    assert_equals_literal,
    build_model,
    layout,
    perturbed,
    random_batch,
    without_gradient,
)


def chebyshev_logits(model, x):
    """Filter with the sum of T_k(L) X W_k, each polynomial T_k written out in powers of the scaled Laplacian."""
    x = model.norm(x.permute(0, 1, 3, 2).flatten(1, 2)).transpose(1, 2)  # (sample, node, feature)
    adjacency, identity = torch.relu(model.edges), torch.eye(len(model.edges), dtype=x.dtype)
    rows, columns = (torch.diag(adjacency.sum(dim=dim) ** -0.5) for dim in (1, 1 if model.by_rows else 0))
    laplacian, largest_eigenvalue = identity - rows @ adjacency @ columns, 2
    scaled = 2 * laplacian / largest_eigenvalue - identity
    filtered = 0
    for k, weight in enumerate(model.filter.weight.T.chunk(model.order)):
        coefficients = chebyshev.cheb2poly([0] * k + [1]).tolist()
        polynomial = sum(c * torch.linalg.matrix_power(scaled, power) for power, c in enumerate(coefficients))
        filtered = filtered + polynomial @ x @ weight
    return model.head(torch.relu(model.hidden(torch.relu(filtered).transpose(1, 2).flatten(1))))


LITERAL = SimpleNamespace(
    logits=chebyshev_logits, loss=lambda model, batch: F.cross_entropy(chebyshev_logits(model, batch.x), batch.y)
)


@pytest.mark.parametrize("training", [False, True], ids=["eval", "train"])
@pytest.mark.parametrize(("order", "windows"), [(1, 1), (2, 1), (3, 2), (5, 1)])
def test_dgcnn_equals_a_chebyshev_filter(order, windows, training):
    model = perturbed(build_model("dgcnn", layout(windows=windows), order=order, outputs=6, hidden=7))
    assert_equals_literal(model.train(training), LITERAL)


def test_the_form_of_stored_runs_equals_it_too():
    assert_equals_literal(perturbed(build_model("dgcnn", layout(), degrees="rows")), LITERAL)


@pytest.mark.parametrize("weight", [-1.0, 1e-9, 1e-4])
def test_a_dead_or_dying_row_leaves_the_normalised_adjacency_and_the_logits_bounded(weight):
    def largest(**settings):
        model = build_model("dgcnn", layout(), **settings).eval()
        model.edges.data[3] = weight
        logits = model(random_batch(model, dtype=torch.float32).x)
        return torch.linalg.matrix_norm(normalised(model.adjacency(), model.by_rows), 2), logits.abs().max()

    assert max(largest()) <= 1 + 1e-5
    assert largest(degrees="rows")[0] > 5


def test_dgcnn_has_about_131_000_parameters_on_seed():
    assert round(sum(parameter.numel() for parameter in build_model("dgcnn", layout(SEED)).parameters()), -3) == 131_000


def test_every_parameter_gets_a_gradient():
    assert without_gradient(perturbed(build_model("dgcnn", layout()))) == []
