"""What a user's own files share, in a manifest or in BIDS: answers, traces, epochs' metadata and baselines."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from pydantic import PositiveFloat

from eegbench.core.errors import Findings, UserError
from eegbench.datasets import cutting
from eegbench.datasets.continuous import ContinuousDataset
from eegbench.datasets.events import Event, Rules
from eegbench.datasets.labels import traces
from eegbench.datasets.labels.answers import Answers, Written
from eegbench.datasets.labels.rated import Labelled
from eegbench.datasets.labels.ratings import UNDIVIDED
from eegbench.datasets.survey import Survey
from eegbench.datasets.trials import Labelling, Listed, TrialInfo, keep_as_numbers
from eegbench.formats import tables
from eegbench.formats.signal_files import SignalFile

_BASELINE_SECONDS = 3.0


@dataclass(kw_only=True)
class OwnDataset(ContinuousDataset, Labelled):
    answers: Written = None
    question: str | None = None
    baseline: Literal["drop", "subtract"] = "drop"
    baseline_seconds: PositiveFloat | None = None

    def __post_init__(self) -> None:
        ContinuousDataset.__post_init__(self)
        Labelled.__post_init__(self)
        needs = {
            "question needs dataset.answers": self.question and not self.answers,
            "answers needs dataset.annotations, to list the events that start a trial": self.answers
            and not self.rules.labels,
            "answers and dataset.labels exclude each other": self.answers and self.labels,
            "baseline_seconds needs dataset.baseline=subtract": self.baseline_seconds and self.baseline != "subtract",
        }
        for text, applies in needs.items():
            if applies:
                raise UserError(f"dataset.{text}.")

    @property
    def has_target(self) -> bool:
        """Whether `target` was set to name a column."""
        return bool(self.target)

    @property
    def is_traced(self) -> bool:
        """Whether `events` names a continuous rating."""
        others = self.rules.labels or self.has_target or self.labels or self.trial_start or self.trial_end
        return bool(self.events and self.rated and not others)

    @property
    def named_by_events(self) -> bool:
        return self.from_events and not (self.has_target or self.labels)

    def wanted_events(self, rules: Rules) -> list[tuple[str, str | None]]:
        return [*super().wanted_events(rules), ("question", self.question)]

    def trials_of(self, rows: list[Listed], survey: Survey, findings: Findings) -> list[Listed]:
        by_subject = defaultdict(list)
        for path, subject in {row.path: row.subject for row in rows if self.is_traced}.items():
            by_subject[subject].append(path)
        for subject, paths in by_subject.items():  # a median is over all of a subject's files
            with findings.about(f"subject {subject}") as here:
                files = [self.open(path, Findings()) for path in paths]
                found = traces.stretches([f.traced() for f in files if f.traced], self, self.trial_seconds, here)
                survey.cut |= dict(zip(paths, found, strict=True))
        if self.is_traced:
            findings.raise_problems()
        trials = super().trials_of(rows, survey, findings)
        return list(map(traces.tied_to_the_next, trials)) if self.is_traced and self.threshold == UNDIVIDED else trials

    def marked(self, file: SignalFile, survey: Survey, findings: Findings) -> list[Event] | None:
        if self.is_traced:
            return survey.cut[file.path]
        found = super().marked(file, survey, findings)
        if found and self.answers:
            answers = Answers.of(self.answers, self.question)
            survey.unused = [event for event in survey.unused if not answers.serves(event)]
            found = answers.labelled(found, self.events_of(file, Findings()), [event.onset for event in found])
        elif found and self.from_metadata:
            return self._with_metadata(found, file)
        if found and self.rated and (self.answers or self.named_by_events):
            return [self._rated(event, dict.fromkeys(self.targets or ["rating"], event.label)) for event in found]
        return found

    @property
    def from_metadata(self) -> bool:
        """Whether nothing but the epochs' metadata can hold the target."""
        return False

    def _with_metadata(self, events: list[Event], file: SignalFile) -> list[Event]:
        columns = {tables.plain_heading(name): cells for name, cells in file.metadata.items()}
        for name in self.targets:
            if tables.plain_heading(name) not in columns:
                raise self.no_such_target(name, list(file.metadata))
        starts = [onset for onset, _, _ in file.annotations]
        found = []
        for event in events:
            epoch = sum(start <= event.onset + 1 / file.rate for start in starts) - 1
            cells = {name: columns[tables.plain_heading(name)][epoch] for name in self.targets}
            stimulus = columns["stimulus"][epoch] if "stimulus" in columns else ""
            named = replace(event, label=tables.label(cells[self.targets[0]]), stimulus=stimulus)
            found.append(self._rated(named, cells) if self.rated else named)
        return found

    def no_such_target(self, name: str, columns: list[str]) -> UserError:
        return UserError(f"dataset.target: there is no column {name}.")

    @staticmethod
    def _rated(event: Event, cells: Mapping[str, str]) -> Event:
        try:
            return replace(event, ratings={name: tables.rating(cell, {"."}) for name, cell in cells.items()})
        except UserError as error:
            raise UserError(
                f"dataset.threshold and task=regression need ratings, and {error} Name their column with "
                f"dataset.target."
            ) from None

    def classify(self, entries: Sequence[TrialInfo], findings: Findings) -> Labelling:
        if not self.is_traced:
            return super().classify(entries, findings)
        ratings = {str(self.events): [entry.ratings["trace"] for entry in entries]}  # they were cut by their classes
        return Labelling(ratings, () if self.threshold == "median" else self.thresholds)

    def keep_ratings(self, entries: Sequence[TrialInfo], findings: Findings) -> Labelling:
        if not self.is_traced:
            return super().keep_ratings(entries, findings)
        return keep_as_numbers(entries, "trace", str(self.events))

    def with_baselines(self, trials: list[Listed], survey: Survey, findings: Findings) -> list[Listed]:
        if self.baseline != "subtract":
            if any(trial.baseline for trial in trials):
                findings.notes.append("The manifest's column baseline is not used without dataset.baseline=subtract.")
            return super().with_baselines(trials, survey, findings)
        for trial in trials:
            if survey.files[trial.path].epoched and (not trial.baseline):
                raise UserError(
                    f"dataset.baseline=subtract: {trial.path.name} holds epochs, of which only the part after the "
                    "event is read.\nName a resting recording in the manifest's column baseline."
                )
        bad = {path: header.bad for path, header in survey.files.items()}
        return cutting.with_baselines(trials, self.baseline_seconds or _BASELINE_SECONDS, bad, findings)
