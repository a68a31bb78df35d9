"""EEGNet, layer after layer."""

from torch.nn import functional as F


def logits(model, x):
    return model.head(model.blocks(model.spatial(model.temporal_norm(model.temporal(x)))).flatten(1))


def loss(model, batch):
    return F.cross_entropy(logits(model, batch.x), batch.y)
