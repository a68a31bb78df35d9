import pandas as pd
import pytest

from eegbench.features.cache import TrialRecord
from eegbench.tasks.class_cues import score_cues
from tests.audits.designs import records
from tests.support import SMALL_DEMO
from tests.test_splits import SPLITS


def cues(trials, split="loso"):
    return score_cues(trials, SPLITS[split].folds(trials, validate=True))


@pytest.mark.parametrize(
    ("label_of", "split", "cue", "accuracy"),
    [
        (lambda subject, clip, position, rng: clip % 2, "loso", "stimulus", 1),
        (lambda subject, clip, position, rng: position % 2, "loso", "position", 1),
        # Ten of the eleven later trials repeat their label, and the first is a guess.
        (lambda subject, clip, position, rng: (position // 6 + subject) % 2, "loso", "previous", 10.5 / 12),
        (lambda subject, clip, position, rng: subject % 2, "supervised_da", "subject", 1),
    ],
)
def test_a_planted_cue_is_found(label_of, split, cue, accuracy):
    found = cues(records(label_of), split)[cue]
    assert (found.accuracy, found.telling) == (pytest.approx(accuracy), True)


def test_holding_out_the_stimuli_leaves_nothing_of_their_cue():
    found = cues(records(lambda subject, clip, position, rng: clip % 2), "new_stimuli")["stimulus"]
    assert (found.balanced_accuracy, found.telling) == (0.5, False)


def test_random_labels_seldom_raise_a_cue():
    studies = [cues(records(lambda *facts: facts[-1].integers(2), 8, seed=seed)) for seed in range(20)]
    assert sum(any(cue.telling for cue in study.values()) for study in studies) <= 1


def test_on_faced_the_clip_alone_predicts_the_viewers_valence(real_data):
    table = pd.read_csv(real_data / "bids_events/faced_trials.csv", dtype={"subject": str, "stimulus": str})
    trials = [
        TrialRecord(
            row.subject, 1, row.trial, str(row.valence > 3.5), windows=30, stimulus=row.stimulus, position=row.trial
        )
        for row in table.itertuples()
    ]
    found = cues(trials)
    # Each clip's commoner class gives 76.8%. Clip 14 has 62 against 61, so without one of the 62 it is a tie.
    expected = 0.7677 - 62 / 2 / len(trials), 0.5674
    assert (found["stimulus"].accuracy, found["subject"].accuracy) == pytest.approx(expected, abs=1e-4)


def test_a_run_stores_and_prints_its_cues(run):
    result = run(*SMALL_DEMO, "split=loso")
    table = result.without_eeg.set_index("cue")
    assert (list(table), list(table.index)) == (
        ["accuracy", "balanced_accuracy"],
        ["stimulus", "position", "previous", "subject"],
    )
    assert table.loc["stimulus"].isna().all()
    assert table.loc["position", "accuracy"] == 1  # everyone has the demo's classes in one order
    assert "from the position 100.0%" in (result.folder / "run.log").read_text()
