"""A run's stored folds, each with its model, its normalisation and its temperature."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch

from eegbench.errors import Findings, UserError
from eegbench.features.conversion import Part
from eegbench.models.base import Model
from eegbench.models.optimisation import Optimisation
from eegbench.models.spec import ModelSpec
from eegbench.normalisation import Normalisation
from eegbench.results import integrity
from eegbench.results.run import Run
from eegbench.runner.settings import network_options
from eegbench.training.samples import EVALUATION_BATCH
from eegbench.training.testing import probabilities


@dataclass(frozen=True)
class TrainedFold:
    model: Model
    normalisation: Normalisation
    temperature: float

    @classmethod
    def load(cls, run: Run, number: int, findings: Findings) -> "TrainedFold":
        layout = run.inputs.layout
        file = run.weights_file(number)
        try:
            stored = torch.load(file, map_location="cpu", weights_only=True)
            settings = run.settings.model.options | {"normalize": run.settings.normalize} | stored.get("chosen", {})
            mode = settings.pop("normalize")
            target = settings["_target_"]
            with torch.random.fork_rng([]):
                model = ModelSpec.load(target, network_options(settings), Optimisation()).build(layout).eval()
            model.load_state_dict(stored["state_dict"])
            normalisation = Normalisation(mode, layout, run.inputs.recipe.smoothing).loaded(stored)
        except (OSError, RuntimeError, EOFError, KeyError, ValueError, pickle.UnpicklingError) as error:
            reason = str(error).partition("\n")[0][:200]
            raise UserError(f"{file} is damaged, or does not fit the model's code: {reason}") from None
        name = file.relative_to(run.folder).as_posix()
        if (record := (run.summary.files or {}).get(name)) and integrity.differs(file, record):
            findings.warnings.append(integrity.changed_warning(run.folder, [name]))
        if model.source_digest != run.summary.model_source:
            findings.warnings.append(f"The source of {target} has changed since this run was trained.")
        return cls(model, normalisation, stored.get("temperature", 1.0))

    def probabilities(self, subject: str, windows: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """Classify the samples that begin at `starts`, in windows that are converted already."""
        values = self.normalisation.scaler(subject)(windows)
        span = np.arange(self.normalisation.layout.shape[0])
        batches = np.split(starts, range(EVALUATION_BATCH, len(starts), EVALUATION_BATCH))
        inputs = (torch.from_numpy(values[first[:, None] + span]) for first in batches)
        return probabilities(self.model, inputs, self.temperature)


class Person:
    """Somebody's trials, with the first windows of their samples. Folds that convert them alike share that work."""

    def __init__(self, name: str, trials: Sequence[tuple[Part, np.ndarray]], calibration: Sequence[Part]) -> None:
        self.name = name
        self.trials = trials
        self.calibration = calibration
        self._calibrated: dict[str, Normalisation] = {}
        self._converted: dict[tuple[str, bytes], list[np.ndarray]] = {}

    def classified(self, fold: TrainedFold) -> list[np.ndarray] | None:
        """Return each trial's probabilities, or None if the fold has no statistics of this person."""
        own = fold.normalisation
        if self.calibration:
            if own.mode not in self._calibrated:
                own.calibrate(self.name, self.calibration)
            first = self._calibrated.setdefault(own.mode, own)
            own.scalers = first.scalers
            own.centres = first.centres
        if not own.knows(self.name):
            return None
        if (key := (own.mode, own.centres.get(self.name, np.zeros(0)).tobytes())) not in self._converted:
            self._converted[key] = [own.converted(self.name, part) for part, _ in self.trials]
        pairs = zip(self._converted[key], self.trials, strict=True)
        return [fold.probabilities(self.name, windows, starts) for windows, (_, starts) in pairs]
