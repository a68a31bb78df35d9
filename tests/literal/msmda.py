"""MS-MDA one branch and one subject at a time."""

import torch
from torch.nn import functional as F


def branch(model, number, x):
    """Return the features and logits of one branch. In training, it normalises by the statistics of `x`."""
    own = slice(32 * number, 32 * (number + 1))
    norm = model.norm
    hidden = F.linear(model.shared(x), model.branches.weight[own], model.branches.bias[own])
    running = (None, None) if model.training else (norm.running_mean[own], norm.running_var[own])
    features = F.leaky_relu(F.batch_norm(hidden, *running, norm.weight[own], norm.bias[own], model.training), 0.01)
    classes = slice(model.data.n_classes * number, model.data.n_classes * (number + 1))
    return features, F.linear(features, model.heads.weight[classes, :, 0], model.heads.bias[classes])


def logits(model, x):
    return torch.stack([branch(model, number, x)[1].softmax(1) for number in range(model.sources)]).mean(0).log()


def loss(model, batch, strength):
    targets = [branch(model, number, batch.target.x)[0] for number in range(model.sources)]
    losses = []
    for number, target in enumerate(targets):
        own = batch.subject == number
        features, scores = branch(model, number, batch.x[own])
        mmd = (features.mean(0) - target.mean(0)).square().sum()
        discrepancy = sum((target.softmax(1) - other.softmax(1)).abs().mean() for other in targets)
        losses.append(F.cross_entropy(scores, batch.y[own]) + strength * mmd + strength / 100 * discrepancy)
    return torch.stack(losses).mean()
