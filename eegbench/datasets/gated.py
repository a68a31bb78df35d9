"""What the licence-gated data sets share: ratings, supplied features, and the mark of simulated files."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.core.text import counted
from eegbench.datasets.base import Request
from eegbench.datasets.downloads import DownloadedDataset
from eegbench.datasets.labels.rated import UNREAD, Labelled

SIMULATED_MARK = b"simulated by eegbench"


@dataclass(kw_only=True)
class GatedDataset(DownloadedDataset):
    def how_to_get(self) -> str:
        return (
            f"The data set needs a licence: apply at {self.apply_at}\n"
            f"Then set dataset.root to the download, which holds {self.layout}.\n"
            "Without a licence you can run dataset=demo, or real EEG with dataset=eegmmidb dataset.download=true,\n"
            f"or rehearse on the files of: eegbench simulate dataset={self.name} dataset.root=simulated/{self.name}"
        )


@dataclass(kw_only=True)
class RatedDataset(GatedDataset, Labelled):
    """A data set whose classes come from self-ratings, and whose trials each have a baseline."""

    baseline: Literal["drop", "subtract"]

    classes: ClassVar[tuple[str, ...]] = ("low", "high")
    unread = (*UNREAD, "root")
    rated_for: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self.targets:
            if self.rated_for and name not in self.rated_for and (not self.labels):
                raise UserError(f"dataset.target={name} is not allowed. {suggestion(name, self.rated_for)}")
        if not self.rated and not self.labels:
            raise UserError("dataset.threshold needs a value: a number, two of them, or median.")

    def class_order(self) -> tuple[str, ...]:
        return super().class_order() if self.rated else ()

    def check_ratings(self, ratings: np.ndarray, findings: Findings) -> None:
        low, high = type(self).scale or (-np.inf, np.inf)
        if outside := int(((ratings < low) | (ratings > high)).sum()):
            findings.warnings.append(
                f"{counted(outside, 'rating')} outside the scale of {low:g} to {high:g} (they run from "
                f"{np.nanmin(ratings):g} to {np.nanmax(ratings):g}). This copy may have altered labels; "
                "use the official one."
            )


def use_signals(request: Request, source: str, present: Collection[str], folder: Path, findings: Findings) -> bool:
    """Say whether to read signals or supplied features, given the kinds of file that are `present`."""
    if request.signals and (source == "features" or (present and "signals" not in present)):
        lacking = "" if "signals" in present else f", and add the signal files to {folder}"
        raise UserError(
            "this model reads signals, not features, or normalize=align does: the supplied features hold each "
            "channel's band power, and "
            f"neither the waveform nor the covariance between channels.\nSet dataset.source=signals{lacking}."
        )
    if source == "auto" and not request.signals and set(present) == {"signals"}:
        findings.notes.append("No supplied features were found, so features are computed from the signals.")
        return True
    return request.signals or source == "signals"


def require_supplied(name: str, **settings: tuple[object, Collection[object]]) -> None:
    """Refuse a features setting whose value is not among those that are supplied."""
    for key, (value, supplied) in settings.items():
        if value not in supplied:
            raise UserError(
                f"features.{key}={f'{value:g}' if isinstance(value, float) else value} is not supplied with {name}. "
                "Set dataset.source=signals to compute it from the signals."
            )


def is_simulated(path: Path) -> bool:
    """Look for the mark in a file's header text, or after the end of a pickle or an archive."""
    with path.open("rb") as file:
        head = file.read(128)
        file.seek(max(0, path.stat().st_size - 128))
        return SIMULATED_MARK in head or SIMULATED_MARK in file.read()
