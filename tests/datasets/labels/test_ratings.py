from pathlib import Path

import numpy as np
import pytest

from tests.datasets.files import refusal
from tests.datasets.labels.studies import labels, logged, marked
from tests.support import NAMES, noise, prepared, write_manifest

VALENCE = ("dataset.target=valence", "dataset.threshold=5")


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("dataset.threshold=5", "low low low high low high high high"),
        ("dataset.threshold=5 dataset.tie=high", "low low high high high high high high"),
        ("dataset.threshold=[4,6]", "low low medium high medium medium high high"),
        ("dataset.threshold=median", "low low high high low low high high"),
    ],
)
def test_ratings_become_two_or_three_levels(words, expected):
    study = logged("valence", [1, 3, 5, 7], [5, 6, 8, 9])
    assert labels(*study, "dataset.target=valence", *words.split())[0] == expected


def test_two_ratings_give_quadrants():
    study = logged("valence arousal", [(7, 8), (7, 2), (3, 8), (3, 2)])
    assert labels(*study, "dataset.target=[valence,arousal]", "dataset.threshold=5")[0].split() == [
        f"{valence}_valence_{arousal}_arousal" for valence in ("high", "low") for arousal in ("high", "low")
    ]


def test_the_built_in_sets_take_the_same_settings(simulated):
    deap = "dataset=deap", f"dataset.root={simulated / 'deap'}"
    valence, arousal = (labels(*deap, f"dataset.target={name}")[0].split() for name in ("valence", "arousal"))
    expected = [f"{a}_valence_{b}_arousal" for a, b in zip(valence, arousal, strict=True)]
    assert labels(*deap, "dataset.target=[valence,arousal]")[0].split() == expected
    assert labels(*deap, "dataset.threshold=median")[0].split()[:40].count("high") == 20


@pytest.mark.parametrize("missing", ["", "n/a", "NaN", "None"])
def test_a_missing_rating_is_left_out_and_counted(missing):
    found, said = labels(*logged("valence", ["7", missing, "3", "8"]), *VALENCE)
    assert (found, "Left out 1 trial" in said, "subject 1, session 1, trial 2" in said) == ("high low high", True, True)


@pytest.mark.parametrize(
    ("ratings", "first_advice", "expected"),
    [
        ([7, 99, 3, 8], "[3,8]", "high low high"),
        ([7, -1, 3, 8], "[3,8]", "high low high"),
        ([4, 88, 40, 99], "[4,99]", "low high high high"),
    ],
)
def test_no_rating_is_dropped_or_kept_on_a_guess(ratings, first_advice, expected):
    study = logged("valence", ratings)
    assert refusal(prepared, *study, *VALENCE).partition("dataset.scale=")[2].startswith(first_advice)
    assert labels(*study, *VALENCE, f"dataset.scale={first_advice}")[0] == expected


def test_a_code_among_numeric_classes_asks_for_the_scale():
    study = logged("label", ["1", "2", "99", "2"])
    assert "dataset.scale=[1,2]" in refusal(prepared, *study)
    assert labels(*study, "dataset.scale=[1,2]")[0] == "1 2 2"


def test_a_run_keeps_the_ratings_as_they_were_given(run):
    given = [[1, 3, 5, 7], [5, 6, 8, 9], [2, 9, 1, 8]]
    trials = run(*logged("valence", *given), "dataset.target=valence", "dataset.threshold=median").trials
    assert trials["rating_valence"].tolist() == np.ravel(given).tolist()


def test_the_scale_says_which_ratings_are_real():
    study = logged("valence", [7, 0, 3, 99])
    assert labels(*study, *VALENCE, "dataset.scale=[1,9]")[0] == "high low"
    assert labels(*study, *VALENCE, "dataset.scale=[0,100]") == ("high low low high", "")
    assert labels(*logged("valence", [-3, -1, 1, 3]), VALENCE[0], "dataset.threshold=0") == ("low low high high", "")


@pytest.mark.parametrize("missing", ["", "n/a", "NaN"])
def test_a_missing_label_is_no_class(missing):
    found, said = labels(*logged("label", ["1", "2", missing, "2"]))
    assert (found, "Left out 1 trial" in said) == ("1 2 2", True)


def test_inspect_shows_the_histogram_with_the_threshold(cli):
    out = cli("inspect", *logged("valence", [2, 2, 2, 7], [2, 7, 99, 7]), *VALENCE, "dataset.scale=[1,9]").out
    assert "valence runs from 2 to 7, and is divided at 5" in out
    assert [line.split()[:2] for line in out.splitlines() if "#" in line] == [["2", "4"], ["7", "3"]]
    assert len(list(Path("outputs/inspect/ratings").glob("*.png"))) == 1


def test_a_continuous_rating_is_cut_into_stretches_of_one_class():
    trace = np.repeat([6.5, 7.5, 3, 2, 8, 4, 4], 4 * 128)
    head = f"Sample Rate = 128 Hz\n{','.join(NAMES)},valence"
    np.savetxt("a.csv", np.vstack([noise(0, seconds=28), trace]).T, "%.3f", ",", header=head, comments="")
    study = write_manifest("m.csv", [("a.csv", 1)], ("path", "subject"))
    data, findings = prepared(*study, "dataset.events=valence", "dataset.threshold=5")
    assert [(t.label, *t.stretch) for t in data.trials] == [("high", 0, 8), ("low", 8, 16), ("low", 20, 28)]
    assert "Left out 4 s of its trace" in findings.notes[0]


ANSWERS = [(5.5, 0, "907"), (10.5, 0, "903"), (20.5, 0, "902")]


@pytest.mark.parametrize(
    "words", [["dataset.answers={907:high,903:low,902:low}"], ["dataset.answers=901-909", "dataset.threshold=5"]]
)
def test_an_answer_labels_the_trial_before_it(words):
    data, findings = prepared(*marked(subjects=[1], more=ANSWERS), "dataset.annotations=[a]", *words)
    assert [(trial.stretch[0], trial.label) for trial in data.trials] == [(2, "high"), (7, "low"), (17, "low")]
    assert "subject s01, session 1, trial 3" in findings.warnings[0]


def test_answers_are_not_given_to_the_next_trial():
    study = marked(more=[*ANSWERS, (15.5, 0, "907")])
    words = "dataset.annotations={907:high,903:low,902:low}", "dataset.trial_start=a"
    assert "dataset.answers" in refusal(prepared, *study, *words)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("dataset.target=mood", "has a column mood"),
        ("dataset.tie=drop", "needs dataset.threshold"),
        ("dataset.threshold=[6,4]", "two in rising order"),
        ("dataset.threshold=12 dataset.scale=[1,9]", "outside the rating scale"),
        ("dataset.threshold=5", "need ratings"),
        ("dataset.key=clip", "dataset.labels, which is not set"),
        ("dataset.question=800", "needs dataset.answers"),
        ("dataset.baseline_seconds=2", "needs dataset.baseline=subtract"),
        ("dataset.annotations=false dataset.target=subject dataset.event_mask=255", "applies to events"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(words, reason):
    assert reason in refusal(prepared, *marked("abab"), *words.split())
