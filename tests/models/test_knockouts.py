"""Each named part does work: a model solves a task that needs the part, and does worse once it is taken out."""

import pytest
import torch
from torch import nn

from eegbench.models.base import Batch
from eegbench.models.rda import RDA
from tests.models.building import build_model, configured, layout
from tests.models.knockouts import PARTS, without

SITES = ("FP1", "F4", "T7", "CZ", "P4", "O1")  # each in a region of its own
STRIP = ("T7", "C5", "C3", "C1", "CZ", "C2", "C4", "C6")  # neighbours in a row
SOLVED, WORSE = 0.9, 0.1  # the accuracy of the whole model, and what it must lose


def agree(first, second, others=1.0):
    """Whether two values have the same sign. No sum of functions of each tells, so the two must meet."""

    def task(x):
        signs = others * x.sign()
        signs[:, *first], signs[:, *second] = x[:, *first].sign(), x[:, *second].sign()
        return signs, signs[:, *first] == signs[:, *second]

    return task


def two_bands(x):
    """Whether two bands of the one active channel have the same sign, which no single mixture of them tells."""
    x[:, :, 1:] = 0
    return x, x[:, 0, 0, 0] * x[:, 0, 0, 1] > 0


def two_bands_beside_noise(x):
    """Whether both are high, beside a loud channel that the graph must leave out."""
    return x * torch.tensor([3, 0, 0, 0, 0, 6])[:, None], (x[:, 0, 0, :2] > -0.55).all(1)


def earlier_is_larger(x):
    return x, x[:, 0, 2, 0] - x[:, 0, :, 0].mean(1) > x[:, 1, 2, 0] - x[:, 1, :, 0].mean(1)


def one_channel(x):
    return x, x[:, 0, 2, 0] > 0


def under_an_offset(x):
    return x + 20 * torch.randn(len(x), 1, 1, 1), x[:, 0, 2, 0] > x[:, 0, :, 0].mean(1)


def louder_muscle(x):
    labels = torch.rand(len(x)) < 0.5
    x[labels, :, -1] *= 3
    return x, labels


def flagged_node(x):
    """The sign of whichever other node carries the flag, so that each sample needs a graph of its own."""
    flagged, x = torch.randint(1, x.shape[2], (len(x),)), x.sign()
    x[:, 0, :, 1] = nn.functional.one_hot(flagged, x.shape[2])
    return x, x[torch.arange(len(x)), 0, flagged, 0] > 0


def stripes(x):
    """Which of several stripes a value lies in: more turns than one narrow layer can make."""
    value = 4 * torch.rand(len(x)) - 2
    x[:] = torch.linspace(-1, 1, x.shape[2])[:, None]
    x[:, 0, 2, 0] = value
    return x, value.floor() % 2 == 0


def mvgt(only=None, windows=1, **changes):
    sizes = {"width": 16, "bases": 8, "layers": 1, "feedforward": 32, "recycling": 1, "dropout": 0} | changes
    switches = {name: only in (None, name) for name in ("region_encoding", "centrality", "structure_bias")}
    return lambda: build_model("mvgt", layout(SITES, windows, 3, 2), **sizes, **switches)


def cagten(windows, outputs):
    sizes = {"embedding": 4, "outputs": outputs, "layers": 1, "heads": 2, "feedforward": 32, "dropout": 0}
    return lambda **changes: build_model("cagten", layout(SITES, windows, 3, 2), **sizes | changes)


def cugcn(sites, chain=False):
    def build(**changes):
        model = build_model("cugcn", layout(sites, 1, 2, 2), hidden=16, **changes)
        model.training_samples = 500  # by which it divides eq. 12
        if chain:  # each layer then reaches one neighbour further, and no more
            model.edges.requires_grad_(False).copy_(torch.ones_like(model.edges).tril(1).triu(-1))
        return model

    return build


def vbhgnn(**changes):
    sizes = {"width": 16, "edge_width": 8, "hidden": 16, "temporal_nodes": 4, "filters": 2, "dropout": 0}
    return build_model("vbhgnn", layout(("FP1", "C3", "EMG"), depth=32, classes=2, rate=32), **sizes, **changes)


class OneRDA(nn.Module):
    """RDA by itself, read at its first node. In the whole model, eq. 3's residual lets a task bypass spatial RDA."""

    adapts = False

    def __init__(self, lacking=None):
        super().__init__()
        torch.manual_seed(0)
        form = {key: configured("vbhgnn").config["model"][key] for key in ("eps", "gate", "self_loops")}
        self.data = layout(SITES[:5], 1, 2, 2)
        self.spatial = self.temporal = RDA(5, 2, 16, **form)
        if lacking:
            PARTS["vbhgnn"][lacking](self, None)

    def forward(self, x):
        return self.spatial(x[:, 0], paired=False).nodes[:, 0]

    def loss(self, batch):
        return (nn.functional.cross_entropy(self(batch.x), batch.y),)


TWO_CHANNELS = agree((0, 1, 0), (0, 4, 1))
CASES = {  # the model's name and how to build it, the task and its steps, and the parts that the task needs
    "regions": ("mvgt", mvgt("region_encoding"), TWO_CHANNELS, 400, ["region encoding", "attention"]),
    "centrality": ("mvgt", mvgt("centrality"), TWO_CHANNELS, 300, ["centrality encoding"]),
    "bias": ("mvgt", mvgt("structure_bias"), TWO_CHANNELS, 400, ["structure bias"]),
    "depth": ("mvgt", mvgt(feedforward=2, recycling=3), stripes, 150, ["recycling"]),
    "order": ("mvgt", mvgt(windows=2), earlier_is_larger, 100, ["order of the windows"]),
    "offset": ("mvgt", mvgt(), under_an_offset, 60, ["GraphNorm"]),
    # A channel has one output, so its second band must leave through the graph and another channel's weights.
    "bands": ("cagten", cagten(1, 1), two_bands, 400, ["graph", "channels' own weights"]),
    "neighbours": ("cagten", cagten(1, 1), two_bands_beside_noise, 800, ["graph's choice of neighbours"]),
    "windows": ("cagten", cagten(2, 4), agree((0, 1, 0), (1, 4, 1)), 400, ["attention over windows", "positions"]),
    "near": ("cugcn", cugcn(STRIP), one_channel, 100, ["sum over layers"]),
    "apart": ("cugcn", cugcn(SITES), agree((0, 0, 0), (0, 5, 1), 0.1), 300, ["graph", "what the graph learned"]),
    "far": (
        "cugcn", cugcn(STRIP, chain=True), agree((0, 0, 0), (0, 7, 1), 0), 300,
        ["layers after the first", "layers after the third"],
    ),
    "muscle": (
        "vbhgnn", vbhgnn, louder_muscle, 120,
        ["both graphs", "temporal graph", "BGI's gate, closed", "peripheral encoders"],
    ),
    "flag": ("vbhgnn", OneRDA, flagged_node, 200, ["spatial graph", "each sample's own graphs"]),
    # Either of these two can stand in for the other, so each is tried with the other held even.
    "gate": ("vbhgnn", lambda: OneRDA("EGT's choice of edges"), flagged_node, 300, ["BGI's choice of edges"]),
    "weights": ("vbhgnn", lambda: OneRDA("BGI's choice of edges"), flagged_node, 300, ["EGT's choice of edges"]),
}  # fmt: skip


def trained(build, task, steps, start=0):
    """Return a trained model, and a source of new batches."""
    model = build()
    torch.manual_seed(start)

    def batch(samples):
        x, labels = task(torch.randn(samples, *model.data.shape))
        return Batch(x, torch.eye(2)[labels.long()])

    optimizer = torch.optim.Adam(model.parameters(), 0.01, fused=True)
    for _ in range(steps):
        optimizer.zero_grad()
        model.loss(batch(64)._replace(target=batch(64) if model.adapts else None))[0].backward()
        optimizer.step()
    return model.eval(), batch


def costs(case, **changes):
    """Return the accuracy, and what taking out each part costs."""
    name, build, task, steps, parts = CASES[case]

    def accuracy(scored):
        return (scored(x).argmax(1) == y.argmax(1)).float().mean().item()

    for start in range(4):  # such tasks have plateaus, and leaving one may hang on a processor's rounding
        model, batch = trained(lambda: build(**changes), task, steps, start)
        x, y, *_ = batch(1000)
        if accuracy(model) > SOLVED:
            break
    return accuracy(model), {
        part: accuracy(model) - accuracy(without(model, name, part, batch(500).x)) for part in parts
    }


@pytest.mark.parametrize("case", CASES)
def test_the_model_solves_a_task_that_needs_a_part_and_does_worse_without_it(case):
    accuracy, lost = costs(case)
    assert accuracy > SOLVED
    assert {part: cost for part, cost in lost.items() if cost < WORSE} == {}


def test_every_part_has_a_task():
    tested = {(name, part) for name, *_, parts in CASES.values() for part in parts}
    assert tested == {(name, part) for name, parts in PARTS.items() for part in parts}


@pytest.mark.parametrize(
    ("case", "fault", "idle"),
    [
        ("muscle", {"self_loops": True}, ["both graphs", "temporal graph"]),
        ("muscle", {"gate": "softplus"}, ["BGI's gate, closed"]),
        ("bands", {"width": 16, "outputs": 4}, ["graph", "channels' own weights"]),
        ("far", {"prior_precision": 1.0, "rescale_masks": False}, ["layers after the first", "layers after the third"]),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_the_other_forms_of_the_models_leave_parts_idle(case, fault, idle):
    lost = costs(case, **fault)[1]
    assert max(lost[part] for part in idle) < WORSE / 2


@pytest.mark.parametrize("loss", ["bgi", "egt"])
def test_each_alignment_loss_brings_its_divergence_down(loss):
    """They act in training alone, so they cannot be taken out afterwards."""

    def divergence(weight):
        model, batch = trained(lambda: vbhgnn(**{f"{loss}_weight": weight}), louder_muscle, 40)
        return sum(getattr(rda, f"{loss}_loss") for rda in model.adapt(batch(256).x, paired=True)[1:])

    assert divergence(1) < divergence(0) / 3


def test_cugcns_edge_predictor_keeps_more_where_the_task_cannot_spare_a_feature():
    """Masks too act in training alone."""

    def in_every_channel(x):
        labels = torch.rand(len(x)) < 0.5
        return x + 3 * (2.0 * labels - 1)[:, None, None, None], labels

    def keep(task):
        return trained(lambda: cugcn(SITES)(layers=1, keep=0.7), task, 200)[0].predictor.logit.sigmoid().item()

    assert keep(in_every_channel) < 0.7 < 0.85 < keep(one_channel)
