"""A data set as a run asks for it: with the channels and classes that it keeps, to train on or only to test on."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.core.text import natural_key
from eegbench.datasets.base import Dataset, Recording, Request
from eegbench.datasets.trials import Labelling, TrialInfo
from eegbench.electrodes.montage import is_named
from eegbench.features.cache import TrialRecord

_A_SETTING = re.compile(r"(?<![\w./\\])dataset(?=[.=]\w)")


@dataclass(frozen=True)
class Source:
    dataset: Dataset
    title: str
    label: Callable[[Dataset, Sequence[TrialInfo], Findings], Labelling]  # the task's
    channels: tuple[str, ...] | None = None  # None keeps all
    classes: Mapping[str, str] | None = None  # the new name of each that is kept; None keeps all
    is_test_set: bool = False
    channels_chosen_by: str = "dataset.channels"  # the setting
    recordings: Sequence[Recording] = ()  # once they are `found`

    @contextmanager
    def speaking(self, findings: Findings) -> Iterator[None]:
        """Let what is said of the test set name its own settings."""
        earlier = {*findings.problems, *findings.warnings, *findings.notes}

        def reworded(texts: Sequence[str]) -> list[str]:
            if not self.is_test_set:
                return list(texts)
            return [text if text in earlier else _A_SETTING.sub("test_dataset", text) for text in texts]

        try:
            yield
        except UserError as error:
            if not self.is_test_set:
                raise
            raise UserError(*reworded(error.problems)) from None
        finally:
            for texts in (findings.problems, findings.warnings, findings.notes):
                texts[:] = reworded(texts)

    def found(self, request: Request, findings: Findings) -> "Source":
        """Return it with its recordings."""
        recordings = []
        with self.speaking(findings):
            with findings.listening(), findings.collecting():
                recordings = self.dataset.find(replace(request, channels=self.channels), findings)
            if not recordings:
                findings.raise_problems()
                raise UserError("the data set has no recordings.")
        return replace(self, recordings=recordings)

    @property
    def supplied(self) -> bool:
        return self.recordings[0].supplied

    @property
    def known_channels(self) -> list[str]:
        return list(dict.fromkeys(name for recording in self.recordings for name in recording.channels))

    def dropped_channels(self, findings: Findings) -> tuple[str, ...]:
        """Return those that `dataset.drop_channels` names, and those that `dataset.channels` does not."""
        known = self.known_channels
        dropped = self.dataset.drop_channels
        with self.speaking(findings):
            wanted = {self.channels_chosen_by: self.channels or (), "dataset.drop_channels": dropped}
            for setting, names in wanted.items():
                findings.problems += [
                    f"{setting}: there is no channel {name}. {suggestion(name, known)}"
                    for name in names
                    if not is_named(name, known)
                ]
        if self.channels is None:
            return dropped
        findings.raise_problems()
        return (*dropped, *(name for name in known if not is_named(name, [*self.channels, *dropped])))

    def rename_classes(self, trials: Sequence[TrialRecord], findings: Findings) -> None:
        """Apply `dataset.classes`. A trial of a class that is not kept gets an empty label."""
        if self.classes is None:
            return
        known = sorted({*self.dataset.class_order(), *(trial.label for trial in trials)}, key=natural_key)
        if unknown := [name for name in self.classes if name not in known]:
            raise UserError(
                *findings.problems, f"dataset.classes: there is no class {unknown[0]}. {suggestion(unknown[0], known)}"
            )
        for trial in trials:
            trial.label = self.classes.get(trial.label, "")

    def class_order(self) -> tuple[str, ...]:
        return self.dataset.class_order() if self.classes is None else tuple(dict.fromkeys(self.classes.values()))

    def own(self, trials: Sequence[TrialRecord]) -> list[TrialRecord]:
        """Return its trials among those of both sets."""
        return [trial for trial in trials if bool(trial.name_in_test_set) == self.is_test_set]

    def own_name(self, name: str) -> str:
        """Subject 1 of the test set is not subject 1 of the other set. The same goes for stimuli and recordings."""
        return f"{self.title}:{name}" if self.is_test_set and name else name

    def marked(self, trial: TrialRecord) -> TrialRecord:
        """Return one of its trials as the joint table of trials has it."""
        if not self.is_test_set:
            return trial
        return replace(
            trial,
            subject=self.own_name(trial.subject),
            stimulus=self.own_name(trial.stimulus),
            recording=self.own_name(trial.recording),
            name_in_test_set=trial.subject,
        )
