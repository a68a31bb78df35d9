import numpy as np
import pytest

from tests.datasets.files import cell, names, refusal, trials_of, write_mat
from tests.support import settings_of

SIGNALS = [np.random.default_rng(video).normal(0, 10, (640 + 256 + video, 17)) for video in range(20)]
RATINGS = [np.array([[8.0, 1 + video / 4, 3, 4, 5, 0, 0, 1, 0, 0, 0, 0]]) for video in range(20)]


def amigos(*words, signals=SIGNALS, ratings=RATINGS, version="5"):
    path = "A/Physiological Recordings/Matlab Preprocessed Data/Data_Preprocessed_P07.mat"
    write_mat(path, {"joined_data": cell(signals), "labels_selfassessment": cell(ratings)}, version)
    return settings_of("dataset=amigos", "dataset.root=A", *words).dataset


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_arousal_comes_first_and_five_seconds_are_the_baseline(version):
    trials, findings = trials_of(amigos("dataset.baseline=subtract", version=version))
    assert ([trial.number for trial in trials], trials[0].subject, findings.warnings) == (list(range(1, 17)), "7", [])
    assert trials[2].ratings == {"arousal": 8, "valence": 1.5, "dominance": 3, "liking": 4}
    np.testing.assert_array_equal(np.hstack([trials[2].baseline, trials[2].data]), SIGNALS[2].T)
    assert (trials[2].baseline.shape, names(trials[2].channels)[4]) == ((17, 640), "T7")
    assert [channel.modality for channel in trials[2].channels[13:]] == ["eeg", "ecg", "ecg", "gsr"]


def test_videos_without_eeg_or_ratings_are_named_and_the_others_keep_their_own():
    signals, ratings = list(SIGNALS), list(RATINGS)
    signals[16], signals[17], ratings[18] = np.zeros((0, 0)), np.full((900, 17), np.nan), np.zeros((0, 0))
    (trial,), findings = trials_of(amigos("dataset.videos=long", signals=signals, ratings=ratings))
    assert (trial.number, trial.ratings["valence"]) == (20, 5.75)
    assert findings.notes == ["Left out the videos without EEG or ratings: 17, 18, 19."]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"signals": [each.T for each in SIGNALS]}, "expected (samples, 17)"),
        ({"ratings": RATINGS[:16]}, "20 cells of signals, and 16 of ratings"),
        ({"ratings": [np.zeros((0, 0))] * 20}, "Leave the subject out"),
    ],
)
def test_a_wrong_structure_is_refused(change, reason):
    assert reason in refusal(trials_of, amigos(**change))
