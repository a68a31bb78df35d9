"""Pieces of one trial, and any signal that two trials share, stay on one side of a fold."""

from itertools import combinations

import mne
import numpy as np
import pytest
from scipy.io import savemat
from scipy.signal import detrend

import eegbench
from eegbench import UserError
from tests.support import NAMES, noise, write_fif, write_manifest, write_study

WITHIN = ("model=svm", "split=trial_kfold", "split.n_folds=3")


def assert_apart(result, share):
    """`share` tells from two trials' numbers whether they have signal in common."""
    for _, fold in result.splits.groupby(["fold", "subject"]):
        roles = dict(zip(fold["trial"], fold["role"], strict=True))
        assert [(a, b) for a, b in combinations(roles, 2) if share(a, b) and roles[a] != roles[b]] == []


def test_blocks_of_one_trial_are_dealt_out_as_that_trial_is(run):
    study = write_manifest("m.csv", write_study(".", "ab", trials=6))
    whole, blocks = run(*study, *WITHIN), run(*study, *WITHIN, "dataset.block_seconds=5")
    as_trials = blocks.splits.assign(trial=(blocks.splits["trial"] + 1) // 2).drop_duplicates(ignore_index=True)
    assert as_trials.equals(whole.splits)
    assert blocks.design.cues["previous"] == whole.design.cues["previous"]
    control = run(*study, *WITHIN, "dataset.block_seconds=5", "audit.shuffle_labels=true").predictions
    assert control.groupby(["subject", (control["trial"] + 1) // 2])["label"].nunique().max() == 1


@pytest.mark.parametrize("words", [WITHIN, ("split.calibration_trials=1",)])
def test_blocks_of_one_recording_of_each_class_leave_no_split(run, words):
    with pytest.raises(UserError, match="deals out the 40 trials as 8"):
        run(*write_manifest("m.csv", write_study(".")), "dataset.block_seconds=2", *words)


@pytest.fixture
def epochs():
    """Of 4 s of noise, one every second. The label changes every 20 s, and a filter has altered each on its own."""
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(noise(1, seconds=240) * 1e-6, mne.create_info(list(NAMES), 128, "eeg"))
        events = mne.make_fixed_length_events(raw, duration=4, overlap=3)
        events[:, 2] = events[:, 0] // (20 * 128) % 2 + 1
        cut = mne.Epochs(raw, events, {"calm": 1, "tense": 2}, 0, 4 - 1 / 128, baseline=None, preload=True)
        return cut.apply_function(lambda x: x + np.random.default_rng(0).normal(0, 1e-6, x.shape), channel_wise=False)


def as_fif(epochs):
    epochs.save("a-epo.fif", verbose="error")
    return "a-epo.fif"


def as_fieldtrip(epochs):
    trials = np.empty((1, len(epochs)), object)
    trials[0, :] = list(epochs.get_data() * 1e6)
    first = epochs.events[:, :1] + 1.0
    fields = {"label": np.array(NAMES, object)[:, None], "trial": trials, "fsample": 128.0}
    places = {"trialinfo": epochs.events[:, 2:] * 1.0, "sampleinfo": np.c_[first, first + 511]}
    savemat("a.mat", {"data": fields | places})
    return "a.mat"


@pytest.mark.parametrize("save", [as_fif, as_fieldtrip])
def test_epochs_that_overlap_by_their_events_score_chance_on_noise(run, epochs, save):
    result = run(
        *write_manifest("m.csv", [(save(epochs), 1)], ("path", "subject")), "dataset.annotations=true", *WITHIN
    )
    assert_apart(result, lambda a, b: abs(a - b) < 4)
    assert result.splits.query("role == 'test'")["trial"].nunique() == len(epochs)
    assert abs(result.summary.balanced_accuracy - 0.5) < 0.1


def test_events_that_merely_count_the_epochs_tie_nothing(run):
    signals = np.stack([noise(trial, seconds=2) for trial in range(12)]) * 1e-6
    events = np.c_[np.arange(12), np.zeros(12, int), np.arange(12) % 2]
    made = mne.EpochsArray(signals, mne.create_info(list(NAMES), 128, "eeg"), events, verbose="error")
    result = run(*WITHIN, dataset=eegbench.from_epochs({1: made}))
    assert not any("share signal" in note for note in result.summary.notes)


@pytest.mark.parametrize(
    "alter", [np.asarray, detrend, lambda x: 10 * x / x.std()], ids=["as cut", "detrended", "scaled"]
)
def test_files_that_have_one_second_in_common_are_found_by_their_samples(run, alter):
    signal = noise(3, seconds=100)
    pieces = [alter(signal[:, 4 * 128 * piece :][:, : 5 * 128]) for piece in range(24)]
    rows = [(write_fif(f"{n}_raw.fif", piece), 1, "ab"[n // 4 % 2]) for n, piece in enumerate(pieces)]
    assert_apart(run(*write_manifest("m.csv", rows), *WITHIN), lambda a, b: abs(a - b) == 1)
    rows = [(path, subject, "ab"[n // 12]) for n, (path, subject, _) in enumerate(rows)]
    with pytest.raises(UserError, match="deals out the 24 trials as 2"):
        run(*write_manifest("m.csv", rows), *WITHIN)


def test_a_baseline_that_is_the_end_of_another_trial_is_shared_signal(run):
    write_fif("a_raw.fif", noise(1, seconds=125))
    rows = [("a_raw.fif", 1, "ab"[n // 4 % 2], 5 + 5 * n, 5) for n in range(24)]
    study = write_manifest("m.csv", rows, ("path", "subject", "label", "onset", "duration"))
    assert_apart(run(*study, *WITHIN, "dataset.baseline=subtract"), lambda a, b: abs(a - b) == 1)
