"""`audit.mix_windows`: this field's commonest leak, on purpose."""

from collections.abc import Mapping
from dataclasses import asdict, replace

import numpy as np

from eegbench.splits import Fold, Mixing, Trials

_MIXED_TEST_SHARE = 0.2
Key = tuple[str, int, int]


def mix_windows(fold: Fold) -> Fold:
    """Put a fold's trials on all its sides, so that `deal_samples` can shuffle their samples before splitting them.

    The test side keeps to the tested subject, since scores are by subject. It takes the share of their samples that
    it had or, if that was all, a fifth. Calibration trials keep their role.

    Parameters
    ----------
    fold : Fold
        A fold of whole trials, whose sizes give the shares of the mixed one.
    """
    if fold.calibration:
        mixed = mix_windows(replace(fold, target=(), calibration=()))
        return replace(mixed, target=fold.target, calibration=fold.calibration)

    def size(trials: Trials) -> int:
        return sum(trial.kept for trial in trials)

    everything = tuple(sorted((trial for trials in fold.roles.values() for trial in trials), key=lambda t: t.key))
    own = tuple(trial for trial in everything if trial.subject in fold.subjects)
    tested = size(fold.test) / size(own) if len(own) > len(fold.test) else _MIXED_TEST_SHARE
    train, target = (fold.train, own) if fold.target else (everything, ())
    validation = (target or train) if fold.validation else ()
    mixing = Mixing(tested, size(fold.validation) / (size(target or train) - size(fold.test)))
    return Fold(train, validation, own, target, fold.number, train if fold.refit else (), mixing, fold.unlabelled)


def deal_samples(
    starts: Mapping[Key, np.ndarray], fold: Fold, rng: np.random.Generator
) -> dict[str, dict[Key, np.ndarray]]:
    """Deal the samples of a mixed fold, given by their first windows, to its roles at random and without overlap.

    Parameters
    ----------
    starts : mapping of (subject, session, trial) to ndarray
        The first window of each of a trial's samples. The result has the same form for each role.
    fold : Fold
        One that `mix_windows` returned.
    rng : numpy.random.Generator
        Draws the samples of each role.
    """
    owners = np.repeat(np.arange(len(starts)), [len(each) for each in starts.values()])
    roles = np.full(len(owners), "train", dtype=object)
    shares = asdict(fold.mixing) if fold.mixing else {}
    for role, share in shares.items():
        keys = {trial.key for trial in fold.roles[role]}
        free = np.flatnonzero(np.array([key in keys for key in starts])[owners] & (roles == "train"))
        if len(free):
            roles[rng.permutation(free)[: max(1, round(share * len(free)))]] = role
    by_trial = np.split(roles, np.cumsum([len(each) for each in starts.values()])[:-1])
    return {
        role: {key: each[own == role] for (key, each), own in zip(starts.items(), by_trial, strict=True)}
        for role in fold.roles
    }
