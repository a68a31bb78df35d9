import math

import numpy as np
import pytest
import torch
from torch import nn
from torch.nn import functional as F

from eegbench.models.adversary import domain_loss
from eegbench.models.rgnn import label_distributions
from tests.literal import eegnet, tsception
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

PAIRED = ("FP1", "FP2", "F3", "FZ", "F4", "O2", "O1")
SIGNAL = layout(PAIRED, depth=256, rate=128)


def test_the_adversary_learns_the_domain_and_the_features_get_its_gradient_reversed():
    torch.manual_seed(0)
    classifier, features = nn.Linear(3, 1), torch.randn(4, 3, requires_grad=True)
    plain = F.binary_cross_entropy_with_logits(classifier(features), torch.tensor([[0.0], [0], [1], [1]]))
    expected, found = (
        torch.autograd.grad(loss, [features, classifier.weight])
        for loss in (plain, domain_loss(classifier, features, progress=0.1, weight=2))
    )
    torch.testing.assert_close(found, (-2 * math.tanh(0.5) * expected[0], expected[1]))


def test_dann_gains_from_its_adversary_when_subjects_lie_far_apart(run):
    data = ["dataset.shift=3", "dataset.effect=2", "folds=[0,1]", "dataset.n_sessions=1", "dataset.seconds=10"]
    words = [*data, "model=dann", "selection=last", "trainer.max_epochs=20"]
    assert run(*words).results["accuracy"] > run(*words, "model.adversary=0").results["accuracy"] + 0.1


def test_rgnn_starts_from_distances_with_negative_links_between_the_hemispheres():
    model = build_model("rgnn", layout(SEED))
    edges, centimetres = model.adjacency().detach().numpy(), 100 * model.data.distances()
    f3, f1, o1, o2 = map(SEED.index, ("F3", "F1", "O1", "O2"))
    assert edges[f3, f1] == pytest.approx(5 / centimetres[f3, f1] ** 2)
    assert edges[o1, o2] == pytest.approx(5 / centimetres[o1, o2] ** 2 - 1)
    assert ((edges < 0).sum(), edges.diagonal().min(), (edges == edges.T).all()) == (18, 1, True)


def test_rgnn_is_a_simple_graph_convolution_with_sum_pooling():
    model = perturbed(build_model("rgnn", layout())).eval()
    x, edges = random_batch(model).x, model.adjacency()
    scale = torch.diag(edges.abs().sum(1) ** -0.5)
    step = scale @ edges @ scale
    expected = [model.head(model.convolution(step @ (step @ sample[0])).relu().sum(0)) for sample in x]
    torch.testing.assert_close(model(x), torch.stack(expected))


def test_label_noise_never_goes_to_the_opposite_emotion():
    three = label_distributions(("negative", "neutral", "positive"), 0.3)
    np.testing.assert_allclose(three, [[0.8, 0.2, 0], [0.1, 0.8, 0.1], [0, 0.2, 0.8]], atol=1e-6)
    four = label_distributions(("neutral", "sad", "fear", "happy"), 0.6)
    np.testing.assert_allclose(four[:2], [[0.55, 0.15, 0.15, 0.15], [0.2, 0.6, 0.2, 0]], atol=1e-6)


@pytest.mark.parametrize("change", [{"sparsity": 0}, {"adversary": 0}, {"label_noise": 0}, {"hops": 1}], ids=described)
def test_each_of_rgnns_switches_changes_its_loss(change):
    assert changes_the_result("rgnn", layout(), {}, change)


@pytest.mark.parametrize(("name", "data"), [("rgnn", layout()), ("dann", layout()), ("tsception", SIGNAL)])
def test_every_parameter_learns(name, data):
    assert without_gradient(perturbed(build_model(name, data))) == []


def test_eegnet_has_the_parameters_of_its_layers_and_keeps_its_norms():
    model = build_model("eegnet", SIGNAL)
    assert sum(map(torch.numel, model.parameters())) == 8 * 64 + 16 + 7 * 16 + 32 + 16 * 16 + 16 * 16 + 32 + 3 * 129
    with torch.no_grad():
        for layer in (model.spatial, model.head):
            layer.weight.mul_(100)
    model.on_train_batch_end(None, None, 0)
    norms = [layer.weight.flatten(1).norm(dim=1).max().item() for layer in (model.spatial, model.head)]
    assert norms == pytest.approx([1, 0.25])


def test_tsception_reads_each_hemisphere_in_mirror_order():
    names = [PAIRED[row] for row in build_model("tsception", SIGNAL).order]
    assert list(zip(names[:3], names[3:], strict=True)) == [("FP1", "FP2"), ("F3", "F4"), ("O1", "O2")]


@pytest.mark.parametrize("training", [True, False])
@pytest.mark.parametrize(("name", "literal"), [("eegnet", eegnet), ("tsception", tsception)])
def test_the_fast_filters_equal_the_plain_layers(name, literal, training):
    assert_equals_literal(
        perturbed(build_model(name, layout(PAIRED, depth=203, rate=102))).train(training), literal, 40
    )
