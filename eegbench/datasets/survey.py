"""What is kept of a study's files between finding and reading them, and what they have in common."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from eegbench.core.errors import Findings, suggestion
from eegbench.core.text import counted, listing, natural_key
from eegbench.datasets.events import Event, Sorted
from eegbench.electrodes.montage import Channel, is_named, standard_positions
from eegbench.formats.source import FileHints

_FEWEST_TRIALS = 4
_HINTS_FOR = {"variable": (".mat", ".npz", ".xdf"), "axes": (".mat", ".npz", ".npy"), "sample_bits": (".cnt",)}


@dataclass(frozen=True)
class Header:
    parts: tuple[Path, ...]
    channels: tuple[Channel, ...]
    rate: float
    bad: list[tuple[float, float]]
    seconds: float
    epoched: bool


@dataclass
class Survey:
    files: dict[Path, Header] = field(default_factory=dict)
    marks: set[str] = field(default_factory=set)  # the names of all events
    unused: list[Event] = field(default_factory=list)
    cut: dict[Path, list[Event]] = field(default_factory=dict)  # stretches that were found before the file's turn
    rivals: dict[Path, set[str]] = field(default_factory=dict)  # events that were not chosen, and come once a trial

    def count_rivals(self, path: Path, events: Sorted) -> None:
        counts = Counter(event.label for event in events.unused)
        self.rivals[path] = {name for name, count in counts.items() if count == len(events.trials) >= _FEWEST_TRIALS}

    def name_differing_codes(self, findings: Findings) -> None:
        """Warn if the chosen events go with other codes in some files, and so may mean something else there."""
        kinds = {frozenset(names): path for path, names in self.rivals.items()}
        if len(kinds) > 1 and all(kinds) and not frozenset.intersection(*kinds):
            examples = (f"{listing(sorted(names))} in {path.name}" for names, path in kinds.items())
            findings.warnings.append(
                f"The trials go with other events in different files: {listing(examples, 3, '; ')}. If the codes "
                "differ "
                "between subjects, give each file's in the manifest's column trial_events."
            )

    def rate(self, findings: Findings) -> float:
        rate = min(header.rate for header in self.files.values())
        if faster := [f"{path.name} ({each.rate:g} Hz)" for path, each in self.files.items() if each.rate > rate]:
            findings.notes.append(f"Resampled to the lowest rate, {rate:g} Hz: {listing(faster, 6)}.")
        return rate

    def name_idle_hints(self, hints: FileHints, findings: Findings) -> None:
        present = {path.suffix.lower() for path in self.files}
        for name, suffixes in _HINTS_FOR.items():
            if getattr(hints, name) and not present & set(suffixes):
                findings.problems.append(f"dataset.{name} applies to {listing(suffixes)} files only. Leave it out.")
        names = (
            {channel.name for header in self.files.values() for channel in header.channels}
            if hints.eeg_channels
            else ()
        )
        for name in [name for name in hints.eeg_channels if name.casefold() != "all" and not is_named(name, [*names])]:
            findings.problems.append(
                f"dataset.eeg_channels: there is no channel {name}. {suggestion(name, sorted(names))}"
            )

    def common_channels(
        self,
        modalities: tuple[str, ...],
        dropped: tuple[str, ...],
        findings: Findings,
        kept: tuple[str, ...] | None = None,
    ) -> list[str]:
        """Return the wanted channels that every file has, in an order that does not depend on the files'."""
        wanted = {
            path: [channel.name for channel in header.channels if channel.modality in modalities]
            for path, header in self.files.items()
        }
        counts = Counter(name for names in wanted.values() for name in names)
        common = [name for name, count in counts.items() if count == len(wanted)]
        partial = [name for name in counts if name not in common and not is_named(name, dropped)]
        if kept is not None:
            partial = [name for name in partial if is_named(name, kept)]
        lacking = [path.name for path, names in wanted.items() if not set(partial) <= set(names)]
        if not common:
            poorest = min(wanted, key=lambda path: len(wanted[path]))
            findings.problems.append(
                f"the recordings have no {' or '.join(modalities)} channel in common; {poorest.name} has "
                f"{listing(channel.name for channel in self.files[poorest].channels)}.\n"
                "Correct the names with dataset.channel_names, or leave out the recordings that differ."
            )
            findings.raise_problems()
        if partial:
            findings.warnings.append(
                f"Dropped {counted(len(partial), 'channel')} that not every recording has: {listing(partial, 24)}. "
                f"Some are missing from {listing(lacking, 4)}."
            )
        order = {name: index for index, name in enumerate(standard_positions())}
        standard = {
            channel.name for channel in next(iter(self.files.values())).channels if channel.site == channel.name
        }
        return sorted(
            common,
            key=lambda name: (order.get(name, len(order)) if name in standard else len(order), natural_key(name)),
        )
