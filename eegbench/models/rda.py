"""VBH-GNN's Relationship Distribution Adaptation (Liu et al. 2024, section 3.2). Equation numbers are the paper's."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eegbench.models.choices import Gate

PRIOR_CAP = 0.4
_MEAN = 3  # the place of mu-bar among the heads
_CHUNK_VALUES = 2**17  # of edge embeddings at a time, so that they stay in the processor's cache


class _EdgeOutputs(torch.autograd.Function):
    """Computes relu(left_i + right_j) @ weight.T for the pairs i < j, without keeping the edge embeddings.

    They are by far the largest tensor of the model. Recomputing them for the backward pass, a few samples at a
    time, is faster than sending them to memory and back.
    """

    @staticmethod
    def _embeddings(left: Tensor, right: Tensor, pairs: Tensor) -> Tensor:
        return left.index_select(0, pairs[0]).add_(right.index_select(0, pairs[1])).relu_()

    @staticmethod
    def _chunks(left: Tensor, pairs: Tensor) -> list[tuple[slice, Tensor]]:
        """Return ranges of samples, each with the pairs as indices into its flattened nodes."""
        samples, nodes, width = left.shape
        step = max(1, _CHUNK_VALUES // max(1, pairs.shape[1] * width)) if left.is_cpu else samples
        flat = (pairs[:, None] + nodes * torch.arange(step, device=pairs.device)[:, None]).flatten(1)
        return [
            (slice(start, start + step), flat[:, : min(step, samples - start) * pairs.shape[1]])
            for start in range(0, samples, step)
        ]

    @staticmethod
    def forward(ctx: Any, left: Tensor, right: Tensor, weight: Tensor, pairs: Tensor) -> Tensor:
        ctx.save_for_backward(left, right, weight, pairs)
        outputs = [
            weight @ _EdgeOutputs._embeddings(left[part].flatten(0, 1), right[part].flatten(0, 1), flat).T
            for part, flat in _EdgeOutputs._chunks(left, pairs)
        ]
        return torch.cat(outputs, dim=1).view(len(weight), len(left), pairs.shape[1])

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, Tensor, None]:
        left, right, weight, pairs = ctx.saved_tensors
        to_left, to_right, to_weight = (torch.zeros_like(tensor) for tensor in (left, right, weight))
        for part, flat in _EdgeOutputs._chunks(left, pairs):
            embeddings = _EdgeOutputs._embeddings(left[part].flatten(0, 1), right[part].flatten(0, 1), flat)
            outer = gradient[:, part].flatten(1)
            to_weight.addmm_(outer, embeddings)
            inner = (outer.T @ weight).mul_(embeddings.sign_())
            to_left[part].flatten(0, 1).index_add_(0, flat[0], inner)
            to_right[part].flatten(0, 1).index_add_(0, flat[1], inner)
        return to_left, to_right, to_weight, None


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

    def __init__(
        self, nodes: int, width: int, edge_width: int, eps: float, gate: Gate = "softplus", self_loops: bool = True
    ) -> None:
        super().__init__()
        self.eps, self.gate, self.self_loops = eps, gate, self_loops
        self.register_buffer("pairs", torch.triu_indices(nodes, nodes, 1), persistent=False)
        self.first = nn.Linear(width, edge_width)
        self.second = nn.Linear(width, edge_width, bias=False)
        self.heads = nn.Linear(edge_width, 5)
        self.values = nn.Linear(width, width)
        if not self_loops:
            # All passes through the graph, so EGT's weights start around 1; around 0 they would pass only noise.
            self.heads.bias.data[_MEAN] = 1

    def edges(self, nodes: Tensor) -> Edges:
        # Eq. 6: a linear map of [v_i, v_j] is W1 v_i + W2 v_j, so nodes are projected before they are paired.
        left, right = (project(nodes).to(self.heads.weight.dtype) for project in (self.first, self.second))
        with torch.autocast(nodes.device.type, enabled=False):
            outputs = _EdgeOutputs.apply(left, right, self.heads.weight, self.pairs) + self.heads.bias[:, None, None]
        prior, mu_tilde, sigma_tilde, mean, deviation = outputs
        x = 2 * (F.softplus(mu_tilde) + self.eps) * F.softplus(sigma_tilde).square()  # eq. 12
        posterior = x / (1 + x + torch.hypot(x, torch.ones_like(x)))  # eq. 13, without its cancellation
        return Edges(PRIOR_CAP * prior.sigmoid(), posterior, mean, F.softplus(deviation))

    def forward(self, nodes: Tensor, paired: bool) -> Adapted:
        """Update (sample, node, width). If `paired`, the first half is the source and the second the target."""
        edges, domains = self.edges(nodes), 2 if paired else 1
        half = len(nodes) // domains
        source, target = edges.rows(slice(half)), edges.rows(slice(-half, None))

        heterogeneous = target.posterior
        if self.training:
            spread = (target.posterior * (1 - target.posterior)).clamp_min(self.eps).sqrt()
            heterogeneous = heterogeneous + spread * torch.randn_like(spread)  # eq. 16
        z = (heterogeneous if self.gate == "linear" else F.softplus(heterogeneous)).repeat(domains, 1)
        variance = z.abs() + self.eps if self.gate == "linear" else z  # a sample of eq. 16 can be negative
        mean, deviation = z * edges.mean, variance.sqrt() * edges.deviation  # eq. 17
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
        values, count = self.values(nodes), nodes.shape[1]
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
