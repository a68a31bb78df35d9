"""One recording, written in every format, gives the same microvolts and trials."""

import sys
from functools import partial
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegbench.formats import mixed_rates
from tests.datasets.files import refusal
from tests.formats import writers
from tests.formats.reading import eeg_of, in_order, opened, trials_in
from tests.formats.writers import Take
from tests.support import NAMES, noise

LASTING = ("edf", "bdf", "gdf", "fif", "eeglab", "brainvision", "text", "mat", "npz")  # their events have durations
WRITERS = {name: getattr(writers, name) for name in (*LASTING, "cnt", "xdf", "egi", "mff")}
WRITERS |= {"cnt32": partial(writers.cnt, bits=32), "counted cnt32": partial(writers.cnt, bits=32, counted=True)}
NUMBERED = [f"E{number}" for number in range(1, 7)]


@st.composite
def takes(draw):
    rate, record = draw(st.sampled_from([100, 128, 200, 256, 500, 1000])), draw(st.sampled_from([0.25, 0.5, 1, 2]))
    offset, length = draw(st.sampled_from([0, 900])), draw(st.integers(rate, 2 * rate))
    onsets = [start * rate + draw(st.integers(1, rate - 1)) for start in (0, 3, 6)]
    events = [(onset / rate, length / rate, code) for onset, code in zip(onsets, (1, 2, 1), strict=True)]
    rows = noise(draw(st.integers(0, 99)), rate=rate) + offset
    return Take(list(rows), rate, events=events, unit=draw(st.sampled_from(["uV", "mV", "V"])), record=record)


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=6)
@given(take=takes())
def test_every_format_gives_the_same_microvolts_and_trials(form, take):
    told = {} if form in LASTING else {"trial_seconds": take.events[0][1]}
    told |= {"unit": take.unit} if form in ("mat", "npz") else {}
    trials, _ = trials_in(WRITERS[form]("r", take), annotations=True, **told)
    assert [trial.label[-1] for trial in trials] == ["1", "2", "1"]
    for trial, (onset, duration, _) in zip(trials, take.events, strict=True):
        expected = np.array(take.rows)[:, round(onset * take.rate) :][:, : round(duration * take.rate)]
        assert trial.rate == take.rate
        np.testing.assert_allclose(in_order(trial, NUMBERED if form in ("egi", "mff") else NAMES), expected, atol=0.051)


@pytest.mark.parametrize("form", ["edf", "bdf", "gdf"])
@settings(max_examples=6)
@given(take=takes(), factors=st.sampled_from([(1, 4), (2, 3), (4, 1)]), held=st.sampled_from([2**24, 1000]))
def test_channels_of_different_rates_equal_the_preloaded_file_at_any_onset(form, take, factors, held):
    take.rate, take.unit = take.rate * factors[0], "uV"
    take.rows = [*noise(1, rate=take.rate, channels=5), *noise(2, rate=take.rate / factors[0] * factors[1], channels=1)]
    path = WRITERS[form]("r", take)
    whole = mne.io.read_raw(path, preload=True, verbose="error")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mixed_rates, "_HELD_VALUES", held)
        trials, said = trials_in(path, annotations=True)
    assert (len(trials), said) == (3, "")
    for trial, (onset, *_) in zip(trials, take.events, strict=True):
        expected = 1e6 * whole.get_data()[:, round(onset * trial.rate) :][:, : trial.data.shape[1]]
        np.testing.assert_allclose(in_order(trial), expected, atol=1e-4)


@pytest.mark.parametrize("form", ["edf", "gdf", "eeglab", "brainvision", "xdf"])
def test_events_past_the_end_are_counted_and_named_and_none_is_shortened(form):
    take = Take(list(noise(0)), events=[(1, 2, 1), (9, 2, 2), (12, 2, 2)])
    trials, said = trials_in(WRITERS[form]("r", take), annotations=True, trial_seconds=2 if form == "xdf" else None)
    assert [trial.stretch for trial in trials] == [(1, 3)]
    assert "Left out 2 events outside its 10 s" in said and "2 (2)" in said


@pytest.mark.parametrize("suffix", ["-epo.fif", ".set"])
def test_each_epoch_is_a_trial_from_its_event_on(suffix):
    take = Take(list(noise(0, seconds=20)), events=[(2, 0, "calm"), (7, 0, "tense"), (13, 0, "calm")])
    epochs = mne.Epochs(writers.raw_of(take), tmin=-0.5, tmax=3, baseline=None, preload=True, verbose="error")
    (epochs.export if suffix == ".set" else epochs.save)(f"r{suffix}", verbose="error")
    trials, said = trials_in(f"r{suffix}", annotations=True)
    assert [trial.label for trial in trials] == ["calm", "tense", "calm"]
    for trial, (onset, *_) in zip(trials, take.events, strict=True):
        np.testing.assert_allclose(in_order(trial), np.array(take.rows)[:, 128 * onset :][:, :385], atol=1e-4)
        assert not trial.lost
    assert "0.5 s before each epoch's event are left out" in said and "lost" not in said
    assert [trial.label for trial in trials_in(f"r{suffix}")[0]] == ["x"] * 3


def test_a_bare_array_needs_its_rate_and_names_and_may_lie_either_way():
    for array in (noise(0), noise(0).T):
        np.save("r.npy", array)
        np.testing.assert_array_equal(in_order(trials_in("r.npy", rate=128, channel_names=NAMES)[0][0]), noise(0))
    assert all(key in refusal(opened, "r.npy") for key in ("dataset.rate=", "dataset.channel_names="))
    np.save("r.npy", np.ones((4, 6, 100)))
    assert "which axis has the channels" in refusal(opened, "r.npy")
    np.save("r.npy", np.array([{}], object))
    assert "never loaded" in refusal(opened, "r.npy")


def test_one_of_several_arrays_or_streams_must_be_named():
    np.savez("r.npz", raw=noise(0), clean=noise(1), fs=128, channels=NAMES)
    assert "clean, raw could each be the recording" in refusal(opened, "r.npz")
    np.testing.assert_array_equal(in_order(trials_in("r.npz", variable="clean")[0][0]), noise(1))
    path = writers.xdf("r", Take(list(noise(0))), more=["partner"])
    assert "amplifier, partner" in refusal(opened, path)
    assert "partner is read and amplifier left out" in opened(path, variable="partner")[1]


def test_a_neuroscan_file_that_does_not_show_its_width_asks_for_it():
    path = writers.cnt("r", Take(list(0 * noise(0))), bits=32)
    assert "dataset.sample_bits" in refusal(opened, path)
    assert opened(path, sample_bits=32)[0].samples == 1280


def test_a_file_of_annotations_alone_and_a_missing_reader_are_explained(monkeypatch):
    stages = Take([np.zeros(1280)], names=(), events=[(0, 5, "wake")])
    assert "annotations and no signal" in refusal(opened, writers.edf("r", stages))
    monkeypatch.setitem(sys.modules, "antio", None)
    Path("r.cnt").write_bytes(b"RIFF" + bytes(1000))
    assert "pip install antio" in refusal(opened, "r.cnt")


def test_what_mne_warns_of_is_passed_on_unless_it_is_harmless():
    take = Take(list(noise(0)), names=("F3", "F3", "C3", "C4", "P3", "P4"))
    for write, warning in ((writers.gdf, "MNE: Channel names are not unique"), (writers.edf, "are called 'F3'")):
        file, said = opened(write("r", take))
        assert warning in said and len(eeg_of(file)) == 4
    assert opened(writers.fif("r", Take(list(noise(0)))).rename("unconventional.fif"))[1] == ""
