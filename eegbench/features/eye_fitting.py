"""The pass over a data set that fits each subject's weights for `preprocess.eyes=regress`. It reads no label."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from eegbench.core.errors import Findings
from eegbench.core.mapper import Mapper
from eegbench.core.storage import Store, digest, read_json, write_json
from eegbench.datasets.base import Dataset, Recording, Trial
from eegbench.electrodes.montage import Channel
from eegbench.features.cache_building import Entries, EyeWeights
from eegbench.features.extraction import sound_stretches
from eegbench.features.eyes import eye_products, eye_weights
from eegbench.features.recipe import Recipe
from eegbench.features.trial_ends import read_trials


@dataclass(frozen=True)
class Products:
    """Those of one stretch of a subject's signal, or their sum."""

    subject: str
    channels: tuple[Channel, ...]
    values: np.ndarray


def products_of(trials: Iterable[Trial], recipe: Recipe) -> list[Products]:
    """Supplied features have none, and are refused when their windows are made."""
    return _summed(
        Products(trial.subject, channels, eye_products(signal, channels, trial.rate))
        for trial in trials
        if trial.rate is not None
        for channels, signal in sound_stretches(trial, trial.rate, recipe)
    )


def _summed(parts: Iterable[Products]) -> list[Products]:
    sums = defaultdict(list)
    for part in parts:
        sums[part.subject, part.channels].append(part.values)
    return [Products(subject, channels, np.sum(values, axis=0)) for (subject, channels), values in sums.items()]


def weights_of(parts: Iterable[Products]) -> dict[tuple[str, tuple[Channel, ...]], np.ndarray]:
    """Return the weights by subject and channels. Recordings whose channels differ are refused elsewhere."""
    return {(total.subject, total.channels): eye_weights(total.values, total.channels) for total in _summed(parts)}


def fit_eye_weights(
    dataset: Dataset, recordings: Sequence[Recording], recipe: Recipe, store: Store, mapper: Mapper
) -> EyeWeights:
    found = mapper(partial(_cached_products, Entries(dataset, recipe, store)), recordings, "Fitting the eyes")
    weights = weights_of(part for parts in found for part in parts)
    return {
        recording.name: {part.subject: weights[part.subject, part.channels] for part in parts}
        for recording, parts in zip(recordings, found, strict=True)
    }


def _cached_products(entries: Entries, recording: Recording) -> list[Products]:
    key = digest("eyes", entries.key([recording]))
    if not entries.store.find(key):
        parts = []
        with Findings().collecting(), Findings().listening():  # making its windows meets the same faults, and says them
            trials = read_trials(entries.dataset, recording, entries.recipe.window, Findings())
            parts = products_of(trials, entries.recipe)
        if not parts:
            return []
        with entries.store.writing(key) as folder:
            stored = [(part.subject, list(map(vars, part.channels)), part.values.tolist()) for part in parts]
            write_json(folder / "products.json", stored)
    return [
        Products(subject, tuple(map(Channel.from_json, channels)), np.array(values))
        for subject, channels, values in read_json(entries.store.root / key / "products.json")
    ]
