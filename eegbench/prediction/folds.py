"""A run's stored folds, each with its model, its normalisation and its temperature."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from eegbench.core.errors import Findings, UserError
from eegbench.core.fingerprints import fingerprint
from eegbench.models.adapter import Adapter, code_fingerprint
from eegbench.models.base import Model
from eegbench.models.estimator import Estimator
from eegbench.models.optimisation import Optimisation
from eegbench.models.plain_module import PlainModule
from eegbench.models.spec import ModelSpec, class_for
from eegbench.models.targets import source_of
from eegbench.runner.settings import network_options
from eegbench.runs import integrity, upgrade
from eegbench.runs.run import Run
from eegbench.training.normalisation import Normalisation
from eegbench.training.samples import EVALUATION_BATCH
from eegbench.training.stored_model import restored
from eegbench.training.testing import answers_of


@dataclass(frozen=True, eq=False)
class TrainedFold:
    model: Model
    normalisation: Normalisation
    temperature: float

    @classmethod
    def load(cls, run: Run, number: int, findings: Findings, source: Any = None) -> "TrainedFold":
        """`source` is the function or class that makes the model, if its name does not lead to it."""
        layout = run.inputs.layout
        file = run.weights_file(number)
        name = file.relative_to(run.folder).as_posix()
        try:
            stored = run.upgraded(name, torch.load(file, map_location="cpu", weights_only=True))
            if fault := stored.get("fault"):
                raise UserError(f"{run.folder} cannot predict: {fault}\nMend the model, and train it again.")
            settings = run.settings.model.options | {"normalize": run.settings.normalize} | stored["chosen"]
            mode = settings.pop("normalize")
            source = source or _source(run)
            if run.is_upgraded:
                settings, doubts = upgrade.model_options(source, settings, is_plain=class_for(source) is PlainModule)
                findings.warnings += doubts
            spec = ModelSpec.of(source, network_options(settings), Optimisation())
            model = restored(spec, layout, stored)
            normalisation = Normalisation(mode, layout, run.inputs.recipe.smoothing).loaded(stored)
        except (OSError, RuntimeError, EOFError, KeyError, ValueError, pickle.UnpicklingError) as error:
            reason = str(error).partition("\n")[0][:200]
            raise UserError(f"{file} is damaged, or does not fit the model's code: {reason}") from None
        if (record := run.summary.files.get(name)) and integrity.differs(file, record):
            findings.warnings.append(integrity.changed_warning(run.folder, [name]))
        can_tell = not (run.is_upgraded and isinstance(model, Adapter))  # such code had another kind of hash
        if can_tell and isinstance(model, Estimator) and model.code_has_changed():
            findings.warnings.append("Your code in the estimator has changed since this run was trained.")
        elif can_tell and _has_changed(spec, run):
            findings.warnings.append(
                f"The source of {run.settings.model.target} has changed since this run was trained."
            )
        return cls(model, normalisation, stored["temperature"])

    def batches(self, windows: np.ndarray, starts: np.ndarray) -> Iterator[torch.Tensor]:
        """Yield the samples that begin at `starts`, in windows that are standardised already."""
        span = np.arange(self.normalisation.layout.shape[0])
        for first in np.split(starts, range(EVALUATION_BATCH, len(starts), EVALUATION_BATCH)):
            yield torch.from_numpy(windows[first[:, None] + span])

    def answers(self, windows: np.ndarray, starts: np.ndarray) -> np.ndarray:
        return answers_of(self.model, self.batches(windows, starts), self.temperature)


def _source(run: Run) -> Any:
    model = run.settings.model
    try:
        return source_of(model.target, model.options)
    except UserError:
        if not model.is_object:
            raise
    raise UserError(
        f"this run's model was the Python object {model.target}, and a run folder holds no code.\n"
        "Give that object again, as in eegbench.load_model(run, model=my_function)."
    )


def _has_changed(spec: ModelSpec, run: Run) -> bool:
    if spec.cls.__module__ == "__main__":  # its script is not this one
        return False
    if spec.cls is PlainModule:
        options = spec.options
        now = fingerprint(options["source"]).digest if run.settings.model.is_object else code_fingerprint(options)
        return bool(now != options["fingerprint"])
    return spec.source_digest != run.summary.model_source
