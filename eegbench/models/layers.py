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
        x = F.dropout(x, self.p, self.training)
        return x if residual is None else residual + x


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
