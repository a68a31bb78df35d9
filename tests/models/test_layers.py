import math

import pytest
import torch

from eegbench.models.layers import Dropout, normalised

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


def test_values_that_share_a_random_word_are_dropped_independently_and_equally_often():
    gone = (dropped(0.3, torch.ones(DRAWS // 4, 4)) == 0).double()
    torch.testing.assert_close(gone.mean(0), torch.full((4,), 0.3).double(), atol=0.006, rtol=0)
    torch.testing.assert_close(torch.corrcoef(gone.T), torch.eye(4).double(), atol=0.015, rtol=0)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64, torch.bfloat16])
@pytest.mark.parametrize("shape", [(), (0, 3), (1,), (3, 5, 7)])
def test_dropout_keeps_any_shape_and_type(shape, dtype):
    output = dropped(0.5, torch.ones(shape, dtype=dtype))
    assert (output.shape, output.dtype) == (shape, dtype)


def test_dropout_follows_torchs_seed_and_draws_anew_on_each_call():
    x = torch.ones(100)
    first, second = dropped(0.5, x), Dropout(0.5)(x)
    assert torch.equal(first, dropped(0.5, x))
    assert not torch.equal(first, second)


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
