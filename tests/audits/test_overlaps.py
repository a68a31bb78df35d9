import re
import shutil

import numpy as np
import pytest

from eegbench import UserError
from eegbench.audits import audit
from eegbench.core.errors import Findings
from eegbench.splits import Fold
from tests.support import noise, prepared, write_fif, write_manifest, write_study

TIMED = ("path", "subject", "label", "onset", "duration")
WITHIN = ("split=subject_dependent", "selection=last")


def test_a_copied_recording_under_two_subjects_is_refused(run):
    rows = write_study(".")
    shutil.copy("0_0_raw.fif", "2_0_raw.fif")
    with pytest.raises(UserError, match="subjects a and c have identical data"):
        run(*write_manifest("m.csv", rows))


@pytest.mark.parametrize("words", [(), ("preprocess.bandpass=[1,40]", "features.smoothing=lds")])
def test_a_copy_is_found_although_it_is_cropped_and_some_samples_differ(run, words):
    rows, copy = write_study("."), noise([0, 0, 0])[:, 77:]
    copy[0, 5::300] += 1
    write_fif("2_0_raw.fif", copy)
    with pytest.raises(UserError, match="subjects a and c have identical data"):
        run(*write_manifest("m.csv", rows), *words)


def test_a_trial_that_shares_a_part_with_a_tested_one_does_not_train_and_a_shared_dropout_does(run):
    rows = write_study(".")
    write_fif("2_0_raw.fif", np.hstack([noise(7), noise([0, 0, 0])[:, :450]]))
    for name in ("1_1_raw.fif", "3_1_raw.fif"):
        write_fif(name, np.hstack([noise(ord(name[0])), 0 * noise(0), noise(int(name[0]))]))
    splits = run(*write_manifest("m.csv", rows)).splits
    used = splits.groupby("fold")[["subject", "trial"]].apply(lambda own: {*map(tuple, own.to_numpy())})
    assert [("a", 1) in own and ("c", 1) in own for own in used[[0, 2]]] == [False, False]
    assert all({("b", 2), ("d", 2)} <= own for own in used)


def blocks(second_onset):
    write_fif("a_raw.fif", noise(1, seconds=30))
    write_fif("b_raw.fif", noise(2, seconds=30))
    rows = [("a_raw.fif", 1, "x", 0, 10), ("a_raw.fif", 1, "x", second_onset, 10)]
    return write_manifest("m.csv", [*rows, ("b_raw.fif", 1, "y", 0, 10), ("b_raw.fif", 1, "y", 20, 10)], TIMED)


def test_overlapping_stretches_stay_on_one_side_and_the_audit_refuses_a_fold_that_parts_them(run):
    splits = run(*blocks(9.5), *WITHIN).splits
    assert splits["role"].tolist() == ["train", "train", "train", "test"]
    first, second, *others = trials = prepared(*blocks(9.5))[0].trials
    assert audit(trials, [Fold((first, *others), (), (second,))], findings := Findings()) == 1
    assert re.search(r"0-10 s.*9\.5-19\.5 s.*overlap.*train and test of fold 0", findings.problems[0])


def test_adjoining_stretches_give_a_stored_warning_and_distant_ones_none(run):
    assert "adjoins" in run(*blocks(10), *WITHIN).results["warnings"][0]
    assert run(*blocks(15), *WITHIN).results["warnings"] == []


def test_a_subject_with_one_class_gives_a_note_and_finite_scores(run):
    rows = write_study(".")
    rows[1][2] = "calm"
    result = run(*write_manifest("m.csv", rows))
    assert any("tense is missing from the test trials of fold 0" in text for text in result.results["notes"])
    assert np.isfinite(result.folds.drop(columns=["subject", "kappa"]).to_numpy()).all()
    assert result.folds["kappa"].isna().tolist() == [True, False, False, False]  # it needs two classes
