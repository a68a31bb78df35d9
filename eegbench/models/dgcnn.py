"""DGCNN: a dynamical graph convolutional network (Song et al. 2020), the field's usual baseline."""

import torch
from pydantic import PositiveInt
from torch import Tensor, nn

from eegbench.models.base import Batch, Layout, Model
from eegbench.models.choices import Degrees
from eegbench.models.layers import normalised


class DGCNN(Model):
    """`order` counts the Chebyshev terms: order 2 filters with the identity and the scaled Laplacian."""

    def __init__(
        self, data: Layout, *, order: PositiveInt, outputs: PositiveInt, hidden: PositiveInt, degrees: Degrees = "both"
    ) -> None:
        super().__init__(data)
        self.order = order
        features = data.windows * data.depth
        self.by_rows = degrees == "rows"
        self.norm = nn.BatchNorm1d(features)
        self.edges = nn.Parameter(torch.rand(data.n_rows, data.n_rows) / data.n_rows)
        self.filter = nn.Linear(order * features, outputs, bias=False)
        self.hidden = nn.Linear(data.n_rows * outputs, hidden)
        self.head = nn.Linear(hidden, data.n_classes)

    def adjacency(self) -> Tensor:
        return torch.relu(self.edges)

    def forward(self, x: Tensor) -> Tensor:
        terms = [self.norm(x.transpose(2, 3).flatten(1, 2))]  # (sample, feature, node)
        # With the largest eigenvalue taken as 2, the scaled Laplacian is minus the normalised adjacency.
        laplacian = -normalised(self.adjacency(), self.by_rows).T
        for k in range(1, self.order):
            terms.append(terms[-1] @ laplacian if k == 1 else 2 * terms[-1] @ laplacian - terms[-2])
        filtered = torch.bmm(self.filter.weight.expand(len(x), -1, -1), torch.cat(terms, dim=1)).relu_()
        return self.head(self.hidden(filtered.flatten(1)).relu_())

    def explain(self, train: Batch, test: Batch) -> dict[str, Tensor]:
        return {"adjacency": self.adjacency()}
