"""The standardised samples of some trials, and batches of them."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, count, islice

import numpy as np
import torch

from eegbench.augmentations import Augmentation
from eegbench.features.cache import CacheReader, TrialRecord
from eegbench.features.layout import Layout
from eegbench.features.scaling import Scaler
from eegbench.models.base import Batch
from eegbench.tasks.objectives import objective_of
from eegbench.tasks.objectives.base import Objective

COPY_LIMIT_BYTES = 256 * 2**20
"""Up to this size, a fold keeps a standardised copy of its windows. Larger data stays in the shared mapping."""

EVALUATION_BATCH = 128

Numbers = dict[tuple[str, int, int], tuple[int, int, int, int]]


def trial_numbers(trials: Iterable[TrialRecord]) -> Numbers:
    """Give each trial the numbers that a `Batch` has for it. Subjects and stimuli count as they appear."""
    subjects: dict[str, int] = {}
    stimuli = {"": -1}
    numbers: Numbers = {}
    for trial in trials:
        subject = subjects.setdefault(trial.subject, len(subjects))
        stimulus = stimuli.setdefault(trial.stimulus, len(stimuli) - 1)
        numbers.setdefault(trial.key, (subject, trial.session - 1, len(numbers), stimulus))
    return numbers


class Samples:
    """A sample is `layout.windows` consecutive windows of one trial. `scalers` are by subject.

    `chosen` names, by their first windows, the samples to take from each trial; by default, all. `numbers` are the
    fold's `trial_numbers`, and `objective` is fitted to it.
    """

    def __init__(
        self,
        trials: Sequence[TrialRecord],
        layout: Layout,
        stride: int,
        scalers: Mapping[str, Scaler],
        cache: CacheReader,
        chosen: Mapping[tuple[str, int, int], np.ndarray] | None = None,
        numbers: Numbers | None = None,
        objective: Objective | None = None,
    ) -> None:
        self.trials = trials
        self.layout = layout
        self._scalers = scalers
        self._cache = cache
        self._stride = stride
        self._chosen = chosen
        self._span, *row_shape = layout.shape
        starts = [chosen[t.key] if chosen else t.starts(self._span, stride) for t in trials]
        self.trial = np.repeat(np.arange(len(trials)), np.array([len(each) for each in starts], int))
        self.window = np.concatenate(starts) if trials else np.zeros(0, int)
        self.objective = objective or objective_of(layout)
        self.y = torch.from_numpy(self.objective.encoded(trials)[self.trial])
        self.labels = self.y.argmax(1).numpy()
        self._numbers = numbers or trial_numbers(trials)
        of_trials = np.array([self._numbers[trial.key] for trial in trials], np.int64).reshape(-1, 4)
        self.whose = np.ascontiguousarray(of_trials[self.trial].T)
        self.n_subjects = len({trial.subject for trial in trials})

        offsets = np.cumsum([0] + [trial.windows for trial in trials])
        self._index = (offsets[self.trial] + self.window)[:, None] + np.arange(self._span)
        self.bytes = int(offsets[-1] * np.prod(row_shape) * 4)
        self.is_copied = self.bytes <= COPY_LIMIT_BYTES
        self._offsets = offsets
        self._copy = None
        if self.is_copied:
            self._copy = self.windows_on(torch.device("cpu")).numpy()

    def __len__(self) -> int:
        return len(self.window)

    def of(self, subjects: Collection[str]) -> "Samples":
        trials = [trial for trial in self.trials if trial.subject in subjects]
        return Samples(
            trials,
            self.layout,
            self._stride,
            self._scalers,
            self._cache,
            chosen=self._chosen,
            numbers=self._numbers,
            objective=self.objective,
        )

    @cached_property
    def alike(self) -> dict[float, np.ndarray]:
        kinds = self.objective.kinds(self.y)
        order = np.argsort(kinds, kind="stable")
        distinct, firsts = np.unique(kinds[order], return_index=True)
        return dict(zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False))

    @cached_property
    def by_class(self) -> list[np.ndarray]:
        self.objective.require_classes()
        return [np.flatnonzero(is_member) for is_member in self.y.T]

    def _scaled(self, trial: TrialRecord, start: int, length: int) -> np.ndarray:
        return self._scalers[trial.subject](self._cache.windows(trial)[start : start + length])

    def windows_on(self, device: torch.device) -> torch.Tensor:
        """Return all standardised windows."""
        if self._copy is not None:
            return torch.from_numpy(self._copy).to(device)
        windows = torch.empty(self._offsets[-1], *self.layout.shape[1:], device=device)
        for trial, offset in zip(self.trials, self._offsets, strict=False):
            windows[offset : offset + trial.windows] = torch.from_numpy(self._scaled(trial, 0, trial.windows))
        return windows

    def take(self, indices: np.ndarray, by_number: bool = False) -> Batch:
        """With `by_number`, `x` has each sample's places among `windows_on`."""
        if by_number:
            x = self._index[indices]
        elif self._copy is not None:
            x = self._copy.take(self._index[indices], axis=0)
        else:
            x = np.stack(
                [self._scaled(self.trials[self.trial[i]], self.window[i], self._span) for i in indices.tolist()]
            )
        return Batch(
            torch.from_numpy(x),
            torch.from_numpy(self.y.numpy()[indices]),
            None,
            *torch.from_numpy(self.whose.take(indices, axis=1)).unbind(),
        )

    @cached_property
    def _class_weights(self) -> torch.Tensor:
        counts = np.array([len(members) for members in self.by_class])
        return torch.from_numpy(len(self) / (np.count_nonzero(counts) * np.maximum(counts, 1))).float()

    def weighted(self, indices: np.ndarray, by_number: bool = False) -> Batch:
        """Take samples with their labels scaled so that all classes weigh the same in a cross-entropy."""
        batch = self.take(indices, by_number)
        return batch._replace(y=batch.y * self._class_weights)

    def some(self, most: int) -> Batch:
        """Return up to `most` samples in random order, the same ones every time."""
        return self.take(np.random.default_rng(0).permutation(len(self))[:most])

    def connectivity(self) -> np.ndarray:
        coherences = [matrix for trial in self.trials if (matrix := self._cache.coherence(trial)) is not None]
        if coherences:
            return np.average(coherences, axis=0, weights=[trial.kept for trial in self.trials])
        x = self.some(8192).x.numpy().astype(np.float64)
        rows = (x - x.mean(0)).swapaxes(0, 2).reshape(x.shape[2], -1)
        with np.errstate(all="ignore"):
            correlation = np.nan_to_num(np.abs(np.corrcoef(rows))).reshape(len(rows), -1)
        np.fill_diagonal(correlation, 1)
        return correlation

    def following(self, indices: np.ndarray) -> np.ndarray:
        later = np.minimum(indices + 1, len(self) - 1)
        adjoins = (self.trial[later] == self.trial[indices]) & (self.window[later] == self.window[indices] + self._span)
        return np.where(adjoins, later, indices)


class Unlabelled(Samples):
    """Samples whose trials' targets are withheld: their `y` is zero."""


class OrderedBatches:
    """All samples in order or, of more than `most`, evenly spaced ones."""

    def __init__(self, samples: Samples, weighted: bool = False, most: int | None = None) -> None:
        self._take = samples.weighted if weighted else samples.take
        size = min(len(samples), most or len(samples))
        self.indices = np.arange(size) * len(samples) // max(size, 1)
        self.samples = samples
        self.starts = range(0, size, EVALUATION_BATCH)

    def __len__(self) -> int:
        return len(self.starts)

    def __iter__(self) -> Iterator[Batch]:
        for start in self.starts:
            yield self._take(self.indices[start : start + EVALUATION_BATCH])


class TrainingBatches:
    """Shuffled, augmented batches; with `target`, each is paired with as many samples drawn from it.

    With `over_target`, an epoch has only as many batches as it takes to serve each target sample once.
    With `steps`, it has that many, whatever the number of samples.
    With `groups`, one for each sample, every batch draws equally on each group.
    """

    def __init__(
        self,
        samples: Samples,
        target: Samples | None,
        size: int,
        augment: Augmentation,
        rng: np.random.Generator,
        weighted: bool = False,
        over_target: bool = False,
        steps: int | None = None,
        groups: np.ndarray | None = None,
    ) -> None:
        self._groups = groups
        self._take = Samples.weighted if weighted else Samples.take
        self.samples = samples
        self.target = target
        self.augment = augment
        self.is_augmented = type(augment) is not Augmentation
        self.by_number = False  # see `Samples.take`
        self.rng = rng
        # A last batch of one sample would break batch normalisation, so it joins the one before.
        self.cuts = range(size, len(samples) - (size > 1), size)
        self.served = 0
        self._steps = len(self.cuts) + 1
        if over_target and target is not None:
            self._steps = min(self._steps, math.ceil(len(target) / size))
        self._length = steps or self._steps

    def __len__(self) -> int:
        return self._length

    def _draws(self, target: Samples, sizes: list[int]) -> Iterator[np.ndarray]:
        if self._steps > len(self.cuts):
            return (np.resize(self.rng.permutation(len(target)), size) for size in sizes)
        return iter(np.split(np.resize(self.rng.permutation(len(target)), sum(sizes)), np.cumsum(sizes)))

    def __iter__(self) -> Iterator[Batch]:
        return islice(chain.from_iterable(self._pass() for _ in count()), self._length)

    def _order(self) -> np.ndarray:
        size = len(self.samples)
        if self._groups is None:
            return self.rng.permutation(size)
        members = [np.flatnonzero(self._groups == group) for group in self.rng.permutation(np.unique(self._groups))]
        in_turn = [np.resize(self.rng.permutation(own), math.ceil(size / len(members))) for own in members]
        return np.column_stack(in_turn).ravel()[:size]

    def _augmented(self, samples: Samples, indices: np.ndarray) -> Batch:
        drawn = self._take(samples, indices, self.by_number)
        if not self.is_augmented:
            return drawn
        batch = self.augment(drawn, samples, self.rng)
        return batch._replace(**drawn.whose()) if batch.subject is None and len(batch.x) == len(drawn.x) else batch

    def _pass(self) -> Iterator[Batch]:
        batches = np.split(self._order(), self.cuts)[: self._steps]
        draws = iter(()) if self.target is None else self._draws(self.target, list(map(len, batches)))
        for indices in batches:
            self.served += len(indices)
            batch = self._augmented(self.samples, indices)
            if self.target is not None:
                if isinstance(self.target, Unlabelled):  # weights and augmentations need labels
                    target = self.target.take(next(draws), self.by_number)
                else:
                    target = self._augmented(self.target, next(draws))
                pairs = torch.arange(len(batch.x)) % len(target.x)
                batch = batch._replace(target=Batch(target.x[pairs], target.y[pairs], **target.whose(pairs)))
            yield batch
