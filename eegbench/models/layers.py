"""Building blocks that more than one model uses."""

from contextlib import AbstractContextManager, nullcontext

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eegbench.core.errors import UserError
from eegbench.features.layout import Layout


class Dropout(nn.Module):
    def __init__(self, p: float) -> None:
        super().__init__()
        self.p = p

    def forward(self, x: Tensor, residual: Tensor | None = None) -> Tensor:
        """Return dropout(x), plus `residual` if given."""
        if not (self.training and self.p and x.is_cpu):
            x = F.dropout(x, self.p, self.training)
            return x if residual is None else residual + x
        # Each random number gives four of 16 bits. On a CPU, torch's own masks take an eighth of MVGT's step.
        numbers = torch.empty(-(-x.numel() // 4), dtype=torch.int64).random_(-(2**63), None).view(torch.int16)
        dropped = min(round(self.p * 2**16), 2**16 - 1)
        mask = numbers[: x.numel()].view(x.shape).float().ge_(dropped - 2**15).mul_(2**16 / (2**16 - dropped))
        return x * mask.to(x.dtype) if residual is None else torch.addcmul(residual, x, mask.to(x.dtype))


def normalised(adjacency: Tensor, by_rows: bool = False) -> Tensor:
    """Return D^-1/2 A D^-1/2, with degrees from absolute weights.

    Rows are scaled by their own degrees and columns by theirs, which keeps the norm at most 1 in a directed graph too.
    With `by_rows`, a column takes its row's degree, and grows without bound as that row dies.
    """
    rows, columns = (adjacency.abs().sum(axis).clamp_min(1e-10).rsqrt() for axis in (-1, -2))
    return adjacency * torch.outer(rows, rows if by_rows else columns)


def distance_graph(data: Layout) -> Tensor:
    """Return min(1, 5 / d²) for electrodes that are d cm apart."""
    return torch.tensor(5 / np.maximum(np.square(100 * data.distances()), 5), dtype=torch.float32)


def signal_rate(data: Layout, model: str, fewest: int) -> float:
    """Return the rate of the signal that a model reads, refusing other input."""
    if data.rate is None or data.windows != 1 or data.depth < fewest:
        raise UserError(
            f"{model} reads one piece of signal (model.seconds, with model.windows=1) of at least {fewest} samples."
        )
    return data.rate


def without_autocast(device: torch.device) -> AbstractContextManager[object]:
    return torch.autocast(device.type, enabled=False) if torch.amp.is_autocast_available(device.type) else nullcontext()


def require_divisible(width: int, heads: int) -> None:
    if width % heads:
        raise UserError(f"model.width={width} must be a multiple of model.heads={heads}.")
