import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from eegbench.core.errors import UserError
from eegbench.datasets.base import BANDS
from eegbench.features import spectral
from eegbench.features.smoothing import lds, moving_average


def white(seconds, rate=200, channels=3, deviation=20):
    return np.random.default_rng(0).normal(0, deviation, (channels, seconds * rate))


def test_de_of_white_noise_matches_the_formula():
    entropy = spectral.differential_entropy(spectral.cut(white(400), 200, 100), 200, BANDS).mean(axis=(0, 1))
    variances = [20**2 * (high - low) / 100 for low, high in BANDS.values()]
    np.testing.assert_allclose(entropy, 0.5 * np.log(2 * np.pi * np.e * np.array(variances)), atol=0.03)


@pytest.mark.parametrize("rate", [128, 200, 500])
def test_a_sine_on_a_large_offset_has_half_its_squared_amplitude_in_its_band_at_any_rate(rate):
    wave = 60_000 + 6 * np.sin(2 * np.pi * 11 * np.arange(2 * rate) / rate)[None]
    power = spectral.band_power(spectral.cut(wave, rate, 1), rate, BANDS)
    np.testing.assert_allclose(power[:, 0], [[0, 0, 18, 0, 0]] * 2, atol=1e-6)


@pytest.mark.parametrize(("rate", "seconds"), [(200, 1), (125, 1), (128, 4), (160, 0.5)])
def test_psd_equals_scipys_periodogram(rate, seconds):
    windows, bands = spectral.cut(white(8, rate), rate, seconds), {**BANDS, "slow": (0, 3)}
    hertz, density = signal.periodogram(windows, rate, "hann")
    expected = [density[..., (hertz >= low) & (hertz < high)].mean(-1) for low, high in bands.values()]
    np.testing.assert_allclose(spectral.power_density(windows, rate, bands), np.stack(expected, -1), rtol=1e-9)


def test_coherence_equals_scipys():
    x = white(30)
    x[1] += x[0]
    hertz, expected = signal.coherence(x[0], x[1], 200, nperseg=200, noverlap=0)
    found = spectral.coherence(spectral.cut(x, 200, 1), 200, BANDS)
    assert found[0, 1] == pytest.approx(expected[(hertz >= 1) & (hertz < 50)].mean(), abs=1e-5)


def test_a_flat_window_has_a_finite_entropy():
    assert np.isfinite(spectral.differential_entropy(np.zeros((1, 2, 200)), 200, BANDS)).all()


@pytest.mark.parametrize(("band", "reason"), [((40, 70), "Nyquist"), ((8.2, 8.6), "too narrow")])
def test_a_band_that_the_data_cannot_give_is_refused(band, reason):
    with pytest.raises(UserError, match=reason):
        spectral.band_bins({"mine": band}, 128, 128)


@given(st.integers(0, 3000), st.sampled_from([100, 128, 250.5]), st.floats(0.05, 5))
def test_windows_are_views_that_tile_the_start_of_the_trial(samples, rate, seconds):
    x = np.arange(2.0 * samples).reshape(2, samples)
    windows = spectral.cut(x, rate, seconds)
    covered = len(windows) * windows.shape[-1]
    assert abs(windows.shape[-1] - rate * seconds) <= 0.5
    assert 0 <= samples - covered < windows.shape[-1]
    np.testing.assert_array_equal(windows[:, 1].ravel(), x[1, :covered])
    assert not covered or np.shares_memory(windows, x)


def test_lds_is_the_posterior_mean_of_a_random_walk():
    observed = np.random.default_rng(0).normal(5, 1, 40)
    steps = np.arange(40)
    prior = 0.1 + 0.001 * np.minimum.outer(steps, steps)
    expected = observed.mean() + prior @ np.linalg.solve(prior + np.eye(40), observed - observed.mean())
    np.testing.assert_allclose(lds(observed[:, None, None]).ravel(), expected)


def test_moving_average_looks_back_four_windows():
    assert moving_average(np.array([1.0, 2, 3, 4, 10, 6])).tolist() == [1, 2, 3, 4, 4, 5]
