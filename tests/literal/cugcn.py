"""CU-GCN with the whole node x node x feature mask of eqs. 5 and 6."""

import torch
from torch.nn import functional as F

QUANTILES = 256


def concrete(p, noise, temperature):
    """Eq. 14."""
    return torch.sigmoid((torch.log(p / (1 - p)) + torch.log(noise / (1 - noise))) / temperature)


def mask(model, layer, nodes, features, sample):
    """Return Z = Z_uv * Z_f, indexed by (receiving node, sending node, feature), or its mean."""
    p, temperature = torch.sigmoid(model.predictor.logit[layer]), model.predictor.temperature
    like = {"dtype": p.dtype, "device": p.device}
    mean = concrete(p, (torch.arange(QUANTILES, **like) + 0.5) / QUANTILES, temperature).mean()
    expected = (mean * mean).expand(nodes, nodes, features)  # the two factors are independent
    z = expected
    if sample:
        z_uv = concrete(p, torch.rand(nodes, nodes, 1, **like), temperature)
        z_f = concrete(p, torch.rand(nodes, features, **like), temperature)
        z = z_uv * z_f
    return z / expected if model.predictor.rescale else z


def logits(model, x, sample=False):
    samples, _, nodes, _ = x.shape
    a = (model.edges + model.edges.T) / 2  # self-loops included
    d = a.abs().sum(dim=1) ** -0.5
    h, outputs = x.permute(0, 2, 1, 3).reshape(samples, nodes, -1), []
    for layer in range(model.depth):
        if model.predictor is None:
            h = torch.diag(d) @ a @ torch.diag(d) @ h  # eq. 3
        else:
            z = mask(model, layer, nodes, h.shape[-1], sample or model.training)
            graphs = d[:, None, None] * (a[:, :, None] * z) * d[None, :, None]  # one graph for each feature i
            h = torch.einsum("uvi,bvi->bui", graphs, h)
        if model.backbone != "sgc":
            h = torch.relu(h @ model.weights[layer])  # eqs. 5 and 6
        outputs.append(h)

    if model.backbone == "egcn":
        h = sum(alpha * output for alpha, output in zip(model.alpha, outputs, strict=True))  # eq. 15
    elif model.backbone == "sgc":
        h = h @ model.weights[0]
    return model.head(h.flatten(1) if model.readout == "flatten" else h.sum(dim=1))


def edge_predictor_loss(model):
    """Eqs. 12 and 13, over all layers. Eq. 12 writes 1 - p for the probability of keeping, which eq. 14 calls p."""
    weightless = model.depth - len(model.weights)  # SGC's only weights follow its last hop
    total = 0
    for layer, p in enumerate(torch.sigmoid(model.predictor.logit)):
        entropy = -p * torch.log(p) - (1 - p) * torch.log(1 - p)  # eq. 13
        squared_norm = (model.weights[layer - weightless] ** 2).sum() if layer >= weightless else 0
        total = total + p / 2 * model.prior_precision * squared_norm - entropy  # eq. 12
    return total


def loss(model, batch):
    classification = -(batch.y * F.log_softmax(logits(model, batch.x), dim=1)).sum(dim=1).mean()  # Algorithm 1
    if model.predictor is None:
        return classification
    return classification + edge_predictor_loss(model) / model.training_samples  # eq. 18
