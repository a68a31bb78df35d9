"""The edge embeddings of VBH-GNN (eq. 6), and the linear layer that follows them."""

from typing import Any

import torch
from torch import Tensor

_CHUNK_VALUES = 2**17  # of edge embeddings at a time, so that they stay in the processor's cache


class EdgeOutputs(torch.autograd.Function):
    """Computes relu(left_i + right_j) @ weight.T for the pairs i < j, without keeping the edge embeddings.

    They are by far the largest tensor of the model. Recomputing them for the backward pass, a few samples at a
    time, is faster than sending them to memory and back.
    """

    @staticmethod
    def _embeddings(left: Tensor, right: Tensor, pairs: Tensor) -> Tensor:
        return left.index_select(0, pairs[0]).add_(right.index_select(0, pairs[1])).relu_()

    @staticmethod
    def _chunks(left: Tensor, pairs: Tensor) -> list[tuple[slice, Tensor]]:
        """Return ranges of samples, each with the pairs as indices into its flattened nodes."""
        samples, nodes, width = left.shape
        step = max(1, _CHUNK_VALUES // max(1, pairs.shape[1] * width)) if left.is_cpu else samples
        flat = (pairs[:, None] + nodes * torch.arange(step, device=pairs.device)[:, None]).flatten(1)
        return [
            (slice(start, start + step), flat[:, : min(step, samples - start) * pairs.shape[1]])
            for start in range(0, samples, step)
        ]

    @staticmethod
    def forward(ctx: Any, left: Tensor, right: Tensor, weight: Tensor, pairs: Tensor) -> Tensor:
        ctx.save_for_backward(left, right, weight, pairs)
        outputs = [
            weight @ EdgeOutputs._embeddings(left[part].flatten(0, 1), right[part].flatten(0, 1), flat).T
            for part, flat in EdgeOutputs._chunks(left, pairs)
        ]
        return torch.cat(outputs, dim=1).view(len(weight), len(left), pairs.shape[1])

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, Tensor, None]:
        left, right, weight, pairs = ctx.saved_tensors
        to_left, to_right, to_weight = (torch.zeros_like(tensor) for tensor in (left, right, weight))
        for part, flat in EdgeOutputs._chunks(left, pairs):
            embeddings = EdgeOutputs._embeddings(left[part].flatten(0, 1), right[part].flatten(0, 1), flat)
            outer = gradient[:, part].flatten(1)
            to_weight.addmm_(outer, embeddings)
            inner = (outer.T @ weight).mul_(embeddings.sign_())
            to_left[part].flatten(0, 1).index_add_(0, flat[0], inner)
            to_right[part].flatten(0, 1).index_add_(0, flat[1], inner)
        return to_left, to_right, to_weight, None
