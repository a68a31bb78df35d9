"""Which channels are EEG, where they lie, and which mark trials."""

import mne
import numpy as np
import pytest

from tests.datasets.files import refusal
from tests.formats import writers
from tests.formats.reading import eeg_of, opened, trials_in
from tests.formats.writers import Take
from tests.support import noise

TIME = np.arange(20 * 128) / 128
CLASSES = 1.0 + TIME // 5 % 2
PULSES = CLASSES * (TIME % 5 >= 1) * (TIME % 5 < 1.05)
EEG = list(noise(0, seconds=20, channels=2))


def with_channel(name, values, write=writers.edf, **more):
    return write("r", Take([*EEG, values], names=("left", "right", name), **more))


@pytest.mark.parametrize("write", [writers.edf, writers.fif, writers.text, writers.mat])
@pytest.mark.parametrize(
    ("name", "values"),
    [("Marker", EEG[0] + 20 * PULSES), ("emotionID", 2 + 0 * TIME), ("X3", PULSES), ("y", CLASSES)],
    ids=["noisy marker", "constant label", "pulses", "levels"],
)
def test_a_marker_is_no_eeg_by_its_name_or_its_behaviour(write, name, values):
    file, said = opened(with_channel(name, values, write))
    assert (eeg_of(file), f"Left out {name}" in said) == (["LEFT", "RIGHT"], len(name) < 3)


def test_a_slow_marker_is_found_and_a_channel_with_a_long_dropout_is_none():
    assert eeg_of(opened(with_channel("X3", CLASSES[::8]))[0]) == ["LEFT", "RIGHT"]
    assert eeg_of(opened(with_channel("X3", EEG[0] * (TIME < 1)))[0]) == ["LEFT", "RIGHT", "X3"]


def test_channel_names_may_or_may_not_count_a_marker():
    for given in (("F3", "F4"), ("F3", "F4", "codes")):
        assert eeg_of(opened(with_channel("Marker", PULSES), channel_names=given)[0]) == ["F3", "F4"]


def test_biosemis_triggers_equal_mnes_events_under_the_mask():
    path = with_channel("Status", 2**20 + 2**16 * (TIME < 3) + 256 * (TIME > 12) + PULSES, writers.bdf)
    for mask in (None, 255):
        raw = mne.io.read_raw(path, verbose="error")
        events = mne.find_events(raw, mask=mask or 0xFFFF, consecutive=True, verbose="error")
        trials, _ = trials_in(path, annotations=True, trial_seconds=2, event_mask=mask)
        assert [(t.stretch[0] * 128, int(t.label)) for t in trials] == [(at, code) for at, _, code in events]
    assert [(trial.stretch[0], trial.label) for trial in trials] == [(1, "1"), (6, "2"), (11, "1"), (16, "2")]
    assert "has no duration" in refusal(trials_in, path, annotations=True, event_mask=255)


def test_runs_of_a_label_column_are_trials_and_zero_is_a_class():
    labels = np.where(CLASSES == 1, "eyes open", "eyes closed")
    table = np.array([*EEG, CLASSES - 1, labels, 0 * TIME]).T
    np.savetxt("r.csv", table, "%s", ",", header="F3,F4,class,phase,Marker", comments="")
    trials, _ = trials_in("r.csv", annotations=True, rate=128)
    assert [(t.stretch, t.label) for t in trials] == [((0, 5), "0"), ((5, 10), "1"), ((10, 15), "0"), ((15, 20), "1")]
    assert [t.label for t in trials_in("r.csv", events="Phase", rate=128)[0]] == ["eyes open", "eyes closed"] * 2
    assert "Did you mean phase?" in refusal(trials_in, "r.csv", events="phases", rate=128)


def test_of_two_channels_that_could_mark_trials_one_must_be_named():
    path = writers.edf("r", Take([*EEG, PULSES, CLASSES], names=("F3", "F4", "Trig", "State")))
    assert "Trig, State could each mark its trials" in refusal(trials_in, path, annotations=True)
    assert len(trials_in(path, events="state")[0]) == 4


def test_annotations_come_before_a_trigger_channel_unless_it_is_asked_for():
    path = with_channel("Status", PULSES, writers.bdf, events=[(2, 3, "note")])
    for settings, labels in (
        ({"annotations": True}, "note"),
        ({"annotations": ["2"]}, "22"),
        ({"events": "Status"}, "1212"),
    ):
        assert "".join(trial.label for trial in trials_in(path, trial_seconds=1, **settings)[0]) == labels


def sockets(count, spare=()):
    names = [f"{'ABCD'[index // 32]}{index % 32 + 1}" for index in range(count)] + list(spare)
    return writers.bdf("r", Take(list(noise(0, seconds=1, channels=len(names))), names=names))


def test_biosemis_sockets_become_their_10_10_sites():
    file, said = opened(sockets(64, ["EXG1", "EXG2"]), montage="biosemi64")
    sites = eeg_of(file)
    assert (len(sites), sites[0], sites[28], sites[32], sites[47], sites[63], said) == (
        64,
        "FP1",
        "OZ",
        "FPZ",
        "CZ",
        "O2",
        "",
    )
    assert eeg_of(opened(sockets(32), montage="biosemi32")[0])[-1] == "CZ"


def test_a_montage_of_another_cap_is_refused_or_warned_of_with_the_way_out():
    assert "Try dataset.montage=biosemi64" in refusal(opened, sockets(64), montage="GSN-HydroCel-128")
    assert "Try dataset.montage=biosemi64" in opened(sockets(64), montage="biosemi128")[1]
    assert "Try dataset.montage=biosemi128" in refusal(opened, sockets(128), montage="biosemi64")
    assert opened(sockets(128), montage="biosemi128")[1] == ""
    assert "is not used" in opened(writers.edf("r", Take(list(noise(0)))), montage="GSN-HydroCel-128")[1]


def test_many_channels_without_positions_are_warned_of_and_can_be_kept():
    path = writers.edf("r", Take(list(noise(0)), names=("C3-A2", "Fp1-F7", "F7-T3", "T3-T5", "EEG-0", "ECG")))
    file, said = opened(path)
    assert (eeg_of(file), "Left out 4 of 5 channels" in said, "dataset.eeg_channels=all" in said) == (
        ["C3"],
        True,
        True,
    )
    assert len(eeg_of(opened(path, eeg_channels=("all",))[0])) == 5
    assert eeg_of(opened(path, eeg_channels=("fp1-f7",))[0]) == ["C3", "FP1-F7"]


def test_a_label_column_merges_spellings():
    labels = np.where(CLASSES == 1, "покой", "страх")
    labels[700] = "Страх"
    np.savetxt("r.csv", np.array([*EEG, labels]).T, "%s", ",", header="F3,F4,class", comments="", encoding="cp1251")
    trials, _ = trials_in("r.csv", annotations=True, rate=128, encoding="cp1251")
    assert [trial.label for trial in trials] == ["покой", "страх"] * 2
