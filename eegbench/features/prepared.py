"""A data set made ready for splitting: the table of its trials, over the cache."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any, get_args

import numpy as np

from eegbench.core.errors import Findings, UserError, suggestion
from eegbench.core.mapper import Mapper
from eegbench.core.storage import Store
from eegbench.core.text import listing, natural_key
from eegbench.datasets.base import Dataset, Recording, Request
from eegbench.datasets.trials import Labelling, info_of
from eegbench.electrodes.montage import Channel, Modality, is_named
from eegbench.features import eyes
from eegbench.features.cache import TrialRecord
from eegbench.features.cache_building import Entries, Found
from eegbench.features.eye_fitting import fit_eye_weights
from eegbench.features.layout import Layout
from eegbench.features.quality import measure_ranges
from eegbench.features.recipe import IMPOSSIBLE_MICROVOLTS, FeatureSettings, Input, Preprocessing, Quality, Recipe
from eegbench.features.repairs import Automatic, Damage, Repairs, Swings

_PHYSIOLOGY = tuple(name for name in get_args(Modality) if name != "misc")


@dataclass
class PreparedData:
    trials: list[TrialRecord]
    layout: Layout
    recipe: Recipe
    recordings: list[Recording]
    channels: tuple[Channel, ...]  # of the source, from which the layout's rows are made
    source_rate: float | None
    window_seconds: float
    # For each recording and channel, the trials in which it is flat or has values that are not numbers.
    flat: dict[str, dict[str, int]] = field(default_factory=dict)
    broken: dict[str, dict[str, int]] = field(default_factory=dict)
    mended: dict[str, dict[str, int]] = field(default_factory=dict)  # or was interpolated
    measures: dict[str, dict[str, float]] = field(default_factory=dict)  # of each recording: amplitude and hum
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)  # of each measure, over all trials
    labelling: Labelling = field(default_factory=Labelling)
    unlabelled: int = 0  # trials that were left out for want of a class
    eye_weights: dict[str, np.ndarray] = field(default_factory=dict)  # by subject, under preprocess.eyes=regress
    repairs: Repairs = field(default_factory=Repairs)

    @property
    def simulated(self) -> bool:
        return any(recording.simulated for recording in self.recordings)

    @property
    def supplied(self) -> bool:
        return self.recordings[0].supplied

    @property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(trial.subject for trial in self.trials))

    @property
    def channel_order(self) -> tuple[str, ...] | None:
        """All channels as the recordings have them, if they agree in that."""
        orders = {recording.channels for recording in self.recordings}
        return orders.pop() if len(orders) == 1 else None

    @property
    def unused_channels(self) -> list[str]:
        if self.supplied:
            return list(self.recipe.drop_channels)
        used = {channel.name for channel in self.channels}
        return list(dict.fromkeys(name for each in self.recordings for name in each.channels if name not in used))


def prepare(
    dataset: Dataset,
    *,
    features: FeatureSettings,
    preprocess: Preprocessing,
    quality: Quality,
    automatic: Automatic,
    wanted: Input,
    align: bool,
    channels: tuple[str, ...] | None,
    store: Store,
    mapper: Mapper,
    findings: Findings,
) -> PreparedData:
    """Find, read, repair and cache a data set. Problems go to `findings`, and are raised if no trial is left."""
    aligned = align and not wanted.seconds and not wanted.tangent_ridge
    if aligned and features.kind != "de":
        raise UserError(f"normalize=align gives signals or their DE, and not features.kind={features.kind}.")
    window = wanted.seconds or features.window or dataset.window
    modalities = _modalities(wanted, dataset)
    of_the_eyes = features.kind == "eyes" and not wanted.seconds and not wanted.tangent_ridge
    if of_the_eyes:
        modalities = (*modalities, "eog")
    request = Request(
        bool(wanted.seconds or wanted.tangent_ridge or align),
        (*modalities, "eog") if preprocess.eyes else modalities,
        features.kind,
        features.smoothing,
        window,
        wanted.needs_positions,
        mapper,
        channels,
    )
    recordings = []
    with findings.listening(), findings.collecting():
        recordings = dataset.find(request, findings)
    if not recordings:
        findings.raise_problems()
        raise UserError("the data set has no recordings.")
    dropped = _dropped_channels(recordings, channels, dataset.drop_channels, findings)
    if recordings[0].supplied:
        _refuse_repairs(quality)
    if quality.allow_alike and not recordings[0].supplied:
        raise UserError(
            "quality.allow_alike is for features that were computed elsewhere. Signals are never alike by luck."
        )

    if not findings.problems:
        dataset.read_tables(findings)

    recipe = Recipe(
        kind="signal",
        bands={},
        window=window,
        smoothing="none",
        rate=wanted.rate,
        modalities=modalities,
        drop_channels=dropped,
        preprocess=preprocess,
        quality=quality,
        mend_flat=dataset.allow_flat,
        order=channels or (),
    )
    if not wanted.seconds:
        recipe = replace(
            recipe,
            kind="covariance" if wanted.tangent_ridge else features.kind,
            bands=dict(eyes.MEASURES) if of_the_eyes else features.band_edges(dataset.bands),
            smoothing=features.smoothing or (dataset.supplied_smoothing if recordings[0].supplied else "none"),
            rate=None,
            aligned=aligned,
        )

    repairs = Repairs(automatic)
    while True:  # each reading may show damage, which the next one mends
        noticed = Findings(problems=list(findings.problems))
        data, damage = _read(dataset, recordings, recipe, wanted, store=store, mapper=mapper, findings=noticed)
        recipe = recipe if noticed.problems else repairs.improved(recipe, damage)
        if recipe == data.recipe:
            break
    dataset.release()
    findings.problems.clear()
    findings.add(noticed)
    findings.notes += repairs.notes
    data.repairs = repairs
    return data


def _modalities(wanted: Input, dataset: Dataset) -> tuple[str, ...]:
    if wanted.modalities is None:
        return tuple(dict.fromkeys((*_PHYSIOLOGY, *dataset.modalities)))
    return wanted.modalities or dataset.modalities


def _read(
    dataset: Dataset,
    recordings: list[Recording],
    recipe: Recipe,
    wanted: Input,
    *,
    store: Store,
    mapper: Mapper,
    findings: Findings,
) -> tuple[PreparedData, Damage]:
    """Turn the recordings into windows by one recipe, and label their trials."""
    eye_weights = fit_eye_weights(dataset, recordings, recipe.stored, store, mapper) if recipe.preprocess.eyes else {}
    entries = Entries(dataset, recipe.stored, store, eye_weights).of(recordings, findings, mapper)
    table, labelling, unlabelled = _selected(_table(recordings, entries, findings), dataset, findings)
    indices = [index for _, index in filter(None, entries)]
    index = indices[-1]
    labels = {record.label for record, _ in table}
    classes = (*dataset.class_order(), *sorted(labels - set(dataset.class_order()), key=natural_key))
    rows = tuple(map(Channel.from_json, index["rows"]))
    data = PreparedData(
        trials=sorted((record for record, _ in table), key=lambda t: (natural_key(t.subject), t.session, t.number)),
        layout=Layout(
            rows,
            classes,
            wanted.windows,
            depth=index["depth"],
            rate=index["rate"],
            ridge=wanted.tangent_ridge,
            n_subjects=len({record.subject for record, _ in table}),
        ),
        recipe=recipe,
        recordings=recordings,
        channels=tuple(map(Channel.from_json, index["channels"])),
        source_rate=index["source_rate"],
        window_seconds=index["seconds"],
        flat=_faults(table, "flat"),
        broken=_faults(table, "broken"),
        mended=_faults(table, "mended"),
        measures=_measures(table),
        ranges=measure_ranges(trial["measures"] for _, trial in table),
        labelling=labelling,
        unlabelled=unlabelled,
        eye_weights={subject: weights for own in eye_weights.values() for subject, weights in own.items()},
    )
    unmended = list(dict.fromkeys(name for _, trial in table for name in trial["unmended"]))
    swings = [Swings(*index["swings"]) for index in indices]
    return data, Damage(data.trials, data.measures, swings, unmended, data.layout.rate)


def _table(
    recordings: list[Recording], entries: list[Found], findings: Findings
) -> list[tuple[TrialRecord, dict[str, Any]]]:
    """Return each trial's record, with all that the cache says of it."""
    table = []
    for recording, found in zip(recordings, entries, strict=True):
        if found is None:
            continue
        entry, index = found
        findings.notes += [f"{recording.name}: {text}" for text in index["notes"]]
        findings.warnings += [f"{recording.name}: {text}" for text in index["warnings"]]
        for trial in index["trials"]:
            record = TrialRecord(
                **info_of(trial),
                **{name: trial[name] for name in ("windows", "content", "start", "index")},
                recording=recording.name,
                source=index["source"],
                entry=str(entry),
                gaps=tuple(map(tuple, trial["gaps"])),
                mended=tuple(trial["mended"]),
            )
            table.append((record, trial))
    if not table:
        findings.raise_problems()
    return table


def _dropped_channels(
    recordings: list[Recording], kept: tuple[str, ...] | None, dropped: tuple[str, ...], findings: Findings
) -> tuple[str, ...]:
    """Return those that `dataset.drop_channels` names, and those that `dataset.channels` does not."""
    known = list(dict.fromkeys(name for recording in recordings for name in recording.channels))
    for setting, names in {"channels": kept or (), "drop_channels": dropped}.items():
        for name in names:
            if not is_named(name, known):
                findings.problems.append(f"dataset.{setting}: there is no channel {name}. {suggestion(name, known)}")
    if kept is None:
        return dropped
    findings.raise_problems()
    return (*dropped, *(name for name in known if not is_named(name, kept) and not is_named(name, dropped)))


def _refuse_repairs(quality: Quality) -> None:
    given = {
        "quality.max_amplitude": quality.max_amplitude not in (None, IMPOSSIBLE_MICROVOLTS),
        "quality.interpolate": quality.interpolate is True,
    }
    if idle := [name for name, is_given in given.items() if is_given]:
        raise UserError(
            f"{listing(idle)} would do nothing: that takes signals, and these are features that were computed "
            "elsewhere.\nLeave it out, or give eegbench the signals."
        )


def _selected(
    table: list[tuple[TrialRecord, dict[str, Any]]], dataset: Dataset, findings: Findings
) -> tuple[list[tuple[TrialRecord, dict[str, Any]]], Labelling, int]:
    """Keep the chosen subjects' labelled trials, and count the unlabelled. A file may hold other subjects too."""
    if not findings.problems:  # otherwise a subject may be absent only because their file is faulty
        chosen = dataset.choose((record.subject, record.session) for record, _ in table)
        table = [row for row in table if (row[0].subject, row[0].session) in chosen]
    labelling = dataset.classify([record for record, _ in table], findings)
    labelled = [(record, trial) for record, trial in table if record.label]
    if not labelled:
        raise UserError(
            *findings.problems,
            "no trial has a class: every label or rating is missing, or every rating equals the threshold. "
            "See dataset.target, dataset.threshold, dataset.tie and dataset.scale.",
        )
    return labelled, labelling, len(table) - len(labelled)


def _faults(table: list[tuple[TrialRecord, dict[str, Any]]], kind: str) -> dict[str, dict[str, int]]:
    counts: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    alive = {record.recording for record, _ in table if record.kept}
    for record, trial in table:
        # A dropout as long as a trial is left out like a shorter one, and is no fault of the channels.
        for channel in trial[kind] if record.kept or record.recording not in alive else ():
            counts[record.recording][channel] += 1
    return dict(counts)


def _measures(table: list[tuple[TrialRecord, dict[str, Any]]]) -> dict[str, dict[str, float]]:
    values: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for record, trial in table:
        for name, value in trial["measures"].items():
            values[record.recording][name].append(value)
    return {recording: {name: median(each) for name, each in own.items()} for recording, own in values.items()}
