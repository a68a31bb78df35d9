"""Banks of temporal filters. On a CPU, a convolution with one input channel is far slower than a matrix product."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eegbench.models.layers import without_autocast

_CHUNK_VALUES = 2**18  # filtered at a time, so that they stay in the processor's cache


def pooled_filtering(
    signals: Tensor, filters: Tensor, span: int, activation: Callable[[Tensor], Tensor], bias: Tensor | None = None
) -> Tensor:
    """Return avg_pool1d(activation(conv1d(signals, filters, bias)), span), as (filter, signal, step).

    `signals` are (signal, time) and `filters` (filter, tap). Filtering one step is a product with a banded matrix.
    """
    reach = span + filters.shape[1] - 1
    pieces = signals.unfold(-1, reach, span)
    bank = F.pad(filters, (span - 1, span - 1)).unfold(-1, reach, 1).flatten(0, 1)
    offset = None if bias is None else bias.repeat_interleave(span)[:, None]
    size = max(1, _CHUNK_VALUES // (len(bank) * pieces.shape[1])) if signals.is_cpu else len(signals)
    sums = []
    for chunk in pieces.split(size):
        columns = chunk.flatten(0, 1).T
        filtered = bank @ columns if offset is None else torch.addmm(offset, bank, columns)
        sums.append(activation(filtered).view(len(filters), span, -1).sum(1))
    return torch.cat(sums, dim=1).view(len(filters), *pieces.shape[:2]) / span


def temporal_then_spatial(x: Tensor, temporal: nn.Conv2d, norm: nn.BatchNorm2d, spatial: nn.Conv2d) -> Tensor:
    """Return spatial(norm(temporal(x))) of EEGNet, for x of (sample, 1, channel, time).

    All three are linear, so the channels are mixed first, and far fewer signals are left to filter.
    """
    filters = temporal.weight[:, 0, 0]
    mixing = spatial.weight[:, 0, :, 0]
    padded = F.pad(x[:, 0], (int(temporal.padding[1]),) * 2)
    depth = len(mixing) // len(filters)
    with without_autocast(x.device):
        mean, variance = _moments(padded.flatten(0, 1), filters, norm)
    gain = norm.weight * torch.rsqrt(variance + norm.eps)
    weight, bias = (values.repeat_interleave(depth, 0) for values in (gain[:, None] * filters, norm.bias - gain * mean))
    return F.conv1d(mixing @ padded, weight[:, None], bias * mixing.sum(1), groups=len(mixing))[:, :, None]


def _moments(signals: Tensor, filters: Tensor, norm: Any) -> tuple[Tensor, Tensor]:
    """Return the mean and variance that `norm` would use, from the moments of the signals under the filters' taps."""
    if not norm.training:
        return norm.running_mean, norm.running_var
    taps = filters.shape[1]
    length = signals.shape[1]
    places = length - taps + 1
    count = len(signals) * places
    first = signals.mean(0).unfold(0, places, 1).mean(1)
    second = (signals.T @ signals / count).as_strided((places, taps, taps), (length + 1, length, 1)).sum(0)
    mean = filters @ first
    variance = ((filters @ (second - torch.outer(first, first))) * filters).sum(1).clamp_min(0)
    with torch.no_grad():
        norm.num_batches_tracked += 1
        norm.running_mean.lerp_(mean, norm.momentum)
        norm.running_var.lerp_(variance * count / (count - 1), norm.momentum)
    return mean, variance
