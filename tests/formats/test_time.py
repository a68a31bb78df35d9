"""Samples are placed by their times, whatever was lost between them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegbench.formats.timeline import Timeline
from tests.datasets.files import refusal
from tests.formats import writers
from tests.formats.reading import in_order, opened, trials_in
from tests.formats.writers import Take
from tests.support import NAMES, noise

RATE = 256
SIGNAL, INDEX = noise(0, seconds=60, rate=RATE).round(3), np.arange(60 * RATE)
PACKETS = INDEX // 12 % 10 != 4  # a tenth is lost
PAUSE = (INDEX < 20 * RATE) | (INDEX >= 27 * RATE)


def export(kept, stamps=None, counter=False, head=""):
    columns = {"Sample Index": INDEX % 256} if counter else {}
    columns |= dict(zip(NAMES, SIGNAL, strict=True)) | ({} if stamps is None else {"Timestamp": 1.6e9 + stamps})
    table = np.transpose(list(columns.values()))[kept]
    np.savetxt("r.csv", table, "%.3f", ",", header=head + ",".join(columns), comments="")
    return "r.csv"


def arrivals(packet=12, seed=0):
    """Stamps of a computer that receives packets late, and once not at all for two seconds."""
    late = np.random.default_rng(seed).exponential(0.01, len(INDEX))[INDEX // packet]
    times = (INDEX // packet + 1) * packet / RATE + late
    return np.maximum.accumulate(np.where((times > 40) & (times < 42), 42, times))


@given(st.lists(st.booleans(), min_size=2, max_size=30), st.data())
def test_a_timeline_puts_each_sample_in_its_place_and_bridges_the_rest(present, data):
    places = np.flatnonzero([True, *present, True])
    timeline = Timeline.of(len(places), np.arange(1, len(places)), np.diff(places) - 1)
    start = data.draw(st.integers(0, timeline.length - 1))
    stop = data.draw(st.integers(start + 1, timeline.length))
    assert timeline.read(lambda a, b: places[None, a:b], start, stop).tolist() == [list(range(start, stop))]
    missing = [place for first, end in timeline.gaps(start, stop) for place in range(first, end)]
    assert missing == [place for place in range(start, stop) if place not in places]


@pytest.mark.parametrize(("kept", "share"), [(PACKETS, "10%"), (PAUSE, "12%"), (PACKETS & PAUSE, "20%")])
@pytest.mark.parametrize("counter", [False, True])
def test_lost_samples_shift_nothing_change_no_rate_and_are_reported(kept, share, counter):
    file, said = opened(export(kept, INDEX / RATE, counter))
    assert (file.rate, f"{share} of its samples are lost" in said) == (RATE, True)
    np.testing.assert_array_equal(file.timeline.place(np.arange(file.samples)), INDEX[kept])
    read = file.read([name.upper() for name in NAMES], 50, 5)
    np.testing.assert_allclose(read[:, kept[50 * RATE : 55 * RATE]], SIGNAL[:, kept & (INDEX // (5 * RATE) == 10)])


def test_a_counter_alone_shows_short_losses():
    file, _ = opened(export(PACKETS, counter=True), rate=RATE)
    np.testing.assert_array_equal(file.timeline.place(np.arange(file.samples)), INDEX[PACKETS])


@pytest.mark.parametrize("packet", [1, 12, 128])
@pytest.mark.parametrize("head", ["", "# fs=256\n"])
def test_late_arrivals_are_no_loss(packet, head):
    file, said = opened(export(INDEX >= 0, arrivals(packet), head=head))
    assert (file.rate, file.seconds, said) == (RATE, 60, "")


@pytest.mark.parametrize("kept", [PACKETS, PAUSE])
def test_losses_among_late_arrivals_keep_onsets_within_the_jitter(kept):
    file, said = opened(export(kept, arrivals()), rate=RATE)
    errors = (file.timeline.place(np.arange(file.samples)) - INDEX[kept]) / RATE
    assert np.percentile(np.abs(errors), 90) < 0.2 and "samples are lost" in said


def test_uneven_stamps_give_no_unusual_rate_and_even_ones_may():
    assert "does not tell its sampling rate" in refusal(opened, export(PACKETS, arrivals()))
    assert opened(export(INDEX >= 0, INDEX / 750))[0].rate == 750


def test_a_rate_that_the_stamps_contradict_is_refused():
    path = export(INDEX >= 0, INDEX / RATE)
    assert "contradicted by its time stamps, which say 256 Hz" in refusal(opened, path, rate=128)
    file, said = opened(path, rate=250)
    assert (file.rate, file.timeline.length, "say 256 Hz" in said) == (250, len(INDEX), True)


def test_one_faulty_stamp_is_no_gap_and_a_clock_that_is_set_back_is_a_break():
    assert opened(export(INDEX >= 0, INDEX / RATE + 99 * (INDEX == 500)))[1] == ""
    trials, said = trials_in(export(INDEX >= 0, INDEX / RATE - 3600 * (INDEX >= 10.5 * RATE)))
    assert "run backwards 1 time" in said
    assert np.ravel(trials[0].bad) == pytest.approx([10.5, 10.5], abs=0.01)


@pytest.mark.parametrize("write", [writers.edf, writers.bdf])
def test_a_pause_in_an_edf_shifts_no_trial(write):
    starts, events = [*range(20), *range(27, 60)], [(5, 5, "a"), (18, 12, "b"), (52.5, 5, "c")]
    trials, said = trials_in(
        write("r", Take(list(SIGNAL[:, PAUSE]), RATE, events=events, starts=starts)), annotations=True
    )
    np.testing.assert_allclose(in_order(trials[2]), SIGNAL[:, round(52.5 * RATE) :][:, : 5 * RATE], atol=0.051)
    assert ([trial.lost for trial in trials], "pause lasts 7 s, from 20.00 s" in said) == ([[], [[2, 9]], []], True)
    assert "EDF+D" in refusal(opened, write("r", Take(list(SIGNAL), RATE, starts=[0] * 60)))


def test_markers_of_an_xdf_meet_their_samples_after_losses():
    take = Take(list(SIGNAL[:, PACKETS & PAUSE]), RATE, events=[(45, 0, "cue")])
    (trial,), _ = trials_in(writers.xdf("r", take, INDEX[PACKETS & PAUSE] / RATE), annotations=True, trial_seconds=1)
    present = PACKETS[45 * RATE : 46 * RATE]
    np.testing.assert_allclose(in_order(trial)[:, present], SIGNAL[:, 45 * RATE : 46 * RATE][:, present])
