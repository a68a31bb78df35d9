"""Any `torch.nn.Module` as a model."""

import copy
import warnings
from collections.abc import Mapping
from typing import Any, Literal

import torch
from torch import Tensor, nn

from eegbench.core.errors import Note, UserError
from eegbench.models.adapter import Adapter
from eegbench.models.axes import Axes
from eegbench.models.base import Layout, Model
from eegbench.models.targets import built, name_of
from eegbench.models.unsharing import unshare

_Ending = Literal["logits", "softmax", "sigmoid"]
_REARRANGING = ("View", "UnsafeView", "Reshape", "Squeeze", "Unsqueeze", "Select", "Slice", "Permute", "Transpose")


class PlainModule(Adapter):
    def __init__(
        self, data: Layout, *, source: Any, arguments: dict[str, Any], axes: Any, fingerprint: str | None
    ) -> None:
        super().__init__(data)
        self._name = name_of(source)
        self._axes = Axes.of(axes, data)
        self.network = _own_module(source, arguments, data)
        unshare(self.network)  # before it is tried
        # By the value of `training`, since some networks apply their softmax only in evaluation.
        self._endings = {False: self._ending(training=False)}
        untouched = copy.deepcopy(self.network.state_dict())  # a lazy layer has its weights by now
        self._endings[True] = self._ending(training=True)
        self.network.load_state_dict(untouched)

    @torch.no_grad()
    def _ending(self, training: bool) -> _Ending:
        """Try the network on noise, and refuse it if it does not fit the data."""
        samples = 3 if self.data.n_classes != 3 else 4  # so that no other axis passes for the samples
        x = torch.randn(samples, *self.data.shape, generator=torch.Generator().manual_seed(0))
        given = self._axes.described(samples)
        advice = "See model.axes, and the sizes that its constructor gets."
        try:
            output = _first(self.network.train(training)(self.arranged(x)))
        except Exception as error:  # it may be any code
            raise UserError(f"{self._name} fails on {given}: {type(error).__name__}: {error}\n{advice}") from error
        wanted = (samples, self.data.n_classes)
        if not isinstance(output, Tensor) or output.shape != wanted:
            came = f"shape {tuple(output.shape)}" if isinstance(output, Tensor) else type(output).__name__
            raise UserError(
                f"{self._name} was given {given}, and returned {came}. It must return {wanted}, which is "
                f"(sample, class).\n{advice}"
            )
        if not (output >= 0).all():
            return "logits"
        if ((output.sum(1) - 1).abs() < 1e-5).all():
            return "softmax"
        return "sigmoid" if (output <= 1).all() and self._last_operation(x).startswith("Sigmoid") else "logits"

    def _last_operation(self, x: Tensor) -> str:
        """Ask autograd, since the logits of an untrained network may well lie between 0 and 1."""
        try:
            with torch.enable_grad(), torch.random.fork_rng([]):
                operation = _first(self.network(self.arranged(x))).grad_fn
        except RuntimeError:  # in evaluation, it may count on there being no gradients
            return ""
        while operation is not None and operation.name().startswith(_REARRANGING):
            operation = operation.next_functions[0][0]
        return "" if operation is None else str(operation.name())

    def verify(self) -> None:
        if not any(parameter.requires_grad for parameter in self.parameters()):
            raise UserError(f"{self._name} has no parameter to train.")
        if self._endings[True] == "softmax":
            warnings.warn(
                f"{self._name} ends in a softmax, so eegbench takes the logarithm of its output. If your own code "
                "gives that output to CrossEntropyLoss, it applies the softmax twice.",
                Note,
                stacklevel=1,
            )
        if self._endings[True] == "sigmoid":
            warnings.warn(
                f"{self._name} ends in a sigmoid, so eegbench undoes it, and trains on the cross-entropy of the values "
                "before it.",
                Note,
                stacklevel=1,
            )

    def arranged(self, x: Tensor) -> Tensor:
        return self._axes.arranged(x)

    def wrapped(self) -> nn.Module:
        return self.network

    def forward(self, x: Tensor) -> Tensor:
        output: Tensor = _first(self.network(self.arranged(x))).reshape(len(x), -1)  # one sample may be squeezed
        ending = self._endings[self.training]
        if ending == "softmax":
            return output.clamp_min(torch.finfo(output.dtype).tiny).log()
        if ending == "sigmoid":
            return output.logit(eps=torch.finfo(output.dtype).eps)
        return output


def _first(output: Any) -> Any:
    if isinstance(output, Mapping) and output:
        return output.get("logits", next(iter(output.values())))
    return output[0] if isinstance(output, tuple | list) and output else output


def _own_module(source: Any, arguments: Mapping[str, Any], layout: Layout) -> nn.Module:
    """Build a module whose weights no other fold has touched."""
    module = built(source, arguments, layout)
    if isinstance(module, Model):
        raise UserError(f"{name_of(source)} returns a subclass of Model, whose hooks would be lost. Give that class.")
    if not isinstance(module, nn.Module):
        raise UserError(f"{name_of(source)} returns {type(module).__name__}, and must return a torch.nn.Module.")
    # It may hand out a layer that was made once, such as a pretrained one. Training that would leak between folds.
    with torch.random.fork_rng([]):
        another = built(source, arguments, layout)
    if _tensors(module) & _tensors(another):
        return copy.deepcopy(module)
    return module


def _tensors(module: nn.Module) -> set[int]:
    return {id(tensor) for tensor in (*module.parameters(), *module.buffers())}
