"""VBH-GNN's Relationship Distribution Adaptation (Liu et al. 2024, section 3.2). Equation numbers are the paper's."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eegbench.models.choices import Gate
from eegbench.models.kernels.dense import Dense
from eegbench.models.kernels.edges import EdgeOutputs
from eegbench.models.layers import without_autocast

PRIOR_CAP = 0.4
_MEAN = 3  # the place of mu-bar among the heads


class Edges(NamedTuple):
    """What the networks of BGI and EGT compute from the edge embeddings, each (sample, edge)."""

    prior: Tensor  # p of eq. 11
    posterior: Tensor  # mu of eq. 13
    mean: Tensor  # mu-bar of eq. 17
    deviation: Tensor  # sigma-bar of eq. 17

    def rows(self, part: slice) -> "Edges":
        return Edges(*(values[part] for values in self))


class Adapted(NamedTuple):
    nodes: Tensor  # (sample, node, width)
    emotion_graph: Tensor  # (sample, edge)
    bgi_loss: Tensor
    egt_loss: Tensor


class RDA(nn.Module):
    """Node-to-Edge, Bayesian Graph Inference, Emotional Graph Transform and Graph Attention."""

    pairs: Tensor

    def __init__(self, nodes: int, width: int, edge_width: int, eps: float, gate: Gate, self_loops: bool) -> None:
        super().__init__()
        self.eps = eps
        self.gate = gate
        self.self_loops = self_loops
        self.register_buffer("pairs", torch.triu_indices(nodes, nodes, 1), persistent=False)
        self.first = Dense(width, edge_width)
        self.second = Dense(width, edge_width, bias=False)
        self.heads = nn.Linear(edge_width, 5)
        self.values = Dense(width, width)
        if not self_loops:
            # All passes through the graph, so EGT's weights start around 1; around 0 they would pass only noise.
            self.heads.bias.data[_MEAN] = 1

    def edges(self, nodes: Tensor) -> Edges:
        # Eq. 6: a linear map of [v_i, v_j] is W1 v_i + W2 v_j, so nodes are projected before they are paired.
        left, right = (project(nodes).to(self.heads.weight.dtype) for project in (self.first, self.second))
        with without_autocast(nodes.device):
            outputs = EdgeOutputs.apply(left, right, self.heads.weight, self.pairs) + self.heads.bias[:, None, None]
        prior, mu_tilde, sigma_tilde, mean, deviation = outputs
        x = 2 * (F.softplus(mu_tilde) + self.eps) * F.softplus(sigma_tilde).square()  # eq. 12
        posterior = x / (1 + x + torch.hypot(x, torch.ones_like(x)))  # eq. 13, without its cancellation
        return Edges(PRIOR_CAP * prior.sigmoid(), posterior, mean, F.softplus(deviation))

    def forward(self, nodes: Tensor, paired: bool) -> Adapted:
        """Update (sample, node, width). If `paired`, the first half is the source and the second the target."""
        edges = self.edges(nodes)
        domains = 2 if paired else 1
        half = len(nodes) // domains
        source = edges.rows(slice(half))
        target = edges.rows(slice(-half, None))

        heterogeneous = target.posterior
        if self.training:
            spread = (target.posterior * (1 - target.posterior)).clamp_min(self.eps).sqrt()
            heterogeneous = heterogeneous + spread * torch.randn_like(spread)  # eq. 16
        z = (heterogeneous if self.gate == "linear" else F.softplus(heterogeneous)).repeat(domains, 1)
        variance = z.abs() + self.eps if self.gate == "linear" else z  # a sample of eq. 16 can be negative
        # Eq. 17.
        mean = z * edges.mean
        deviation = variance.sqrt() * edges.deviation
        if self.training:
            emotion = z * (mean + deviation * torch.randn_like(mean))  # eq. 18
        else:  # its expectation: the mean of Z² is mu² + mu (1 - mu), which is mu
            emotion = mean if self.gate == "linear" else z * mean

        updated = self.attend(emotion, nodes)
        if not paired or not self.pairs.shape[1]:
            return Adapted(updated, emotion, emotion.new_zeros(()), emotion.new_zeros(()))
        bgi = self._bgi_loss(source.prior, target.posterior)
        return Adapted(updated, emotion, bgi, self._egt_loss(*mean.chunk(2), *deviation.chunk(2)))

    def attend(self, emotion: Tensor, nodes: Tensor) -> Tensor:
        """Apply eq. 9. With `self_loops`, a node also keeps its own value, and the network can bypass the graph."""
        values = self.values(nodes)
        count = nodes.shape[1]
        if self.self_loops:
            return values + self.matrix(emotion / count) @ values
        return self.matrix(emotion / count**0.5) @ values

    def matrix(self, edges: Tensor) -> Tensor:
        """Arrange (sample, edge) as symmetric (sample, node, node) matrices."""
        nodes = int((1 + (1 + 8 * edges.shape[1]) ** 0.5) / 2)
        places = self.pairs[0] * nodes + self.pairs[1]
        upper = edges.new_zeros(len(edges), nodes * nodes).index_copy(1, places, edges).view(-1, nodes, nodes)
        return upper + upper.mT

    def _bgi_loss(self, p: Tensor, mu: Tensor) -> Tensor:
        eps = self.eps
        absent = (1 - mu + mu.square() / 2 + eps) / (1 - p + p.square() / 2 + eps)
        return (mu * torch.log((mu + eps) / (p + eps)) + (1 - mu) * absent.log()).abs().mean()  # eq. 21

    def _egt_loss(self, mu_s: Tensor, mu_t: Tensor, sigma_s: Tensor, sigma_t: Tensor) -> Tensor:
        spread = (sigma_t.square() + (mu_t - mu_s).square()) / (sigma_s + self.eps).square()
        return (2 * torch.log((sigma_s + self.eps) / (sigma_t + self.eps)) + spread - 1).mean()  # eq. 23
