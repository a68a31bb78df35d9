"""Giving a new model memory of its own, so that no fold inherits what another has seen."""

from typing import Any

import numpy as np
from torch import Tensor, nn
from torch.nn.parameter import is_lazy


def unshare(model: nn.Module) -> None:
    """Copy its parameters, buffers and arrays: `torch.from_numpy(a)` and `nn.Parameter(a)` keep the memory of `a`."""
    for parameter in model.parameters():
        if not is_lazy(parameter):
            parameter.data = parameter.data.clone()
    copies: dict[int, tuple[Any, Any]] = {}  # by the original's id, so that two layers which share one still do
    for module in model.modules():
        held = dict(module.named_buffers(recurse=False, remove_duplicate=False)) | vars(module)
        for name, value in held.items():
            if isinstance(value, np.ndarray):
                setattr(module, name, copies.setdefault(id(value), (value, value.copy()))[1])
            elif isinstance(value, Tensor) and not value.requires_grad and not is_lazy(value):
                setattr(module, name, copies.setdefault(id(value), (value, value.clone()))[1])
