"""EEGNet: a compact convolutional network on signals (Lawhern et al. 2018)."""

from typing import Any

import torch
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor, nn

from eegbench.core.options import DropRate
from eegbench.models.base import Layout, Model
from eegbench.models.kernels.filters import temporal_then_spatial
from eegbench.models.layers import signal_rate

_POOLS = (4, 8)
_SEPARABLE_TAPS = 16
_SPATIAL_NORM = 1.0
_HEAD_NORM = 0.25


def _norm(maps: int) -> nn.BatchNorm2d:
    return nn.BatchNorm2d(maps, eps=1e-3)


class EEGNet(Model):
    """`filters`, `depth` and `pointwise` are the paper's F1, D and F2."""

    def __init__(
        self,
        data: Layout,
        *,
        filters: PositiveInt,
        depth: PositiveInt,
        pointwise: PositiveInt,
        filter_seconds: PositiveFloat,
        dropout: DropRate,
    ) -> None:
        super().__init__(data)
        taps = max(1, round(filter_seconds * signal_rate(data, "eegnet", _POOLS[0] * _POOLS[1])))
        maps = filters * depth
        self.temporal = nn.Conv2d(1, filters, (1, taps), padding=(0, taps // 2), bias=False)
        self.temporal_norm = _norm(filters)
        self.spatial = nn.Conv2d(filters, maps, (data.n_rows, 1), groups=filters, bias=False)
        self.blocks = nn.Sequential(
            *(_norm(maps), nn.ELU(), nn.AvgPool2d((1, _POOLS[0])), nn.Dropout(dropout)),
            nn.Conv2d(maps, maps, (1, _SEPARABLE_TAPS), padding=(0, _SEPARABLE_TAPS // 2), groups=maps, bias=False),
            nn.Conv2d(maps, pointwise, 1, bias=False),
            *(_norm(pointwise), nn.ELU(), nn.AvgPool2d((1, _POOLS[1])), nn.Dropout(dropout)),
        )
        steps = ((data.depth + 1 - taps % 2) // _POOLS[0] + 1) // _POOLS[1]  # padding an even filter adds a sample
        self.head = nn.Linear(pointwise * steps, data.n_classes)
        for layer in self.modules():
            if isinstance(layer, nn.Conv2d | nn.Linear):
                nn.init.xavier_uniform_(layer.weight)
        self.constrain()

    def forward(self, x: Tensor) -> Tensor:
        maps = temporal_then_spatial(x, self.temporal, self.temporal_norm, self.spatial)
        return self.head(self.blocks(maps).flatten(1))

    @torch.no_grad()
    def constrain(self) -> None:
        """Limit the norm of each spatial filter, and of each class's weights."""
        self.spatial.weight.renorm_(2, 0, _SPATIAL_NORM)
        self.head.weight.renorm_(2, 0, _HEAD_NORM)

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        self.constrain()
