"""`eegbench predict`: class probabilities for each window of a new recording."""

import pickle
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbench.errors import Findings, UserError, suggestion
from eegbench.features import tangent
from eegbench.features.extraction import Extracted, sample_starts
from eegbench.features.layout import Layout
from eegbench.features.scaling import Scaler, moments
from eegbench.formats.source import FileHints
from eegbench.models.optimisation import Optimisation
from eegbench.results.run import Run
from eegbench.results.scores import prediction_columns
from eegbench.runner.new_recordings import Pipeline
from eegbench.runner.settings import network_options
from eegbench.text import counted, listing


def predict_file(
    run: Run,
    file: Path,
    findings: Findings,
    *,
    fold: int | None,
    calibration: Sequence[Path],
    subject: str | None,
    baseline: Path | None,
    onset: float,
    duration: float | None,
    hints: FileHints,
) -> pd.DataFrame:
    folds = _chosen_folds(run, fold)
    if not 0 <= onset < np.inf or (duration is not None and not 0 < duration < np.inf):
        raise UserError("--onset must not be negative, and --duration must be positive.")
    layout, pipeline = Layout.from_json(run.data["layout"]), Pipeline(run, hints, baseline, findings)
    parts = pipeline.windows(file, onset, duration)
    if pipeline.familiar and fold is None:
        findings.warnings.append(f"{file} is among the run's data, so folds may have trained on it. See --fold.")
    if min(len(part.windows) for part in parts.values()) < layout.windows:
        raise UserError(f"{file} is shorter than the {counted(layout.windows, 'window')} that the model reads at once.")
    stride = run.config["model"]["stride"]
    starts = {key: sample_starts(len(part.windows), layout.windows, stride, part.gaps) for key, part in parts.items()}
    if not any(map(len, starts.values())):
        raise UserError(f"{file} has no whole sample left.", *findings.warnings[-1:])
    windows = {key: part.windows for key, part in parts.items()}
    standardise = _Standardiser(windows, layout, _calibration(run, pipeline, file, calibration, subject), subject)
    if marks := [mark for mark in run.marks if mark in ("simulated", "shuffled labels")]:
        findings.warnings.append(
            f"This run is marked {' and '.join(marks)}: its predictions say nothing about real EEG."
        )
    if run.summary.leaky:
        findings.warnings.append("This run is marked leaky: expect it to do worse on new recordings than its score.")

    import torch

    from eegbench.models.spec import ModelSpec
    from eegbench.training.epochs import probabilities
    from eegbench.training.samples import EVALUATION_BATCH

    settings = run.config["model"]
    with torch.random.fork_rng([]):
        model = ModelSpec.load(settings["_target_"], network_options(settings), Optimisation()).build(layout).eval()
    if model.source_digest != run.results["model_source"]:
        findings.warnings.append(f"The source of {settings['_target_']} has changed since this run was trained.")
    by_fold, known = [], set()
    for number in folds:
        try:
            stored = torch.load(run.weights_file(number), map_location="cpu", weights_only=True)
            model.load_state_dict(stored["state_dict"])
        except (OSError, RuntimeError, EOFError, KeyError, pickle.UnpicklingError) as error:
            reason = str(error).partition("\n")[0][:200]
            raise UserError(
                f"{run.weights_file(number)} is damaged, or does not fit the model's code: {reason}"
            ) from None
        known |= {*stored.get("subject_scalers", ()), *stored.get("subject_centres", ())}
        if inputs := standardise(stored):
            batches = (
                torch.from_numpy(values[first[:, None] + np.arange(layout.shape[0])])
                for key, values in inputs.items()
                for first in np.split(starts[key], range(EVALUATION_BATCH, len(starts[key]), EVALUATION_BATCH))
                if len(first)
            )
            by_fold.append(probabilities(model, batches))
    if not by_fold:
        raise UserError(f"--subject: the run has no statistics of {subject}. {suggestion(subject, sorted(known))}")

    places = [
        pd.DataFrame({"trial": key, "window": starts[key], "onset": onset + starts[key] * part.seconds})
        for key, part in parts.items()
    ]
    table = pd.concat(places, ignore_index=True).dropna(axis=1)
    return table.assign(**prediction_columns(np.mean(by_fold, axis=0), layout.classes))


def _chosen_folds(run: Run, fold: int | None) -> list[int]:
    folds = run.folds["fold"].tolist() if run.results["folds_done"] else []
    if not folds or (fold is not None and fold not in folds):
        raise UserError(f"{run.folder} has no weights for that: its finished folds are {listing(folds, 40) or 'none'}.")
    return folds if fold is None else [fold]


class _Standardiser:
    """Treats a new recording's windows as a fold treated its own: by a person's calibration, or by what it stored."""

    def __init__(
        self, windows: dict[int | None, np.ndarray], layout: Layout, calibration: list[Extracted], subject: str | None
    ) -> None:
        self.windows, self.layout, self.subject = windows, layout, subject
        self.scaler, self.centre = None, None
        self._vectors: dict[bytes, dict[int | None, np.ndarray]] = {}
        if calibration and layout.ridge is not None:
            runs = [tangent.unbroken(part.windows, part.gaps) for part in calibration]
            if not any(len(run) >= layout.windows for own in runs for run in own):
                raise UserError(f"--calibration: no recording has the {layout.windows} windows of one sample.")
            self.centre = tangent.centre_of(runs, layout)
        elif calibration:
            own = [moments(part.kept, signal=layout.rate is not None) for part in calibration]
            self.scaler = Scaler.pooled(own, [1] * len(own))

    def __call__(self, stored: dict[str, Any]) -> dict[int | None, np.ndarray] | None:
        """Return the standardised windows of each trial, or None if this fold does not know the subject."""
        windows, centre = self.windows, self.centre
        if centre is None and "subject_centres" in stored:
            if self.subject not in stored["subject_centres"]:
                return None
            centre = stored["subject_centres"][self.subject].numpy()
        if self.layout.ridge is not None:
            if (key := b"" if centre is None else centre.tobytes()) not in self._vectors:
                self._vectors[key] = {k: tangent.vectors(each, self.layout, centre) for k, each in windows.items()}
            windows = self._vectors[key]
        tensors = stored.get("scaler") or stored["subject_scalers"].get(self.subject)
        scaler = self.scaler or (tensors and Scaler(tensors["mean"].numpy(), tensors["deviation"].numpy()))
        return {trial: scaler(each) for trial, each in windows.items()} if scaler else None


def _calibration(
    run: Run, pipeline: Pipeline, file: Path, files: Sequence[Path], subject: str | None
) -> list[Extracted]:
    """Return the windows of the new person's own recordings, if the run needs them."""
    if run.config["normalize"] != "subject":
        if files or subject:
            raise UserError(
                f"this run has normalize={run.config['normalize']}, so --calibration and --subject do not apply."
            )
        return []
    if bool(files) == bool(subject):
        raise UserError(
            "this run normalises each person by their own statistics (normalize=subject), and a one-class file "
            "normalised by itself would lose its class.\n"
            "Either name recordings of this person that cover the classes evenly, with --calibration FILE [FILE ...], "
            "or name a person of the run, with --subject."
        )
    parts = [part for path in files for part in pipeline.windows(path).values()]
    if len(parts) == 1 and files[0].samefile(file):
        pipeline.findings.warnings.append(
            "The file is its own calibration. If it holds one class only, normalising has erased that class."
        )
    sound = [part for part in parts if len(part.kept)]
    if parts and not sound:
        raise UserError("--calibration: no window of these recordings is left.")
    return sound
