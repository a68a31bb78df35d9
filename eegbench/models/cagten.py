"""CAG-TEN: channel-adaptive graph convolution with a temporal encoder (Guo et al. 2024). Equations are the paper's."""

import torch
from pydantic import PositiveInt
from torch import Tensor, nn

from eegbench.core.errors import UserError
from eegbench.core.options import DropRate
from eegbench.models.base import Batch, Layout, Model
from eegbench.models.kernels.dense import Dense
from eegbench.models.layers import Dropout, require_divisible


class ChannelAdaptiveConv(nn.Module):
    """Graph convolution in which each channel draws its own weights from a shared pool (eq. 6)."""

    def __init__(self, channels: int, features: int, embedding: int, outputs: int, adaptive: bool) -> None:
        super().__init__()
        self.adaptive = adaptive
        pool = embedding if adaptive else 1
        self.embedding = nn.Parameter(torch.randn(channels, embedding) / embedding**0.5)
        self.weight_pool = nn.Parameter(torch.randn(pool, features, outputs) / features**0.5)
        self.bias_pool = nn.Parameter(torch.zeros(pool, outputs))

    def adjacency(self) -> Tensor:
        return torch.relu(self.embedding @ self.embedding.T).softmax(-1)  # eq. 5

    def forward(self, x: Tensor) -> Tensor:
        """Map (sample, window, channel, feature) to (sample, window, channel * output)."""
        samples, windows, channels, features = x.shape
        own = self.embedding if self.adaptive else self.embedding.new_ones(channels, 1)
        weights = torch.einsum("cd,dfo->cfo", own, self.weight_pool)  # eq. 3
        by_channel = x.permute(2, 0, 1, 3).reshape(channels, -1)
        mixed = torch.addmm(by_channel, self.adjacency(), by_channel).view(channels, -1, features)
        output = torch.baddbmm((own @ self.bias_pool)[:, None], mixed, weights)  # eq. 6
        return output.transpose(0, 1).reshape(samples, windows, -1)


class EncoderUnit(nn.Module):
    """Self-attention over windows, then a feed-forward network, each followed by a norm (eqs. 7-9)."""

    def __init__(self, width: int, heads: int, feedforward: int, dropout: float) -> None:
        super().__init__()
        self.heads = heads
        self.qkv = Dense(width, 3 * width, bias=False)
        self.output = Dense(width, width, bias=False)
        self.attention_norm = nn.LayerNorm(width)
        self.feedforward = nn.Sequential(Dense(width, feedforward), nn.ReLU(), Dense(feedforward, width))
        self.feedforward_norm = nn.LayerNorm(width)
        self.dropout = Dropout(dropout)

    def forward(self, h: Tensor) -> Tensor:
        """Map (sample, window, width) to the same shape."""
        q, k, v = self.qkv(h).unflatten(-1, (3, self.heads, -1)).permute(2, 0, 3, 1, 4)  # eq. 8
        attended = nn.functional.scaled_dot_product_attention(q, k, v)  # eq. 9
        h = self.attention_norm(self.dropout(self.output(attended.transpose(1, 2).flatten(2)), residual=h))  # eq. 7
        return self.feedforward_norm(self.dropout(self.feedforward(h), residual=h))


def sinusoids(positions: int, width: int) -> Tensor:
    """Return the (position, width) encoding of Vaswani et al. 2017."""
    column = torch.arange(width)
    angle = torch.arange(positions)[:, None] / 10000 ** (column // 2 * 2 / width)
    return torch.where(column % 2 == 0, angle.sin(), angle.cos())


class CAGTEN(Model):
    """The paper feeds eq. 6 straight to the encoder. A `width` puts a dense projection between them.

    Both are linear, so the projection can then stand in for the graph and for the channels' own weights.
    """

    positions: Tensor

    def __init__(
        self,
        data: Layout,
        *,
        embedding: PositiveInt,
        outputs: PositiveInt,
        width: PositiveInt | None,
        layers: PositiveInt,
        heads: PositiveInt,
        feedforward: PositiveInt,
        dropout: DropRate,
        channel_adaptive: bool,
        temporal_encoder: bool,
    ) -> None:
        super().__init__(data)
        joined = data.n_rows * outputs
        if width is None and temporal_encoder and joined % heads:
            raise UserError(
                f"{data.n_rows} channels times model.outputs={outputs} must be a multiple of model.heads={heads}."
            )
        require_divisible(width or heads, heads)
        self.convolution = ChannelAdaptiveConv(data.n_rows, data.depth, embedding, outputs, channel_adaptive)
        self.projection = nn.Identity() if width is None else nn.Linear(joined, width)
        width = width or joined
        units = [EncoderUnit(width, heads, feedforward, dropout) for _ in range(layers if temporal_encoder else 0)]
        self.encoder = nn.Sequential(*units)
        self.register_buffer("positions", sinusoids(data.windows, width) * temporal_encoder)
        self.head = nn.Linear(width, data.n_classes)

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.encoder(self.projection(self.convolution(x)) + self.positions).mean(1))

    def explain(self, train: Batch, test: Batch) -> dict[str, Tensor]:
        return {"adjacency": self.convolution.adjacency()}
