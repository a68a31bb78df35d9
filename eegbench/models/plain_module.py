"""Any `torch.nn.Module` as a model."""

import copy
import warnings
from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor, nn

from eegbench.errors import UserError
from eegbench.models.adapter import Adapter
from eegbench.models.axes import Axes
from eegbench.models.base import Layout, Model
from eegbench.models.targets import built, name_of


class PlainModule(Adapter):
    def __init__(
        self, data: Layout, *, source: Any, arguments: dict[str, Any], axes: Any, fingerprint: str | None
    ) -> None:
        super().__init__(data)
        self._name = name_of(source)
        self._axes = Axes.of(axes, data)
        self.network = _own_module(source, arguments, data)
        # By the value of `training`, since some networks apply their softmax only in evaluation.
        self._ends_in_softmax = {False: self._gives_probabilities(training=False)}
        untouched = copy.deepcopy(self.network.state_dict())  # a lazy layer has its weights by now
        self._ends_in_softmax[True] = self._gives_probabilities(training=True)
        self.network.load_state_dict(untouched)

    @torch.no_grad()
    def _gives_probabilities(self, training: bool) -> bool:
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
        return bool((output >= 0).all() and ((output.sum(1) - 1).abs() < 1e-5).all())

    def verify(self) -> None:
        if not any(parameter.requires_grad for parameter in self.parameters()):
            raise UserError(f"{self._name} has no parameter to train.")
        if self._ends_in_softmax[True]:
            warnings.warn(
                f"{self._name} ends in a softmax, so eegbench takes the logarithm of its output. If your own code "
                "gives that output to CrossEntropyLoss, it applies the softmax twice.",
                stacklevel=1,
            )
        if self._mixes_samples():
            warnings.warn(
                f"{self._name}'s answer for a sample depends on the others in its batch, so test samples inform each "
                "other. An LSTM or a Transformer without batch_first=True does that.",
                stacklevel=1,
            )

    @torch.no_grad()
    def _mixes_samples(self) -> bool:
        x = torch.randn(5, *self.data.shape, generator=torch.Generator().manual_seed(0))
        answers = []
        for batch in ([0, 1, 2], [3, 1, 4]):
            with torch.random.fork_rng([]):
                answers.append(self.eval()(x[batch])[1])
        return not torch.allclose(answers[0], answers[1], rtol=1e-3, atol=1e-5, equal_nan=True)

    def arranged(self, x: Tensor) -> Tensor:
        return self._axes.arranged(x)

    def wrapped(self) -> nn.Module:
        return self.network

    def forward(self, x: Tensor) -> Tensor:
        output: Tensor = _first(self.network(self.arranged(x))).reshape(len(x), -1)  # one sample may be squeezed
        if self._ends_in_softmax[self.training]:
            return output.clamp_min(torch.finfo(output.dtype).tiny).log()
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
