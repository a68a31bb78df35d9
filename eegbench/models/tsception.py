"""TSception: temporal filters of several lengths, then filters over the whole head and each half (Ding et al. 2022)."""

import warnings
from collections.abc import Iterable
from typing import cast

import torch
from pydantic import PositiveInt
from torch import Tensor, nn
from torch.nn import functional as F

from eegbench.core.errors import Note
from eegbench.core.options import DropRate
from eegbench.core.text import listing
from eegbench.electrodes.montage import row_and_side
from eegbench.electrodes.pairs import pairs
from eegbench.models.base import Layout, Model, Pool
from eegbench.models.kernels.filters import pooled_filtering
from eegbench.models.layers import signal_rate

_FILTER_SECONDS = (0.5, 0.25, 0.125)
_TEMPORAL_POOL = 8
_SPATIAL_POOL = 2
_FUSION_POOL = 4


def _filter(inputs: int, outputs: int, rows: int, pool: int) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, (rows, 1), stride=(rows, 1))
    return nn.Sequential(convolution, nn.LeakyReLU(), nn.AvgPool2d((1, pool)))


class TSception(Model):
    """It reads the left electrodes and then their mirror images. Without any such pair, it halves the list instead."""

    rows: Tensor

    def __init__(
        self,
        data: Layout,
        *,
        filters: PositiveInt,
        spatial_filters: PositiveInt,
        hidden: PositiveInt,
        dropout: DropRate,
    ) -> None:
        super().__init__(data)
        rate = signal_rate(data, "tsception", round((data.rate or 0) / 2) + 32)
        half = (data.n_rows + 1) // 2
        self.mirrored = pairs("dasm", data.rows)
        sides = self.mirrored or [(row, data.n_rows - half + row) for row in range(half)]
        self.order = [left for left, _ in sides] + [right for _, right in sides]

        self.register_buffer("rows", torch.tensor(self.order), persistent=False)
        taps = [max(1, int(seconds * rate)) for seconds in _FILTER_SECONDS]
        self.temporal = nn.ModuleList(nn.Conv2d(1, filters, (1, length)) for length in taps)
        self.temporal_norm = nn.BatchNorm2d(filters)
        self.spatial = nn.ModuleList(
            _filter(filters, spatial_filters, rows, _SPATIAL_POOL) for rows in (2 * len(sides), len(sides))
        )
        self.spatial_norm = nn.BatchNorm2d(spatial_filters)
        self.fusion = _filter(spatial_filters, spatial_filters, 3, _FUSION_POOL)
        self.fusion_norm = nn.BatchNorm2d(spatial_filters)
        self.head = nn.Sequential(
            nn.Linear(spatial_filters, hidden), nn.ReLU(), nn.Dropout(dropout), nn.Linear(hidden, data.n_classes)
        )

    def see_training_data(self, pool: Pool) -> None:
        unused = [row for index, row in enumerate(self.data.rows) if index not in self.order]
        if lone := [row.name for row in unused if not row.site or row_and_side(row.site)[1] != "middle"]:
            warnings.warn(f"tsception leaves out {listing(lone)}, for want of a mirror image.", Note, stacklevel=1)
        if not self.mirrored:
            warnings.warn("no electrode has a mirror image, so tsception's halves are not hemispheres.", stacklevel=1)

    def forward(self, x: Tensor) -> Tensor:
        signals = x[:, 0, self.rows].flatten(0, 1)
        scales = [
            pooled_filtering(signals, scale.weight[:, 0, 0], _TEMPORAL_POOL, F.leaky_relu_, scale.bias)
            for scale in cast(Iterable[nn.Conv2d], self.temporal)
        ]
        h = self.temporal_norm(torch.cat(scales, dim=2).unflatten(1, (len(x), -1)).transpose(0, 1).contiguous())
        h = self.spatial_norm(torch.cat([extent(h) for extent in self.spatial], dim=2))  # head, left and right
        return self.head(self.fusion_norm(self.fusion(h)).mean((2, 3)))
