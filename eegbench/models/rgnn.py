"""RGNN: a regularised graph neural network (Zhong, Wang and Miao 2022)."""

import torch
from pydantic import NonNegativeFloat, PositiveInt
from torch import Tensor, nn

from eegbench.core.options import DropRate
from eegbench.models.adversary import Adversarial, domain_loss
from eegbench.models.base import Batch, Layout
from eegbench.models.choices import Readout
from eegbench.models.layers import Dropout, distance_graph, normalised

_GLOBAL = ("FP1 FP2", "AF3 AF4", "F5 F6", "FC5 FC6", "C5 C6", "CP5 CP6", "P5 P6", "PO5 PO6", "O1 O2")
_OPPOSITES = ({"negative", "positive"}, {"sad", "happy"})  # which a viewer would not mistake for each other


def label_distributions(classes: tuple[str, ...], noise: float) -> Tensor:
    """Return (true class, class) for EmotionDL: a label's noise goes to the classes that are not its opposite."""
    near = torch.tensor([[{a, b} not in _OPPOSITES and a != b for b in classes] for a in classes]).float()
    if len(classes) == 2:
        near = 1 - torch.eye(2)
    others = near.sum(1, keepdim=True)
    # The paper's three classes each give 2/3 of the noise; its four spread it evenly over themselves and the near.
    given = noise * (2 / 3 if len(classes) == 3 else others / (others + 1))
    return (1 - given) * torch.eye(len(classes)) + given * near / others.clamp_min(1)


class RGNN(Adversarial):
    distributions: Tensor

    def __init__(
        self,
        data: Layout,
        *,
        hidden: PositiveInt,
        hops: PositiveInt,
        dropout: DropRate,
        readout: Readout,
        learn_graph: bool,
        sparsity: NonNegativeFloat,
        adversary: NonNegativeFloat,
        label_noise: DropRate,
    ) -> None:
        super().__init__(data)
        self.hops = hops
        self.readout = readout
        self.sparsity = sparsity
        self.adversary = adversary
        edges = distance_graph(data)
        sites = data.sites()
        edges -= torch.tensor([[f"{a} {b}" in _GLOBAL or f"{b} {a}" in _GLOBAL for b in sites] for a in sites]).float()
        self.lower = nn.Parameter(edges.tril(), requires_grad=learn_graph)  # the graph is symmetric
        self.convolution = nn.Linear(data.windows * data.depth, hidden)
        self.dropout = Dropout(dropout)
        self.head = nn.Linear(hidden * (data.n_rows if readout == "flatten" else 1), data.n_classes)
        self.discriminator = nn.Linear(hidden, 1)
        self.register_buffer("distributions", label_distributions(data.classes, label_noise), persistent=False)

    def adjacency(self) -> Tensor:
        return self.lower.tril() + self.lower.tril(-1).T

    def nodes(self, x: Tensor) -> Tensor:
        """Map (sample, window, channel, band) to (sample, channel, hidden) by a graph convolution, ReLU(S^L X W)."""
        spread = normalised(self.adjacency()).matrix_power(self.hops) @ x.transpose(1, 2).flatten(2)
        return self.convolution(spread).relu()

    def classify(self, nodes: Tensor) -> Tensor:
        return self.head(self.dropout(nodes.flatten(1) if self.readout == "flatten" else nodes.sum(1)))

    def forward(self, x: Tensor) -> Tensor:
        return self.classify(self.nodes(x))

    def loss(self, batch: Batch) -> tuple[Tensor, Tensor]:
        target = batch.target if self.adversary else None
        nodes = self.nodes(batch.x if target is None else torch.cat([batch.x, target.x]))
        logits = self.classify(nodes[: len(batch.x)])
        terms = {"classes": self.criterion(logits, batch.y @ self.distributions)}  # the divergence, plus a constant
        terms["sparsity"] = self.sparsity * self.adjacency().abs().sum()
        if target is not None:  # NodeDAT
            terms["domain"] = domain_loss(self.discriminator, nodes, self.progress(), self.adversary)
        return self.summed(**terms), logits

    def explain(self, train: Batch, test: Batch) -> dict[str, Tensor]:
        return {"adjacency": self.adjacency()}
