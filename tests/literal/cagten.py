"""CAG-TEN: eq. 6 one channel at a time, and eqs. 7-9 one head at a time."""

import math

import torch
from torch.nn import functional as F


def channel_adaptive_convolution(convolution, x):
    """Eq. 6, from (sample, window, channel, feature) to (sample, window, channel, output)."""
    e, w_g, b_g = convolution.embedding, convolution.weight_pool, convolution.bias_pool
    identity = torch.eye(len(e), dtype=e.dtype, device=e.device)
    mixed = (identity + torch.softmax(torch.relu(e @ e.T), dim=1)) @ x  # eq. 5
    if not convolution.adaptive:
        return mixed @ w_g[0] + b_g[0]
    weights, biases = torch.tensordot(e, w_g, dims=1), e @ b_g  # eq. 3
    channels = zip(mixed.unbind(dim=2), weights, biases, strict=True)
    return torch.stack([features @ weight + bias for features, weight, bias in channels], dim=2)


def attention(q, k, v):
    """Eq. 9."""
    return torch.softmax(q @ k.transpose(1, 2) / math.sqrt(k.shape[-1]), dim=-1) @ v


def multi_head_attention(unit, h):
    w_q, w_k, w_v = (weight.T.chunk(unit.heads, dim=1) for weight in unit.qkv.weight.chunk(3))
    heads = [attention(h @ w_q[i], h @ w_k[i], h @ w_v[i]) for i in range(unit.heads)]  # eq. 8
    return torch.cat(heads, dim=-1) @ unit.output.weight.T  # eq. 7


def logits(model, x):
    h = model.projection(channel_adaptive_convolution(model.convolution, x).flatten(2))
    if len(model.encoder):
        h = h + model.positions
    for unit in model.encoder:
        h = unit.attention_norm(h + unit.dropout(multi_head_attention(unit, h)))
        h = unit.feedforward_norm(h + unit.dropout(unit.feedforward(h)))
    return model.head(h.mean(dim=1))


def loss(model, batch):
    return F.cross_entropy(logits(model, batch.x), batch.y)
