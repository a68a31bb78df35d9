"""What is unfit is left out or repaired, counted and said."""

from dataclasses import replace

import mne
import numpy as np
import pytest

import eegbench
from eegbench.datasets.base import BANDS, Trial
from eegbench.electrodes.montage import identify
from eegbench.features import quality
from eegbench.features.extraction import extract
from eegbench.features.recipe import Preprocessing, Quality, Recipe
from eegbench.formats import signal_files
from tests.datasets.files import refusal
from tests.formats import writers
from tests.formats.reading import trials_in
from tests.support import NAMES, noise, write_fif, write_manifest, write_study

USUAL = Quality(drop_bad=True, drop_flat=True, max_amplitude=1e5)
DE = Recipe("de", BANDS, 1.0, "none", None, ("eeg",), (), Preprocessing(), USUAL)
FILTERED = replace(DE, preprocess=Preprocessing(bandpass=(1, 45)), smoothing="lds")
PIECES = replace(FILTERED, kind="signal", bands={}, smoothing="none", rate=64)


def trial(signal, **more):
    return Trial("a", 1, 1, identify(NAMES), signal, 128, **more)


def damaged(where, value, seconds=10):
    signal = noise(0, seconds=seconds) + 4000
    signal[where] = value
    return signal


FAULTS = {
    "dropout": (damaged(np.s_[:, 300:600], 0), {}, ((2, 5, "flat"),)),
    "one railed channel": (damaged(np.s_[3, 290:350], 9000), {}, ((2, 3, "flat"),)),
    "missing values": (damaged(np.s_[:, -1], np.nan), {}, ((9, 10, "lost"),)),
    "spike": (damaged(np.s_[1, 400], 7e5), {}, ((3, 4, "amplitude"),)),
    "mark": (damaged(np.s_[2, 255:384], np.nan), {"bad": [(1.99, 3)]}, ((1, 3, "bad"),)),
    "breaks": (noise(0), {"bad": [(2, 2), (4.5, 4.5)]}, ((4, 5, "bad"),)),
    "losses": (noise(0), {"lost": [(1.1, 1.2), (6.1, 6.2), (6.5, 6.6)]}, ((6, 7, "lost"),)),
    "whole trial": (0 * noise(0), {}, ((0, 10, "flat"),)),
}


@pytest.mark.parametrize("recipe", [DE, FILTERED, PIECES], ids=["de", "filtered", "signal"])
@pytest.mark.parametrize("fault", FAULTS)
def test_exactly_the_windows_with_a_fault_are_left_out(fault, recipe):
    signal, more, gaps = FAULTS[fault]
    found = extract(trial(signal, **more), recipe, with_coherence=True)
    assert (found.gaps, found.broken, np.isfinite(found.windows).all()) == (gaps, [], True)


def test_nothing_of_a_gap_reaches_the_windows_beside_it():
    found = extract(trial(damaged(np.s_[:, 512:768], 0)), FILTERED)
    for windows, samples in ((np.s_[:4], np.s_[:512]), (np.s_[6:], np.s_[768:])):
        np.testing.assert_array_equal(
            found.windows[windows], extract(trial(noise(0)[:, samples] + 4000), FILTERED).windows
        )


def test_each_check_can_be_switched_off():
    for fault in ("dropout", "spike", "breaks"):
        assert extract(trial(FAULTS[fault][0], **FAULTS[fault][1]), replace(DE, quality=Quality())).gaps == ()


def test_the_amplitude_is_judged_after_the_filters():
    signal = noise(0) + 500 * np.linspace(0, 10, 1280)
    signal[0, 700:705] += 400
    strict = replace(USUAL, max_amplitude=300)
    assert extract(trial(signal), replace(DE, quality=strict)).gaps == ((0, 10, "amplitude"),)
    assert extract(trial(signal), replace(FILTERED, quality=strict)).gaps == ((5, 6, "amplitude"),)


def test_bad_channels_are_interpolated_as_mne_does():
    signal, recipe = noise(0), replace(DE, kind="signal", quality=replace(USUAL, interpolate=True))
    raw = writers.raw_of(writers.Take(list(signal))).set_montage("colin27_1005")
    raw.info["bads"] = ["F3", "P4"]
    expected = 1e6 * raw.interpolate_bads(origin=(0, 0, 0.04), verbose="error").get_data()[:, :128]
    signal[2] = np.nan
    found = extract(trial(signal, bad_channels=("P4",)), recipe)
    assert (found.mended, found.broken, found.gaps) == (["F3", "P4"], [], ())
    np.testing.assert_allclose(found.windows[0], expected - expected.mean(axis=1, keepdims=True), atol=0.01)


@pytest.mark.parametrize("names", [NAMES, tuple("uvwxyz")], ids=["placed", "unplaced"])
def test_a_dead_channel_that_is_allowed_does_not_enter_the_features(names):
    found = extract(replace(trial(damaged(0, 0)), channels=identify(names)), replace(DE, mend_flat=True))
    assert found.flat == [] and np.abs(found.windows.mean(axis=0) - found.windows[:, 1:].mean(axis=(0, 1))).max() < 0.5


@pytest.mark.parametrize(("recipe", "rate", "tolerance"), [(DE, 128, 1e-9), (FILTERED, 160, 0.01), (PIECES, 128, 0.1)])
def test_a_long_trial_is_read_in_blocks_with_the_same_result(monkeypatch, recipe, rate, tolerance):
    signal = noise(0, seconds=100, rate=rate)
    signal[:, 50 * rate : 52 * rate] = 0
    file = signal_files.open_signals(
        write_fif("r_raw.fif", signal, rate), signal_files.FileHints(), eegbench.core.errors.Findings()
    )

    def windows(data):
        return extract(trial(data), recipe)

    stretch = file.stretch([name.upper() for name in NAMES], 0.5, None, 128)
    whole = windows(np.asarray(stretch))
    monkeypatch.setattr(quality, "BLOCK_VALUES", 6 * 128 * 7)
    blocks = windows(stretch)
    assert blocks.gaps == whole.gaps == ((49, 52, "flat"),)
    assert np.abs(blocks.windows - whole.windows).mean() < tolerance


def test_a_dropout_in_a_slower_channel_is_still_found():
    rows = [*damaged(np.s_[:, 256:512], 4000) - 4000, noise(1, rate=512)[0]]
    (found,), _ = trials_in(writers.edf("r", writers.Take(rows, names=(*NAMES, "ECG"))))
    assert extract(found, DE).gaps == ((2, 4, "flat"),)


@pytest.fixture
def study():
    """Every second trial has a bad stretch, and subject a has one of which nothing is left."""
    rows = write_study(".", trials=4)
    for name, *_ in rows[1::2]:
        raw = mne.io.read_raw(name, preload=True, verbose="error")
        raw.set_annotations(mne.Annotations(*((0, 10) if name == "0_1_raw.fif" else (6.2, 1.5)), "BAD_jaw"))
        raw.apply_function(lambda row: np.where(np.arange(1280) // 64 == 13, 0.05, row))
        raw.save(name, overwrite=True, verbose="error")
    return write_manifest("m.csv", rows)


@pytest.mark.parametrize("words", [("model.windows=3",), ("model=riemann", "model.windows=3", "normalize=subject")])
def test_no_sample_spans_a_gap_in_training_or_in_predict(run, study, words):
    result = run(*study, *words)
    expected = result.predictions.query("fold == 1 and trial == 2")
    assert (expected["window"].tolist(), result.summary.accuracy > 0.8) == ([0, 1, 2, 3], True)
    own = {"calibration": [f"1_{index}_raw.fif" for index in range(4)]} if "normalize=subject" in words else {}
    found = eegbench.predict(result, "1_1_raw.fif", fold=1, **own)
    np.testing.assert_allclose(found.filter(regex="^p_|window"), expected.filter(regex="^p_|window"), atol=1e-4)


def test_losses_are_stored_by_subject_and_class_and_compare_keeps_to_common_stretches(run, study):
    cleaned = run(*study)
    unchecked = run(*study, "quality.drop_bad=false", "quality.drop_flat=false", "quality.max_amplitude=100000")
    assert cleaned.quality.query("label == 'tense'")[["kept", "bad"]].to_numpy().tolist() == [[8, 12], *[[16, 4]] * 3]
    assert "unequal shares of their windows: calm 0%, tense 30%" in "".join(cleaned.summary.warnings)
    assert unchecked.quality.empty
    common = unchecked.predictions.merge(cleaned.predictions[["subject", "trial", "window"]])
    expected = (common["label"] == common["predicted"]).groupby(common["subject"]).mean().mean()
    assert sorted(eegbench.compare(cleaned, unchecked).models["accuracy"]) == pytest.approx(
        sorted([expected, cleaned.summary.accuracy])
    )
    assert run(*study, "audit.mix_windows=true", "folds=0").summary.leaky


def test_a_subject_of_whom_nothing_is_left_is_refused(run, study):
    assert "subject a has no whole sample left" in refusal(run, *study, "quality.max_amplitude=5")
