import pytest

from eegbench.electrodes.montage import identify, is_named, standard_positions
from tests.datasets.files import names, refusal


def test_recorders_spellings_are_matched():
    written = {"Fc5.": "FC5", "Cz..": "CZ", "EEG T3": "T7", "EEG FP1-REF": "FP1", "t6": "P8", "C3-A2": "C3"}
    written |= {"EEG.AF3": "AF3", "RAW_TP9": "TP9", " O1 ": "O1"}
    channels = identify(list(written))
    assert names(channels) == [channel.site for channel in channels] == list(written.values())
    assert is_named("T7", ["eeg t3"])
    assert not is_named("F1", ["FP1", "F10"])


@pytest.mark.parametrize(
    ("name", "modality"),
    [("ECG ECG", "ecg"), ("EKG", "ecg"), ("hEOG", "eog"), ("EDA", "gsr"), ("Response", "misc"), ("EEG A2-A1", "misc")],
)
def test_other_channels_keep_their_modality(name, modality):
    assert [channel.modality for channel in identify(["Cz", name])] == ["eeg", modality]


def test_positions_have_x_to_the_right_and_y_to_the_nose():
    t7, t8, fpz, cb1, poo7 = (channel.position for channel in identify(["T7", "T8", "Fpz", "CB1", "POO7"]))
    assert t7[0] < -0.06 and t8[0] > 0.06 and fpz[1] > 0.08
    assert cb1 == poo7


def test_on_a_numbered_cap_c3_is_not_the_10_20_electrode():
    cap = [f"{letter}{number}" for letter in "ABCD" for number in range(1, 33)]
    assert {(channel.modality, channel.site) for channel in identify(cap)} == {("eeg", None)}
    placed = identify(cap, positions=standard_positions("biosemi128"))
    assert placed[0].site in ("CZ", "CCPZ")
    assert placed[cap.index("C3")].position[0] > 0  # on BioSemi's cap it lies on the right


def test_two_names_for_one_electrode_and_an_unknown_montage_are_refused():
    assert "T3, T7 name the same electrode" in refusal(identify, ["T3", "T7"])
    assert "Did you mean biosemi64?" in refusal(standard_positions, "biosemi_64")
