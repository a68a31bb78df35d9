"""Damage that a study's recordings show, and the one repair of each kind that all of them then get."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from eegbench.core.text import counted, enumerated, listing
from eegbench.features.cache import TrialRecord
from eegbench.features.extraction import Extracted
from eegbench.features.quality import MAINS
from eegbench.features.recipe import Recipe

_STRONG_HUM = 15  # dB above the neighbouring frequencies
_LEAKAGE = 1  # steps of the spectrum, over which the taper spreads a line
_EXTREME_MICROVOLTS = 1500
_EXTREME_FACTOR = 10  # times a recording's usual swing
_SPARED_FACTOR = 3  # likewise; no limit is lower than this in the noisiest recording
# By how much two classes may differ in the share of their trials in which a channel is interpolated, or any is.
_TELLING_CHANNEL = 0.1
_TELLING_ANY = 0.5


@dataclass(frozen=True)
class Automatic:
    """Which settings are `auto`."""

    notch: bool = False
    max_amplitude: bool = False


class Swings(NamedTuple):
    """Of a recording's kept windows, in µV."""

    usual: float
    widest: float

    @classmethod
    def of(cls, parts: Sequence[Extracted]) -> "Swings":
        swings = np.concatenate([part.swings for part in parts])
        return cls(float(np.median(swings[swings > 0])), float(swings.max())) if swings.any() else cls(0.0, 0.0)

    @property
    def limit(self) -> float:
        """Beyond which a window is extreme in this recording."""
        return max(_EXTREME_MICROVOLTS, _EXTREME_FACTOR * self.usual)


@dataclass
class Damage:
    """What one reading of the study has shown."""

    trials: list[TrialRecord]
    measures: Mapping[str, Mapping[str, float]]  # of each recording
    swings: Sequence[Swings]  # likewise
    unmended: list[str]  # channels that are marked bad somewhere, and cannot be interpolated
    rate: float | None  # of the windows, if they are signal


@dataclass
class Repairs:
    """Chooses them, and remembers what it chose."""

    automatic: Automatic = field(default_factory=Automatic)
    dropped: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def improved(self, recipe: Recipe, damage: Damage) -> Recipe:
        """Return the recipe with which to read the study again, or the same one if nothing is left to mend.

        Hum and bad channels swell a window's swing, so extreme windows are looked for last.
        """
        mended = self._without_telling_channels(self._without_hum(recipe, damage), damage)
        return self._without_extremes(recipe, damage) if mended == recipe else mended

    def _without_hum(self, recipe: Recipe, damage: Damage) -> Recipe:
        harmful = harmful_hum(damage.measures, recipe, damage.rate) if self.automatic.notch else {}
        if not harmful:
            return recipe
        self.notes.append(f"Mains hum is notched out of all recordings: {described_hum(harmful)}.")
        notch = (*recipe.preprocess.notch, *map(float, harmful))
        return replace(recipe, preprocess=replace(recipe.preprocess, notch=notch))

    def _without_telling_channels(self, recipe: Recipe, damage: Damage) -> Recipe:
        reasons = {
            "interpolating would give the class away": _telling_channels(damage.trials),
            "it is marked bad, and cannot be interpolated": damage.unmended,
        }
        for reason, channels in reasons.items():
            if channels:
                self.dropped += channels
                self.notes.append(f"Left out of all recordings, since {reason}: {listing(channels, 24)}.")
                recipe = replace(recipe, drop_channels=(*recipe.drop_channels, *channels))
        return recipe

    def _without_extremes(self, recipe: Recipe, damage: Damage) -> Recipe:
        extreme = [swings for swings in damage.swings if swings.widest > swings.limit]
        if not (extreme and self.automatic.max_amplitude):
            return recipe
        self.automatic = replace(self.automatic, max_amplitude=False)
        spared = _SPARED_FACTOR * max(swings.usual for swings in damage.swings)
        limit = 100.0 * (max(spared, min(swings.limit for swings in extreme)) // 100)
        widest = max(swings.widest for swings in extreme)
        if limit >= widest:
            return recipe
        self.notes.append(f"Some windows swing by up to {widest:,.0f} µV, so all beyond {limit:,.0f} µV are left out.")
        return replace(recipe, quality=replace(recipe.quality, max_amplitude=limit))


def harmful_hum(
    measures: Mapping[str, Mapping[str, float]], recipe: Recipe, rate: float | None
) -> dict[int, list[float]]:
    """Return the dB of each recording with strong mains hum that reaches the model, by its frequency.

    `rate` is that of a model that reads signals.
    """
    highest = (recipe.preprocess.bandpass or (None, None))[1] or np.inf
    edges = [(0, rate / 2)] if rate else recipe.bands.values()
    spread = _LEAKAGE / recipe.window
    harmful = {}
    for hertz in MAINS:
        is_filtered = hertz in recipe.preprocess.notch or hertz >= 1.1 * highest
        is_used = any(low - spread <= hertz < high + spread for low, high in edges)
        levels = [own.get(f"hum_{hertz}", 0) for own in measures.values()]
        if is_used and not is_filtered and max(levels, default=0) >= _STRONG_HUM:
            harmful[hertz] = [level for level in levels if level >= _STRONG_HUM]
    return harmful


def described_hum(harmful: Mapping[int, Sequence[float]]) -> str:
    return enumerated(
        f"up to {max(levels):.0f} dB at {hertz} Hz in {counted(len(levels), 'recording')}"
        for hertz, levels in harmful.items()
    )


def _telling_channels(trials: Sequence[TrialRecord]) -> list[str]:
    """An interpolated channel looks unlike a recorded one, so it must not be interpolated more often in one class."""
    mended = list(dict.fromkeys(name for trial in trials for name in trial.mended))
    telling = [name for name in mended if _gap(trials, {name}) > _TELLING_CHANNEL]
    return mended if _gap(trials, set(mended) - set(telling)) > _TELLING_ANY else telling


def _gap(trials: Sequence[TrialRecord], channels: set[str]) -> float:
    """Return how far the classes differ in having one of these interpolated: in all, or on average within subjects."""
    by_subject = defaultdict(list)
    for trial in trials:
        by_subject[trial.subject].append(trial)
    within = [_gap_among(own, channels) for own in by_subject.values()]
    return max(_gap_among(trials, channels), float(np.mean(within)))


def _gap_among(trials: Iterable[TrialRecord], channels: set[str]) -> float:
    marks = defaultdict(list)
    for trial in trials:
        marks[trial.level].append(not channels.isdisjoint(trial.mended))
    if sum(map(sum, marks.values())) < 2:  # one trial cannot both train and be tested
        return 0.0
    return float(np.ptp([np.mean(of_a_class) for of_a_class in marks.values()]))
