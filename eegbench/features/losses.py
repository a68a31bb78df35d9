"""What the quality checks left out of a data set, by subject and class, and what is odd about it."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from statistics import median

import numpy as np

from eegbench.errors import Findings
from eegbench.features.cache import TrialRecord
from eegbench.features.extraction import Extracted
from eegbench.features.quality import MAINS, REASONS
from eegbench.features.recipe import Input, Recipe
from eegbench.text import counted, listing

_UNEQUAL = 0.05  # between the shares that two classes lose
_ODD_FACTOR = 30
_EXTREME_MICROVOLTS = 1500
_EXTREME_FACTOR = 10  # times a recording's usual swing
_STRONG_HUM = 15  # dB above the neighbouring frequencies
_LEAKAGE = 1  # steps of the spectrum, over which the taper spreads a line


def losses(trials: Sequence[TrialRecord]) -> list[dict[str, str | int]]:
    """Return the rows of quality.csv, or none if every window is kept."""
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for trial in trials if any(trial.gaps for trial in trials) else ():
        counts[trial.subject, trial.label].update(windows=trial.windows, kept=trial.kept)
        for first, end, reason in trial.gaps:
            counts[trial.subject, trial.label][reason] += end - first
    return [
        {"subject": subject, "label": label, **{name: own[name] for name in ("windows", *REASONS)}}
        for (subject, label), own in counts.items()
    ]


def check_losses(trials: Sequence[TrialRecord], wanted: Input, findings: Findings) -> None:
    if not (rows := losses(trials)):
        return
    total = {name: sum(int(row[name]) for row in rows) for name in ("windows", *REASONS)}
    reasons = listing(f"{total[name]:,} {name}" for name in REASONS[1:] if total[name])
    findings.warnings.append(
        f"Left out {total['windows'] - total['kept']:,} of {counted(total['windows'], 'window')}: {reasons}."
    )
    windows = Counter[str]()
    kept = Counter[str]()
    for trial in trials:
        windows[trial.label] += trial.windows
        kept[trial.label] += trial.kept
    shares = {label: 1 - kept[label] / count for label, count in windows.items()}
    if max(shares.values()) - min(shares.values()) > _UNEQUAL:
        findings.warnings.append(
            f"The classes lose unequal shares of their windows: {listing(f'{a} {b:.0%}' for a, b in shares.items())}. "
            "Artefacts may then differ by class in what is kept too; consider metric=balanced_accuracy."
        )
    empty = [trial for trial in trials if trial.gaps and not len(trial.starts(wanted.windows, wanted.stride))]
    if empty:
        findings.warnings.append(f"{counted(len(empty), 'trial')} had no whole sample left: {listing(empty, 3, '; ')}.")


def check_amplitudes(measures: Mapping[str, Mapping[str, float]], findings: Findings) -> None:
    """Warn of a recording whose size is possible in itself, but not beside the others."""
    sizes = {recording: own["amplitude"] for recording, own in measures.items() if own.get("amplitude")}
    usual = median(sizes.values()) if sizes else 0
    for recording, size in sizes.items():
        if not usual / _ODD_FACTOR < size < usual * _ODD_FACTOR:
            findings.warnings.append(
                f"{recording}: its EEG varies by {size:.3g} µV, and that of the others by {usual:.3g}. Check its unit."
            )


def extremes_of(parts: Sequence[Extracted]) -> list[list[tuple[float, float]]]:
    """Return, for each of a recording's trials, the second and the swing of the kept windows that dwarf the others."""
    swings = np.concatenate([part.swings for part in parts])
    usual = np.median(swings[swings > 0]) if swings.any() else 0
    limit = max(_EXTREME_MICROVOLTS, _EXTREME_FACTOR * usual)
    return [
        [(window * part.seconds, float(part.swings[window])) for window in np.flatnonzero(part.swings > limit).tolist()]
        for part in parts
    ]


def check_extremes(trials: Sequence[tuple[TrialRecord, Sequence[Sequence[float]]]], findings: Findings) -> None:
    """Warn once of all `extremes_of` a study, with one limit that leaves them out."""
    extremes = [(trial, second, swing) for trial, own in trials for second, swing in own]
    if not extremes:
        return
    places = (
        f"{trial.recording}, trial {trial.name or trial.number} at {second + (trial.stretch or [0])[0]:g} s"
        for trial, second, _ in extremes
    )
    swings = [swing for *_, swing in extremes]
    limit = min(swings) // 100 * 100 if min(swings) % 100 else min(swings) - 100
    findings.warnings.append(
        f"{counted(len(extremes), 'extreme window')}, with swings of up to {max(swings):,.0f} µV: "
        f"{listing(places, 3, '; ')}. quality.max_amplitude={limit:.0f} leaves them out."
    )


def check_hum(
    measures: Mapping[str, Mapping[str, float]], recipe: Recipe, rate: float | None, findings: Findings
) -> None:
    """Warn of strong mains hum that reaches the model. `rate` is that of a model that reads signals."""
    strong = defaultdict[int, dict[str, float]](dict)
    for recording, own in measures.items():
        for hertz in MAINS:
            if own.get(f"hum_{hertz}", 0) >= _STRONG_HUM:
                strong[hertz][recording] = own[f"hum_{hertz}"]
    highest = (recipe.preprocess.bandpass or (None, None))[1] or np.inf
    edges = [(0, rate / 2)] if rate else recipe.bands.values()
    spread = _LEAKAGE / recipe.window

    def reaches_the_model(hertz: int) -> bool:
        is_filtered = hertz in recipe.preprocess.notch or hertz >= 1.1 * highest
        return not is_filtered and any(low - spread <= hertz < high + spread for low, high in edges)

    if harmful := list(filter(reaches_the_model, strong)):
        where = [
            f"{listing(strong[hertz], 3)} (up to {max(strong[hertz].values()):.0f} dB at {hertz} Hz)"
            for hertz in harmful
        ]
        notches = ",".join(f"{hertz:g}" for hertz in sorted({*strong, *recipe.preprocess.notch}))
        findings.warnings.append(
            f"Strong mains hum lies within the frequencies that are used: {'; '.join(where)}. "
            f'"preprocess.notch=[{notches}]" removes it.'
        )
