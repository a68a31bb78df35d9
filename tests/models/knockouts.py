"""Ways to take one part out of a trained model: for planted tasks here, and for real EEG in scripts/knockouts.py."""

import copy

import torch
from torch import nn


def _no_attention(model, x):
    for layer in model.layers:
        layer.output.weight.zero_()


def _no_order(model, x):
    weight = model.embedding.weight.unflatten(1, (model.data.windows, -1))
    weight.copy_(weight.mean(1, keepdim=True).expand_as(weight))


def _no_graph_norm(model, x):
    norm = model.graph_norm
    norm.forward = lambda values: norm.bias + norm.gain * values


def _alike(table):
    """Give every channel the mean of an encoding, so that it tells nothing and still has its usual size."""

    def knock_out(model, x):
        table(model).register_forward_hook(lambda _, __, output: output.mean(0).expand_as(output))

    return knock_out


def _absorbed(change):
    """Change eq. 6, and let a projection that follows it make up for that: a part that it can replace does no work."""

    def knock_out(model, x):
        before = model.projection(model.convolution(x)).flatten(0, 1).double()
        change(model.convolution)
        if isinstance(model.projection, nn.Linear):
            after = nn.functional.pad(model.convolution(x).flatten(0, 1), (0, 1), value=1).double()
            fitted = torch.linalg.lstsq(after, before, driver="gelsd").solution
            model.projection.weight.copy_(fitted[:-1].T)
            model.projection.bias.copy_(fitted[-1])

    return knock_out


def _even_graph(total):
    def change(convolution):
        even = torch.full_like(convolution.adjacency(), total / len(convolution.embedding))
        convolution.adjacency = lambda: even

    return change


def _first_channels_weights(convolution):
    graph = convolution.adjacency()
    convolution.adjacency = lambda: graph
    convolution.embedding.copy_(convolution.embedding[0].expand_as(convolution.embedding).clone())


def _no_temporal_attention(model, x):
    for unit in model.encoder:
        unit.output.weight.zero_()


def _starting_graph(model, x):
    model.edges.copy_(torch.tensor(5 / (100 * model.data.distances()).clip(5**0.5) ** 2))


def _edges(names, change):
    def knock_out(model, x):
        for rda in (getattr(model, name) for name in names):
            rda.edges = lambda nodes, edges=rda.edges: change(edges(nodes))

    return knock_out


def _zeroed(field):
    return lambda edges: edges._replace(**{field: 0 * getattr(edges, field)})


def _mean_graphs(model, x):
    """Give every sample the mean edges of `x`."""
    for rda in dict.fromkeys([model.spatial, model.temporal]):
        seen, edges = [], rda.edges
        rda.edges = lambda nodes, seen=seen, edges=edges: seen.append(edges(nodes)) or seen[-1]
        model(x)
        rda.edges = lambda nodes, all=seen[0]: type(all)(*(each.mean(0).expand(len(nodes), -1) for each in all))


def _even(field):
    def change(edges):
        values = getattr(edges, field)
        return edges._replace(**{field: values.mean(1, keepdim=True).expand_as(values)})

    return change


def _no_peripheral_encoders(model, x):
    for name, encoder in model.encoders.items():
        if name != "eeg":
            encoder.pointwise.weight.zero_()


BOTH = ("spatial", "temporal")
PARTS = {
    "mvgt": {
        "region encoding": _alike(lambda model: model.region_embedding),
        "centrality encoding": _alike(lambda model: model.edge_projection),
        "structure bias": lambda model, x: model.bias_projection[-1].weight.zero_(),
        "order of the windows": _no_order,
        "GraphNorm": _no_graph_norm,
        "attention": _no_attention,
        "recycling": lambda model, x: setattr(model, "recycling", 1),
    },
    "cagten": {
        "graph": _absorbed(_even_graph(0)),
        "graph's choice of neighbours": _absorbed(_even_graph(1)),
        "channels' own weights": _absorbed(_first_channels_weights),
        "attention over windows": _no_temporal_attention,
        "positions": lambda model, x: model.positions.copy_(model.positions.mean(0).expand_as(model.positions)),
    },
    "cugcn": {
        "graph": lambda model, x: model.edges.copy_(torch.eye(len(model.edges))),
        "what the graph learned": _starting_graph,
        "sum over layers": lambda model, x: model.alpha[:-1].zero_(),
        "layers after the first": lambda model, x: model.alpha[1:].zero_(),
        "layers after the third": lambda model, x: model.alpha[3:].zero_(),
    },
    "vbhgnn": {
        "both graphs": _edges(BOTH, _zeroed("mean")),
        "spatial graph": _edges(["spatial"], _zeroed("mean")),
        "temporal graph": _edges(["temporal"], _zeroed("mean")),
        "BGI's gate, closed": _edges(BOTH, _zeroed("posterior")),
        "BGI's choice of edges": _edges(BOTH, _even("posterior")),
        "EGT's choice of edges": _edges(BOTH, _even("mean")),
        "each sample's own graphs": _mean_graphs,
        "peripheral encoders": _no_peripheral_encoders,
    },
}


@torch.no_grad()
def without(model, name, part, x):
    """Return a copy of a model that lacks a part. `x` are training samples."""
    model = copy.deepcopy(model).eval()
    PARTS[name][part](model, x)
    return model
