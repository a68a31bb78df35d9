"""SEED-V (Liu et al. 2022): its supplied features, or its Neuroscan recordings."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import listing
from eegbench.datasets.base import BANDS, Recording, Request, Trial
from eegbench.datasets.continuous import ContinuousDataset
from eegbench.datasets.downloads import one_copy
from eegbench.datasets.gated import GatedDataset, is_simulated, require_supplied, use_signals
from eegbench.datasets.seed import CHANNELS, RATE
from eegbench.datasets.trials import Listed
from eegbench.electrodes.montage import identify
from eegbench.formats import arrays
from eegbench.formats.safe_pickle import unpickle

CLASSES = ("disgust", "fear", "sad", "neutral", "happy")
LABELS = {1: (4, 1, 3, 2, 0) * 3} | dict.fromkeys((2, 3), (2, 1, 3, 0, 4, 4, 0, 3, 2, 1, 3, 4, 1, 2, 0))
STARTS = {  # in seconds of the recording
    1: (30, 132, 287, 555, 773, 982, 1271, 1628, 1730, 2025, 2227, 2435, 2667, 2932, 3204),
    2: (30, 299, 548, 646, 836, 1000, 1091, 1392, 1657, 1809, 1966, 2186, 2333, 2490, 2741),
    3: (30, 353, 478, 674, 825, 908, 1200, 1346, 1451, 1711, 2055, 2307, 2457, 2726, 2888),
}
ENDS = {
    1: (102, 228, 524, 742, 920, 1240, 1568, 1697, 1994, 2166, 2401, 2607, 2901, 3172, 3359),
    2: (267, 488, 614, 773, 967, 1059, 1331, 1622, 1777, 1908, 2153, 2302, 2428, 2709, 2817),
    3: (321, 418, 643, 764, 877, 1147, 1284, 1418, 1679, 1996, 2275, 2425, 2664, 2857, 3066),
}
TRIALS = 15
WINDOW = 4.0
_FEATURES = re.compile(r"(\d+)_123\.npz", re.IGNORECASE)
_SIGNALS = re.compile(r"(\d+)_([1-3])_\d{8}(_repaired)?\.cnt", re.IGNORECASE)
_CLEARLY = 10  # times as much variance between bands in one order as in the other


def published_trials(session: int) -> list[tuple[int, int, int]]:
    """Return the label, onset and duration of each trial."""
    return [(label, a, b - a) for label, a, b in zip(LABELS[session], STARTS[session], ENDS[session], strict=True)]


@dataclass(kw_only=True)
class _Recordings(ContinuousDataset):
    listed: Sequence[Listed] = ()

    highest_rate = RATE
    unused_channels = ("M1", "M2")

    def rows(self, findings: Findings) -> list[Listed]:
        return list(self.listed)


@dataclass(kw_only=True)
class SeedV(GatedDataset):
    source: Literal["auto", "features", "signals"]
    feature_order: Literal["auto", "by_channel", "by_band"]
    sample_bits: Literal[16, 32] | None = None

    name = "seed_v"
    apply_at = "https://bcmi.sjtu.edu.cn/~seed/seed-v.html"
    layout = "EEG_DE_features/<subject>_123.npz and EEG_raw/<subject>_<session>_<date>.cnt"
    classes = CLASSES
    window = WINDOW
    least_smoothing = "lds"
    suffixes = (".npz",)

    def find(self, request: Request, findings: Findings) -> list[Recording]:
        features = defaultdict(list)
        signals = defaultdict(list)
        for path in self.files():
            # The eye-tracking features have the same names.
            if (name := _FEATURES.fullmatch(path.name)) and not path.absolute().parent.name.lower().startswith("eye"):
                features[str(int(name[1]))].append(path)
            elif name := _SIGNALS.fullmatch(path.name):
                signals[str(int(name[1])), int(name[2])].append(path)
        present = [name for name, files in (("features", features), ("signals", signals)) if files]
        if use_signals(request, self.source, present, self.folder, findings):
            return self._signal_recordings(signals, request, findings)
        require_supplied(
            self.name,
            kind=(request.kind, ("de",)),
            smoothing=(request.smoothing, (None, "lds")),
            window=(request.window, (WINDOW,)),
        )
        if not features:
            raise self.missing("feature files")
        chosen = self.choose((subject, session) for subject in features for session in LABELS)
        paths = {subject: one_copy(features[subject], findings) for subject in sorted({name for name, _ in chosen})}
        return [
            Recording(str(path), (path,), CHANNELS, {"subject": subject}, True, is_simulated(path))
            for subject, path in paths.items()
        ]

    def _signal_recordings(
        self, found: dict[tuple[str, int], list[Path]], request: Request, findings: Findings
    ) -> list[Recording]:
        if not found:
            raise self.missing("CNT files")
        chosen = self.choose(found)
        rows = []
        if absent := sorted({(subject, session) for subject, _ in chosen for _, session in chosen} - chosen):
            findings.notes.append(f"No file for {listing(f'subject {a} session {b}' for a, b in absent)}.")
        for subject, session in sorted(chosen):
            originals = [path for path in found[subject, session] if "repaired" not in path.name.lower()]
            path = one_copy(originals or found[subject, session], findings)  # the repaired file lacks a channel
            rows += [
                Listed(
                    subject, CLASSES[label], session=session, number=number, path=path, onset=onset, duration=duration
                )
                for number, (label, onset, duration) in enumerate(published_trials(session), 1)
            ]
        rows = [replace(row, stimulus=f"{row.session}-{row.number}", position=row.number) for row in rows]
        reader = _Recordings(listed=rows, drop_channels=self.drop_channels, sample_bits=self.sample_bits)
        return [replace(each, simulated=is_simulated(each.files[0])) for each in reader.find(request, findings)]

    def read(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        if not recording.supplied:
            if recording.files[0].suffix.lower() == ".npz":
                raise UserError("it holds supplied features, and the run was trained on signals.")
            yield from _Recordings(sample_bits=self.sample_bits).read(recording, findings)
            return
        data, labels = _dicts(recording.files[0])
        shape = len(CHANNELS), len(BANDS)
        for key, windows in data.items():
            if not (isinstance(windows, np.ndarray) and windows.shape[1:] == (shape[0] * shape[1],) and len(windows)):
                raise UserError(f"data[{key}] has shape {np.shape(windows)}; expected (windows, 310).")
        by_band = self._by_band(np.concatenate(list(data.values())), findings)
        channels = identify(CHANNELS)
        unusual = set()
        for key in range(len(data)):
            session = key // TRIALS + 1
            index = key % TRIALS
            published, _, seconds = published_trials(session)[index]
            label = set(np.ravel(labels[key]).tolist()) if isinstance(labels[key], np.ndarray) else set()
            if len(label) != 1 or not label <= set(range(len(CLASSES))):
                raise UserError(f"label[{key}] is not an array of one class from 0 to 4.")
            unusual |= {"label"} if label != {published} else set()
            unusual |= {"length"} if len(data[key]) != seconds // WINDOW and not recording.simulated else set()
            values = data[key].astype(np.float64)
            values = values.reshape(-1, *shape[::-1]).mT if by_band else values.reshape(-1, *shape)
            subject = recording.contents["subject"]
            number = index + 1
            name = CLASSES[int(*label)]
            yield Trial(
                subject, session, number, channels, values, None, name, stimulus=f"{session}-{number}", position=number
            )
        for what in sorted(unusual):
            findings.warnings.append(f"some of its trials do not have the published {what}. Its own is used.")

    def _by_band(self, windows: np.ndarray, findings: Findings) -> bool:
        """Tell the order of a window's 310 values: entropy differs far more between bands than between channels."""
        if self.feature_order != "auto":
            return self.feature_order == "by_band"
        mean = np.median(np.nan_to_num(windows), axis=0)
        by_channel, by_band = (
            np.median(mean.reshape(shape), axis).var() for shape, axis in (((-1, len(BANDS)), 0), ((len(BANDS), -1), 1))
        )
        if not max(by_channel, by_band) > max(_CLEARLY * min(by_channel, by_band), 0.25 * mean.var()):
            raise UserError(
                "its values do not show whether a window lists the bands of each channel, or the channels of each "
                "band.\nSet dataset.feature_order=by_channel or by_band."
            )
        if by_band > by_channel:
            findings.notes.append("by their values, its features run band after band.")
        return bool(by_band > by_channel)


def _dicts(path: Path) -> list[dict[int, Any]]:
    """Return the features and the labels by trial. Each entry of the archive holds the bytes of a pickled dict."""
    entries = arrays.variables_in(path)
    found = []
    for name in ("data", "label"):
        content = unpickle(entries[name].tobytes()) if name in entries else None
        if not isinstance(content, dict) or set(content) != set(range(TRIALS * len(LABELS))):
            raise UserError(f"it has no entry {name} with the trials 0 to 44. It may be of another data set.")
        found.append(content)
    return found
