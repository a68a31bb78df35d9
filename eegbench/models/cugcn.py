"""CU-GCN: a graph network with connectivity uncertainty (Gao et al.). Equation numbers are the paper's."""

import torch
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from torch import Tensor, nn
from torch.nn import functional as F

from eegbench.core.options import Share
from eegbench.models.base import Batch, Layout, Model, Pool
from eegbench.models.choices import Adjacency, Backbone, Readout
from eegbench.models.layers import distance_graph, normalised

_QUANTILES = 256  # of the noise, over which a mask's mean is integrated


class EdgePredictor(nn.Module):
    """One keep probability for each layer, and relaxed Bernoulli masks drawn from it (eqs. 10 and 14)."""

    logit: Tensor

    def __init__(self, layers: int, keep: float, learn: bool, temperature: float, rescale: bool = True) -> None:
        super().__init__()
        self.temperature = temperature
        self.rescale = rescale
        logit = torch.full((layers,), keep).logit()
        if learn:
            self.logit = nn.Parameter(logit)
        else:
            self.register_buffer("logit", logit)

    def relax(self, layer: int, uniform: Tensor) -> Tensor:
        return torch.sigmoid((self.logit[layer] + torch.logit(uniform, eps=1e-6)) / self.temperature)  # eq. 14

    def mean(self, layer: int) -> Tensor:
        return self.relax(
            layer, (torch.arange(_QUANTILES, device=self.logit.device).type_as(self.logit) + 0.5) / _QUANTILES
        ).mean()

    def forward(self, layer: int, shape: torch.Size, sample: bool) -> Tensor:
        """Return a mask of the given shape or, without `sample`, the mean of one."""
        return self.relax(layer, self.logit.new_empty(shape).uniform_()) if sample else self.mean(layer)

    def mask(self, layer: int, graph: Tensor, h: Tensor, sample: bool) -> tuple[Tensor, Tensor]:
        """Mask a graph and (node, sample, feature) states. Z = Z_uv * Z_f, so eqs. 5 and 6 need no larger tensor."""
        graph = graph * self(layer, graph.shape, sample)
        h = h * self(layer, h[:, :1].shape, sample)
        # Otherwise each layer shrinks the signal by the square of the masks' mean, and p sets the depth in effect.
        return graph / self.mean(layer).square() if self.rescale else graph, h

    def divergence(self, squared_weights: Tensor) -> Tensor:
        """Return eq. 12 summed over layers, with p as the probability of keeping."""
        keep = self.logit.sigmoid()
        entropy = keep * F.softplus(-self.logit) + (1 - keep) * F.softplus(self.logit)  # eq. 13
        return (keep / 2 * squared_weights - entropy).sum()


def _random_graph(nodes: int, neighbours: float | None) -> Tensor:
    """Join each node to so many others on average. Joined to all, it averages them all, and the graph has rank one."""
    edges = torch.rand(nodes, nodes)
    if neighbours is not None:
        edges = (edges * (torch.rand(nodes, nodes) < neighbours / max(1, nodes - 1))).triu()
        edges = edges + edges.T
    return edges.fill_diagonal_(1)


class CUGCN(Model):
    """The backbone `egcn` weighs all layers' outputs, `gcn` keeps the last, and `sgc` has one linear map in all."""

    edges: Tensor

    def __init__(
        self,
        data: Layout,
        *,
        layers: PositiveInt,
        hidden: PositiveInt,
        backbone: Backbone,
        adjacency: Adjacency,
        edge_predictor: bool,
        keep: Share,
        learn_keep: bool,
        temperature: PositiveFloat,
        readout: Readout,
        uncertainty_passes: PositiveInt,
        rescale_masks: bool = True,
        prior_precision: NonNegativeFloat = 0.01,
        random_neighbours: PositiveFloat | None = 4.0,
    ) -> None:
        super().__init__(data)
        self.depth = layers
        self.backbone = backbone
        self.readout = readout
        self.start = adjacency
        self.uncertainty_passes = uncertainty_passes
        self.training_samples = 1
        self.prior_precision = prior_precision

        sizes = [data.windows * data.depth] + [hidden] * (1 if backbone == "sgc" else layers)
        self.weights = nn.ParameterList(
            nn.init.kaiming_uniform_(torch.empty(inputs, hidden), mode="fan_out") for inputs in sizes[:-1]
        )
        self.alpha = nn.Parameter(torch.full((layers,), 1 / layers)) if backbone == "egcn" else None
        self.head = nn.Linear(hidden * (data.n_rows if readout == "flatten" else 1), data.n_classes)
        self.predictor = EdgePredictor(layers, keep, learn_keep, temperature, rescale_masks) if edge_predictor else None

        edges = distance_graph(data) if adjacency == "distance" else _random_graph(data.n_rows, random_neighbours)
        if edge_predictor:
            self.edges = nn.Parameter(edges)
        else:
            self.register_buffer("edges", edges)

    def see_training_data(self, pool: Pool) -> None:
        self.training_samples = len(pool)
        if self.start == "coherence":
            self.edges.data.copy_(torch.from_numpy(pool.connectivity()))

    def adjacency(self) -> Tensor:
        return (self.edges + self.edges.T) / 2

    def forward(self, x: Tensor, sample: bool = False) -> Tensor:
        h = x.permute(2, 0, 1, 3).flatten(2)  # (node, sample, feature): one product serves the whole batch
        graph = normalised(self.adjacency())
        total = None
        for layer in range(self.depth):
            masked = graph
            if self.predictor is not None:
                masked, h = self.predictor.mask(layer, graph, h, sample or self.training)
            h = (masked @ h.flatten(1)).view(h.shape)
            if self.backbone != "sgc":
                h = torch.relu(h @ self.weights[layer])  # eq. 4
            if self.alpha is not None:
                total = h * self.alpha[layer] if total is None else torch.addcmul(total, h, self.alpha[layer])  # eq. 15
        h = h @ self.weights[0] if self.backbone == "sgc" else h if total is None else total
        return self.head(h.transpose(0, 1).flatten(1) if self.readout == "flatten" else h.sum(0))

    def loss(self, batch: Batch) -> tuple[Tensor, Tensor]:
        loss, logits = super().loss(batch)  # eq. 17, as Algorithm 1 runs it
        if self.predictor is not None:
            squared = torch.stack([weight.square().sum() for weight in self.weights])
            squared = F.pad(squared, (self.depth - len(squared), 0))  # the hops of `sgc` have no weights but the last
            edges = self.predictor.divergence(self.prior_precision * squared) / self.training_samples
            loss = self.summed(classes=loss, edges=edges)  # eq. 18
        return loss, logits

    def uncertainty(self, x: Tensor) -> dict[str, Tensor]:
        """Estimate eq. 9 from sampled masks."""
        if self.predictor is None:
            return {}
        return self.objective.uncertainty(torch.stack([self(x, sample=True) for _ in range(self.uncertainty_passes)]))

    def explain(self, train: Batch, test: Batch) -> dict[str, Tensor]:
        keep = {} if self.predictor is None else {"keep": self.predictor.logit.sigmoid()}
        return {"adjacency": self.adjacency(), **keep}
