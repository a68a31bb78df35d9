"""MVGT: a multi-view graph transformer (Cui, Liu, Liang and Fu). Equation numbers are the paper's."""

import math

import torch
from pydantic import PositiveInt
from torch import Tensor, nn

from eegbench.core.options import DropRate
from eegbench.electrodes.regions import region_tags
from eegbench.models.base import Batch, Layout, Model
from eegbench.models.choices import Scheme
from eegbench.models.kernels.dense import Dense, linear
from eegbench.models.layers import Dropout, require_divisible

MIN_DEVIATION = 1e-2
_ATTENDED_SAMPLES = 32  # of each fold, for the picture


class GraphNorm(nn.Module):
    """Standardises each feature of a sample across its nodes, with a learnable share of the mean (eq. 10)."""

    def __init__(self, features: int) -> None:
        super().__init__()
        self.mean_share = nn.Parameter(torch.ones(features))
        self.gain = nn.Parameter(torch.ones(features))
        self.bias = nn.Parameter(torch.zeros(features))

    def forward(self, x: Tensor) -> Tensor:
        """Map (sample, node, feature) to the same shape."""
        centred = x - self.mean_share * x.mean(1, keepdim=True)
        return torch.addcmul(self.bias, centred, self.gain * torch.rsqrt(centred.square().mean(1, keepdim=True) + 1e-5))


class GaussianStructure(nn.Module):
    """Encodes the distance of each ordered pair of electrodes in K Gaussian bases (eqs. 2 and 3)."""

    distance: Tensor

    def __init__(self, distance: Tensor, bases: int) -> None:
        super().__init__()
        self.register_buffer("distance", distance)
        self.alpha = nn.Parameter(torch.ones_like(distance))
        self.beta = nn.Parameter(torch.zeros_like(distance))
        self.mean = nn.Parameter(torch.empty(bases).uniform_(0, 3))
        self.deviation = nn.Parameter(torch.empty(bases).uniform_(0, 3))

    def forward(self) -> Tensor:
        """Return (source, target, basis)."""
        deviation = self.deviation.abs() + MIN_DEVIATION
        z = ((self.alpha * self.distance + self.beta)[..., None] - self.mean) / deviation
        return torch.exp(-0.5 * z.square()) / (math.sqrt(2 * math.pi) * deviation)


def biased_attention(h: Tensor, qkv: Tensor, output: Tensor, bias: Tensor) -> tuple[Tensor, Tensor]:
    """Attend over (sample, token, width) with a (head, token, token) bias. Also return the attention itself."""
    q, k, v = linear(h, qkv).unflatten(-1, (3, len(bias), -1)).permute(2, 3, 0, 1, 4).contiguous()  # eq. 7
    attention = torch.add(bias[:, None], q @ k.mT, alpha=q.shape[-1] ** -0.5).softmax(-1)  # eq. 8
    return linear((attention @ v).permute(1, 2, 0, 3).flatten(2), output), attention.detach()  # eq. 9


class EncoderLayer(nn.Module):
    """Pre-LN attention with an additive bias, then a feed-forward network (eqs. 7-9, 12 and 13)."""

    def __init__(self, width: int, heads: int, feedforward: int, dropout: float) -> None:
        super().__init__()
        self.heads = heads
        self.attention_norm = nn.LayerNorm(width)
        self.qkv = nn.Linear(width, 3 * width, bias=False)
        self.output = nn.Linear(width, width, bias=False)
        self.feedforward_norm = nn.LayerNorm(width)
        self.feedforward = nn.Sequential(Dense(width, feedforward), nn.GELU(), Dense(feedforward, width))
        self.dropout = Dropout(dropout)

    def forward(self, h: Tensor, bias: Tensor) -> tuple[Tensor, Tensor]:
        """Map (sample, token, width) to the same shape, and return the (head, sample, token, token) attention."""
        mixed, attention = biased_attention(self.attention_norm(h), self.qkv.weight, self.output.weight, bias)
        h = self.dropout(mixed, residual=h)  # eq. 12
        return self.dropout(self.feedforward(self.feedforward_norm(h)), residual=h), attention  # eq. 13


class MVGT(Model):
    """With `inverted` off the tokens are time points, so the three encodings of channels do not apply."""

    tags: Tensor

    def __init__(
        self,
        data: Layout,
        *,
        width: PositiveInt,
        bases: PositiveInt,
        layers: PositiveInt,
        heads: PositiveInt,
        feedforward: PositiveInt,
        recycling: PositiveInt,
        dropout: DropRate,
        regions: Scheme,
        centrality: bool,
        region_encoding: bool,
        structure_bias: bool,
        inverted: bool,
    ) -> None:
        super().__init__(data)
        require_divisible(width, heads)
        self.recycling = recycling
        self.heads = heads
        self.inverted = inverted
        centrality, region_encoding, structure_bias = (
            switch and inverted for switch in (centrality, region_encoding, structure_bias)
        )
        tokens, other = (data.n_rows, data.windows) if inverted else (data.windows, data.n_rows)

        self.graph_norm = GraphNorm(data.windows * data.depth)
        self.embedding = nn.Linear(other * data.depth, width, bias=False)
        self.layers = nn.ModuleList(EncoderLayer(width, heads, feedforward, dropout) for _ in range(layers))
        self.final_norm = nn.LayerNorm(width)
        self.head = nn.Linear(tokens * width, data.n_classes)

        tags = region_tags(data.sites(), regions) if region_encoding else [0] * data.n_rows
        self.register_buffer("tags", torch.tensor(tags))
        self.region_embedding = nn.Embedding(max(tags) + 1, width) if region_encoding else None
        self.structure = None
        if centrality or structure_bias:
            self.structure = GaussianStructure(torch.tensor(10 * data.distances(), dtype=torch.float32), bases)  # dm
        self.edge_projection = nn.Linear(bases, width, bias=False) if centrality else None
        self.bias_projection = None
        if structure_bias:
            self.bias_projection = nn.Sequential(
                nn.Linear(bases, bases), nn.GELU(), nn.Linear(bases, heads, bias=False)
            )

    def forward(self, x: Tensor) -> Tensor:
        h, _ = self.encode(x)
        return self.head(self.final_norm(h).flatten(1))

    def encode(self, x: Tensor) -> tuple[Tensor, list[Tensor]]:
        """Return the (sample, token, width) tokens, and each layer's attention in the last pass."""
        h, bias = self.embed(x)
        for _ in range(self.recycling):
            attention = []
            for layer in self.layers:
                h, weights = layer(h, bias)
                attention.append(weights)
        return h, attention

    def embed(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """Return the (sample, token, width) tokens of eq. 11 and the (head, token, token) bias of eq. 6."""
        segments = self.graph_norm(x.transpose(1, 2).flatten(2))  # eq. 10
        if not self.inverted:
            segments = segments.unflatten(2, (x.shape[1], -1)).transpose(1, 2).flatten(2)
        h = self.embedding(segments)
        bias = h.new_zeros(self.heads, h.shape[1], h.shape[1])
        if self.region_embedding is not None:
            h = h + self.region_embedding(self.tags).to(h.dtype)  # eqs. 1 and 5
        if self.structure is not None:
            structure = self.structure()
            if self.edge_projection is not None:
                # Eq. 4 sums. The mean differs by a factor that the projection absorbs, and does not drown the input.
                h = h + self.edge_projection(structure.mean(1))
            if self.bias_projection is not None:
                bias = self.bias_projection(structure).permute(2, 0, 1).contiguous()  # eq. 6
        return h, bias

    def explain(self, train: Batch, test: Batch) -> dict[str, Tensor]:
        if not self.inverted:
            return {}
        by_layer = torch.stack(self.encode(test.x[:_ATTENDED_SAMPLES])[1])
        return {"attention": by_layer.mean(2), "regions": self.tags}
