"""A model's config, from which a new model is built for each fold."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import torch

from eegbench.core.errors import Findings, TrainingError, UserError
from eegbench.core.importing import described, in_its_folder, use_folder
from eegbench.core.options import checked
from eegbench.core.sources import require_current
from eegbench.features.layout import Layout
from eegbench.models import repeatability
from eegbench.models.adapter import Adapter
from eegbench.models.base import Model
from eegbench.models.estimator import Estimator
from eegbench.models.optimisation import Optimisation
from eegbench.models.plain_module import PlainModule
from eegbench.models.targets import is_estimator, name_of, source_of
from eegbench.models.trial_run import TrialRun, seeded, trial_run
from eegbench.models.unsharing import unshare


def class_for(source: Any) -> type[Model]:
    """Return a subclass of `Model` itself, and for anything else the adapter that wraps it."""
    if isinstance(source, type) and issubclass(source, Model):
        require_current(source)
        return source
    return Estimator if is_estimator(source) else PlainModule


@dataclass(frozen=True)
class ModelSpec:
    cls: type[Model]
    options: dict[str, Any]
    optimisation: Optimisation
    source_digest: str
    automatic: tuple[str, ...] = ()  # the settings that are `auto`; `options` has the first candidate of each
    folder: Path | None = None  # where its code lies
    embedding: str | None = None  # the layer whose input is a sample's representation

    @classmethod
    def load(cls, target: str, options: Mapping[str, Any], optimisation: Optimisation) -> "ModelSpec":
        return cls.of(source_of(target, options), options, optimisation)

    @classmethod
    def of(cls, source: Any, options: Mapping[str, Any], optimisation: Optimisation) -> "ModelSpec":
        """`source` is the class, the function or the object that makes the model."""
        model = class_for(source)
        options = dict(options)
        folder = use_folder(options.pop("folder", None))
        # A size of that name, as CAG-TEN has, is the constructor's.
        embedding = options.pop("embedding") if isinstance(options.get("embedding"), str) else None
        if issubclass(model, Adapter):
            options = model.options_for(source, options)
            return cls(model, options, optimisation, model.source_digest, folder=folder, embedding=embedding)
        if "arguments" not in inspect.signature(model).parameters:
            options |= options.pop("arguments", None) or {}
        if "fingerprint" not in inspect.signature(model).parameters:  # a class that was given from Python has one
            options = {key: value for key, value in options.items() if key != "fingerprint"}
        first = {name: values[0] for name, values in model.auto_values.items() if options.get(name) == "auto"}
        options = checked(model, {**options, **first}, "model", given=("data",))
        return cls(model, options, optimisation, model.source_digest, tuple(first), folder, embedding)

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
        use_folder(self.folder)
        with in_its_folder():
            model = self.cls(data, **self.options)
        model.optimisation = self.optimisation
        unshare(model)
        return model

    def check(self, data: Layout, findings: Findings | None = None) -> TrialRun:
        """Refuse a model that does not fit the data."""
        with seeded(), torch.no_grad():
            model = self.build(data).eval()
            with (findings or Findings()).listening():
                model.verify()
            if not model.at_once:  # the others can answer only once they are fitted
                self._require_logits(model, data)
                with Findings().listening():  # each fold warns of its trained model
                    self.probe(model, torch.randn(4, *data.shape, generator=torch.Generator().manual_seed(0)))
        with Findings().listening():
            return trial_run(model)

    def probe(self, model: Model, x: torch.Tensor) -> None:
        """Refuse a model in evaluation mode whose answers depend on its batch, and warn of one that is random."""
        if isinstance(model, Estimator):
            name = type(model.estimator).__name__
            why_random = "A step that draws random numbers outside fit does that."
            why_mixed = "A step that takes statistics in transform does that, as TangentSpace(tsupdate=True) does."
        else:
            name = name_of(self.options["source"] if isinstance(model, Adapter) else self.cls)
            why_random = "F.dropout without training=self.training does that."
            why_mixed = (
                "Batch normalisation without running statistics does that, and so does an LSTM or a Transformer "
                "without batch_first=True."
            )
        repeatability.probe(model, x, name, why_random=why_random, why_mixed=why_mixed)

    def _require_logits(self, model: Model, data: Layout) -> None:
        batch = torch.randn(2, *data.shape)
        try:
            shape = tuple(model(batch).shape)
        except (RuntimeError, ValueError, IndexError, AssertionError, AttributeError, TypeError) as error:
            raise UserError(
                f"{self.cls.__name__} fails on a batch of shape {tuple(batch.shape)}: {described(error)}"
            ) from None
        if shape != (2, data.n_classes):
            raise UserError(f"{self.cls.__name__} returns shape {shape} for 2 samples of {data.n_classes} classes.")
