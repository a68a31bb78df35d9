"""The pictures of `eegbench inspect`: drawing and saving each, and saying where it is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from eegbench.audits.design import trial_table
from eegbench.core.storage import digest
from eegbench.core.terminal import Terminal
from eegbench.features.cache import CacheReader, TrialRecord
from eegbench.features.prepared import PreparedData
from eegbench.runner.settings import Settings
from eegbench.runs.naming import marked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CLASSES_DRAWN = 12


def mean_entropy(trials: Sequence[TrialRecord]) -> np.ndarray:
    cache = CacheReader()
    return np.asarray(np.average([cache.moments(t)[0] for t in trials], axis=0, weights=[t.kept for t in trials]))


@dataclass(frozen=True)
class Gallery:
    settings: Settings
    terminal: Terminal

    def _show(self, data: PreparedData, folder: str, title: str, draw: "Callable[[], Figure]") -> None:
        from eegbench.report.pictures import canvas

        name = f"{self.settings.name('dataset')}_{digest([(t.content, t.answer) for t in data.trials])[:8]}.png"
        path = self.settings.output_dir / "inspect" / folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with canvas.drawing():
            canvas.save(draw(), path, marked(self.settings.title, data.simulated))
        self.terminal.say(f"{title}: {path}")

    def ratings(self, data: PreparedData) -> None:
        from eegbench.report.pictures.ratings import histograms

        self._show(data, "ratings", "The ratings", lambda: histograms(data.labelling))
        self.terminal.say()

    def design(self, data: PreparedData) -> None:
        from eegbench.report.pictures.design import study_design

        study = trial_table(data.trials), data.layout.classes, any(trial.order_assumed for trial in data.trials)
        self._show(data, "design", "The design, subjects by position", lambda: study_design(*study))

    def quality(self, data: PreparedData, recordings: Sequence[Mapping[str, Any]]) -> None:
        from eegbench.report.pictures.recordings import recording_quality

        self._show(data, "quality", "Quality of each recording", lambda: recording_quality(recordings))

    def band_power(self, data: PreparedData) -> None:
        """`data` holds DE, which is drawn in decibels unless it was supplied."""
        from eegbench.report.pictures.scalp import band_power_maps

        if sum(row.position is not None for row in data.layout.rows) < 3:
            reason = "fewer than three electrodes have a known position (see dataset.montage)"
            self.terminal.say(f"No scalp map: {reason}.", "dim")
            return
        members = {name: [t for t in data.trials if t.level == name and t.kept] for name in data.levels}
        drawn = [(name, trials) for name, trials in members.items() if trials][:_MOST_CLASSES_DRAWN]
        scale, offset = (1, 0) if data.supplied else (20 / np.log(10), 0.5 * np.log(2 * np.pi * np.e))
        if powers := {name: scale * (mean_entropy(trials) - offset) for name, trials in drawn}:
            maps = powers, data.layout.rows, list(data.recipe.bands), "supplied DE" if data.supplied else "dB re 1 µV²"
            self._show(data, "", "Band power of each class", lambda: band_power_maps(*maps))
