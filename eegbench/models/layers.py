"""Building blocks that more than one model uses."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eegbench.errors import UserError
from eegbench.features.layout import Layout


class _Dropout(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, residual: Tensor | None, p: float) -> Tensor:
        generator = np.random.SFC64(int(torch.randint(2**62, ())))  # seeded by torch, so that torch's seed rules it
        draws = generator.random_raw((x.numel() + 3) // 4).view(np.int16)[: x.numel()]
        dropped = min(round(p * 2**16), 2**16 - 1)
        ctx.kept = torch.from_numpy((draws >= dropped - 2**15).view(np.uint8)).view(x.shape)
        ctx.scale, ctx.has_residual = 2**16 / (2**16 - dropped), residual is not None
        mask = ctx.kept.to(x.dtype)
        return mask.mul_(x).mul_(ctx.scale) if residual is None else torch.addcmul(residual, x, mask, value=ctx.scale)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor | None, None]:
        masked = ctx.kept.to(gradient.dtype).mul_(gradient).mul_(ctx.scale)
        return masked, gradient if ctx.has_residual else None, None


class Dropout(nn.Module):
    """Dropout whose CPU mask comes from 16-bit slices of random words, which is several times faster than torch's."""

    def __init__(self, p: float) -> None:
        super().__init__()
        self.p = p

    def forward(self, x: Tensor, residual: Tensor | None = None) -> Tensor:
        """Return dropout(x), plus `residual` if given."""
        if not self.training or not self.p or x.device.type != "cpu":
            x = F.dropout(x, self.p, self.training)
            return x if residual is None else residual + x
        return _Dropout.apply(x, residual, self.p)


def normalised(adjacency: Tensor, by_rows: bool = False) -> Tensor:
    """Return D^-1/2 A D^-1/2, with degrees from absolute weights.

    Rows are scaled by their own degrees and columns by theirs, which keeps the norm at most 1 in a directed graph too.
    With `by_rows`, a column takes its row's degree, and grows without bound as that row dies.
    """
    rows, columns = (adjacency.abs().sum(axis).clamp_min(1e-10).rsqrt() for axis in (-1, -2))
    return adjacency * torch.outer(rows, rows if by_rows else columns)


def distance_graph(data: Layout) -> Tensor:
    """Return min(1, 5 / d²) for electrodes that are d cm apart."""
    return torch.tensor(5 / np.maximum(np.square(100 * data.distances()), 5)).float()


def signal_rate(data: Layout, model: str, fewest: int) -> float:
    """Return the rate of the signal that a model reads, refusing other input."""
    if data.rate is None or data.windows != 1 or data.depth < fewest:
        raise UserError(
            f"{model} reads one piece of signal (model.seconds, with model.windows=1) of at least {fewest} samples."
        )
    return data.rate


def require_divisible(width: int, heads: int) -> None:
    if width % heads:
        raise UserError(f"model.width={width} must be a multiple of model.heads={heads}.")
