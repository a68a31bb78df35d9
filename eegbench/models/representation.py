"""A network's head, and the representation of a sample that a layer is given."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn

from eegbench.core.errors import UserError, suggestion
from eegbench.models.base import Model

_SAMPLES = 5
_LINEAR = (nn.Linear, nn.Conv1d, nn.Conv2d)


@contextmanager
def inputs_of(layers: Mapping[str, nn.Module]) -> Iterator[dict[str, Tensor]]:
    """Yield the latest input of each layer that is called meanwhile, in the order of those calls."""
    inputs: dict[str, Tensor] = {}

    def keep(name: str, layer: nn.Module, arguments: tuple[Any, ...]) -> None:
        if arguments and torch.is_tensor(arguments[0]):
            inputs.pop(name, None)
            inputs[name] = arguments[0]

    with ExitStack() as hooks:
        for name, layer in layers.items():
            hooks.enter_context(layer.register_forward_pre_hook(partial(keep, name)))
        yield inputs


def _tried(model: Model) -> dict[str, Tensor]:
    """Return the input of each of its modules on noise, and leave the model as it was."""
    modes = [(module, module.training) for module in model.modules()]
    with inputs_of(dict(model.named_modules())) as inputs, torch.random.fork_rng([]):
        model.eval()(torch.randn(_SAMPLES, *model.data.shape).to(model.device).type(model.dtype))
    for module, training in modes:
        module.training = training
    return inputs


def head_of(model: Model) -> str | None:
    """Return the name of the last linear layer that a sample passes. A convolution counts as one."""
    linear = [name for name in _tried(model) if isinstance(model.get_submodule(name), _LINEAR)]
    return linear[-1] if linear else None


def representing_layer(model: Model, named: str | None) -> tuple[str, Tensor] | None:
    """Return the layer whose input is a sample's representation, with that of noise. `named` is the user's choice."""
    inputs = _tried(model)
    layers = {name.removeprefix("network."): name for name in inputs if name}
    if named is not None and named not in layers:
        raise UserError(f"model.embedding: no sample passes a layer {named}. {suggestion(named, layers)}")
    layer = head_of(model) if named is None else layers[named]
    if layer is None or len(inputs[layer]) != _SAMPLES:
        return None
    return layer, inputs[layer]


@torch.enable_grad()
def embedding_of(model: Model, named: str | None) -> tuple[str, int]:
    """Return the layer on whose input an adaptation acts, and the size of that."""
    found = representing_layer(model, named)
    if found is None:
        raise UserError(
            "eegbench finds no layer that takes one representation for each sample.\n"
            "Name one with +model.embedding=<layer> or, if the model has none, use adaptation=none."
        )
    layer, representations = found
    if not representations.requires_grad:
        raise UserError(
            f"no weight that trains lies before the layer {layer.removeprefix('network.')}, so there is no "
            "representation to adapt.\nUse adaptation=none."
        )
    return layer, representations[0].numel()
