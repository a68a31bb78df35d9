"""Class probabilities for each window of a new recording."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from eegbench.errors import Findings, UserError, suggestion
from eegbench.features.conversion import Part
from eegbench.features.extraction import Extracted, sample_starts
from eegbench.features.quality import measure_ranges
from eegbench.formats.source import FileHints
from eegbench.prediction import doubts
from eegbench.prediction.new_recordings import Pipeline
from eegbench.results.run import Run
from eegbench.results.scores import prediction_columns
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
    findings.warnings += run.changes()
    if not 0 <= onset < np.inf or (duration is not None and not 0 < duration < np.inf):
        raise UserError("--onset must not be negative, and --duration must be positive.")
    layout = run.inputs.layout
    pipeline = Pipeline(run, hints, baseline, findings)
    if run.access.eye_weights:
        pipeline.fit_eyes([file, *calibration], subject)
    parts = pipeline.windows(file, onset, duration)
    if pipeline.familiar and fold is None:
        findings.warnings.append(f"{file} is among the run's data, so folds may have trained on it. See --fold.")
    if min(len(part.windows) for part in parts.values()) < layout.windows:
        raise UserError(f"{file} is shorter than the {counted(layout.windows, 'window')} that the model reads at once.")

    def starts(part: Extracted) -> np.ndarray:
        return sample_starts(len(part.windows), layout.windows, run.settings.stride, part.gaps)

    if not (parts := {key: part for key, part in parts.items() if len(starts(part))}):
        raise UserError(f"{file} has no whole sample left.", *findings.warnings[-1:])
    known = _calibration(run, pipeline, file, calibration, subject)
    findings.warnings += doubts.about_the_run(run, fold)
    ranges = measure_ranges(part.measures for part in known) if known else run.inputs.ranges
    others = "the calibration recordings" if known else "the run's trials"
    findings.warnings += doubts.outside(file, (part.measures for part in parts.values()), ranges, others)

    from eegbench.prediction.folds import Person, TrainedFold  # only now is torch loaded

    judged = [*parts.values(), *(part for part in known if len(starts(part)))]
    trials = [(Part(part.windows, part.gaps), starts(part)) for part in judged]
    person = Person(subject or "", trials, [Part(p.windows, p.gaps) for p in known])
    by_fold = []
    people = set[str]()
    for number in folds:
        trained = TrainedFold.load(run, number, findings)
        people |= {*trained.normalisation.scalers, *trained.normalisation.centres}
        if found := person.classified(trained):
            by_fold.append(found)
    if not by_fold:
        raise UserError(f"--subject: the run has no statistics of {subject}. {suggestion(subject, sorted(people))}")
    means = [np.mean(each, axis=0) for each in zip(*by_fold, strict=True)]
    findings.warnings += doubts.one_class(run, means[len(parts) :])
    if "temperature" not in run.folds or run.folds["val_accuracy"].isna().all():
        findings.notes.append("This run's probabilities were not fitted on validation data, and may be too sure.")

    places = [
        pd.DataFrame({"trial": key, "window": starts(part), "onset": onset + starts(part) * part.seconds})
        for key, part in parts.items()
    ]
    table = pd.concat(places, ignore_index=True).dropna(axis=1)
    return table.assign(**prediction_columns(np.concatenate(means[: len(parts)]), layout.classes))


def _chosen_folds(run: Run, fold: int | None) -> list[int]:
    folds = run.folds["fold"].tolist() if run.summary.folds_done else []
    if not folds or (fold is not None and fold not in folds):
        raise UserError(f"{run.folder} has no weights for that: its finished folds are {listing(folds, 40) or 'none'}.")
    return folds if fold is None else [fold]


def _calibration(
    run: Run, pipeline: Pipeline, file: Path, files: Sequence[Path], subject: str | None
) -> list[Extracted]:
    """Return the windows of the new person's own recordings, if the run needs them."""
    if not run.personal:
        if (files or subject) and not run.access.eye_weights:
            raise UserError(
                f"this run has normalize={run.settings.normalize}, so --calibration and --subject do not apply."
            )
        return []
    if bool(files) == bool(subject):
        raise UserError(
            f"this run normalises each person by their own statistics (normalize={run.settings.normalize}), and a "
            "one-class file "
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
