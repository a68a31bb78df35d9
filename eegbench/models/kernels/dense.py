"""A linear layer that trains faster on AMD's processors.

There, `F.linear` goes through MKL at half the rate that oneDNN reaches for the same product as a 1 by 1 convolution.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

IS_FASTER = "AMD" in str(torch.cpu.get_capabilities().get("cpu_name")) and torch.backends.mkldnn.is_available()
_LEAST_PRODUCTS = 6e6  # with fewer, preparing the convolution takes longer than it saves


def as_convolution(x: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor:
    """Return `F.linear` of (sample, token, feature)."""
    channels_last = x[:, :, None].permute(0, 3, 1, 2)
    return F.conv2d(channels_last, weight[:, :, None, None], bias).permute(0, 2, 3, 1)[:, :, 0]


def linear(x: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor:
    """Outside training it is always `F.linear`, so that a sample's answer is the same in a batch of any size."""
    is_plain = x.is_cpu and x.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
    if IS_FASTER and is_plain and x.requires_grad and x.ndim == 3 and x.numel() * len(weight) >= _LEAST_PRODUCTS:
        return as_convolution(x, weight, bias)
    return F.linear(x, weight, bias)


class Dense(nn.Linear):
    def forward(self, x: Tensor) -> Tensor:
        return linear(x, self.weight, self.bias)
