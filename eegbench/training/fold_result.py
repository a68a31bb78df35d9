"""What training one fold leaves behind, and its form in the store of finished folds."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from eegbench.core.storage import read_json, write_json

WEIGHTS = "weights.pt"
FILES = "files.zip"
_ARRAYS = ("uncertainty", "views", "representation")


@dataclass
class FoldResult:
    history: list[dict[str, float]]  # the scores of each epoch
    epoch: int  # the one whose weights were tested, counted from 1
    train_samples: int
    train_seconds: float
    trial: np.ndarray  # for each test sample: its index among the fold's test trials,
    window: np.ndarray  # its first window,
    answers: np.ndarray  # and its class probabilities, or its rating
    uncertainty: dict[str, np.ndarray]
    views: dict[str, np.ndarray]
    chosen: dict[str, Any] = field(default_factory=dict)  # the values of the settings that validation chose
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    importance: list[tuple[str, str, float]] = field(default_factory=list)  # channel, band and the loss it costs
    files: dict[str, bytes] = field(default_factory=dict)  # that callbacks or the profiler wrote, by relative path
    steps: int = 0  # of the optimiser, in the training that was tested
    temperature: float = 1.0  # by which its logits were divided
    fit_score: float | None = None  # of the tested weights on training samples, without augmentation or dropout
    restorable: bool = True  # whether its weights file gives back the model that was tested
    representation: dict[str, np.ndarray] = field(default_factory=dict)  # of some samples, as columns of a table

    def save(self, folder: Path) -> None:
        write_json(folder / "fold.json", {name: getattr(self, name) for name in _PLAIN})
        np.savez(folder / "predictions.npz", trial=self.trial, window=self.window, answers=self.answers)
        for name in _ARRAYS:
            np.savez(folder / f"{name}.npz", **getattr(self, name))
        if self.files:
            with ZipFile(folder / FILES, "w") as archive:
                for name, content in self.files.items():
                    archive.writestr(name, content)

    @classmethod
    def load(cls, folder: Path) -> "FoldResult":
        def arrays(name: str) -> dict[str, np.ndarray]:
            with np.load(folder / f"{name}.npz") as file:
                return dict(file)

        fields = read_json(folder / "fold.json") | arrays("predictions") | {name: arrays(name) for name in _ARRAYS}
        if (folder / FILES).exists():
            with ZipFile(folder / FILES) as archive:
                fields["files"] = {name: archive.read(name) for name in archive.namelist()}
        return cls(**fields)


def saved_files(folder: Path) -> list[Path]:
    """Return what `FoldResult.save` wrote, without the files of callbacks. The first differs in every training."""
    return [folder / "fold.json", *sorted(folder.glob("*.npz"))]


_PLAIN = (
    "history",
    "epoch",
    "train_samples",
    "train_seconds",
    "chosen",
    "warnings",
    "notes",
    "importance",
    "steps",
    "temperature",
    "fit_score",
    "restorable",
)
