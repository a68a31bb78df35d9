"""Data sets made of continuous recordings: trials are cut from them, and channels and rates are aligned."""

from abc import abstractmethod
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import PositiveFloat

from eegbench.datasets.base import Dataset, Recording, Request, Tie, Trial, rating_class
from eegbench.electrodes.montage import Channel, is_named, standard_positions
from eegbench.errors import Findings, UserError, suggestion
from eegbench.formats.manifest import Row, read_manifest
from eegbench.formats.signal_files import FileHints, SignalFile, open_signals, resample
from eegbench.text import counted, listing, natural_key


@dataclass(frozen=True)
class _Header:
    """What is kept of a file between finding and reading it."""

    parts: tuple[Path, ...]
    channels: tuple[Channel, ...]
    rate: float


@dataclass(kw_only=True)
class ContinuousDataset(Dataset, FileHints):
    annotations: bool | list[str | tuple[str, str]] | dict[str, str] = False
    trial_seconds: PositiveFloat | None = None
    block_seconds: PositiveFloat | None = None

    @abstractmethod
    def rows(self, findings: Findings) -> list[Row]:
        """List the trials or, where annotations hold them, the files."""

    def open(self, path: Path, findings: Findings) -> SignalFile:
        return open_signals(path, self, findings)

    def find(self, request: Request, findings: Findings) -> list[Recording]:
        listed = self.rows(findings)
        if not listed:
            findings.raise_problems()
        with findings.collecting():
            chosen = self.choose((row.subject, row.session) for row in listed)
            listed = [row for row in listed if (row.subject, row.session) in chosen]

        by_file = defaultdict(list)
        for row in listed:
            by_file[row.path].append(row)
        headers, trials, marks = {}, {}, set()
        for path, rows in by_file.items():
            with findings.about(f"{rows[0].place}: {path.name}" if rows[0].place != str(path) else str(path)) as here:
                file = self.open(path, here)
                headers[path] = _Header(file.parts, file.channels, file.rate)
                marks |= {text for *_, text in file.annotations}
                for row in rows:
                    with findings.collecting(row.place):
                        trials[row] = self._trials(row, file, findings)
        for name in [name for name in self._chosen_annotations() if headers and name not in marks]:
            findings.problems.append(f"dataset.annotations: no file has {name}. {suggestion(name, sorted(marks))}")
        if not headers:
            findings.raise_problems()

        names = _common_channels(headers, request.modalities, self.drop_channels, findings)
        rate = min(header.rate for header in headers.values())
        if faster := [f"{path.name} ({header.rate:g} Hz)" for path, header in headers.items() if header.rate > rate]:
            findings.warnings.append(f"Resampled to the lowest rate, {rate:g} Hz: {listing(faster, 6)}.")

        cuts = defaultdict(list)
        for trial in _numbered([each for row in listed for each in trials.get(row, [])], findings):
            cuts[trial.path].append({key: value for key, value in vars(trial).items() if key not in ("place", "path")})
        return [
            Recording(
                str(path),
                headers[path].parts,
                tuple(channel.name for channel in headers[path].channels),
                {"path": str(path.resolve()), "channels": names, "rate": rate, "trials": cut},
            )
            for path, cut in cuts.items()
        ]

    def _trials(self, row: Row, file: SignalFile, findings: Findings) -> list[Row]:
        start, stop = (sample / file.rate for sample in file.span(row.onset, row.duration))
        trials = self._annotated(row, file, start, stop, findings) if self.annotations else [row]
        if self.block_seconds is None:
            return trials
        if self.block_seconds * file.rate < 2:
            raise UserError(f"dataset.block_seconds={self.block_seconds:g} is shorter than two samples.")
        blocks = [
            replace(trial, onset=trial.onset + i * self.block_seconds, duration=self.block_seconds, trial=None)
            for trial in trials
            for i in range(int((trial.duration or stop - trial.onset) / self.block_seconds + 1e-9))
        ]
        if trials and not blocks:
            raise UserError(f"it is shorter than dataset.block_seconds={self.block_seconds:g}.")
        return blocks

    def _chosen_annotations(self) -> dict[str, str]:
        """Return the label of each annotation that the user has named."""
        if isinstance(self.annotations, list):
            return dict((item, item) if isinstance(item, str) else item for item in self.annotations)
        return self.annotations if isinstance(self.annotations, dict) else {}

    def _annotated(self, row: Row, file: SignalFile, start: float, stop: float, findings: Findings) -> list[Row]:
        labels = self._chosen_annotations() or {
            text: text for *_, text in file.annotations if not text.upper().startswith(("BAD", "EDGE"))
        }
        trials = []
        for onset, marked, text in file.annotations:
            duration = self.trial_seconds or marked
            if text not in labels or not start <= onset < stop:
                continue
            if duration <= 1 / file.rate:
                raise UserError(f"the annotation {text!r} has no duration. Give one with dataset.trial_seconds.")
            if onset + duration > stop + 1 / file.rate:
                findings.warnings.append(f"{file.path.name}: {text!r} at {onset:g} s passes the end and is left out.")
            else:
                trials.append(replace(row, label=labels[text], onset=float(onset), duration=duration, trial=None))
        if not trials:
            found = listing(sorted({text for *_, text in file.annotations})) or "none"
            raise UserError(f"{file.path.name} has no annotation that marks a trial. It has: {found}.")
        return trials

    def read(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        contents = recording.contents
        file = self.open(Path(contents["path"]), Findings())  # `find` has reported on the file
        by_name = {channel.name: channel for channel in file.channels}
        channels, rate = tuple(by_name[name] for name in contents["channels"]), contents["rate"]
        for cut in contents["trials"]:
            data = file.read(contents["channels"], cut["onset"], cut["duration"])
            stretch = (cut["onset"], cut["onset"] + data.shape[1] / file.rate)
            signal = resample(data, file.rate, rate)
            trial = Trial(cut["subject"], cut["session"], cut["trial"], channels, signal, rate, cut["label"])
            trial.stretch = stretch
            if cut["rating"] is not None:
                trial.ratings = {"rating": cut["rating"]}
            yield trial


def _numbered(trials: list[Row], findings: Findings) -> list[Row]:
    """Number each session's trials in the order listed, unless they have numbers."""
    counts: Counter[tuple[str, int]] = Counter()
    seen: dict[tuple[str, int, int], Row] = {}
    for row in trials:
        counts[row.subject, row.session] += 1
        number = row.trial or counts[row.subject, row.session]
        if other := seen.get((row.subject, row.session, number)):
            findings.problems.append(
                f"{row.place}: subject {row.subject}, session {row.session}, trial {number} is also in {other.place}. "
                "Number each trial of a session differently, or remove the column trial."
            )
        seen[row.subject, row.session, number] = replace(row, trial=number)
    return list(seen.values())


def _common_channels(
    headers: Mapping[Path, _Header], modalities: tuple[str, ...], dropped: tuple[str, ...], findings: Findings
) -> list[str]:
    """Return the wanted channels that every file has, in an order that does not depend on the files'."""
    wanted = {
        path: [channel.name for channel in header.channels if channel.modality in modalities]
        for path, header in headers.items()
    }
    counts = Counter(name for names in wanted.values() for name in names)
    common = [name for name, count in counts.items() if count == len(wanted)]
    partial = [name for name in counts if name not in common and not is_named(name, dropped)]
    lacking = [path.name for path, names in wanted.items() if not set(partial) <= set(names)]
    if not common:
        poorest = min(wanted, key=lambda path: len(wanted[path]))
        findings.problems.append(
            f"the recordings have no {' or '.join(modalities)} channel in common; {poorest.name} has "
            f"{listing(channel.name for channel in headers[poorest].channels)}.\n"
            "Correct the names with dataset.channel_names, or leave out the recordings that differ."
        )
        findings.raise_problems()
    if partial:
        findings.warnings.append(
            f"Dropped {counted(len(partial), 'channel')} that not every recording has: {listing(partial, 24)}. "
            f"Some are missing from {listing(lacking, 4)}."
        )
    order = {name: index for index, name in enumerate(standard_positions())}
    placed = {channel.name for channel in next(iter(headers.values())).channels if channel.site == channel.name}
    return sorted(
        common, key=lambda name: (order.get(name, len(order)) if name in placed else len(order), natural_key(name))
    )


@dataclass(kw_only=True)
class Recordings(ContinuousDataset):
    """The user's own files, listed in a manifest."""

    manifest: str | None
    target: str = "label"
    threshold: float | None = None
    tie: Tie = "low"

    unread = (*Dataset.unread, "manifest", "target", "threshold", "tie")

    def rows(self, findings: Findings) -> list[Row]:
        if self.manifest is None:
            raise UserError(
                "dataset=recordings needs dataset.manifest=FILE: a table with the columns path, subject and label, "
                "and optionally session, trial, onset and duration."
            )
        if self.annotations and self.threshold is not None:
            raise UserError("dataset.threshold applies to a column of the manifest, not to dataset.annotations.")
        rows = read_manifest(
            Path(self.manifest).expanduser(),
            findings,
            label_column=None if self.annotations else self.target,
            rated=self.threshold is not None,
            encoding=self.encoding,
        )
        labels = {row.label for row in rows}
        if self.threshold is None and len(labels) > 4 and all(label[:1].isdecimal() for label in labels):
            findings.notes.append(
                f"The {len(labels)} numeric labels each count as a class. If they are ratings, set dataset.threshold."
            )
        return rows

    def label(self, label: str, ratings: Mapping[str, float]) -> str | None:
        return label if self.threshold is None else rating_class(ratings["rating"], self.threshold, self.tie)
