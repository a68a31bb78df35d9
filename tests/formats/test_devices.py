"""Text exports that name their columns in their own way, and clocks that mislead."""

from pathlib import Path

import numpy as np
import pytest

from tests.datasets.files import refusal
from tests.formats import writers
from tests.formats.reading import eeg_of, in_order, opened, trials_in
from tests.support import NAMES, noise

EIGHT = (*NAMES, "O1", "O2")
UPPER = [name.upper() for name in EIGHT]
EEG, INDEX = noise(0, seconds=20, rate=250, channels=8), np.arange(5000)


def test_brainflows_file_needs_only_the_names_of_its_eeg_and_keeps_its_pauses():
    columns = np.array([INDEX % 256, *EEG, *np.zeros((13, 5000)), 1.7e9 + INDEX / 250, 0 * INDEX])
    np.savetxt("a.csv", np.delete(columns, slice(1250, 2750), axis=1).T, "%.6f", "\t")
    (trial,), said = trials_in("a.csv", channel_names=EIGHT)
    np.testing.assert_allclose(in_order(trial, EIGHT)[:, 2750:], EEG[:, 2750:], atol=1e-4)
    assert (trial.rate, "pause lasts 6 s, from 5.00 s" in said) == (250, True)


def test_enobios_nanovolts_take_their_names_and_rate_from_the_info_file():
    np.savetxt("a.easy", np.transpose([*(1000 * EEG), INDEX == 500, 1.5e12 + 4 * INDEX]), "%d", "\t")
    montage = "".join(f"\tChannel {number}: {name}\n" for number, name in enumerate(EIGHT, 1))
    Path("a.info").write_text(f"EEG sampling rate: 250 Samples/second\nEEG montage:\n{montage}")
    (trial,), _ = trials_in("a.easy", annotations=True, trial_seconds=4)
    np.testing.assert_allclose(in_order(trial, EIGHT), EEG[:, 500:1500], atol=2e-3)


def test_nanovolts_can_be_named():
    np.savetxt("a.csv", 1000 * EEG.T, "%d", ",", header=",".join(EIGHT), comments="")
    np.testing.assert_allclose(in_order(trials_in("a.csv", rate=250, unit="nV")[0][0], EIGHT), EEG, atol=2e-3)


def test_opensignals_digital_lines_are_no_electrodes():
    about = '{"a": {"column": ["nSeq", "I1", "I2", "O1", "O2", "A4"], "sampling rate": 250, "label": ["A4"]}}'
    head = f"OpenSignals Text File Format\n{about}\nEndOfHeader"
    np.savetxt("a.txt", np.transpose([INDEX % 16, *np.ones((4, 5000)), 512 + EEG[0]]), "%d", "\t", header=head)
    (trial,), _ = trials_in("a.txt", channel_names=("Fp1",))
    assert trial.rate == 250
    np.testing.assert_allclose(trial.data, 512 + EEG[:1], atol=1)


def test_unicorns_validation_column_is_no_channel_and_marks_lost_samples():
    head = ",".join([*(f"EEG {number}" for number in range(1, 9)), "Battery Level,Counter,Validation Indicator"])
    valid = (INDEX < 1000) | (INDEX >= 1500)
    np.savetxt("a.csv", np.transpose([*EEG, 66 + 0 * INDEX, INDEX, valid]), "%.3f", ",", header=head, comments="")
    assert eeg_of(opened("a.csv", rate=250, channel_names=EIGHT)[0]) == UPPER
    (trial,), said = trials_in("a.csv", rate=250, channel_names=EIGHT)
    np.testing.assert_array_equal(np.isnan(trial.data).all(axis=0), ~valid)
    assert "marks 500 samples as lost" in said


def test_stamps_exactly_a_second_apart_contradict_the_rate():
    rows = (f"2024-01-01 10:{i // 60:02}:{i % 60:02}.000,{EEG[0, i]:.2f},{EEG[1, i]:.2f}\n" for i in range(600))
    Path("a.csv").write_text("TimeStamp,RAW_TP9,RAW_AF7\n" + "".join(rows))
    assert "which say 1 Hz" in refusal(opened, "a.csv", rate=256)


@pytest.mark.parametrize("write", [writers.edf, writers.bdf])
def test_a_trigger_channel_that_is_faster_than_the_eeg_changes_no_time(write):
    signal, status = noise(1, seconds=20), np.zeros(20 * 512)
    status[4 * 512 :][:64] = 7
    file = write("a", writers.Take([*signal, status], names=(*NAMES, "Status")))
    (trial,), _ = trials_in(file, annotations=True, trial_seconds=3)
    assert (trial.label, trial.rate) == ("7", 512)  # slower channels are resampled to the fastest
    np.testing.assert_allclose(in_order(trial)[:, ::4], signal[:, 512:896], atol=0.06)


def test_every_xdf_marker_counts_under_a_repeated_name_and_in_any_channel():
    take = writers.Take(list(noise(1, seconds=20)), events=[(1, 0, "a"), (4, 0, "b")])
    file = writers.xdf("a", take, markers=[[(8, "c", "")], [(11, "d", "e")]])
    assert sorted(trial.label for trial in trials_in(file, annotations=True, trial_seconds=2)[0]) == list("abcde")


@pytest.mark.parametrize("description", [" ", "<channels> </channels>"])
def test_an_xdf_stream_without_a_description_takes_the_users_names(description):
    file = writers.xdf("a", writers.Take(list(noise(1))), description=description)
    assert eeg_of(opened(file, channel_names=NAMES)[0]) == UPPER[:6]
