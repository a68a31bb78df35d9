import shutil

import numpy as np
import pytest

from eegbench import UserError
from tests.support import noise, write_fif, write_manifest, write_study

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


def test_a_shared_part_is_warned_of_and_a_shared_dropout_is_not(run):
    rows = write_study(".")
    write_fif("2_0_raw.fif", np.hstack([noise([0, 0, 0])[:, :450], noise(7)]))
    for name in ("1_1_raw.fif", "3_1_raw.fif"):
        write_fif(name, np.hstack([noise(ord(name[0])), 0 * noise(0), noise(int(name[0]))]))
    warnings = run(*write_manifest("m.csv", rows), "folds=0").summary.warnings
    (shared,) = [text for text in warnings if "of their signal in common" in text]
    assert "0_0_raw.fif" in shared and "2_0_raw.fif" in shared


def blocks(second_onset):
    write_fif("a_raw.fif", noise(1, seconds=30))
    write_fif("b_raw.fif", noise(2, seconds=30))
    rows = [("a_raw.fif", 1, "x", 0, 10), ("a_raw.fif", 1, "x", second_onset, 10)]
    return write_manifest("m.csv", [*rows, ("b_raw.fif", 1, "y", 0, 10), ("b_raw.fif", 1, "y", 20, 10)], TIMED)


def test_overlapping_stretches_on_both_sides_are_refused(run):
    with pytest.raises(UserError, match=r"0-10 s.*9\.5-19\.5 s.*overlap.*train and test of fold 0"):
        run(*blocks(9.5), *WITHIN)


def test_adjoining_stretches_give_a_stored_warning_and_distant_ones_none(run):
    assert "adjoins" in run(*blocks(10), *WITHIN).results["warnings"][0]
    assert run(*blocks(15), *WITHIN).results["warnings"] == []


def test_a_subject_with_one_class_gives_a_warning_and_finite_scores(run):
    rows = write_study(".")
    rows[1][2] = "calm"
    result = run(*write_manifest("m.csv", rows))
    assert any("tense is missing from the test trials of fold 0" in text for text in result.results["warnings"])
    assert np.isfinite(result.folds.drop(columns=["subject", "kappa"]).to_numpy()).all()
    assert result.folds["kappa"].isna().tolist() == [True, False, False, False]  # it needs two classes
