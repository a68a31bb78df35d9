"""SEED (Zheng and Lu 2015) and SEED-IV (Zheng et al. 2018): supplied features, or signals."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import listing, words
from eegbench.datasets import seed_files
from eegbench.datasets.base import BANDS, Recording, Request, Trial
from eegbench.datasets.gated import GatedDataset, is_simulated, require_supplied, use_signals
from eegbench.electrodes.montage import identify
from eegbench.electrodes.pairs import feature_rows
from eegbench.formats import matfile

CHANNELS = words(
    "FP1 FPZ FP2 AF3 AF4 F7 F5 F3 F1 FZ F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCZ FC2 FC4 FC6 FT8 T7 C5 C3 C1 CZ C2 C4 C6 "
    "T8 TP7 CP5 CP3 CP1 CPZ CP2 CP4 CP6 TP8 P7 P5 P3 P1 PZ P2 P4 P6 P8 PO7 PO5 PO3 POZ PO4 PO6 PO8 CB1 O1 OZ O2 "
    "CB2"
)
RATE = 200.0
SMOOTHERS = {"moving_average": "movingAve", "lds": "LDS"}
SEED_LABELS = (1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1)
SEED_IV_LABELS = {
    1: (1, 2, 3, 0, 2, 0, 0, 1, 0, 1, 2, 1, 1, 1, 2, 3, 2, 2, 3, 3, 0, 3, 0, 3),
    2: (2, 1, 3, 0, 0, 2, 0, 2, 3, 3, 2, 3, 2, 0, 1, 1, 2, 1, 0, 3, 0, 1, 3, 1),
    3: (1, 2, 2, 1, 3, 3, 3, 1, 1, 2, 1, 0, 2, 3, 3, 0, 2, 3, 0, 0, 2, 0, 1, 0),
}
SEED_SECONDS = (235, 233, 206, 238, 185, 195, 237, 216, 265, 237, 235, 233, 235, 238, 206)
SEED_IV_WINDOWS = {
    1: (42, 23, 49, 32, 22, 40, 38, 52, 36, 42, 12, 27, 54, 42, 64, 35, 17, 44, 35, 12, 28, 28, 43, 34),
    2: (55, 25, 34, 36, 53, 27, 34, 46, 34, 20, 60, 12, 36, 27, 44, 15, 46, 49, 45, 10, 37, 44, 24, 19),
    3: (42, 32, 23, 45, 48, 26, 64, 23, 26, 16, 51, 41, 39, 19, 28, 44, 14, 17, 45, 22, 39, 38, 41, 39),
}


@dataclass(kw_only=True)
class SeedFamily(GatedDataset):
    source: Literal["auto", "features", "signals"] = "auto"

    suffixes: ClassVar[tuple[str, ...]] = (".mat",)
    kinds: ClassVar[tuple[str, ...]]
    same_clips: ClassVar[bool] = False  # in every session
    feature_groups: ClassVar[dict[float, str]]  # window length, and the files that have it

    @abstractmethod
    def labels(self, path: Path, session: int, findings: Findings) -> list[str]:
        """Return the class of each trial of a session."""

    @staticmethod
    @abstractmethod
    def seconds(session: int) -> tuple[int, ...]:
        """Return the published length of each trial of a session."""

    def find(self, request: Request, findings: Findings) -> list[Recording]:
        unreadable = Findings()
        groups = seed_files.sort_by_content(self.files(), unreadable)
        if "features_4s" in groups and "features_4s" not in self.feature_groups.values():
            groups["features"] += groups.pop("features_4s")  # with one window length, the name tells nothing
        group = self._group(request, set(groups), findings)
        if group not in groups:
            unreadable.raise_problems()
            others = [window for window, name in self.feature_groups.items() if name in groups]
            if others and group != "signals":
                raise UserError(
                    f"{self.folder} holds {others[0]:g} s features, not {request.window:g} s ones (4 s features are "
                    f"those in a folder whose name ends in 4s).\nSet features.window={others[0]:g}."
                )
            raise self.missing("signal files" if group == "signals" else f"{request.window:g} s feature files")
        findings.warnings += [f"Ignored: {problem}" for problem in unreadable.problems]

        subjects = seed_files.number_subjects(groups[group], findings)
        wanted = {subject for subject, _ in replace(self, sessions=None).choose((name, 1) for name in subjects)}
        usual = max(len({file.date for file in files}) for files in subjects.values())
        paths: dict[tuple[str, int], Path] = {}
        for subject in sorted(wanted):
            with findings.collecting():
                sessions = seed_files.number_sessions(subject, subjects[subject], usual, findings)
                paths |= {(subject, session): path for session, path in sessions.items()}
        findings.raise_problems()

        chosen = self.choose(paths)
        if absent := sorted({(subject, session) for subject in wanted for _, session in chosen} - chosen):
            findings.notes.append(f"No file for {listing(f'subject {a} session {b}' for a, b in absent)}.")
        recordings = []
        for subject, session in sorted(chosen):
            path = paths[subject, session]
            contents = {"subject": subject, "session": session, "labels": self.labels(path, session, findings)}
            if group != "signals":
                contents |= {
                    "kind": request.kind,
                    "smoother": SMOOTHERS[request.smoothing or "lds"],
                    "window": request.window,
                }
            supplied = group != "signals"
            recordings.append(Recording(str(path), (path,), CHANNELS, contents, supplied, is_simulated(path)))
        return recordings

    def _group(self, request: Request, present: set[str], findings: Findings) -> str:
        if use_signals(request, self.source, present, self.folder, findings):
            return "signals"
        require_supplied(
            self.name,
            kind=(request.kind, self.kinds),
            smoothing=(request.smoothing, (None, *SMOOTHERS)),
            window=(request.window, self.feature_groups),
        )
        return self.feature_groups[request.window]

    def read(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        contents = recording.contents
        path = recording.files[0]
        names = matfile.variable_names(path)
        channels = identify(CHANNELS)
        trials = range(1, len(contents["labels"]) + 1)
        if recording.supplied:
            stem = f"{contents['kind']}_{contents['smoother']}"
            keys = {number: f"{stem}{number}" for number in range(1, 100) if f"{stem}{number}" in names}
            channels = feature_rows(contents["kind"], channels)
        else:
            stem = "<prefix>_eeg"
            keys = {int(key[1]): key[0] for key in map(seed_files.SIGNAL_KEY.fullmatch, names) if key}
        if absent := [f"{stem}{number}" for number in trials if number not in keys]:
            raise UserError(f"it has no variable {listing(absent, 4)}. It may be cut short, or of another data set.")
        if len(keys) > len(trials):
            raise UserError(f"it has {len(keys)} trials, and {self.name} has {len(trials)}. Check dataset.root.")

        variables = matfile.read_variables(path, list(keys.values()))
        published = self.seconds(contents["session"])
        unusual = 0
        for number, label in zip(trials, contents["labels"], strict=True):
            key = keys[number]
            data = matfile.numbers(variables.pop(key), key)
            if recording.supplied:
                data = _windows_first(data, key, len(channels))
            elif data.ndim != 2 or len(data) != len(channels):
                raise UserError(f"{key} has shape {data.shape}; expected ({len(channels)}, samples).")
            rate = None if recording.supplied else RATE
            seconds = len(data) * contents["window"] if recording.supplied else data.shape[1] / RATE
            unusual += abs(seconds - published[number - 1]) > 5
            trial = Trial(contents["subject"], contents["session"], number, channels, data, rate, label)
            trial.stimulus = str(number) if self.same_clips else f"{trial.session}-{number}"
            trial.position = number
            yield trial
        if unusual and not recording.simulated:
            findings.warnings.append(
                f"{unusual} of its trials do not have the published length. Check its session and window length."
            )


def _windows_first(data: np.ndarray, key: str, rows: int) -> np.ndarray:
    """Return (window, row, band). The 4 s features may have their last two axes either way round."""
    if data.ndim != 3 or len(data) != rows or len(BANDS) not in data.shape[1:]:
        raise UserError(f"{key} has shape {data.shape}; expected ({rows}, windows, {len(BANDS)}).")
    return data.transpose((1, 0, 2) if data.shape[2] == len(BANDS) else (2, 0, 1))


@dataclass(kw_only=True)
class Seed(SeedFamily):
    name = "seed"
    same_clips = True
    apply_at = "https://bcmi.sjtu.edu.cn/home/seed/"
    layout = "ExtractedFeatures/ (or ExtractedFeatures_1s/) and Preprocessed_EEG/, with <subject>_<date>.mat files"
    classes = ("negative", "neutral", "positive")
    kinds = ("de", "psd", "dasm", "rasm", "asm", "dcau")
    feature_groups: ClassVar[dict[float, str]] = {1.0: "features", 4.0: "features_4s"}

    @staticmethod
    def seconds(session: int) -> tuple[int, ...]:
        return SEED_SECONDS

    def labels(self, path: Path, session: int, findings: Findings) -> list[str]:
        beside = [folder / "label.mat" for folder in path.absolute().parents[:2]]
        file = next((file for file in beside if file.is_file()), None)
        if file is None:
            findings.notes.append("There is no label.mat beside the recordings, so the published labels are used.")
            return [self.classes[label + 1] for label in SEED_LABELS]
        try:
            values = matfile.numbers(matfile.read_variables(file, ["label"])["label"], "label").ravel().tolist()
        except UserError as error:
            raise UserError(f"{file}: {error}") from None
        if values == [label + 1 for label in SEED_LABELS]:  # re-saved as 0, 1, 2
            values = list(SEED_LABELS)
        if len(values) != len(SEED_LABELS) or not set(values) <= {-1, 0, 1}:
            raise UserError(f"{file}: expected 15 labels, each -1, 0 or 1; found {listing(values, 16)}.")
        if values != list(SEED_LABELS):
            findings.warnings.append(f"{file} differs from SEED's published labels. Its labels are used.")
        return [self.classes[int(value) + 1] for value in values]


@dataclass(kw_only=True)
class SeedIV(SeedFamily):
    name = "seed_iv"
    apply_at = "https://bcmi.sjtu.edu.cn/~seed/seed-iv.html"
    layout = "eeg_feature_smooth/ and eeg_raw_data/, with <session>/<subject>_<date>.mat files"
    classes = ("neutral", "sad", "fear", "happy")
    window = 4.0
    kinds = ("de", "psd")
    feature_groups: ClassVar[dict[float, str]] = {4.0: "features"}

    @staticmethod
    def seconds(session: int) -> tuple[int, ...]:
        return tuple(4 * windows for windows in SEED_IV_WINDOWS[session])

    def labels(self, path: Path, session: int, findings: Findings) -> list[str]:
        siblings = list(path.parent.glob(f"{path.name.split('_')[0]}_*.mat"))
        if seed_files.stated_session(path) is None and len(siblings) < seed_files.SESSIONS:
            raise UserError(
                f"{path}: SEED-IV's labels differ by session, and nothing tells this file's session.\n"
                "Put the files back into their folders 1, 2 and 3, or rename them to <subject>_<session>.mat."
            )
        return [self.classes[label] for label in SEED_IV_LABELS[session]]
