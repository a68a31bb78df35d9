"""Made studies whose design gives labels away, or does not."""

from itertools import product

import numpy as np

from eegbench.features.cache import TrialRecord
from tests.support import NAMES, write_fif, write_manifest

LABELS, RATE, EDGES = ("calm", "tense"), 128, (4, 8, 14, 31)
SHAPE = len(NAMES), len(EDGES) + 1


def eeg(rng, seconds, gains=None):
    """Return 1/f noise. `gains` are the log amplitudes of each channel and band."""
    hertz = np.fft.rfftfreq(seconds * RATE, 1 / RATE)
    shape = np.exp((np.zeros(SHAPE) if gains is None else gains)[:, np.digitize(hertz, EDGES)])
    return np.fft.irfft(np.fft.rfft(rng.normal(0, 40, (len(NAMES), seconds * RATE))) * shape / np.sqrt(hertz + 1))


def effect(channels, bands, size):
    gains = np.zeros(SHAPE)
    gains[np.ix_([NAMES.index(name) for name in channels], bands)] = size
    return gains


def write_design(trials_of, subjects=8, seconds=4):
    """`trials_of(subject, rng)` gives (class, stimulus, gains) in the order of showing. Return the settings."""
    rows = []
    for subject in range(subjects):
        rng = np.random.default_rng([7, subject])
        own, trials = rng.normal(0, 0.05, SHAPE), list(trials_of(subject, rng))
        write_fif(name := f"{subject}_raw.fif", np.hstack([eeg(rng, seconds + 2, own + each[2]) for each in trials]))
        rows += [(name, subject, LABELS[c], i * (seconds + 2), seconds, clip) for i, (c, clip, _) in enumerate(trials)]
    return write_manifest("m.csv", rows, ("path", "subject", "label", "onset", "duration", "stimulus"))


def records(label_of, subjects=12, trials=12, seed=0):
    """Return a table in which everyone sees the same clips in an order of their own.

    `label_of(subject, clip, position, rng)` gives a trial's class.
    """
    rng = np.random.default_rng(seed)
    orders = [rng.permutation(trials).tolist() for _ in range(subjects)]
    return [
        TrialRecord(
            str(s),
            1,
            i + 1,
            LABELS[label_of(s, orders[s][i], i, rng)],
            windows=10,
            stimulus=str(orders[s][i]),
            position=i + 1,
        )
        for s, i in product(range(subjects), range(trials))
    ]
