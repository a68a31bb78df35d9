"""Any `torch.nn.Module` as a model."""

import copy
import inspect
import warnings
from collections.abc import Mapping
from typing import Any, Literal

import torch
from pytorch_lightning import LightningModule
from torch import Tensor, nn
from torch.nn import functional as F

from eegbench.core.errors import Note, UserError
from eegbench.core.importing import described
from eegbench.core.text import words
from eegbench.models.adapter import Adapter
from eegbench.models.axes import Axes
from eegbench.models.base import Batch, Layout, Model
from eegbench.models.outputs import Outputs, as_list, by_key
from eegbench.models.targets import built, name_of
from eegbench.models.unsharing import unshare

_Ending = Literal["logits", "softmax", "sigmoid"]
_REARRANGING = ("View", "UnsafeView", "Reshape", "Squeeze", "Unsqueeze", "Select", "Slice", "Permute", "Transpose")
_HOOKS = (  # of a LightningModule, which it would get from the Trainer if it were not wrapped
    *words("configure_optimizers configure_gradient_clipping optimizer_step optimizer_zero_grad lr_scheduler_step"),
    *words("backward on_before_backward on_after_backward on_before_optimizer_step on_before_zero_grad"),
    *words("on_fit_start on_fit_end on_train_start on_train_end on_train_epoch_start on_train_epoch_end"),
    *words("on_train_batch_start on_train_batch_end on_validation_epoch_start on_validation_epoch_end"),
)


class PlainModule(Adapter):
    """A LightningModule among them trains by its own step and optimiser, on batches of (x, y)."""

    own_keys = (*Adapter.own_keys, "output", "extra_loss")

    def __init__(
        self,
        data: Layout,
        *,
        source: Any,
        arguments: dict[str, Any],
        axes: Any,
        fingerprint: str | None,
        output: Any,
        extra_loss: Any,
    ) -> None:
        super().__init__(data)
        self._name = name_of(source)
        self._axes = Axes.of(axes, data)
        self.network: Any = _own_module(source, arguments, data)
        unshare(self.network)  # before it is tried
        self.has_own_steps = defines(type(self.network), "training_step")
        if self.has_own_steps:
            self._pass_on_hooks()
        # By the value of `training`, since some networks return more in training, or less a softmax.
        self._outputs: dict[bool, Outputs] = {}
        self._endings = {False: self._ending(output, False, training=False)}
        untouched = copy.deepcopy(self.network.state_dict())  # a lazy layer has its weights by now
        self._endings[True] = self._ending(output, False if self.has_own_steps else extra_loss, training=True)
        self.network.load_state_dict(untouched)
        if len(self._outputs[True].losses) < len(as_list(extra_loss)):
            raise UserError(f"model.extra_loss={extra_loss} names no further output that {self._name} trains on.")

    def _pass_on_hooks(self) -> None:
        if not defines(type(self.network), "configure_optimizers"):
            raise UserError(f"{self._name} has a training_step, and so needs its own configure_optimizers.")
        for name in _HOOKS:
            if defines(type(self.network), name):
                setattr(self, name, getattr(self.network, name))
        self.automatic_optimization = self.network.automatic_optimization
        self.network.log = self.log

    def _ending(self, output_key: Any, extra_loss: Any, *, training: bool) -> _Ending:
        """Try the network on noise, and refuse it if it does not fit the data."""
        samples = 3 if self.data.n_classes != 3 else 4  # so that no other axis passes for the samples
        x = torch.randn(samples, *self.data.shape, generator=torch.Generator().manual_seed(0))
        given = self._axes.described(samples)
        advice = "Check its constructor's sizes. See model.axes too, as in axes: [flat] or axes: [1, channel, time]."
        try:
            with torch.set_grad_enabled(training):
                returned = self.network.train(training)(self.arranged(x))
        except Exception as error:  # it may be any code
            raise UserError(f"{self._name} fails on {given}: {described(error)}\n{advice}") from error
        try:
            self._outputs[training] = Outputs.of(returned, (samples, self.data.n_classes), output_key, extra_loss)
        except UserError as error:
            text = str(error) if "\n" in str(error) else f"{error}\n{advice}"
            raise UserError(f"{self._name} was given {given}, and returned {text}") from None
        output = by_key(returned)[self._outputs[training].logits].reshape(samples, -1)
        self._is_flat = by_key(returned)[self._outputs[training].logits].ndim == 1
        if not (output >= 0).all():
            return "logits"
        if output.shape[1] > 1 and ((output.sum(1) - 1).abs() < 1e-5).all():
            return "softmax"
        return "sigmoid" if (output <= 1).all() and self._last_operation(x).startswith("Sigmoid") else "logits"

    def _last_operation(self, x: Tensor) -> str:
        """Ask autograd, since the logits of an untrained network may well lie between 0 and 1."""
        try:
            with torch.enable_grad(), torch.random.fork_rng([]):
                operation = by_key(self.network(self.arranged(x)))[self._outputs[self.network.training].logits].grad_fn
        except RuntimeError:  # in evaluation, it may count on there being no gradients
            return ""
        while operation is not None and operation.name().startswith(_REARRANGING):
            operation = operation.next_functions[0][0]
        return "" if operation is None else str(operation.name())

    def verify(self) -> None:
        if not any(parameter.requires_grad for parameter in self.parameters()):
            raise UserError(f"{self._name} has no parameter to train.")
        if self.has_own_steps:
            return
        if self._endings[True] == "softmax":
            warnings.warn(
                f"{self._name} ends in a softmax, so eegbench takes the logarithm of its output. If your own code "
                "gives that output to CrossEntropyLoss, it applies the softmax twice.",
                Note,
                stacklevel=1,
            )
        if self._endings[True] == "sigmoid":
            warnings.warn(
                f"{self._name} ends in a sigmoid, so eegbench undoes it, and trains on the {self.objective.loss_name} "
                "of the values before it.",
                Note,
                stacklevel=1,
            )

    def arranged(self, x: Tensor) -> Tensor:
        return self._axes.arranged(x)

    def wrapped(self) -> nn.Module:
        return self.network

    def forward(self, x: Tensor) -> Tensor:
        return self._logits(by_key(self.network(self.arranged(x))), len(x))

    def _logits(self, outputs: Mapping[Any, Any], samples: int) -> Tensor:
        output: Tensor = outputs[self._outputs[self.training].logits].reshape(samples, -1)  # one may be squeezed
        ending = self._endings[self.training]
        if ending == "softmax":
            return output.clamp_min(torch.finfo(output.dtype).tiny).log()
        if ending == "sigmoid":
            output = output.logit(eps=torch.finfo(output.dtype).eps)
        return F.pad(output, (1, 0)) if output.shape[1] < self.data.n_classes else output  # one is the second class's

    def loss(self, batch: Batch) -> tuple[Tensor, Tensor]:
        outputs = by_key(self.network(self.arranged(batch.x)))
        logits = self._logits(outputs, len(batch.x))
        loss = self.criterion(logits, batch.y)
        if extra := [torch.as_tensor(outputs[key]).mean() for key in self._outputs[self.training].losses]:
            loss = self.summed(classes=loss, extra=sum(extra))
        return loss, logits

    def training_step(self, batch: Batch, index: int) -> Tensor | None:
        if not self.has_own_steps:
            return super().training_step(batch, index)
        loss = self.own_step("training_step", batch, index)
        with torch.no_grad():  # its step does not give its logits away
            modes = [(module, module.training) for module in self.modules()]
            logits = self.eval()(batch.x)
            for module, training in modes:
                module.training = training
        shown = self.criterion(logits, batch.y) if loss is None else loss.detach()
        self._seen["train"].append((shown, logits, batch.y))
        return loss

    def validation_step(self, batch: Batch, index: int) -> None:
        super().validation_step(batch, index)
        if self.has_own_steps and defines(type(self.network), "validation_step"):  # a scheduler may watch what it logs
            self.own_step("validation_step", batch, index)

    def own_step(self, name: str, batch: Batch, index: int) -> Tensor | None:
        """`y` has the classes' numbers, unless an augmentation has mixed them. A lone output's has that one's shape."""
        is_column = self.data.n_classes == 1 and not self._is_flat
        pair = self.arranged(batch.x), batch.y if is_column else self.objective.plain(batch.y)
        step = getattr(self.network, name)
        result = step(pair, index) if len(inspect.signature(step).parameters) > 1 else step(pair)
        return result.get("loss") if isinstance(result, Mapping) else result


def defines(source: Any, hook: str) -> bool:
    """Whether it is the class of a LightningModule that has its own form of a hook."""
    is_lightning = isinstance(source, type) and issubclass(source, LightningModule)
    return is_lightning and getattr(source, hook) is not getattr(LightningModule, hook)


def _own_module(source: Any, arguments: Mapping[str, Any], layout: Layout) -> nn.Module:
    """Build a module whose weights no other fold has touched."""
    module = built(source, arguments, layout)
    if isinstance(module, Model):
        raise UserError(f"{name_of(source)} returns a subclass of Model, whose hooks would be lost. Give that class.")
    if hasattr(module, "configure_optimizers") and not isinstance(module, LightningModule):
        raise UserError(f"{name_of(source)} is of the package lightning. Let it import pytorch_lightning instead.")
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
