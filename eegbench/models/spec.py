"""A model's config, from which a new model is built for each fold."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import torch

from eegbench.errors import TrainingError, UserError
from eegbench.features.layout import Layout
from eegbench.models.base import Model
from eegbench.models.optimisation import Optimisation
from eegbench.options import checked, locate


@dataclass(frozen=True)
class ModelSpec:
    cls: type[Model]
    options: dict[str, Any]
    optimisation: Optimisation
    source_digest: str
    automatic: tuple[str, ...] = ()  # the settings that are `auto`; `options` has the first candidate of each

    @classmethod
    def load(cls, target: str, options: Mapping[str, Any], optimisation: Optimisation) -> "ModelSpec":
        model = locate(target, Model, "model")
        first = {name: values[0] for name, values in model.auto_values.items() if options.get(name) == "auto"}
        options = checked(model, {**options, **first}, "model", given=("data",))
        return cls(model, options, optimisation, model.source_digest, tuple(first))

    def settled(self) -> tuple["ModelSpec", dict[str, Any]]:
        """Return the spec with what the model fills in before a run, and that."""
        filled = self.cls.settled(self.options)
        return replace(self, options=self.options | filled), filled

    def candidates(self) -> list["ModelSpec"]:
        """Return a spec for each choice of the automatic settings."""
        choices = product(*([(name, value) for value in self.cls.auto_values[name]] for name in self.automatic))
        return [replace(self, options=self.options | dict(choice), automatic=()) for choice in choices]

    def build(self, data: Layout) -> Model:
        if self.cls.source_digest != self.source_digest:  # a worker imports the file anew
            raise TrainingError(f"the source of {self.cls.__name__} was edited during the run. Repeat the command.")
        model = self.cls(data, **self.options)
        model.optimisation = self.optimisation
        return model

    def check(self, data: Layout) -> int:
        """Refuse a model that does not fit the data, and return its number of parameters."""
        with torch.random.fork_rng([]), torch.no_grad():
            model = self.build(data).eval()
            model.verify()
            batch = torch.randn(2, *data.shape)
            try:
                shape = tuple(model(batch).shape)
            except (RuntimeError, ValueError, IndexError, AssertionError, AttributeError, TypeError) as error:
                raise UserError(
                    f"{self.cls.__name__} fails on a batch of shape {tuple(batch.shape)}: {error}"
                ) from None
        if shape != (2, data.n_classes):
            raise UserError(f"{self.cls.__name__} returns shape {shape} for 2 samples of {data.n_classes} classes.")
        return sum(parameter.numel() for parameter in model.parameters())
