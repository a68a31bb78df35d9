"""VBH-GNN with real convolutions, an embedding for every edge, and eq. 13 as printed.

Tensors have a leading domain axis: the source and then the labelled target, or the target alone.
"""

import torch
from torch.nn import functional as F

PRIOR_CAP = 0.4


def encode_modality(encoder, x):
    """One f_i of eq. 1, from (sample, channel, time) to (sample, channel, width)."""
    samples, channels, times = x.shape
    signal, taps = x.reshape(samples * channels, 1, times), encoder.filters.weight.shape[-1]
    filtered = F.conv1d(F.pad(signal, ((taps - 1) // 2, taps // 2), mode="replicate"), encoder.filters.weight)
    span = times // encoder.steps
    features = torch.log(F.avg_pool1d(filtered**2, span) + encoder.eps)
    if encoder.slow:
        features = torch.cat([features, torch.asinh(F.avg_pool1d(signal, span))], dim=1)
    embedded = F.conv1d(encoder.norm(features[..., : encoder.steps]), encoder.pointwise.weight, encoder.pointwise.bias)
    return embedded.transpose(1, 2).reshape(samples, channels, -1)


def wav_to_node(model, x):
    """Eq. 1, from (domain, sample, channel, time) to (domain, sample, node, width)."""
    nodes = {}
    for modality, encoder in model.encoders.items():
        channels = [i for i, row in enumerate(model.data.rows) if row.modality == modality]
        nodes.update(zip(channels, encode_modality(encoder, x.flatten(0, 1)[:, channels]).unbind(1), strict=True))
    return torch.stack([nodes[i] for i in sorted(nodes)], dim=1).unflatten(0, x.shape[:2])


def node_to_edge(rda, v, i, j):
    """Eq. 6."""
    f_emb = torch.cat([rda.first.weight, rda.second.weight], dim=1)
    return F.linear(torch.cat([v[:, :, i], v[:, :, j]], dim=-1), f_emb, rda.first.bias)


def posterior_mean(mu_tilde, sigma_tilde, eps):
    lam = F.softplus(mu_tilde) + eps  # eq. 12
    return (1 + 2 * lam * sigma_tilde**2 - torch.sqrt(1 + 4 * lam**2 * sigma_tilde**4)) / 2  # eq. 13


def bgi_loss(p_s, mu_lt, eps):
    """Eq. 21, which can be negative, in absolute value."""
    present = mu_lt * torch.log((mu_lt + eps) / (p_s + eps))
    absent = (1 - mu_lt) * torch.log((1 - mu_lt + mu_lt**2 / 2 + eps) / (1 - p_s + p_s**2 / 2 + eps))
    return (present + absent).abs().mean()


def egt_loss(mu_s, sigma_s, mu_lt, sigma_lt, eps):
    """Eq. 23."""
    ratio = 2 * torch.log((sigma_s + eps) / (sigma_lt + eps))
    return (ratio + (sigma_lt**2 + (mu_lt - mu_s) ** 2) / (sigma_s + eps) ** 2 - 1).mean()


def relationship_distribution_adaptation(rda, v):
    """Return the updated nodes, and the BGI and EGT losses."""
    domains, samples, nodes, _ = v.shape
    i, j = torch.triu_indices(nodes, nodes, 1, device=v.device)
    p, mu_tilde, sigma_tilde, mu_bar, sigma_bar = rda.heads(torch.relu(node_to_edge(rda, v, i, j))).unbind(-1)

    def noise(like):
        return torch.randn(like.shape, dtype=v.dtype, device=v.device) if rda.training else 0

    mu_lt = posterior_mean(mu_tilde[-1], F.softplus(sigma_tilde[-1]), rda.eps)
    z_het = torch.sqrt(mu_lt * (1 - mu_lt)) * noise(mu_lt) + mu_lt  # eq. 16
    z_het = variance = F.softplus(z_het) if rda.gate == "softplus" else z_het
    if rda.gate == "linear":
        variance = z_het.abs() + rda.eps
    mu, sigma = z_het * mu_bar, torch.sqrt(variance) * F.softplus(sigma_bar)  # eq. 17
    z_emo = (sigma * noise(mu) + mu) * z_het  # eq. 18
    if rda.gate == "linear" and not rda.training:
        z_emo = (mu_lt**2 + mu_lt * (1 - mu_lt)) * mu_bar  # its expectation under eq. 15

    adjacency = v.new_zeros(domains, samples, nodes, nodes)
    adjacency[:, :, i, j] = z_emo
    adjacency[:, :, j, i] = z_emo
    identity = torch.eye(nodes, dtype=v.dtype, device=v.device)
    updated = (adjacency / nodes + identity if rda.self_loops else adjacency / nodes**0.5) @ rda.values(v)  # eq. 9
    if domains == 1 or nodes == 1:
        return updated, 0, 0
    p_s = PRIOR_CAP * torch.sigmoid(p[0])  # eq. 11
    return updated, bgi_loss(p_s, mu_lt, rda.eps), egt_loss(mu[0], sigma[0], mu[1], sigma[1], rda.eps)


def forward(model, x):
    """Return the (domain, sample, class) logits, and the (BGI, EGT) losses of spatial and of temporal RDA."""
    v = wav_to_node(model, x[:, :, 0])
    v_1, *spatial = relationship_distribution_adaptation(model.spatial, v)  # eq. 2
    slices = model.feedforward(v_1 + v).chunk(model.temporal_nodes, dim=-1)
    temporal_nodes = model.to_temporal(torch.stack([piece.flatten(2) for piece in slices], dim=2))  # f_TRANS
    v_2, *temporal = relationship_distribution_adaptation(model.temporal, temporal_nodes)  # eq. 3
    return model.classifier(v_2.mean(dim=2)), spatial, temporal  # eq. 4


def logits(model, x):
    return forward(model, x[None])[0][0]


def loss(model, batch):
    (y_s, y_lt), *adaptations = forward(model, torch.stack([batch.x, batch.target.x]))
    srda, trda = (model.bgi_weight * bgi + model.egt_weight * egt for bgi, egt in adaptations)  # eq. 19
    source, target = F.cross_entropy(y_s, batch.y), F.cross_entropy(y_lt, batch.target.y)
    lambda_1, lambda_2, lambda_3, lambda_4 = model.lambdas
    return lambda_1 * srda + lambda_2 * trda + lambda_3 * source + lambda_4 * target  # eq. 5
