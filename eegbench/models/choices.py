"""The named options of the built-in models, kept apart from torch so that a misspelt one is reported at once."""

from dataclasses import dataclass
from typing import Literal

from eegbench.electrodes.regions import Scheme

Backbone = Literal["egcn", "gcn", "sgc"]
Adjacency = Literal["distance", "coherence", "random"]
Degrees = Literal["both", "rows"]
Gate = Literal["linear", "softplus"]
Kernel = Literal["rbf", "linear"]
Readout = Literal["flatten", "sum"]


@dataclass(frozen=True)
class Choices:
    regions: Scheme | None = None
    backbone: Backbone | None = None
    adjacency: Adjacency | None = None
    degrees: Degrees | None = None
    gate: Gate | None = None
    kernel: Kernel | None = None
    readout: Readout | None = None
