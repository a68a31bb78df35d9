"""FACED (Chen et al. 2023): its supplied features, its processed signals, or the recordings of its BIDS copy."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.core.text import counted, listing, words
from eegbench.datasets import nemar
from eegbench.datasets.base import BANDS, Recording, Request, Trial
from eegbench.datasets.bids import Bids
from eegbench.datasets.downloads import one_copy
from eegbench.datasets.gated import GatedDataset, is_simulated, require_supplied, use_signals
from eegbench.datasets.labels.rated import UNREAD, Labelled
from eegbench.datasets.trials import Labelling, TrialInfo
from eegbench.electrodes.montage import identify
from eegbench.formats import units
from eegbench.formats.safe_pickle import unpickle
from eegbench.formats.sidecars import Sidecar

CHANNELS = words(
    "FP1 FP2 FZ F3 F4 F7 F8 FC1 FC2 FC5 FC6 CZ C3 C4 T7 T8 CP1 CP2 CP5 CP6 PZ P3 P4 P7 P8 PO3 PO4 OZ O1 O2"
)
ROWS = 32  # the last two are not the same electrodes in all subjects, and are left out
EMOTIONS = words("anger disgust fear sadness neutral amusement inspiration joy tenderness")
CLIPS = tuple(emotion for emotion in EMOTIONS for _ in range(4 if emotion == "neutral" else 3))
VALENCES = ("negative", "neutral", "positive")
RATINGS = (*words("valence arousal familiarity liking"), *(name for name in EMOTIONS if name != "neutral"))
NEMAR_ID = "nm000112"
RATE = 250.0
SECONDS = 30
_FILE = re.compile(r"sub(\d{3})(\.pkl)?\.pkl", re.IGNORECASE)


@dataclass(kw_only=True)
class _BidsCopy(Bids):
    highest_rate = RATE
    unused_channels = ("A1", "A2", "HEOR", "HEOL")

    def ratings_in(self, table: Sidecar) -> dict[str, list[float]]:
        return {name: table.numbers(name).tolist() for name in RATINGS if table.has(name)}


@dataclass(kw_only=True)
class Faced(GatedDataset, Labelled):
    """With a `threshold`, the targets are the viewers' own ratings, which only the BIDS copy has."""

    source: Literal["auto", "features", "signals", "bids"]
    target: str | tuple[str, ...]
    download: bool = False
    url: str | None = None

    name = "faced"
    apply_at = "https://www.synapse.org/Synapse:syn50614194"
    layout = "Processed_data/sub000.pkl or EEG_Features/DE/sub000.pkl.pkl and so on; or to its open BIDS copy"
    suffixes = (".pkl",)
    supplied_smoothing = least_smoothing = "none"
    scale = (0.0, 7.0)
    unread = (*UNREAD, "root", "download", "url")

    def __post_init__(self) -> None:
        super().__post_init__()
        allowed = RATINGS if self.rated else ("emotion", "valence", "binary")
        for name in self.targets:
            if name not in allowed and (not self.labels):
                hint = (
                    "A viewer's own rating needs task=regression, or a dataset.threshold such as 3.5."
                    if name in RATINGS
                    else ""
                )
                raise UserError(f"dataset.target={name} is not allowed. {hint or suggestion(name, allowed)}")
        if self._needs_bids and self.source not in ("auto", "bids"):
            raise UserError(
                "only FACED's BIDS copy can be downloaded, and has the viewers' ratings. Set dataset.source=bids."
            )

    @property
    def _needs_bids(self) -> bool:
        return self.download or (self.rated and not self.labels)

    def how_to_get(self) -> str:
        way_out = "Add dataset.download=true to fetch its open copy, with no licence form."
        return f"{way_out} Otherwise:\n{super().how_to_get()}"

    def class_order(self) -> tuple[str, ...]:
        if self.rated or self.labels:
            return super().class_order()
        if self._is_binary:
            return ("negative", "positive")
        return EMOTIONS if self.target == "emotion" else VALENCES

    @property
    def _is_binary(self) -> bool:
        return self.target == "binary" and not self.labels

    def classify(self, entries: Sequence[TrialInfo], findings: Findings) -> Labelling:
        neutral = [entry for entry in entries if entry.label == "neutral"] if self._is_binary else []
        for entry in neutral:
            entry.label = ""
        if neutral:
            findings.notes.append(f"Left out the neutral clips: {counted(len(neutral), 'trial')}.")
            entries = [entry for entry in entries if entry.label]
        return super().classify(entries, findings)

    def label(self, label: str, ratings: Mapping[str, float]) -> str | None:
        if self.rated or self.labels or self.target == "emotion":
            return super().label(label, ratings)
        return VALENCES[1 + int(np.sign(EMOTIONS.index(label) - EMOTIONS.index("neutral")))]

    def find(self, request: Request, findings: Findings) -> list[Recording]:
        if self.download:
            nemar.fetch(NEMAR_ID, self.url, self.folder, self.subjects)
        groups, bids = self._sorted_files(findings)
        wanted = self.source == "bids" or self._needs_bids
        present = {*groups, "signals"} if bids else set(groups)
        signals = wanted or use_signals(request, self.source, present, self.folder, findings)
        if bids and signals and (wanted or "signals" not in groups):
            return self._bids(bids).find(request, findings)
        if wanted:
            raise self.missing("sub-*/eeg/ folders")
        if not signals:
            require_supplied(self.name, kind=(request.kind, ("de", "psd")), window=(request.window, (1.0,)))
        if not (copies := groups.get("signals" if signals else request.kind)):
            raise self.missing("processed signals" if signals else f"feature files in a folder {request.kind.upper()}")
        paths = {subject: one_copy(copies[subject], findings) for subject, _ in self.choose((s, 1) for s in copies)}
        kind = {} if signals else {"kind": request.kind}
        return [
            Recording(str(path), (path,), CHANNELS, {"subject": subject, **kind}, not signals, is_simulated(path))
            for subject, path in sorted(paths.items())
        ]

    def _sorted_files(self, findings: Findings) -> tuple[dict[str, dict[str, list[Path]]], Path | None]:
        """Return the pickles by content and subject, and the root of a BIDS copy."""
        groups: dict[str, dict[str, list[Path]]] = defaultdict(lambda: defaultdict(list))
        bids = None
        unknown = []
        for path in self.files():
            if name := _FILE.fullmatch(path.name):
                if (folder := path.absolute().parent.name.lower()) in ("de", "psd") or not name[2]:
                    groups[folder if folder in ("de", "psd") else "signals"][name[1]].append(path)
                else:
                    unknown.append(path)
            elif path.parent.name == "eeg" and path.parent.parent.name.startswith("sub-"):
                root = path.absolute().parents[2]
                bids = min(bids or root, root, key=lambda folder: len(folder.parts))
        if unknown:
            findings.warnings.append(f"Ignored {listing(unknown, 3)}: only a folder DE or PSD tells what features are.")
        return groups, bids

    def _bids(self, root: Path) -> Bids:
        chosen = {"subjects": self.subjects, "sessions": self.sessions}
        return _BidsCopy(root=str(root), annotations=True, target="emotion_label", unit="auto", **chosen)  # type: ignore[arg-type]

    def read(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        path = recording.files[0]
        if path.suffix.lower() != ".pkl":
            yield from map(_named, self._bids(path.parents[2]).read(recording, findings))
            return
        folder = path.absolute().parent.name.lower()
        kind = recording.contents.get("kind")
        if recording.supplied and folder != kind:
            raise UserError(f"it is not in a folder called {kind.upper()}, and only that tells what its features are.")
        data = unpickle(path.read_bytes())
        if not isinstance(data, np.ndarray):
            raise UserError("it does not hold one array.")
        expected = (len(CLIPS), ROWS, *((SECONDS, len(BANDS)) if recording.supplied else (int(SECONDS * RATE),)))
        if data.ndim != len(expected) or (*data.shape[:2], *data.shape[3:]) != (*expected[:2], *expected[3:]):
            raise UserError(f"its array has shape {data.shape}; expected {expected}.")
        if data.shape != expected and not recording.simulated:
            findings.warnings.append(f"its array has shape {data.shape}, not {expected}. Check its rate and length.")
        data = data[:, : len(CHANNELS)].astype(np.float64)
        channels = identify(CHANNELS)
        if not recording.supplied:
            data *= units.scale_of(data[:, :, : int(RATE)].reshape(len(CLIPS) * len(CHANNELS), -1), findings)
        subject = recording.contents.get("subject", "")
        for number, (clip, label) in enumerate(zip(data, CLIPS, strict=True), 1):
            values, rate = (clip.transpose(1, 0, 2), None) if recording.supplied else (clip, RATE)
            yield Trial(subject, 1, number, channels, values, rate, label, smoothed=False, stimulus=str(number))


def _named(trial: Trial) -> Trial:
    written = trial.label
    trial.label = "neutral" if trial.label == "\\" else trial.label.lower()
    if trial.label not in EMOTIONS:
        raise UserError(f"its events have the emotion_label {written}, which is none of {listing(EMOTIONS)}.")
    return trial
