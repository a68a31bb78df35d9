"""Files that recorders wrote. Expected values come from their headers and bytes, not from MNE."""

import numpy as np
import pytest

from eegbench.core.errors import Findings
from eegbench.formats.signal_files import FileHints, open_signals
from tests.datasets.files import names
from tests.support import prepared, write_manifest


def opened(path, **hints):
    return open_signals(path, FileHints(**hints), Findings())


def first_microvolts(path):
    """Decode the first sample of the first channel."""
    content = path.read_bytes()
    if path.suffix == ".vhdr":
        return 0.5 * np.frombuffer(path.with_suffix(".eeg").read_bytes(), "<i2", 1)[0]
    if path.suffix == ".raw":
        return np.frombuffer(content, ">f4", 1, 36 + 4 * int.from_bytes(content[34:36], "big"))[0]
    count, width = int(content[252:256]), 3 if path.suffix == ".bdf" else 2
    low, high, lowest, highest = (float(content[256 + count * at :][:8]) for at in (104, 112, 120, 128))
    digital = int.from_bytes(content[256 * (count + 1) :][:width], "little", signed=True)
    return low + (digital - lowest) * (high - low) / (highest - lowest)


@pytest.mark.parametrize(
    ("name", "rate", "samples", "eeg", "first", "value"),
    [
        ("annotated_S026R04.edf", 160, 19680, 64, ["FC5", "FC3"], None),
        ("test.edf", 512, 3072, 138, ["A1", "A2"], None),
        ("test.bdf", 2048, 2048, 66, ["FP1", "AF7"], None),
        ("test_bdf_stim_channel.bdf", 500, 5000, 3, ["C3", "C4", "CZ"], None),
        ("test.vhdr", 1000, 7900, 26, ["FP1", "FP2"], None),
        ("test_egi.raw", 250, 77, 256, ["E1", "E2"], None),
        ("muse.csv", 256, 5120, 4, ["TP9", "AF7", "AF8", "TP10"], 23.926),
        ("emotiv.csv", 256, 2560, 14, ["F3", "FC5"], 4246.41015625),
        ("openbci.txt", 250, 2500, 8, ["EXG CHANNEL 0"], 61379.36),
    ],
)
def test_channels_rate_and_unit(real_data, name, rate, samples, eeg, first, value):
    path = real_data / "formats" / name
    file = opened(path)
    assert (file.rate, file.samples) == (rate, samples)
    assert sum(channel.modality == "eeg" for channel in file.channels) == eeg
    assert names(file.channels[: len(first)]) == first
    assert file.load([0], 0, 1).item() == pytest.approx(value or first_microvolts(path), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "skipped", "columns"),
    [("muse.csv", 1, range(1, 6)), ("emotiv.csv", 1, range(2, 16)), ("openbci.txt", 5, range(1, 9))],
)
def test_text_exports_keep_every_value(real_data, name, skipped, columns):
    file = opened(real_data / "formats" / name)
    written = np.loadtxt(file.path, delimiter=",", skiprows=skipped, usecols=columns)
    np.testing.assert_allclose(file.load(list(range(len(file.channels))), 0, file.samples), written.T, rtol=1e-12)


def test_openbci_channels_can_be_named(real_data):
    sites = ("FP1", "FP2", "C3", "C4", "P7", "P8", "O1", "O2")
    file = opened(real_data / "formats/openbci.txt", channel_names=sites)
    assert tuple(channel.site for channel in file.channels) == sites


def test_annotations_give_trials(real_data):
    words = write_manifest("m.csv", [[real_data / "formats/annotated_S026R04.edf", 26]], ("path", "subject"))
    data, _ = prepared(*words, "dataset.annotations={T1:left,T2:right}")
    assert len(data.trials) == 15 and {trial.label for trial in data.trials} == {"left", "right"}
    assert (data.trials[0].label, data.trials[0].stretch) == ("right", pytest.approx((4.1, 8.2)))


@pytest.mark.parametrize(("name", "channels", "rate"), [("eegmmidb", 64, 160), ("eegmat", 19, 500)])
def test_the_open_sets_are_read(real_data, name, channels, rate):
    words = f"dataset={name}", f"dataset.root={real_data / name}", "dataset.url=http://127.0.0.1", "dataset.subjects=1"
    data, _ = prepared(*words)
    assert (len(data.channels), data.source_rate, [trial.windows for trial in data.trials]) == (
        channels,
        rate,
        [60, 60],
    )
