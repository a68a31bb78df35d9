import mne
import numpy as np
import pytest

from eegbench.datasets.recordings import Recordings
from tests.datasets.files import names, refusal, trials_of
from tests.formats import writers
from tests.formats.reading import trials_in
from tests.support import noise, prepared, write_fif, write_manifest

SIGNAL = noise(0)


def recordings(rows, header=("path", "subject", "label"), **settings):
    write_manifest("m.csv", rows, header)
    return Recordings(manifest="m.csv", **settings)


def in_file_order(trial):
    return trial.data[[names(trial.channels).index(name) for name in ("FP1", "FP2", "F3", "F4", "P3", "P4")]]


def test_onset_and_duration_cut_trials_which_are_numbered_within_a_session():
    write_fif("a_raw.fif", SIGNAL)
    rows = [["a_raw.fif", 1, "x", 1, 1.5, 2], ["a_raw.fif", 1, "y", 2, 4, 1], ["a_raw.fif", 1, "y", 1, 7, ""]]
    trials, _ = trials_of(recordings(rows, ("path", "subject", "label", "session", "onset", "duration")))
    assert [(trial.session, trial.number) for trial in trials] == [(1, 1), (2, 1), (1, 2)]
    for trial, (start, stop) in zip(trials, [(192, 448), (512, 640), (896, 1280)], strict=True):
        np.testing.assert_allclose(in_file_order(trial), SIGNAL[:, start:stop], rtol=1e-6)


def test_padding_at_the_end_of_a_file_is_left_out():
    write_fif("a_raw.fif", np.pad(SIGNAL, ((0, 0), (0, 100))))
    assert trials_of(recordings([["a_raw.fif", 1, "x"]]))[0][0].data.shape == SIGNAL.shape


def test_channel_order_set_and_rate_are_aligned_and_reported():
    def waves(hertz, rate):
        return 10 * np.sin(2 * np.pi * np.outer(hertz, np.arange(4 * rate) / rate))

    write_fif("a_raw.fif", waves([3, 5, 7], 128), 128, ["F3", "T7", "O1"])
    write_fif("b_raw.fif", waves([7, 9, 5, 3], 256), 256, ["o1.", "Cz", "EEG T3", "F3-REF"])
    rows = [["a_raw.fif", 1, "x"], ["b_raw.fif", 2, "y"]]
    for listed in (rows, rows[::-1]):
        trials, findings = trials_of(recordings(listed))
        for trial in trials:
            assert (names(trial.channels), trial.rate) == (["F3", "T7", "O1"], 128)
            np.testing.assert_allclose(trial.data[:, 30:-30], waves([3, 5, 7], 128)[:, 30:-30], atol=0.05)
        assert findings.warnings == [
            "Dropped 1 channel that not every recording has: CZ. Some are missing from a_raw.fif.",
        ]
        assert findings.notes == ["Resampled to the lowest rate, 128 Hz: b_raw.fif (256 Hz)."]


def test_recordings_without_a_common_channel_are_refused():
    write_fif("a_raw.fif", SIGNAL[:1], names=["F3"])
    write_fif("b_raw.fif", SIGNAL[:1], names=["F4"])
    assert "no eeg channel in common" in refusal(trials_of, recordings([["a_raw.fif", 1, "x"], ["b_raw.fif", 2, "y"]]))


def annotated(meas_date=None, **settings):
    """List a file that was cropped, so that its first sample is not at time zero."""
    raw = mne.io.read_raw(write_fif("whole_raw.fif", SIGNAL), verbose="error").set_meas_date(meas_date)
    raw.set_annotations(mne.Annotations([2, 4, 5, 8], [1, 0.5, 2, 0], ["T1", "BAD_blink", "T2", "cue"]))
    raw.crop(1).save("a_raw.fif", overwrite=True, verbose="error")
    return recordings([["a_raw.fif", 1]], ("path", "subject"), **settings)


@pytest.mark.parametrize("meas_date", [None, 10**9])
def test_annotations_give_trials_and_can_be_renamed(meas_date):
    trials, _ = trials_of(annotated(meas_date, annotations={"T1": "left", "T2": "right"}))
    assert [(trial.label, trial.stretch) for trial in trials] == [("left", (1, 2)), ("right", (4, 6))]
    np.testing.assert_allclose(in_file_order(trials[1]), SIGNAL[:, 640:896], rtol=1e-6)


def test_trial_seconds_sets_the_length_and_a_trial_past_the_end_is_reported():
    trials, findings = trials_of(annotated(annotations=True, trial_seconds=2.5))
    assert [(trial.label, trial.data.shape[1]) for trial in trials] == [("T1", 320), ("T2", 320)]
    assert "'cue' at 7 s passes the end" in findings.warnings[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"annotations": True}, "'cue' has no duration"),
        ({"annotations": ["T1", "cues"]}, "no file has cues. Did you mean cue?"),
        ({"annotations": ["T1"], "block_seconds": 5}, "shorter than dataset.block_seconds"),
        ({"annotations": ["T1"], "block_seconds": 1e-9}, "shorter than two samples"),
    ],
)
def test_annotations_that_give_no_trial_are_refused(settings, message):
    assert message in refusal(trials_of, annotated(**settings))


def test_breaks_are_no_classes_and_other_events_are_counted():
    events = [
        (0, 0, "New Segment/"),
        (1, 2, "left"),
        (2.5, 40, "boundary"),
        (4, 0, "blink"),
        (5, 2, "bad"),
        (8, 0, "blink"),
    ]
    path = writers.edf("a", writers.Take(list(SIGNAL), events=events))
    trials, said = trials_in(path, annotations=["left", "bad"])
    assert [(trial.label, trial.bad) for trial in trials] == [("left", [(1.5, 1.5)]), ("bad", [])]
    assert said == "Left out 2 events not chosen as trials: blink (2)."
    assert {trial.label for trial in trials_in(path, annotations=True, trial_seconds=1)[0]} == {"left", "blink"}


def test_ratings_are_thresholded():
    write_fif("a_raw.fif", SIGNAL)
    rows = [["a_raw.fif", 1, rating, 2 * index, 2] for index, rating in enumerate([2, 5, 5.5])]
    words = write_manifest("m.csv", rows, ("path", "subject", "Arousal", "onset", "duration"))
    data, _ = prepared(*words, "dataset.target=arousal", "dataset.threshold=5", "dataset.tie=drop")
    assert [(trial.number, trial.label) for trial in data.trials] == [(1, "low"), (3, "high")]


def test_a_trial_number_used_twice_is_refused():
    write_fif("a_raw.fif", SIGNAL)
    dataset = recordings([["a_raw.fif", 1, "x", 4], ["a_raw.fif", 1, "y", 4]], ("path", "subject", "label", "trial"))
    assert "row 3: subject 1, session 1, trial 4 is also in m.csv, row 2" in refusal(trials_of, dataset)
