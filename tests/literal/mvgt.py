"""MVGT, eqs. 1-13, one attention head at a time."""

import math

import torch
from torch.nn import functional as F

MIN_DEVIATION = 0.01


def graph_norm(norm, x):
    """Eq. 10, as Cai et al. 2021 define it, on (sample, node, feature)."""
    shifted = x - norm.mean_share * x.mean(dim=1, keepdim=True)
    variance = (shifted**2).mean(dim=1, keepdim=True)
    return norm.gain * shifted / torch.sqrt(variance + 1e-5) + norm.bias


def structure_encoding(structure):
    """Return B, (source, target, basis), of eqs. 2 and 3."""
    sigma = structure.deviation.abs() + MIN_DEVIATION
    offset = (structure.alpha * structure.distance + structure.beta).unsqueeze(-1) - structure.mean
    return torch.exp(-(offset**2) / (2 * sigma**2)) / (sigma * math.sqrt(2 * math.pi))


def encoding(model, x):
    """Return H0 of eq. 11, and B' of eq. 6 or None."""
    samples, windows, channels, bands = x.shape
    segments = graph_norm(model.graph_norm, x.permute(0, 2, 1, 3).reshape(samples, channels, windows * bands))
    if not model.inverted:
        time_points = segments.reshape(samples, channels, windows, bands).permute(0, 2, 1, 3)
        return time_points.reshape(samples, windows, channels * bands) @ model.embedding.weight.T, None

    h = segments @ model.embedding.weight.T
    b = None if model.structure is None else structure_encoding(model.structure)
    if model.edge_projection is not None:
        w_e = model.edge_projection.weight.T / channels  # the model stores W_E times the number of channels
        h = h + b.sum(dim=1) @ w_e  # eqs. 4 and 5
    if model.region_embedding is not None:
        h = h + model.region_embedding.weight[model.tags]  # eqs. 1 and 5
    return h, None if model.bias_projection is None else model.bias_projection(b)  # eq. 6


def multi_head_attention(layer, h, bias):
    """Return eq. 9, and each head's weights after the softmax."""
    w_q, w_k, w_v = (weight.T.chunk(layer.heads, dim=1) for weight in layer.qkv.weight.chunk(3))
    outputs, weights = [], []
    for m in range(layer.heads):
        q, k, v = h @ w_q[m], h @ w_k[m], h @ w_v[m]  # eq. 7
        scores = q @ k.transpose(1, 2) / math.sqrt(w_k[m].shape[1])
        if bias is not None:
            scores = scores + bias[:, :, m]
        weights.append(torch.softmax(scores, dim=-1))
        outputs.append(weights[m] @ v)  # eq. 8
    return torch.cat(outputs, dim=-1) @ layer.output.weight.T, weights  # eq. 9


def encode(model, x):
    """Return the last tokens, and the attention weights of the last pass by layer and head."""
    h, bias = encoding(model, x)
    for _ in range(model.recycling):
        attention = []
        for layer in model.layers:
            attended, weights = multi_head_attention(layer, layer.attention_norm(h), bias)
            h = layer.dropout(attended) + h  # eq. 12
            h = layer.dropout(layer.feedforward(layer.feedforward_norm(h))) + h  # eq. 13
            attention.append(weights)
    return h, attention


def logits(model, x):
    h, _ = encode(model, x)
    return model.head(model.final_norm(h).flatten(1))


def loss(model, batch):
    return F.cross_entropy(logits(model, batch.x), batch.y)
