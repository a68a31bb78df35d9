"""Multi-head self-attention with a learned bias (MVGT, eqs. 7-9), with its gradient written out.

Torch's fused kernel has no CPU gradient for the bias, and the gradient that autograd derives spends much of its
time rearranging heads. Here heads come first, so every product works on contiguous memory.
"""

from typing import Any

import torch
from torch import Tensor


def biased_attention(h: Tensor, qkv: Tensor, output: Tensor, bias: Tensor) -> tuple[Tensor, Tensor]:
    """Attend over (sample, token, width), given weights (3 width, width), (width, width) and (head, token, token).

    Return the result in the shape of `h`, and the (head, sample, token, token) weights, which carry no gradient.
    """
    device = h.device.type
    dtype = torch.get_autocast_dtype(device) if torch.is_autocast_enabled(device) else h.dtype
    width = h.shape[-1]
    scaled = torch.cat([qkv[:width] * (width // len(bias)) ** -0.5, qkv[width:]])
    with torch.autocast(device, enabled=False):
        return _Attention.apply(*(tensor.to(dtype) for tensor in (h, scaled, output, bias)))


def _softmax(scores: Tensor) -> Tensor:
    # The CPU's half-precision softmax is several times slower, conversions included.
    return scores.softmax(-1) if scores.element_size() > 2 else scores.float().softmax(-1).to(scores.dtype)


class _Attention(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, h: Tensor, qkv: Tensor, output: Tensor, bias: Tensor) -> tuple[Tensor, Tensor]:
        (samples, tokens, width), heads = h.shape, len(bias)
        rows = h.reshape(-1, width)
        projected = torch.bmm(rows.expand(3 * heads, -1, -1), qkv.view(3 * heads, -1, width).mT)  # eq. 7
        q, k, v = projected = projected.view(3, heads, samples, tokens, -1)
        weights = _softmax((q @ k.mT).add_(bias[:, None]))  # eq. 8
        joined = (weights @ v).permute(1, 2, 0, 3).reshape(-1, width)
        ctx.save_for_backward(rows, qkv, output, projected, weights, joined)
        ctx.mark_non_differentiable(weights)
        ctx.set_materialize_grads(False)
        return (joined @ output.T).view(h.shape), weights  # eq. 9

    @staticmethod
    def backward(ctx: Any, gradient: Tensor, _: None) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        rows, qkv, output, projected, weights, joined = ctx.saved_tensors
        (q, k, v), heads, flat = projected, len(weights), gradient.reshape(rows.shape)
        by_head = output.view(len(output), heads, -1).transpose(0, 1).contiguous()
        to_mixed = torch.bmm(flat.expand(heads, -1, -1), by_head).view(v.shape)
        to_scores = torch.ops.aten._softmax_backward_data(to_mixed @ v.mT, weights, -1, weights.dtype)
        to_projected = torch.empty_like(projected)
        torch.matmul(to_scores, k, out=to_projected[0])
        torch.matmul(to_scores.mT, q, out=to_projected[1])
        torch.matmul(weights.mT, to_mixed, out=to_projected[2])
        to_rows = to_projected.permute(2, 3, 0, 1, 4).reshape(len(rows), -1)
        return (to_rows @ qkv).view(gradient.shape), to_rows.T @ rows, flat.T @ joined, to_scores.sum(1)
