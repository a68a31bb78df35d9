from dataclasses import replace

import numpy as np
import pytest

from eegbench.core.errors import UserError
from eegbench.datasets.base import BANDS, Trial
from eegbench.electrodes.montage import identify
from eegbench.features.extraction import extract
from eegbench.features.recipe import Preprocessing, Recipe
from eegbench.features.scaling import Scaler, moments
from tests.support import noise, settings_of

DE = Recipe("de", dict(BANDS), 1.0, "none", None, ("eeg",), (), Preprocessing())
NAMES = ["F4", "P3", "F3", "P4", "Cz", "GSR"]


def trial(data=None, **more):
    return Trial("a", 1, 1, identify(NAMES), noise(0) if data is None else data, 128.0, **more)


def test_asymmetries_are_differences_and_ratios_of_the_named_pairs():
    de = dict(zip(NAMES, extract(trial(), DE).windows.transpose(1, 0, 2), strict=False))
    expected = {
        "dasm": {"F3-F4": de["F3"] - de["F4"], "P3-P4": de["P3"] - de["P4"]},
        "rasm": {"F3/F4": de["F3"] / de["F4"], "P3/P4": de["P3"] / de["P4"]},
        "dcau": {"F3-P3": de["F3"] - de["P3"], "F4-P4": de["F4"] - de["P4"]},
    }
    expected["asm"] = expected["dasm"] | expected["rasm"]
    for kind, rows in expected.items():
        found = extract(trial(), replace(DE, kind=kind))
        assert [row.name for row in found.rows] == list(rows)
        assert found.rows[0].site == "F3"
        np.testing.assert_allclose(found.windows, np.stack(list(rows.values()), 1), atol=1e-5)


def test_subtracting_a_baseline_of_half_the_amplitude_leaves_ln_2():
    second = noise(0, seconds=1)
    found = extract(trial(np.tile(second, 3), baseline=second / 2), DE)
    np.testing.assert_allclose(found.windows, np.log(2), atol=1e-6)


def test_signals_lose_their_offset_but_slow_ones_keep_their_level():
    recipe = replace(DE, kind="signal", window=4.0, rate=64.0, modalities=("eeg", "gsr"))
    found = extract(trial(noise(0) + 4200), recipe)
    assert found.windows.shape == (2, 6, 256)
    np.testing.assert_allclose(found.windows.mean(-1), [[0] * 5 + [4200]] * 2, atol=2)


@pytest.mark.parametrize("filters", [Preprocessing(bandpass=(15, None)), Preprocessing(notch=(10,))])
def test_a_filter_removes_the_rhythm_and_spares_other_bands(filters):
    x = noise(0, alpha=200)
    before, after = (
        extract(trial(x), replace(DE, preprocess=each)).windows[3:-3] for each in (Preprocessing(), filters)
    )
    assert (before - after)[..., 2].min() > 1.5
    np.testing.assert_allclose(before[..., 4], after[..., 4], atol=0.05)


def test_re_referencing_subtracts_the_average_or_the_named_channel():
    x = noise(0)
    for reference, expected in {"average": x - x[:5].mean(0), "cz": x - x[4]}.items():
        found = extract(trial(x), replace(DE, preprocess=Preprocessing(reference=(reference,))))
        assert len(found.rows) == (4 if reference == "cz" else 5)
        np.testing.assert_allclose(found.windows, extract(trial(expected), DE).windows[:, : len(found.rows)], atol=1e-5)


def test_flat_and_broken_channels_are_named():
    x = noise(0)
    x[0], x[2, 7] = 3, np.nan
    found = extract(trial(x), DE)
    assert (found.flat, found.broken) == (["F4"], ["F3"])


def test_a_trial_shorter_than_a_window_is_refused():
    with pytest.raises(UserError, match=r"lasts 0\.5 s"):
        extract(trial(noise(0, seconds=0.5)), DE)


@pytest.mark.parametrize(
    ("typed", "edges"),
    [
        ("gamma", {"gamma": (31, 50)}),
        ("[Alpha,20-25.5]", {"alpha": (8, 14), "20-25.5": (20, 25.5)}),
        ("[[8,10],[10,13]]", {"8-10": (8, 10), "10-13": (10, 13)}),
        ("{mu:[8,12]}", {"mu": (8, 12)}),
    ],
)
def test_bands_can_be_named_or_given_by_their_edges(typed, edges):
    assert settings_of(f"features.bands={typed}").general.features.band_edges(BANDS) == edges


def test_pooled_moments_equal_those_of_all_windows():
    rng = np.random.default_rng(0)
    trials = [rng.normal(shift, 2, (count, 3, 4)) for shift, count in ((0, 5), (7, 11))]
    scaler = Scaler.pooled([moments(each, signal=False) for each in trials], [5, 11])
    np.testing.assert_allclose(scaler.mean, np.concatenate(trials).mean(0), rtol=1e-6)
    np.testing.assert_allclose(scaler.deviation, np.concatenate(trials).std(0), rtol=1e-6)
