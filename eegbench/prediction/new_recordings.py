"""A new recording, turned into windows exactly as a stored run's own data was."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from pathlib import Path

import numpy as np

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.core.options import build
from eegbench.core.storage import files_digest
from eegbench.core.text import counted, listing
from eegbench.datasets.base import Dataset, Recording, Trial
from eegbench.datasets.continuous import cut_trial
from eegbench.datasets.events import Event, bad_stretches
from eegbench.features.extraction import Extracted, extract
from eegbench.features.eye_fitting import products_of, weights_of
from eegbench.formats.signal_files import SignalFile
from eegbench.formats.source import FileHints
from eegbench.prediction.signals import Signals, name_of, open_array, open_recording
from eegbench.runner.settings import dataset_of
from eegbench.runs.run import Run


@dataclass
class Pipeline:
    run: Run
    hints: FileHints
    baseline: Signals | None
    findings: Findings
    familiar: str = ""  # the hash of what it has read, if that is one of the run's own recordings
    eye_weights: np.ndarray | None = None  # of the person, if the run regresses the eyes out

    def __post_init__(self) -> None:
        self.recipe = self.run.inputs.recipe
        self.channels = self.run.inputs.channels
        self.dataset = self.run.settings.dataset.options
        if not self.dataset.get("projectors", True):
            self.hints = replace(self.hints, projectors=False)
        if self.baseline is not None and self.dataset.get("baseline") != "subtract":
            raise UserError("this run subtracts no baseline, so --baseline does not apply.")

    def fit_eyes(self, recordings: Sequence[Signals], subject: str | None) -> None:
        """Take the weights that the run fitted to one of its subjects, or else fit them to whole recordings."""
        stored = self.run.inputs.eye_weights
        if subject is not None:
            if subject not in stored:
                raise UserError(f"--subject: the run has no subject {subject}. {suggestion(subject, stored)}")
            self.eye_weights = np.array(stored[subject])
            return
        parts = []
        for signals in recordings:
            with self.findings.about(name_of(signals)):
                trials = [replace(trial, subject="") for _, trial in self._trials(signals, 0, None, Findings())]
                parts += products_of(trials, self.recipe.stored)
        self.findings.raise_problems()
        self.eye_weights = next(iter(weights_of(parts).values()), None)
        if len(recordings) == 1:
            self.findings.notes.append(
                "The eyes are regressed out with weights from this file alone. The run had all of a person's "
                "recordings: give more with --calibration, or name a person of the run with --subject."
            )

    def windows(
        self, signals: Signals, onset: float = 0.0, duration: float | None = None
    ) -> dict[int | None, Extracted]:
        """Return the windows of a recording or, if it holds several trials, of each of them."""
        with self.findings.about(name_of(signals)) as findings, findings.listening():
            parts = {
                number: extract(trial, self.recipe.stored, with_prints=False, eye_weights=self.eye_weights)
                for number, trial in self._trials(signals, onset, duration, findings)
            }
            for part in parts.values():
                if [channel.name for channel in part.channels] != [channel.name for channel in self.channels]:
                    raise UserError("its channels are not those of the run's recordings, or not in their order.")
                if part.broken:
                    raise UserError(f"it has NaN or infinite values in {listing(part.broken)}.")
                if part.flat and not self.dataset["allow_flat"]:
                    raise UserError(f"it has a flat signal in {listing(part.flat)}, which the model needs.")
                if part.unmended:
                    raise UserError(f"it marks {listing(part.unmended)} as bad, which the model needs.")
                if part.mended:
                    findings.notes.append(f"a flat signal or a bad channel is interpolated in {listing(part.mended)}.")
            gaps = [(part.seconds, *gap) for part in parts.values() for gap in part.gaps]
            if gaps:
                where = (
                    f"{onset + first * seconds:g}-{onset + end * seconds:g} s ({why})"
                    for seconds, first, end, why in gaps
                )
                count = counted(sum(end - first for _, first, end, _ in gaps), "window")
                findings.notes.append(f"Left out {count}: {listing(where, 6)}.")
        self.findings.raise_problems()
        return parts

    def _trials(
        self, signals: Signals, onset: float, duration: float | None, findings: Findings
    ) -> list[tuple[int | None, Trial]]:
        if isinstance(signals, Path) and not signals.exists():
            raise UserError("there is no such file.")
        if dataset := self._reader_of(signals):
            if onset or duration:
                raise UserError("it holds separate trials, so --onset and --duration do not apply.")
            return self._trials_of_the_data_set(dataset, signals)
        if self.run.inputs.supplied:
            raise UserError(self._refusal_of_signals())

        is_several = isinstance(signals, np.ndarray) and signals.ndim == 3
        numbered = enumerate(signals, 1) if is_several else [(None, signals)]
        trials: list[tuple[int | None, Trial]] = [
            (number, self._trial(each, onset, duration, findings)) for number, each in numbered
        ]
        if self.dataset.get("baseline") == "subtract":
            if self.baseline is None:
                raise UserError("this run subtracts a resting baseline. Name a recording of one with --baseline.")
            baseline = np.asarray(self._trial(self.baseline, 0, None, findings).data)
            for _, trial in trials:
                trial.baseline = baseline
        return trials

    def _reader_of(self, signals: Signals) -> Dataset | None:
        """Return the run's data set, if this is a file in its own format."""
        if self.run.inputs.contents is None or not (isinstance(signals, Path) and signals.is_file()):
            return None
        dataset = dataset_of(self.dataset)
        return dataset if signals.suffix.lower() in dataset.suffixes else None

    def _trials_of_the_data_set(self, dataset: Dataset, path: Path) -> list[tuple[int | None, Trial]]:
        supplied = self.run.inputs.supplied
        self.familiar = self.familiar or self._own_source((path,))
        recording = Recording(str(path), (path,), (), self.run.inputs.contents, supplied)
        try:
            trials = list(dataset.read_new(recording, Findings()))
        except UserError as error:
            raise UserError(f"{error}\nNote that {self._refusal_of_signals()}" if supplied else str(error)) from None
        numbers = [trial.number for trial in trials]
        if len(set(numbers)) < len(numbers):
            self.findings.notes.append(
                f"{path} holds several sessions or people, so its trials are numbered on from 1."
            )
            numbers = list(range(1, len(trials) + 1))
        return list(zip(numbers, trials, strict=True))

    def _refusal_of_signals(self) -> str:
        return (
            f"this run was trained on the features supplied with {self.dataset['name']}. Features computed from "
            "raw signals have another scale, so its predictions on them would mean nothing.\n"
            f"Give one of that data set's feature files, or {dataset_of(self.dataset).way_to_signals} and train again."
        )

    def _trial(self, signals: Signals, onset: float, duration: float | None, findings: Findings) -> Trial:
        opener = self._open_array if isinstance(signals, np.ndarray) else self._open
        file = opener(signals, findings)
        rate = self.run.inputs.source_rate or file.rate
        source = self._own_source(file.parts)
        self.familiar = self.familiar or source
        if (highest := max((high for _, high in self.recipe.bands.values()), default=0)) > file.rate / 2:
            raise UserError(f"at {file.rate:g} Hz it cannot hold the run's bands, which reach {highest:g} Hz.")
        if file.rate < (self.run.inputs.layout.rate or 0):
            findings.warnings.append(f"at {file.rate:g} Hz it lacks the highest frequencies that the model has seen.")
        if file.rate != rate:
            findings.notes.append(f"resampled from {file.rate:g} to {rate:g} Hz.")
        bad = bad_stretches((Event(*mark) for mark in file.annotations), self.run.classes)
        trial = cut_trial(file, [channel.name for channel in self.channels], onset, duration, rate, bad)
        stored = [each for each in self.run.inputs.trials_of(source) if each.lies_in(*trial.stretch or (0, np.inf))]
        marked = [name for each in stored for name in each.mended]  # perhaps by the manifest, and not by the file
        return replace(trial, channels=self.channels, bad_channels=(*trial.bad_channels, *marked))

    def _open_array(self, array: np.ndarray, findings: Findings) -> SignalFile:
        def opened(hints: FileHints, findings: Findings) -> SignalFile:
            return open_array(array, self.run.inputs, hints, findings)

        return self._complete(opened(self._with_the_runs_unit(opened), findings))

    def _with_the_runs_unit(self, opened: Callable[[FileHints, Findings], SignalFile]) -> FileHints:
        """It counts where the signal states none and the user gives none, unless the signal's size rules it out."""
        if self.dataset.get("unit") and not self.hints.unit:
            with suppress(UserError):
                opened(with_unit := replace(self.hints, unit=self.dataset["unit"]), Findings())
                return with_unit
        return self.hints

    def _open(self, signals: Signals, findings: Findings) -> SignalFile:
        """Apply what the run was told about its files to those very files, and to others that need it."""
        unset = [field.name for field in fields(FileHints) if not getattr(self.hints, field.name)]
        told = {name: self.dataset[name] for name in unset if self.dataset.get(name) and not name.startswith("event")}
        settings = listing(f"dataset.{name}" for name in told)
        as_told = None
        if told:
            with suppress(UserError):
                hints = build(FileHints, asdict(self.hints) | told, "dataset")
                as_told = self._complete(open_recording(signals, hints, Findings()))
        if as_told and self._own_source(as_told.parts):
            return as_told
        own = self._with_the_runs_unit(partial(open_recording, signals))
        try:
            file = self._complete(open_recording(signals, own, findings))
        except UserError:
            if as_told is None:
                raise
            findings.notes.append(f"read with the run's {settings}.")
            return as_told
        if as_told and (as_told.rate, as_told.channels) != (file.rate, file.channels):
            findings.warnings.append(
                f"read by its own header, although the run's {settings} say otherwise. "
                "If the header is wrong, give --rate or --channel-names."
            )
        return file

    def _own_source(self, files: Sequence[Path]) -> str:
        """Return the hash of a recording's files if the run has read them too, and otherwise nothing."""
        source = files_digest(files) if files else ""
        return source if source in self.run.inputs.recordings.values() else ""

    def _complete(self, file: SignalFile) -> SignalFile:
        present = {channel.name for channel in file.channels}
        if missing := [channel.name for channel in self.channels if channel.name not in present]:
            raise UserError(
                f"it lacks {counted(len(missing), 'channel')} that the model needs: {listing(missing, 300)}.\n"
                f"It has {listing((channel.name for channel in file.channels), 24)}."
            )
        return file
