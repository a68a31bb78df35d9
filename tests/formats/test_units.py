import numpy as np
import pytest

import eegbench
from tests.datasets.files import refusal
from tests.formats import writers
from tests.formats.reading import eeg_of, in_order, opened, trials_in
from tests.formats.writers import Take
from tests.support import NAMES, noise, prepared, write_fif, write_manifest, write_study

SIGNAL = noise(0)


def read(path, **settings):
    return in_order(trials_in(path, **settings)[0][0])


@pytest.mark.parametrize("write", [writers.edf, writers.gdf, writers.text])
@pytest.mark.parametrize(
    ("spelling", "unit"), [("uv", "uV"), ("UV", "uV"), ("microV", "uV"), ("µV", "uV"), ("mv", "mV"), ("Volts", "V")]
)
def test_each_spelling_of_a_unit_is_honoured(write, spelling, unit):
    np.testing.assert_allclose(read(write("r", Take(list(SIGNAL), unit=unit, spelling=spelling))), SIGNAL, atol=0.051)


def test_a_blank_unit_takes_the_setting_and_a_stated_one_does_not():
    blank, stated = (writers.edf(name, Take(list(SIGNAL), spelling=unit)) for name, unit in (("a", ""), ("b", "uV")))
    assert "impossible" in (message := refusal(read, blank)) and "dataset.unit" in message and "uV would fit" in message
    for unit in ("uV", "auto"):
        np.testing.assert_allclose(read(blank, unit=unit), SIGNAL, atol=0.051)
    np.testing.assert_allclose(read(blank, unit=0.5), SIGNAL / 2, atol=0.051)
    np.testing.assert_allclose(read(stated, unit=0.5), SIGNAL, atol=0.051)
    assert "by dataset.unit" in refusal(read, blank, unit="V")


def test_a_stated_unit_that_cannot_be_right_is_refused_until_the_setting_corrects_it():
    path = write_fif("r_raw.fif", SIGNAL * 1e6)
    assert "read as V, which it states" in refusal(read, path)
    np.testing.assert_allclose(read(path, unit="uV"), SIGNAL, rtol=1e-6)
    assert "is read as uV" in opened(path, unit="uV")[1]


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_offset_and_drift_neither_hide_a_wrong_unit_nor_pass_for_one(scale):
    drift = 40_000 + 30_000 * np.linspace(0, 10, 1280)
    for name, rows in (("sound", SIGNAL + drift), ("wrong", scale * SIGNAL + drift)):
        np.savetxt(f"{name}.csv", rows.T, delimiter=",", header=",".join(NAMES), comments="")
    assert opened("sound.csv", rate=128)[1] == ""
    assert "impossible" in refusal(opened, "wrong.csv", rate=128)


def test_a_channel_in_another_unit_is_not_eeg():
    path = writers.edf("r", Take(list(SIGNAL[:3]), names=("left", "right", "SpO2")))
    path.write_bytes(path.read_bytes().replace(b"uV      uV      uV      ", b"uV      uV      %       "))
    assert eeg_of(opened(path)[0]) == ["LEFT", "RIGHT"]


def test_a_recording_of_another_size_than_the_others_is_named(run):
    rows = write_study(".")
    write_fif(rows[0][0], 200 * SIGNAL)
    words = write_manifest("m.csv", rows)
    data, _ = prepared(*words)
    assert data.measures[next(iter(data.measures))]["amplitude"] == pytest.approx(2000, rel=0.05)
    assert "Check its unit" in "".join(run(*words, "folds=0").summary.warnings)


def test_predict_refuses_an_impossible_amplitude_and_takes_a_unit(run):
    result = run(*write_manifest("m.csv", write_study(".")), "folds=0")
    blank, stated = (writers.edf(name, Take(list(SIGNAL), spelling=unit)) for name, unit in (("a", ""), ("b", "uV")))
    assert "impossible" in refusal(eegbench.predict, result, blank)
    assert eegbench.predict(result, blank, unit="uV").equals(eegbench.predict(result, stated))


def test_numbers_that_are_large_for_microvolts_ask_for_their_unit():
    np.savetxt("a.csv", 300 * SIGNAL.T, delimiter=",", header=",".join(NAMES), comments="")
    assert "set dataset.unit=uV" in refusal(read, "a.csv", rate=128)
    np.testing.assert_allclose(read("a.csv", rate=128, unit="nV"), 0.3 * SIGNAL, atol=1e-6)


def test_a_micro_sign_is_read_whatever_encoding_is_detected():
    header = ",".join(f"{name} (µV)" for name in NAMES)
    np.savetxt("a.csv", SIGNAL.T, delimiter=",", header=header, comments="", encoding="cp1252")
    np.testing.assert_allclose(read("a.csv", rate=128, unit="mV"), SIGNAL, atol=1e-6)
