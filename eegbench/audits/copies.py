"""Trials that are copies of each other: identical, cropped or altered."""

from collections.abc import Iterator, Sequence

import numpy as np

from eegbench.core.errors import Findings
from eegbench.core.text import counted, listing, natural_key
from eegbench.features.cache import CacheReader, TrialRecord
from eegbench.splits.trials import grouped

Pair = tuple[TrialRecord, TrialRecord]

_COPIED_SHARE = 0.5  # of a trial's prints
_AGREEMENT = 0.3  # of two sketches, on a scale from 0 by chance to 1
_DEVIATIONS = 8.0  # by which that must exceed chance; among millions of pairs, luck reaches about 6
_APART = 3  # steps, from which on the rows of one sketch are unrelated
_BLOCK = 1024  # trials
_MOST_OWNERS = 256  # a print that more trials have is a pattern of the amplifier, and no one's signal


def copies(trials: Sequence[TrialRecord], *, exact_only: bool = False) -> tuple[list[Pair], list[Pair]]:
    """Return the trials that are copies, wholly or mostly, and those that share less."""
    found = list(_identical(trials))
    partly = []
    for first, second, share in _alike(trials):
        if share >= _COPIED_SHARE:
            found.append((first, second))
        else:
            partly.append((first, second))
    if exact_only:
        return found, partly
    return found + [pair for pair in _altered(trials) if not _overlap(*pair)], partly


def merely_look_alike(trials: Sequence[TrialRecord]) -> bool:
    """Whether some trials pass for altered copies, and none is an exact one."""
    return bool(copies(trials)[0]) and not copies(trials, exact_only=True)[0]


def without_twins(trials: Sequence[TrialRecord], findings: Findings) -> list[TrialRecord]:
    """Leave out each subject who has a copy of an earlier subject's trial."""
    pairs = [sorted({a.subject, b.subject}, key=natural_key) for a, b in copies(trials)[0]]
    originals = {pair[1]: pair[0] for pair in sorted(pairs, key=lambda pair: natural_key(pair[-1])) if len(pair) == 2}
    if originals:
        findings.notes.append(
            f"Left out {counted(len(originals), 'subject')} whose recordings are copies of another's: "
            f"{listing((f'{copy} repeats {original}' for copy, original in originals.items()), 30)}."
        )
    return [trial for trial in trials if trial.subject not in originals]


def too_short_to_compare(trials: Sequence[TrialRecord]) -> int:
    """Count the trials in which even a perfect altered copy could not be told from luck."""
    signs = _sketches(trials)
    return int((np.count_nonzero(signs, axis=(1, 2)) < _DEVIATIONS**2 * _redundancy(signs)).sum()) if len(signs) else 0


def where(trial: TrialRecord) -> str:
    stretch = f" {trial.stretch[0]:g}-{trial.stretch[1]:g} s" if trial.stretch else ""
    return f"{trial.recording}{stretch} (trial {trial.name or trial.number})"


def _identical(trials: Sequence[TrialRecord]) -> Iterator[Pair]:
    first: dict[str, TrialRecord] = {}
    for trial in trials:
        if trial.kept and first.setdefault(trial.content, trial) is not trial:
            yield first[trial.content], trial


def _alike(trials: Sequence[TrialRecord]) -> Iterator[tuple[TrialRecord, TrialRecord, float]]:
    """Yield trials that have pieces of signal in common, with the share of the shorter one that those are."""
    cache = CacheReader()
    stored = [trial for trial in trials if trial.entry and trial.kept]
    prints = [np.unique(cache.prints(trial)) for trial in stored]
    if not prints:
        return
    owners = np.repeat(np.arange(len(stored)), list(map(len, prints)))
    _, places, counts = np.unique(np.concatenate(prints), return_inverse=True, return_counts=True)
    repeated = (counts[places] > 1) & (counts[places] <= _MOST_OWNERS)
    if not repeated.any():
        return
    from scipy import sparse

    having = sparse.csr_array((np.ones(repeated.sum(), int), (owners[repeated], places[repeated])))
    shared = sparse.triu(having @ having.T, 1)
    for a, b, count in sorted(zip(shared.row.tolist(), shared.col.tolist(), shared.data.tolist(), strict=True)):
        first = stored[a]
        second = stored[b]
        # Stretches of one file are judged by their times.
        if count > 1 and first.content != second.content and not _overlap(first, second):
            yield first, second, count / min(len(prints[a]), len(prints[b]))


def _overlap(first: TrialRecord, second: TrialRecord) -> bool:
    if first.source != second.source or not first.stretch or not second.stretch:
        return False
    return max(first.stretch[0], second.stretch[0]) < min(first.stretch[1], second.stretch[1])


def _sketches(trials: Sequence[TrialRecord]) -> np.ndarray:
    cache = CacheReader()
    return np.array([cache.sketch(trial) for trial in trials if trial.entry and trial.kept])


def _altered(trials: Sequence[TrialRecord]) -> Iterator[Pair]:
    stored = [own[0] for own in grouped(trials, lambda trial: trial.content) if own[0].entry and own[0].kept]
    for first, second in agreeing(_sketches(stored)) if stored else ():
        yield stored[first], stored[second]


def agreeing(sketches: np.ndarray) -> Iterator[tuple[int, int]]:
    """Yield the pairs of (trial, step, band) sketches that agree far more than luck allows."""
    spread = _redundancy(sketches) ** 0.25
    signs = sketches[:, sketches.any(axis=(0, 2))].reshape(len(sketches), -1).astype(np.float32)
    known = np.count_nonzero(signs, axis=1)
    for start in range(0, len(signs), _BLOCK):
        own = slice(start, start + _BLOCK)
        surplus = np.triu(signs[own] @ signs[start:].T, 1)  # of equal signs over opposite ones
        compared = np.minimum.outer(known[own], known[start:])
        luck = np.sqrt(compared) * np.outer(spread[own], spread[start:])
        found = surplus > np.maximum(_AGREEMENT * compared, _DEVIATIONS * luck)
        yield from ((start + first, start + second) for first, second in np.argwhere(found).tolist())


def _redundancy(sketches: np.ndarray) -> np.ndarray:
    """Return how many signs of each sketch are worth one independent sign: channels and bands move together.

    Distant steps of one sketch agree by luck alone, as two people's do. A short sketch has few of them, and so is
    given at least the study's median.
    """
    signs = sketches.astype(np.float32)
    distant = np.triu(np.ones((signs.shape[1],) * 2, np.float32), _APART)
    observed = (np.square(signs @ signs.mT) * distant).sum(axis=(1, 2))
    if_independent = (np.abs(signs) @ np.abs(signs).mT * distant).sum(axis=(1, 2))
    ratio = np.where(if_independent > 0, observed / np.maximum(if_independent, 1), signs.shape[2])
    return np.asarray(np.maximum(ratio, max(1, np.median(ratio))))
