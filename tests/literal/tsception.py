"""TSception, layer after layer."""

import torch
from torch.nn import functional as F


def logits(model, x):
    x = x[:, :, model.order]
    h = torch.cat([F.avg_pool2d(F.leaky_relu(scale(x)), (1, 8)) for scale in model.temporal], dim=3)
    h = model.temporal_norm(h)
    h = model.spatial_norm(torch.cat([extent(h) for extent in model.spatial], dim=2))
    return model.head(model.fusion_norm(model.fusion(h)).mean((2, 3)))


def loss(model, batch):
    return F.cross_entropy(logits(model, batch.x), batch.y)
