"""VBH-GNN: a variational Bayesian heterogeneous graph network (Liu et al. 2024). Equation numbers are the paper's."""

import torch
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from torch import Tensor, nn
from torch.nn import functional as F

from eegbench.core.errors import UserError
from eegbench.core.options import DropRate
from eegbench.electrodes.montage import SLOW_MODALITIES
from eegbench.models.base import Batch, Layout, Model
from eegbench.models.choices import Gate
from eegbench.models.kernels.dense import Dense
from eegbench.models.kernels.filters import pooled_filtering
from eegbench.models.layers import Dropout, signal_rate
from eegbench.models.rda import RDA, Adapted

LARGEST_INPUT = 1e12  # its square, summed, still fits float32


class WavToNode(nn.Module):
    """One modality's encoder (eq. 1): the log power of learned filters over time, and a slow signal's level."""

    def __init__(self, filters: int, taps: int, steps: int, width: int, slow: bool, eps: float) -> None:
        super().__init__()
        self.steps = steps
        self.slow = slow
        self.eps = eps
        self.filters = nn.Conv1d(1, filters, taps, bias=False)
        self.norm = nn.BatchNorm1d(filters + slow)
        self.pointwise = nn.Conv1d(filters + slow, width // steps, 1)

    def forward(self, x: Tensor) -> Tensor:
        """Map (sample, channel, time) to (sample, channel, width), which stays ordered in time."""
        signal = x.flatten(0, 1).clamp(-LARGEST_INPUT, LARGEST_INPUT)[:, None]
        span = signal.shape[-1] // self.steps
        taps = self.filters.kernel_size[0]
        padded = F.pad(signal, ((taps - 1) // 2, taps // 2), mode="replicate")[:, 0]
        power = pooled_filtering(padded, self.filters.weight[:, 0], span, torch.square)[..., : self.steps]
        features = torch.log(power.flatten(1).T + self.eps)
        if self.slow:
            level = signal[:, 0, : span * self.steps].reshape(-1, span).mean(-1, keepdim=True)
            features = torch.cat([features, level.asinh()], dim=-1)
        embedded = F.linear(self.norm(features), self.pointwise.weight[..., 0], self.pointwise.bias)
        return embedded.view(*x.shape[:2], -1)


class VBHGNN(Model):
    grouped: Tensor  # the rows, by modality
    restore: Tensor

    adapts = True
    fits_float16 = False  # signal power overflows it, and eps underflows

    def __init__(
        self,
        data: Layout,
        *,
        width: PositiveInt,
        edge_width: PositiveInt,
        hidden: PositiveInt,
        temporal_nodes: PositiveInt,
        filters: PositiveInt,
        filter_seconds: PositiveFloat,
        dropout: DropRate,
        eps: PositiveFloat,
        bgi_weight: NonNegativeFloat,
        egt_weight: NonNegativeFloat,
        spatial_weight: NonNegativeFloat,
        temporal_weight: NonNegativeFloat,
        source_weight: NonNegativeFloat,
        target_weight: NonNegativeFloat,
        gate: Gate = "linear",
        self_loops: bool = False,
    ) -> None:
        super().__init__(data)
        rate = signal_rate(data, "vbhgnn", temporal_nodes)
        if width % temporal_nodes:
            raise UserError(f"model.width={width} must be a multiple of model.temporal_nodes={temporal_nodes}.")
        if temporal_nodes < 2 and not self_loops:
            raise UserError("one temporal node has no edge to pass anything on. Raise model.temporal_nodes.")
        self.temporal_nodes = temporal_nodes
        self.bgi_weight = bgi_weight
        self.egt_weight = egt_weight
        self.lambdas = spatial_weight, temporal_weight, source_weight, target_weight

        modalities = [row.modality for row in data.rows]
        self.members = {name: [i for i, own in enumerate(modalities) if own == name] for name in modalities}
        grouped = torch.tensor([index for members in self.members.values() for index in members])
        self.register_buffer("grouped", grouped, persistent=False)
        self.register_buffer("restore", grouped.argsort(), persistent=False)
        taps = max(1, round(filter_seconds * rate))
        self.encoders = nn.ModuleDict(
            {
                name: WavToNode(filters, taps, temporal_nodes, width, name in SLOW_MODALITIES, eps)
                for name in self.members
            }
        )
        self.spatial = RDA(data.n_rows, width, edge_width, eps, gate, self_loops)
        self.feedforward = nn.Sequential(Dense(width, hidden), nn.ReLU(), Dropout(dropout), Dense(hidden, width))
        self.to_temporal = nn.Linear(data.n_rows * width // temporal_nodes, width)
        self.temporal = RDA(temporal_nodes, width, edge_width, eps, gate, self_loops)
        self.classifier = nn.Sequential(
            nn.Linear(width, hidden), nn.ReLU(), Dropout(dropout), nn.Linear(hidden, data.n_classes)
        )

    def nodes(self, x: Tensor) -> Tensor:
        """Map (sample, 1, channel, time) to one (sample, channel, width) node for each channel (eq. 1)."""
        signals = x[:, 0, self.grouped].split(list(map(len, self.members.values())), dim=1)
        encoded = [encoder(own) for encoder, own in zip(self.encoders.values(), signals, strict=True)]
        return torch.cat(encoded, dim=1)[:, self.restore]

    def adapt(self, x: Tensor, paired: bool) -> tuple[Tensor, Adapted, Adapted]:
        """Return the logits, and the results of spatial and temporal RDA."""
        nodes = self.nodes(x)
        spatial = self.spatial(nodes, paired)  # eq. 2
        slices = self.feedforward(spatial.nodes + nodes).unflatten(-1, (self.temporal_nodes, -1))
        temporal = self.temporal(self.to_temporal(slices.transpose(1, 2).flatten(2)), paired)  # eq. 3
        return self.classifier(temporal.nodes.mean(1)), spatial, temporal  # eq. 4

    def forward(self, x: Tensor) -> Tensor:
        """Run the target branch alone."""
        return self.adapt(x, paired=False)[0]

    def loss(self, batch: Batch) -> tuple[Tensor, Tensor]:
        if batch.target is None:
            raise ValueError("VBH-GNN trains on pairs of source and target samples")
        logits, *adapted = self.adapt(torch.cat([batch.x, batch.target.x]), paired=True)
        source, target = logits.chunk(2)
        weights = list(zip(self.lambdas, adapted, strict=False))
        loss = self.summed(  # eqs. 5 and 19
            bgi=self.bgi_weight * sum(weight * rda.bgi_loss for weight, rda in weights),
            egt=self.egt_weight * sum(weight * rda.egt_loss for weight, rda in weights),
            source=self.lambdas[2] * self.criterion(source, batch.y),
            target=self.lambdas[3] * self.criterion(target, batch.target.y),
        )
        return loss, source

    def explain(self, train: Batch, test: Batch) -> dict[str, Tensor]:
        if self.data.n_rows < 2:
            return {}
        count = min(len(train.x), len(test.x))
        nodes = self.nodes(torch.cat([train.x[:count], test.x[:count]]))
        # Both domains pass the same heads here, so that samples lie apart only if they differ.
        emotion = self.spatial(nodes, paired=False).emotion_graph
        stages = [nodes.flatten(1), self.spatial.edges(nodes).posterior, emotion]
        members = self.objective.membership(test.y[:count])
        share = members / members.sum(0)  # NaN for a class that this fold does not test
        return {  # distances are all that t-SNE needs, and they are far smaller than the stages themselves
            "emotion_graph": self.spatial.matrix(share.T @ emotion[count:]),
            "stage_distances": torch.stack([torch.cdist(stage, stage) for stage in stages]),
            "stage_labels": torch.stack([train.y[:count].argmax(1), test.y[:count].argmax(1)]),
        }

    def sample_graphs(self, x: Tensor) -> Tensor | None:
        emotion = self.spatial(self.nodes(x), paired=False).emotion_graph
        return self.spatial.matrix(emotion) if self.data.n_rows > 1 else None
