"""Building blocks that more than one model uses."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eegbench.errors import UserError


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
        dropped = min(round(self.p * 2**16), 2**16 - 1)
        words = torch.empty((x.numel() + 3) // 4, dtype=torch.int64).random_(-(2**63), None)
        draws = words.view(torch.int16)[: x.numel()].view(x.shape)
        mask = torch.ge(draws, dropped - 2**15, out=torch.empty_like(x, requires_grad=False))
        mask *= 2**16 / (2**16 - dropped)
        return x * mask if residual is None else torch.addcmul(residual, x, mask)


def normalised(adjacency: Tensor) -> Tensor:
    """Return D^-1/2 A D^-1/2, with degrees from absolute weights."""
    scale = adjacency.abs().sum(-1).clamp_min(1e-10).rsqrt()
    return adjacency * torch.outer(scale, scale)


def require_divisible(width: int, heads: int) -> None:
    if width % heads:
        raise UserError(f"model.width={width} must be a multiple of model.heads={heads}.")
