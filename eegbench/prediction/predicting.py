"""A stored run that is loaded once, and then predicts each window of new recordings."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.core.importing import Trust, trusting
from eegbench.core.options import build
from eegbench.core.terminal import Terminal
from eegbench.core.text import counted, listing
from eegbench.features.extraction import Extracted, sample_starts
from eegbench.features.quality import measure_ranges
from eegbench.formats.source import FileHints
from eegbench.prediction import doubts
from eegbench.prediction.new_recordings import Pipeline
from eegbench.prediction.person import Person
from eegbench.prediction.signals import checked_signals, name_of, needed_channels, several_signals
from eegbench.runs.run import Run, tuples_of

if TYPE_CHECKING:
    from eegbench.prediction.folds import TrainedFold

_OPTIONS = ("onset", "duration", "rate", "channel_names", "unit", "calibration", "subject", "baseline")
_NUMBERS = re.compile(r"(?<![\w./\\])[+-]?\d[\d.,]*(?<![.,])")


@dataclass(frozen=True)
class _Samples:
    """A recording's trials, and the first window of each of their samples."""

    person: Person
    folds: list["TrainedFold"]  # those that classify it
    numbers: list[int | None]  # None for a continuous recording
    trials: list[Extracted]
    starts: list[np.ndarray]


class LoadedModel:
    """What `eegbench.load_model` returns. It gives each note and warning once.

    Attributes
    ----------
    run : Run
    classes : tuple of str
    channels : list of str or None
        Those that it reads, in the order in which an array must have them.
    rate : float or None
        That of the run's recordings, in Hz.
    network : torch.nn.Module or scikit-learn estimator
        The trained model itself.
    """

    def __init__(self, run: Run, fold: int | None = None, source: Any = None, code: Path | None = None) -> None:
        """`code` is the folder from which the run may import the user's own."""
        self.run = run
        self._trust = Trust(run.folder.absolute(), code and code.absolute())
        self.classes = run.classes
        self.channels = needed_channels(run.inputs)
        self.rate = run.inputs.source_rate
        self._fold = fold
        self._numbers = _chosen_folds(run, fold)
        self._source = source
        self._person: Person | None = None
        self._said: set[str] = set()

    def __repr__(self) -> str:
        return f"LoadedModel({str(self.run.folder)!r}, {counted(len(self._numbers), 'fold')})"

    def load(self) -> Self:
        """Read the weights now, and not when they are first needed."""
        _ = self._folds
        return self

    @cached_property
    def _folds(self) -> list["TrainedFold"]:
        from eegbench.prediction.folds import TrainedFold  # only now is torch loaded

        with self._reporting() as findings:
            findings.warnings += [*self.run.changes(), *doubts.about_the_run(self.run, self._fold)]
            if self.run.folds.filter(["temperature", "val_accuracy"]).isna().all().any():
                findings.notes.append(
                    "This run's probabilities were not fitted on validation data, and may be too sure."
                )
            return [TrainedFold.load(self.run, number, findings, self._source) for number in self._numbers]

    def calibrate(
        self,
        calibration: Any = (),
        *,
        subject: str | None = None,
        baseline: Any = None,
        rate: float | None = None,
        channel_names: Sequence[str] = (),
        unit: str | float | None = None,
    ) -> Self:
        """Say whose recordings follow, for a run that needs to know. It holds until the next call.

        Parameters
        ----------
        calibration, subject, baseline, rate, channel_names, unit
            As for `eegbench.predict`. A recording may also be a `Raw` or an array.
        """
        self._person = None  # should this fail, the last person's statistics must not serve the next
        with self._reporting() as findings:
            pipeline = self._pipeline(_hints(rate, tuple(channel_names), unit), baseline, findings)
            self._person = self._new_person(pipeline, calibration, subject)
        return self

    def predict(self, data: Any, **options: Any) -> pd.DataFrame:
        """Classify each window of a recording.

        Parameters
        ----------
        data : str, Path, Raw, or array of shape (channel, time) or (trial, channel, time)
            An array is in the run's `dataset.unit` or else in µV, with `channels` at `rate`.
        **options
            `onset`, `duration`, `rate`, `channel_names` and `unit`, as for `eegbench.predict`. `calibration`,
            `subject` and `baseline` take the place of `calibrate` for this call.

        Returns
        -------
        DataFrame
            `window`, `onset` in seconds, `predicted`, and `p_<class>` for each class, if it has classes. With
            several trials, `trial` counts them from 1.
        """
        with self._reporting() as findings:
            samples = self._samples(data, findings, **options)
            answers = np.concatenate(_answers(samples.person, samples.folds, samples.trials, samples.starts))
        places = {}
        if samples.numbers != [None]:
            places["trial"] = np.repeat(np.array(samples.numbers), list(map(len, samples.starts)))
        places["window"] = np.concatenate(samples.starts)
        places["onset"] = options.get("onset", 0.0) + places["window"] * samples.trials[0].seconds
        return pd.DataFrame(places | self.run.task.columns(answers, self.classes), copy=False)

    def inputs(self, data: Any, **options: Any) -> Any:
        """Return a recording's samples as `network` takes them, one for each row that `predict` gives.

        Parameters
        ----------
        data, **options
            As for `predict`.

        Returns
        -------
        Tensor, or an array for a scikit-learn estimator
        """
        import torch

        from eegbench.models.adapter import Adapter

        fold = self._only_fold()
        with self._reporting() as findings:
            samples = self._samples(data, findings, **options)
        _, trials = next(samples.person.standardised(samples.trials, [fold]))
        x = torch.cat([batch for pair in zip(trials, samples.starts, strict=True) for batch in fold.batches(*pair)])
        return fold.model.arranged(x) if isinstance(fold.model, Adapter) else x

    @property
    def network(self) -> Any:
        from eegbench.models.adapter import Adapter

        model = self._only_fold().model
        return model.wrapped() if isinstance(model, Adapter) else model

    def _only_fold(self) -> "TrainedFold":
        if len(self._numbers) > 1:
            raise UserError(
                f"this run has a network for each of its {len(self._numbers)} folds. Choose one with "
                "load_model(run, fold=0), or train one on everyone with split=all."
            )
        return self._folds[0]

    def _samples(
        self,
        data: Any,
        findings: Findings,
        *,
        calibration: Any = (),
        subject: str | None = None,
        baseline: Any = None,
        onset: float = 0.0,
        duration: float | None = None,
        rate: float | None = None,
        channel_names: Sequence[str] = (),
        unit: str | float | None = None,
        **unknown: Any,
    ) -> _Samples:
        if unknown:
            word = next(iter(unknown))
            raise UserError(f"{word} is no option of a loaded model. {suggestion(word, _OPTIONS)}")
        if not 0 <= onset < np.inf or (duration is not None and not 0 < duration < np.inf):
            raise UserError("--onset must not be negative, and --duration must be positive.")
        signals = checked_signals(data)
        hints = _hints(rate, tuple(channel_names), unit)
        person = self._person
        if person is None or several_signals(calibration) or subject is not None or baseline is not None:
            person = self._new_person(self._pipeline(hints, baseline, findings), calibration, subject, signals)
        pipeline = Pipeline(self.run, hints, person.baseline, findings, eye_weights=person.eye_weights)
        trials = pipeline.windows(signals, onset, duration)

        name = name_of(signals)
        folds = self._folds
        if pipeline.familiar:
            folds = self._folds_for_its_own(name, pipeline.familiar, onset, onset + (duration or np.inf), findings)
        windows = self.run.inputs.layout.windows
        if min(len(trial.windows) for trial in trials.values()) < windows:
            raise UserError(f"{name} is shorter than the {counted(windows, 'window')} that the model reads at once.")
        trials = {number: trial for number, trial in trials.items() if len(self._starts(trial))}
        if not trials:
            raise UserError(f"{name} has no whole sample left.", *findings.notes[-1:])
        ranges = measure_ranges(part.measures for part in person.calibration) or self.run.inputs.ranges
        others = "the calibration recordings" if person.calibration else "the run's trials"
        findings.warnings += doubts.outside(name, list(trials.values()), ranges, others)
        return _Samples(person, folds, list(trials), list(trials.values()), list(map(self._starts, trials.values())))

    def _folds_for_its_own(
        self, name: str, source: str, start: float, end: float, findings: Findings
    ) -> list["TrainedFold"]:
        """Return the folds that tested a stretch of one of the run's recordings, and learnt from no part of it."""
        keys = {tuple(trial.key) for trial in self.run.inputs.trials_of(source) if trial.lies_in(start, end)}
        splits = self.run.splits
        rows = splits[[key in keys for key in tuples_of(splits, ["subject", "session", "trial"])]]
        learnt = set(rows.loc[rows["role"].isin(["train", "validation"]), "fold"])
        tested = set(rows.loc[rows["role"] == "test", "fold"]) - learnt
        chosen = {number: fold for number, fold in zip(self._numbers, self._folds, strict=True) if number in tested}
        if chosen and len(self._numbers) > 1:
            findings.notes.append(
                f"{name} is among the run's data, so it gets the fold that tested it: {listing(chosen)}."
            )
        elif not chosen and self.run.summary.final:
            findings.warnings.append(f"{name} is among the data on which this model has trained.")
        elif not chosen and (learnt & set(self._numbers) or (not self.run.inputs.sources and self._fold is None)):
            findings.warnings.append(f"{name} is among the run's data, so folds may have trained on it. See --fold.")
        return list(chosen.values()) or self._folds

    def _pipeline(self, hints: FileHints, baseline: Any, findings: Findings) -> Pipeline:
        return Pipeline(self.run, hints, None if baseline is None else checked_signals(baseline), findings)

    def _new_person(self, pipeline: Pipeline, calibration: Any, subject: Any, classified: Any = None) -> Person:
        name = None if subject is None else str(subject)
        person = Person.of(pipeline, several_signals(calibration), name, classified)
        if trials := [trial for trial in person.calibration if len(self._starts(trial))]:
            answers = _answers(person, self._folds, trials, list(map(self._starts, trials)))
            pipeline.findings.warnings += doubts.one_class(self.run, answers)
        return person

    def _starts(self, trial: Extracted) -> np.ndarray:
        return sample_starts(len(trial.windows), self.run.inputs.layout.windows, self.run.settings.stride, trial.gaps)

    @contextmanager
    def _reporting(self) -> Iterator[Findings]:
        """Print what the block finds, unless the same was said before, perhaps with other figures."""
        findings = Findings()
        with trusting(self._trust):
            yield findings
        notes = [text for text in findings.notes if _gist(text) not in self._said]
        warnings = [text for text in findings.warnings if _gist(text) not in self._said]
        if notes or warnings:
            self._said.update(map(_gist, notes + warnings))
            Terminal(stderr=True).findings(Findings(notes, warnings))


def _answers(
    person: Person, folds: list["TrainedFold"], trials: list[Extracted], starts: list[np.ndarray]
) -> list[np.ndarray]:
    """Return each trial's, as the mean over the folds."""
    by_fold = [list(map(fold.answers, windows, starts)) for fold, windows in person.standardised(trials, folds)]
    return [np.mean(of_trial, axis=0) for of_trial in zip(*by_fold, strict=True)]


def _gist(message: str) -> str:
    """Return its first clause, without the figures."""
    return _NUMBERS.sub("#", message).partition(", ")[0]


@lru_cache(maxsize=8)  # a stream gives the same each time, and checking them takes as long as the features
def _hints(rate: float | None, channel_names: tuple[str, ...], unit: str | float | None) -> FileHints:
    given = {"rate": rate, "channel_names": list(channel_names) or None, "unit": unit}
    told = {name: value for name, value in given.items() if value is not None}
    return build(FileHints, told, "") if told else FileHints()


def _chosen_folds(run: Run, fold: int | None) -> list[int]:
    folds = run.folds["fold"].tolist() if run.summary.folds_done else []
    if not folds or (fold is not None and fold not in folds):
        raise UserError(f"{run.folder} has no weights for that: its finished folds are {listing(folds, 40) or 'none'}.")
    return folds if fold is None else [fold]
