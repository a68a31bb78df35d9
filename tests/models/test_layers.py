import math

import pytest
import torch

from eegbench.models.kernels.dense import as_convolution
from eegbench.models.layers import Dropout, normalised
from eegbench.training.process import true_float32

DRAWS = 400_000


def dropped(p, x, **arguments):
    torch.manual_seed(0)
    return Dropout(p)(x, **arguments)


@pytest.mark.parametrize("p", [0.01, 0.1, 0.5, 0.9])
def test_dropout_drops_at_its_rate_and_scales_the_rest(p):
    output = dropped(p, torch.ones(DRAWS))
    kept = output[output != 0]
    assert 1 - len(kept) / DRAWS == pytest.approx(p, abs=4 * math.sqrt(p * (1 - p) / DRAWS))
    assert kept.unique().item() == pytest.approx(1 / (1 - p), rel=1e-4)


def test_the_residual_is_added_whole_and_the_gradient_is_the_mask():
    x, residual = (torch.linspace(low, 9, 99, requires_grad=True) for low in (1, -9))
    mask, output = dropped(0.25, torch.ones(99)), dropped(0.25, x, residual=residual)
    output.sum().backward()
    torch.testing.assert_close(output, x * mask + residual)
    assert torch.equal(x.grad, mask)
    assert torch.equal(residual.grad, torch.ones(99))


@pytest.mark.parametrize(("p", "training"), [(0.5, False), (0.0, True)])
def test_dropout_drops_nothing_in_eval_mode_or_at_rate_zero(p, training):
    x, dropout = torch.arange(10.0), Dropout(p).train(training)
    assert torch.equal(dropout(x), x)
    assert torch.equal(dropout(x, residual=x), 2 * x)


def test_a_rate_just_below_one_stays_finite():
    assert dropped(1 - 1e-9, torch.ones(DRAWS)).isfinite().all()


def test_degrees_come_from_absolute_weights_and_an_isolated_node_stays_zero():
    adjacency = torch.tensor([[1.0, -3, 0], [-3, 6, 0], [0, 0, 0]])  # degrees 4, 9 and 0
    expected = torch.tensor([[1 / 4, -3 / 6, 0], [-3 / 6, 6 / 9, 0], [0, 0, 0]])
    torch.testing.assert_close(normalised(adjacency), expected)


def test_a_convolution_gives_the_linear_layers_values_and_gradients():
    torch.manual_seed(0)
    inputs = [torch.randn(shape, requires_grad=True) for shape in ((4, 7, 5), (3, 5), (3,))]
    outputs = [layer(*inputs) for layer in (as_convolution, torch.nn.functional.linear)]
    torch.testing.assert_close(*outputs)
    torch.testing.assert_close(*(torch.autograd.grad(each.square().sum(), inputs) for each in outputs))


def test_testing_forbids_tf32_and_gives_it_back():
    before = torch.backends.cudnn.conv.fp32_precision
    with true_float32():
        assert torch.backends.cudnn.conv.fp32_precision == torch.backends.cuda.matmul.fp32_precision == "ieee"
    assert torch.backends.cudnn.conv.fp32_precision == before == "tf32"
