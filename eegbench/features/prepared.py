"""A data set made ready for splitting: the table of its trials, over the cache."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any, get_args

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.core.mapper import Mapper
from eegbench.core.storage import Store
from eegbench.core.text import listing, natural_key
from eegbench.datasets.base import Dataset, Recording, Request
from eegbench.datasets.trials import Labelling
from eegbench.electrodes.montage import Channel, Modality
from eegbench.features import eyes, two_sets
from eegbench.features.cache import TrialRecord
from eegbench.features.layout import Layout
from eegbench.features.quality import measure_ranges
from eegbench.features.recipe import IMPOSSIBLE_MICROVOLTS, FeatureSettings, Input, Preprocessing, Quality, Recipe
from eegbench.features.repairs import Automatic, Damage, Repairs, Swings
from eegbench.features.source_table import Table, read_source
from eegbench.features.sources import Source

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
    test_rate: float | None = None  # the `source_rate` of `test_dataset`

    @property
    def test_names(self) -> dict[str, str]:
        """The subjects of `test_dataset`, each with their name there."""
        return {trial.subject: trial.name_in_test_set for trial in self.trials if trial.name_in_test_set}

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
    def levels(self) -> list[str]:
        """The classes, or the halves of the ratings."""
        return sorted({trial.half for trial in self.trials} - {""}, reverse=True) or list(self.layout.classes)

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
    sources: Sequence[Source],
    *,
    features: FeatureSettings,
    preprocess: Preprocessing,
    quality: Quality,
    automatic: Automatic,
    wanted: Input,
    align: bool,
    store: Store,
    mapper: Mapper,
    findings: Findings,
) -> PreparedData:
    """Find, read, repair and cache a data set, and perhaps a test set with it.

    Problems go to `findings`, and are raised if no trial is left.
    """
    dataset = sources[0].dataset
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
    )
    if len(sources) > 1:
        sources = two_sets.found_alike(sources[0], sources[1], request, findings)
    else:
        sources = [sources[0].found(request, findings)]
    recordings = sources[0].recordings
    dropped = tuple(name for source in sources for name in source.dropped_channels(findings))
    if recordings[0].supplied:
        _refuse_repairs(quality)
    if quality.allow_alike and not recordings[0].supplied:
        raise UserError(
            "quality.allow_alike is for features that were computed elsewhere. Signals are never alike by luck."
        )

    for source in sources:
        with source.speaking(findings):
            if not findings.problems:
                source.dataset.read_tables(findings)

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
        mend_flat=any(source.dataset.allow_flat for source in sources),
        order=sources[0].channels or (),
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
    if len(sources) > 1:
        recipe = two_sets.shared_recipe(recipe, sources[0], sources[1])

    repairs = Repairs(automatic)
    while True:  # each reading may show damage, which the next one mends
        noticed = Findings(problems=list(findings.problems))
        data, damage = _read(sources, recipe, wanted, store=store, mapper=mapper, findings=noticed)
        if wanted.seconds and not recipe.rate and data.test_rate not in (None, data.source_rate):
            recipe = replace(recipe, rate=min(filter(None, (data.source_rate, data.test_rate))))
        elif not noticed.problems:
            recipe = repairs.improved(recipe, damage)
        if recipe == data.recipe:
            break
    for source in sources:
        source.dataset.release()
    findings.problems.clear()
    findings.add(noticed)
    findings.notes += repairs.notes
    if len(sources) > 1 and not findings.problems:
        two_sets.require_other_people(data.trials, sources[0], sources[1])
        two_sets.require_same_classes(data.trials, sources[1])
        findings.notes.append(two_sets.described(recipe, data.channels, supplied=data.supplied))
    data.repairs = repairs
    return data


def _modalities(wanted: Input, dataset: Dataset) -> tuple[str, ...]:
    if wanted.modalities is None:
        return tuple(dict.fromkeys((*_PHYSIOLOGY, *dataset.modalities)))
    return wanted.modalities or dataset.modalities


def _read(
    sources: Sequence[Source],
    recipe: Recipe,
    wanted: Input,
    *,
    store: Store,
    mapper: Mapper,
    findings: Findings,
) -> tuple[PreparedData, Damage]:
    """Turn the recordings into windows by one recipe, and label their trials."""
    parts = [read_source(source, recipe, store, mapper, findings) for source in sources]
    table = [row for part in parts for row in part.table]
    index = parts[0].indices[-1]
    order = sources[0].class_order() if table[0][0].value is None else ()
    classes = (*order, *sorted({record.label for record, _ in table} - set(order), key=natural_key))
    rows = tuple(map(Channel.from_json, index["rows"]))
    for part in parts[1:]:
        two_sets.require_same_rows(rows, list(map(Channel.from_json, part.indices[-1]["rows"])))
    data = PreparedData(
        trials=sorted((record for record, _ in table), key=_place),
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
        recordings=[recording for source in sources for recording in source.recordings],
        channels=tuple(map(Channel.from_json, index["channels"])),
        source_rate=index["source_rate"],
        window_seconds=index["seconds"],
        flat=_faults(table, "flat"),
        broken=_faults(table, "broken"),
        mended=_faults(table, "mended"),
        measures=_measures(table),
        ranges=measure_ranges(trial["measures"] for _, trial in table),
        labelling=parts[0].labelling,
        unlabelled=sum(part.unlabelled for part in parts),
        eye_weights={subject: weights for part in parts for subject, weights in part.eye_weights.items()},
        test_rate=parts[1].indices[-1]["source_rate"] if len(parts) > 1 else None,
    )
    unmended = list(dict.fromkeys(name for _, trial in table for name in trial["unmended"]))
    swings = [Swings(*index["swings"]) for part in parts for index in part.indices]
    return data, Damage(data.trials, data.measures, swings, unmended, data.layout.rate)


def _place(trial: TrialRecord) -> tuple[Any, ...]:
    return bool(trial.name_in_test_set), natural_key(trial.subject), trial.session, trial.number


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


def _faults(table: Table, kind: str) -> dict[str, dict[str, int]]:
    counts: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    alive = {record.recording for record, _ in table if record.kept}
    for record, trial in table:
        # A dropout as long as a trial is left out like a shorter one, and is no fault of the channels.
        for channel in trial[kind] if record.kept or record.recording not in alive else ():
            counts[record.recording][channel] += 1
    return dict(counts)


def _measures(table: Table) -> dict[str, dict[str, float]]:
    values: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for record, trial in table:
        for name, value in trial["measures"].items():
            values[record.recording][name].append(value)
    return {recording: {name: median(each) for name, each in own.items()} for recording, own in values.items()}
