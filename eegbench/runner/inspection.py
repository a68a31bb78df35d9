"""`eegbench inspect`: what was found, before any training."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.core.errors import Findings, UserError, condensed
from eegbench.core.terminal import Terminal, percent
from eegbench.core.text import counted, listing
from eegbench.features.cache import TrialRecord
from eegbench.features.prepared import PreparedData
from eegbench.features.recipe import Input
from eegbench.features.usability import check_usable
from eegbench.report.design import without_eeg
from eegbench.runner import defaults
from eegbench.runner.description import describe_data, show_losses
from eegbench.runner.gallery import Gallery, mean_entropy
from eegbench.runner.prepared_folds import designed_folds, prepare_data
from eegbench.runner.settings import Settings
from eegbench.splits import Fold, Trials, by_subject

_BAR = 40  # signs
_HUM = 6  # dB; less may be chance


def inspect_data(settings: Settings, terminal: Terminal) -> None:
    """Describe the data and the folds. What would stop a run is reported; only unreadable input is an error."""
    findings = Findings()
    obstacles = Findings()
    gallery = Gallery(settings, terminal)
    data = prepare_data(settings, terminal, findings)
    check_usable(data, settings.dataset, settings.input, obstacles)
    facts = describe_data(settings, data) | {
        "used": " ".join(channel.name for channel in data.channels),
        "not used": " ".join(data.unused_channels) or "none",
        "flat": _faulty_channels(data.flat),
        "broken": _faulty_channels(data.broken),
    }
    power = _band_power(settings, terminal)
    if power and not power.supplied and any(trial.kept for trial in power.trials):
        variance = np.exp(2 * mean_entropy(power.trials)) / (2 * np.pi * np.e)
        amplitude = np.median(np.sqrt(variance.sum(axis=1)))
        facts["amplitude"] = f"{amplitude:.3g} µV RMS within the bands, median over channels"
    terminal.facts(facts)
    _show_subjects(data, terminal)
    if data.labelling.joined:
        terminal.say("The first rows of the join:")
        terminal.table(data.labelling.joined[0], data.labelling.joined[1:], left=len(data.labelling.joined[0]))
    if data.labelling.ratings:
        _show_ratings(data, terminal)
        gallery.ratings(data)
    recordings = _recordings(data)
    _show_recordings(recordings, terminal)
    show_losses(data, terminal)

    if not findings.problems:
        with obstacles.collecting():
            prepared = designed_folds(settings, data, obstacles)
            general = defaults.settled(settings, data, prepared.all_folds, obstacles).general
            folds = counted(len(prepared.folds), "fold")
            terminal.say(f"split={settings.name('split')}, selection={general.selection}: {folds}")
            _show_folds(prepared.folds, terminal)
            if prepared.design:
                terminal.say(without_eeg(prepared.design, general.metric))
    terminal.findings(Findings(findings.notes + obstacles.notes, findings.warnings + obstacles.warnings))
    for problem in condensed(obstacles.problems):
        terminal.say(f"a run would be refused: {problem}", "red")
    gallery.design(data)
    if recordings:
        gallery.quality(data, recordings)
    if power:
        gallery.band_power(power)
    findings.raise_problems()


def _faulty_channels(by_recording: dict[str, dict[str, int]]) -> str:
    names = dict.fromkeys(name for channels in by_recording.values() for name in channels)
    return listing(names, 64) or "none"


def _band_power(settings: Settings, terminal: Terminal) -> PreparedData | None:
    """Return the data as DE. Data without EEG, or too slow for the bands, has none."""
    with suppress(UserError):
        features = replace(settings.general.features, kind="de")
        return prepare_data(settings, terminal, Findings(), Input(), features)
    return None


def _show_subjects(data: PreparedData, terminal: Terminal) -> None:
    def row(name: str, trials: Sequence[TrialRecord]) -> list[str]:
        of_each_class = Counter(trial.level for trial in trials)
        sizes = [len(trials), sum(trial.windows for trial in trials)]
        sizes += [of_each_class[label] for label in data.levels]
        return [name, listing(sorted({trial.session for trial in trials})), *(f"{size:,}" for size in sizes)]

    rows = [row(trials[0].subject, trials) for trials in by_subject(data.trials)]
    header = ["subject", "sessions", "trials", "windows", *data.levels]
    terminal.table(header, [*rows, row("all", data.trials)], left=2, footer=1)


def _recordings(data: PreparedData) -> list[dict[str, Any]]:
    """Return each recording's name, subject, amplitude in µV, mains hum in dB and Hz, and share of windows kept."""
    if data.supplied:
        return []
    trials = defaultdict(list)
    for trial in data.trials:
        trials[trial.recording].append(trial)
    names = [Path(name).name for name in trials]
    rows = []
    for name, (recording, its_trials) in zip(names, trials.items(), strict=True):
        measures = data.measures.get(recording, {})
        hums = [(value, key.removeprefix("hum_")) for key, value in measures.items() if key.startswith("hum_")]
        hum, hertz = max(hums, default=(np.nan, ""))
        rows.append(
            {
                "name": recording if names.count(name) > 1 else name,
                "subject": listing(dict.fromkeys(trial.subject for trial in its_trials), 2),
                "amplitude": measures.get("amplitude", np.nan),
                "hum": hum,
                "hertz": hertz,
                "kept": sum(trial.kept for trial in its_trials) / sum(trial.windows for trial in its_trials),
            }
        )
    return rows


def _show_recordings(recordings: list[dict[str, Any]], terminal: Terminal) -> None:
    def cells(row: dict[str, Any]) -> list[str]:
        hum = "-"
        if row["hertz"]:
            hum = f"{row['hum']:.0f} dB at {row['hertz']} Hz" if row["hum"] >= _HUM else "none"
        size = "-" if np.isnan(row["amplitude"]) else f"{row['amplitude']:,.1f}"
        return [row["name"], row["subject"], size, hum, percent(row["kept"])]

    if recordings:
        terminal.table(["recording", "subject", "amplitude µV", "line noise", "kept %"], map(cells, recordings), left=2)


def _show_ratings(data: PreparedData, terminal: Terminal) -> None:
    from eegbench.report.pictures.ratings import bins_of

    divided = ""
    if (thresholds := data.labelling.thresholds) is not None:
        places = listing((f"{each:g}" for each in thresholds), separator=" and ") or "each subject's median"
        divided = f", and is divided at {places}"
    for name, values in data.labelling.ratings.items():
        counts, edges = np.histogram(values, bins_of(values))
        terminal.say(f"{name} runs from {min(values):g} to {max(values):g}{divided}:")
        for count, middle in zip(counts.tolist(), (edges[1:] + edges[:-1]) / 2, strict=True):
            terminal.verbatim(f"{middle:8.3g} {count:6,} {'#' * math.ceil(_BAR * count / counts.max())}")


def _show_folds(folds: list[Fold], terminal: Terminal) -> None:
    def described(trials: Trials, fold: Fold) -> str:
        if len(fold.subjects) != 1:
            return (
                f"{counted(len(trials), 'trial')} of {counted(len(by_subject(trials)), 'subject')}" if trials else "-"
            )
        of_the_subject = [trial for trial in trials if trial.subject == fold.subject]
        others = len({trial.subject for trial in trials} - {fold.subject})
        sessions = sorted({trial.session for trial in of_the_subject})
        parts = (
            [f"{counted(len(trials) - len(of_the_subject), 'trial')} of {counted(others, 'other subject')}"]
            if others
            else []
        )
        if len(sessions) == 1:
            parts.append(f"session {sessions[0]}: {_ranges([trial.number for trial in of_the_subject])}")
        elif of_the_subject:
            parts.append(f"{counted(len(of_the_subject), 'trial')} of sessions {_ranges(sessions)}")
        return " + ".join(parts) or "-"

    rows = [
        [str(fold.number), listing(fold.subjects, 3), *(described(trials, fold) for trials in fold.roles.values())]
        for fold in folds
    ]
    header = ["fold", "subject", *folds[0].roles]
    terminal.table(header, rows, left=len(header))


def _ranges(numbers: list[int]) -> str:
    ordered = np.sort(numbers)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) != 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
