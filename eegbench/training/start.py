"""The stored weights from which a fold's network starts, under `init_from`."""

from dataclasses import dataclass
from pathlib import Path
from pickle import UnpicklingError

import torch
from torch import Tensor, nn

from eegbench.core.errors import UserError
from eegbench.core.text import listing
from eegbench.models.base import Model, Pool
from eegbench.models.representation import head_of

_BATCH_NORMS = (nn.BatchNorm1d, nn.BatchNorm2d, nn.BatchNorm3d)


@dataclass(frozen=True)
class Start:
    file: Path
    has_other_classes: bool  # so that the head is made anew
    freeze: bool  # whether only the head trains

    def tensors(self, model: Model) -> dict[str, Tensor]:
        """Return those that a model takes over, and refuse one that they do not fit."""
        try:
            stored = torch.load(self.file, map_location="cpu", weights_only=True)["state_dict"]
        except (OSError, RuntimeError, EOFError, KeyError, ValueError, UnpicklingError) as error:
            raise UserError(f"init_from: {self.file} is missing or damaged ({type(error).__name__}).") from None
        own = model.state_dict()
        names = own.keys() | stored.keys()
        if self.has_other_classes:
            head = self._head(model)
            names = {name for name in names if not name.startswith(f"{head}.")}
        unfit = [
            name for name in names if name not in own or name not in stored or own[name].shape != stored[name].shape
        ]
        if unfit:
            raise UserError(
                f"init_from: the stored weights do not fit this model, in {listing(sorted(unfit), 4)}.\n"
                "Give the model the settings that it has in that run's config.yaml."
            )
        return {name: stored[name] for name in names}

    def apply(self, model: Model, train: Pool) -> None:
        """Give a new model the weights, and show it its training data. That may set buffers, but no parameter."""
        tensors = self.tensors(model)
        model.load_state_dict(tensors, strict=False)
        model.see_training_data(train)
        parameters = dict(model.named_parameters())
        model.load_state_dict({name: tensors[name] for name in tensors.keys() & parameters.keys()}, strict=False)
        if self.freeze:
            self.freeze_the_rest(model)

    def freeze_the_rest(self, model: Model) -> None:
        head = model.get_submodule(self._head(model))
        model.requires_grad_(False)
        head.requires_grad_(True)
        for module in model.modules():
            if isinstance(module, _BATCH_NORMS):
                module.eval()

    def _head(self, model: Model) -> str:
        head = head_of(model)
        if head is None:
            raise UserError("init_from: this model has no linear layer that could be its head.")
        return head
