import math

import pytest
import torch

from eegbench.core.errors import UserError
from tests.literal import cagten as literal
from tests.models.building import (
    SEED,
    assert_equals_literal,
    build_model,
    changes_the_result,
    described,
    layout,
    perturbed,
    random_batch,
    without_gradient,
)

SMALL = {"embedding": 4, "outputs": 6, "heads": 2, "feedforward": 10}
ABLATIONS = [
    {},
    {"width": 12},
    {"channel_adaptive": False},
    {"temporal_encoder": False},
    {"channel_adaptive": False, "temporal_encoder": False},
]


def small(**settings):
    return perturbed(build_model("cagten", layout(windows=3), **{**SMALL, **settings}))


@pytest.mark.parametrize("training", [False, True], ids=["eval", "train"])
@pytest.mark.parametrize("settings", ABLATIONS, ids=described)
def test_cagten_equals_the_papers_equations(settings, training):
    assert_equals_literal(small(**settings).train(training), literal)


def test_cagten_equals_the_papers_equations_at_full_size():
    assert_equals_literal(perturbed(build_model("cagten", layout(SEED, windows=5))), literal)


@pytest.mark.parametrize("change", [*ABLATIONS[1:], {"dropout": 0}], ids=described)
def test_each_switch_changes_the_result(change):
    assert changes_the_result("cagten", layout(windows=3), SMALL, change)


@pytest.mark.parametrize("settings", ABLATIONS, ids=described)
def test_every_parameter_gets_a_gradient(settings):
    assert without_gradient(small(**settings)) == []


def test_heads_that_do_not_divide_the_channels_outputs_are_refused():
    with pytest.raises(UserError, match=r"11 channels times model\.outputs=3"):
        small(outputs=3)


def test_positions_are_the_sinusoids_of_vaswani_et_al():
    expected = [
        [wave(position / 10000 ** (2 * i / 12)) for i in range(6) for wave in (math.sin, math.cos)]
        for position in range(3)
    ]
    torch.testing.assert_close(small(width=12).positions.float(), torch.tensor(expected))


@pytest.mark.parametrize("encoder", [False, True])
def test_only_the_temporal_encoder_sees_the_order_of_windows(encoder):
    model = small(temporal_encoder=encoder).eval()
    x = random_batch(model).x
    assert torch.allclose(model(x), model(x.flip(1))) != encoder


def test_the_picture_shows_the_adjacency_of_equation_5():
    model = small()
    batch, embedding = random_batch(model), model.convolution.embedding
    weights = (embedding @ embedding.T).clamp_min(0).exp()
    torch.testing.assert_close(model.explain(batch, batch)["adjacency"], weights / weights.sum(1, keepdim=True))
