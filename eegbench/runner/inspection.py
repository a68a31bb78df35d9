"""`eegbench inspect`: what was found, before any training."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.errors import Findings, condensed
from eegbench.features.cache import CacheReader, TrialRecord
from eegbench.features.prepared import PreparedData, check_usable
from eegbench.features.recipe import Input
from eegbench.results.naming import marked
from eegbench.results.summary import without_eeg
from eegbench.runner.description import describe_data, show_losses
from eegbench.runner.plan import designed_folds, prepare_data
from eegbench.runner.settings import Settings
from eegbench.splits import Fold, Trials, by_subject
from eegbench.storage import digest
from eegbench.terminal import Terminal, percent
from eegbench.text import counted, listing

_MOST_CLASSES_DRAWN, _BAR = 12, 40
_HUM = 6  # dB; less may be chance


def inspect_data(settings: Settings, terminal: Terminal) -> None:
    """Describe the data and the folds. What would stop a run is reported; only unreadable input is an error."""
    findings, obstacles = Findings(), Findings()
    data = prepare_data(settings, terminal, findings)
    check_usable(data, settings.dataset, settings.input, obstacles)
    faults = {"flat": data.flat, "broken": data.broken}
    facts = describe_data(settings, data) | {
        "used": " ".join(channel.name for channel in data.channels),
        "not used": " ".join(data.unused_channels) or "none",
        **{
            kind: listing({name: 0 for each in found.values() for name in each}, 64) or "none"
            for kind, found in faults.items()
        },
    }
    power = None
    with Findings().collecting():  # data without EEG, or too slow for the bands, has no map
        features = replace(settings.general.features, kind="de")
        power = prepare_data(settings, terminal, Findings(), Input(), features)
    if power and not power.supplied and any(trial.kept for trial in power.trials):
        variance = np.exp(2 * _mean_entropy(power.trials)) / (2 * np.pi * np.e)
        facts["amplitude"] = (
            f"{np.median(np.sqrt(variance.sum(axis=1))):.3g} µV RMS within the bands, median over channels"
        )
    terminal.facts(facts)
    _show_subjects(data, terminal)
    if data.labelling.joined:
        terminal.say("The first rows of the join:")
        terminal.table(data.labelling.joined[0], data.labelling.joined[1:], left=len(data.labelling.joined[0]))
    if data.labelling.ratings:
        _show_ratings(settings, data, terminal)
    recordings = _recordings(data)
    _show_recordings(recordings, terminal)
    show_losses(data, terminal)

    if not findings.problems:
        with obstacles.collecting():
            _, folds, design = designed_folds(settings, data, obstacles)
            terminal.say(
                f"split={settings.name('split')}, selection={settings.general.selection}: {counted(len(folds), 'fold')}"
            )
            _show_folds(folds, terminal)
            terminal.say(without_eeg(design, settings.general.metric))
    terminal.findings(Findings(findings.notes + obstacles.notes, findings.warnings + obstacles.warnings))
    for problem in condensed(obstacles.problems):
        terminal.say(f"a run would be refused: {problem}", "red")
    _draw_design(settings, data, terminal)
    if recordings:
        _draw_recordings(settings, data, recordings, terminal)
    if power:
        _draw(settings, power, terminal)
    findings.raise_problems()


def _mean_entropy(trials: list[TrialRecord]) -> np.ndarray:
    cache = CacheReader()
    return np.asarray(np.average([cache.moments(t)[0] for t in trials], axis=0, weights=[t.kept for t in trials]))


def _show_subjects(data: PreparedData, terminal: Terminal) -> None:
    rows = []
    for subject, trials in [*((own[0].subject, own) for own in by_subject(data.trials)), ("all", tuple(data.trials))]:
        counts, sessions = (Counter(trial.label for trial in trials), sorted({trial.session for trial in trials}))
        sizes = (len(trials), sum(trial.windows for trial in trials), *(counts[name] for name in data.layout.classes))
        rows.append([subject, listing(sessions), *(f"{size:,}" for size in sizes)])
    terminal.table(["subject", "sessions", "trials", "windows", *data.layout.classes], rows, left=2, footer=1)


def _recordings(data: PreparedData) -> list[dict[str, Any]]:
    """Return each recording's name, subject, amplitude in µV, mains hum in dB and Hz, and share of windows kept."""
    trials = defaultdict(list)
    for trial in data.trials if not data.supplied else ():
        trials[trial.recording].append(trial)
    names = [Path(name).name for name in trials]
    rows = []
    for name, (recording, own) in zip(names, trials.items(), strict=True):
        measures = data.measures.get(recording, {})
        hums = [(value, key.removeprefix("hum_")) for key, value in measures.items() if key.startswith("hum_")]
        hum, hertz = max(hums, default=(np.nan, ""))
        rows.append(
            {"name": recording if names.count(name) > 1 else name, "subject": listing({t.subject: 0 for t in own}, 2)}
            | {"amplitude": measures.get("amplitude", np.nan), "hum": hum, "hertz": hertz}
            | {"kept": sum(trial.kept for trial in own) / sum(trial.windows for trial in own)}
        )
    return rows


def _show_recordings(recordings: list[dict[str, Any]], terminal: Terminal) -> None:
    def cells(row: dict[str, Any]) -> list[str]:
        hum = "-" if not row["hertz"] else f"{row['hum']:.0f} dB at {row['hertz']} Hz" if row["hum"] >= _HUM else "none"
        size = "-" if np.isnan(row["amplitude"]) else f"{row['amplitude']:,.1f}"
        return [row["name"], row["subject"], size, hum, percent(row["kept"])]

    if recordings:
        terminal.table(["recording", "subject", "amplitude µV", "line noise", "kept %"], map(cells, recordings), left=2)


def _picture(settings: Settings, data: PreparedData, folder: str) -> Path:
    name = f"{settings.name('dataset')}_{digest([(t.content, t.label) for t in data.trials])[:8]}.png"
    path = settings.output_dir / "inspect" / folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _show_ratings(settings: Settings, data: PreparedData, terminal: Terminal) -> None:
    from eegbench.pictures import canvas, ratings

    divided = listing((f"{each:g}" for each in data.labelling.thresholds), separator=" and ") or "each subject's median"
    for name, values in data.labelling.ratings.items():
        counts, edges = np.histogram(values, ratings.bins_of(values))
        terminal.say(f"{name} runs from {min(values):g} to {max(values):g}, and is divided at {divided}:")
        for count, middle in zip(counts.tolist(), (edges[1:] + edges[:-1]) / 2, strict=True):
            terminal.verbatim(f"{middle:8.3g} {count:6,} {'#' * math.ceil(_BAR * count / counts.max())}")
    path = _picture(settings, data, "ratings")
    with canvas.drawing():
        canvas.save(ratings.histograms(data.labelling), path, marked(settings.title, data.simulated))
    terminal.say(f"The ratings: {path}\n")


def _draw_design(settings: Settings, data: PreparedData, terminal: Terminal) -> None:
    from eegbench.audits.design import trial_table
    from eegbench.pictures import canvas
    from eegbench.pictures.design import study_design

    path = _picture(settings, data, "design")
    with canvas.drawing():
        figure = study_design(trial_table(data.trials), data.layout.classes, any(t.order_assumed for t in data.trials))
        canvas.save(figure, path, marked(settings.title, data.simulated))
    terminal.say(f"The design, subjects by position: {path}")


def _draw_recordings(settings: Settings, data: PreparedData, rows: list[dict[str, Any]], terminal: Terminal) -> None:
    from eegbench.pictures import canvas
    from eegbench.pictures.recordings import recording_quality

    path = _picture(settings, data, "quality")
    with canvas.drawing():
        canvas.save(recording_quality(rows), path, marked(settings.title, data.simulated))
    terminal.say(f"Quality of each recording: {path}")


def _show_folds(folds: list[Fold], terminal: Terminal) -> None:
    def described(trials: Trials, fold: Fold) -> str:
        if len(fold.subjects) > 1:
            return (
                f"{counted(len(trials), 'trial')} of {counted(len(by_subject(trials)), 'subject')}" if trials else "-"
            )
        own = [trial for trial in trials if trial.subject == fold.subject]
        others = len({trial.subject for trial in trials} - {fold.subject})
        sessions = sorted({trial.session for trial in own})
        parts = [f"{counted(len(trials) - len(own), 'trial')} of {counted(others, 'other subject')}"] if others else []
        if len(sessions) == 1:
            parts.append(f"session {sessions[0]}: {_ranges([trial.number for trial in own])}")
        elif own:
            parts.append(f"{counted(len(own), 'trial')} of sessions {_ranges(sessions)}")
        return " + ".join(parts) or "-"

    rows = [
        [str(fold.number), listing(fold.subjects, 3), *(described(trials, fold) for trials in fold.roles.values())]
        for fold in folds
    ]
    terminal.table(header := ["fold", "subject", *folds[0].roles], rows, left=len(header))


def _ranges(numbers: list[int]) -> str:
    ordered = np.sort(numbers)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) != 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _draw(settings: Settings, data: PreparedData, terminal: Terminal) -> None:
    from eegbench.pictures import canvas, scalp

    if sum(row.position is not None for row in data.layout.rows) < 3:
        terminal.say("No scalp map: fewer than three electrodes have a known position (see dataset.montage).", "dim")
        return
    members = {
        name: [trial for trial in data.trials if trial.label == name and trial.kept] for name in data.layout.classes
    }
    decibels = 1 if data.supplied else 20 / np.log(10)
    offset = 0 if data.supplied else 0.5 * np.log(2 * np.pi * np.e)
    drawn = [(name, trials) for name, trials in members.items() if trials][:_MOST_CLASSES_DRAWN]
    powers = {name: decibels * (_mean_entropy(trials) - offset) for name, trials in drawn}
    if not powers:
        return
    path = _picture(settings, data, "")
    with canvas.drawing():
        unit = "supplied DE" if data.supplied else "dB re 1 µV²"
        figure = scalp.band_power_maps(powers, data.layout.rows, list(data.recipe.bands), unit)
        canvas.save(figure, path, marked(settings.title, data.simulated))
    terminal.say(f"Band power of each class: {path}")
