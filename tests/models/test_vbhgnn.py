import pytest
import torch

from eegbench.core.errors import UserError
from tests.literal import vbhgnn as literal
from tests.models.building import (
    SEED,
    assert_equals_literal,
    build_model,
    changes_the_result,
    described,
    layout,
    outcome,
    perturbed,
    random_batch,
    without_gradient,
)

SMALL = {"width": 12, "edge_width": 10, "hidden": 9, "temporal_nodes": 4, "filters": 2}
MIXED = ("FP1", "hEOG", "C3", "GSR", "zEMG", "vEOG", "O2")  # interleaved, so that grouping by modality must be undone
MONTAGES = {"mixed": MIXED, "eeg": ("FP1", "C3", "O2"), "two": ("ECG1", "ECG2"), "one": ("CZ",), "gsr": ("GSR",)}
WEIGHTS = ("bgi_weight", "egt_weight", "spatial_weight", "temporal_weight", "source_weight", "target_weight")
ABLATIONS = [{}, {"bgi_weight": 0}, {"egt_weight": 0}, dict(zip(WEIGHTS, (0.1, 0.2, 0.3, 0.5, 0.7, 1.1), strict=True))]
ABLATIONS += [{"gate": "softplus"}, {"self_loops": True}, {"gate": "softplus", "self_loops": True}]
# The model keeps the variance of eq. 16 above eps and the paper does not, so they agree only as eps vanishes.
MODES = [pytest.param(False, 1e-5, id="eval"), pytest.param(True, 1e-14, id="train")]


def signals(channels=MIXED, depth=64):
    return layout(channels, depth=depth, classes=2, rate=64)


def small(channels=MIXED, depth=64, **settings):
    return perturbed(build_model("vbhgnn", signals(channels, depth), **{**SMALL, **settings}))


@pytest.mark.parametrize(("training", "eps"), MODES)
@pytest.mark.parametrize("settings", ABLATIONS, ids=described)
def test_vbhgnn_equals_the_papers_equations(settings, training, eps):
    assert_equals_literal(small(**settings, eps=eps).train(training), literal)


@pytest.mark.parametrize(("training", "eps"), MODES)
@pytest.mark.parametrize("montage", MONTAGES)
def test_any_subset_of_modalities_equals_the_papers_equations(montage, training, eps):
    assert_equals_literal(small(MONTAGES[montage], eps=eps).train(training), literal)


@pytest.mark.parametrize(("depth", "seconds"), [(67, 0.1), (64, 0.11), (64, 0.5), (7, 0.1), (64, 0.001)])
def test_the_encoder_is_a_convolution_for_any_length_of_signal_and_filter(depth, seconds):
    assert_equals_literal(small(depth=depth, filter_seconds=seconds).eval(), literal)


def test_vbhgnn_equals_the_papers_equations_at_the_papers_size():
    deap = layout((*SEED[:32], "hEOG", "vEOG", "zEMG", "tEMG", "GSR"), depth=512, classes=2, rate=128)
    assert_equals_literal(perturbed(build_model("vbhgnn", deap, eps=1e-14)), literal, samples=3, tolerance=1e-7)


def test_the_eps_under_the_root_of_equation_16_barely_matters():
    assert_equals_literal(small(), literal, tolerance=1e-5)


@pytest.mark.parametrize("change", [*({weight: 0.1} for weight in WEIGHTS), {"dropout": 0}], ids=described)
def test_each_switch_changes_the_result(change):
    assert changes_the_result("vbhgnn", signals(), SMALL, change)


def test_each_modality_has_its_own_encoder_and_every_parameter_gets_a_gradient():
    model = small()
    assert set(model.encoders) == {"eeg", "eog", "emg", "gsr"}
    assert without_gradient(model) == []


@pytest.mark.parametrize("rda", ["spatial", "temporal"])
def test_each_of_the_five_edge_outputs_gets_a_gradient(rda):
    model = small()
    assert (outcome(model, random_batch(model))[f"gradient of {rda}.heads.weight"].abs().amax(1) > 1e-10).all()


@pytest.mark.parametrize("training", [False, True], ids=["eval", "train"])
@pytest.mark.parametrize("montage", ["mixed", "one"])
@pytest.mark.parametrize(("scale", "offset"), [(0, 0), (0, 5), (1e-30, 0), (1e-6, 0), (1e6, 0), (1e30, 0)])
def test_loss_and_gradients_stay_finite_on_flat_tiny_and_huge_signals(scale, offset, montage, training):
    model = build_model("vbhgnn", signals(MONTAGES[montage]), **SMALL).train(training)
    source = random_batch(model, dtype=torch.float32)
    target = source.target._replace(x=scale * source.target.x + offset)
    found = outcome(model, source._replace(x=scale * source.x + offset, target=target))
    assert [name for name, values in found.items() if not values.isfinite().all()] == []


@pytest.mark.parametrize("raw", [-12.0, 0.0, 1e4])
def test_equation_13_is_accurate_in_float32_where_the_printed_form_cancels(raw):
    rda = build_model("vbhgnn", signals(), **SMALL).spatial
    rda.heads.weight.data.zero_()
    rda.heads.bias.data.fill_(raw / 2)
    value = torch.tensor(raw / 2, dtype=torch.float64)
    expected = literal.posterior_mean(value, torch.nn.functional.softplus(value), rda.eps).item()
    found = rda.edges(torch.zeros(1, len(MIXED), SMALL["width"])).posterior
    assert found[0, 0].item() == pytest.approx(expected, rel=1e-3)


def test_the_sign_of_a_slow_signals_level_reaches_its_node():
    model = small(("CZ", "GSR")).eval()
    level = torch.ones(1, 1, 2, 64, dtype=torch.float64)
    above, below = model.nodes(level)[0], model.nodes(-level)[0]
    assert torch.allclose(above[0], below[0])
    assert not torch.allclose(above[1], below[1])


def test_a_node_embedding_is_ordered_in_time():
    model = small().eval()
    x = random_batch(model).x
    louder_at_the_end = torch.cat([x[..., :-8], 3 * x[..., -8:]], dim=-1)
    changed = (model.nodes(x) - model.nodes(louder_at_the_end)).abs().amax((0, 1)) > 1e-12
    assert changed.tolist() == [False] * 9 + [True] * 3


@torch.no_grad()
def test_the_graph_at_test_time_is_the_mean_of_the_sampled_graphs():
    rda, nodes = small().spatial, torch.randn(1, len(MIXED), SMALL["width"], dtype=torch.float64)
    sampled = rda.train()(nodes.expand(20_000, -1, -1), paired=False).emotion_graph.mean(0)
    torch.testing.assert_close(rda.eval()(nodes, paired=False).emotion_graph[0], sampled, atol=0.02, rtol=0.03)


@torch.no_grad()
def test_identical_source_and_target_samples_coincide_in_every_panel():
    model = small().eval()
    batch = random_batch(model)
    for distances in model.explain(batch, batch)["stage_distances"]:
        assert distances.diagonal(len(batch.x)).max() < 1e-6 < distances[0, 1]


def test_training_without_target_samples_is_refused():
    model = small()
    with pytest.raises(ValueError, match="source and target"):
        model.loss(random_batch(model)._replace(target=None))


def test_features_in_place_of_signal_are_refused():
    with pytest.raises(UserError, match=r"model\.seconds"):
        build_model("vbhgnn", layout(), **SMALL)
