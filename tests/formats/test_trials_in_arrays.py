"""MAT files that hold several trials."""

from itertools import permutations

import numpy as np
import pytest

from eegbench.features.cache import CacheReader
from tests.datasets.files import cell, refusal, write_mat
from tests.datasets.labels.studies import labels, table
from tests.formats import writers
from tests.formats.reading import in_order, trials_in
from tests.support import NAMES, noise, prepared, write_manifest

TRIALS = np.stack([noise(trial, seconds=2) for trial in range(3)])
ABOUT = {"fs": 128, "channels": cell(NAMES)}
LAYOUTS = {
    **{f"axes {order}": {"X": TRIALS.transpose(order), **ABOUT} for order in permutations(range(3))},
    "cells": {"X": cell(TRIALS), **ABOUT},
    "cells of columns": {"X": cell(TRIALS.mT, column=True), **ABOUT},
    "variables": {"eeg9": TRIALS[0], "eeg10": TRIALS[1], "eeg11": TRIALS[2], **ABOUT},
    "variables with an ending": {f"trial{number}_eeg": trial for number, trial in enumerate(TRIALS)} | ABOUT,
    "FieldTrip": {"data": {"trial": cell(TRIALS), "label": cell(NAMES), "fsample": 128.0}},
}


@pytest.mark.parametrize("version", ["5", "7.3"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_trial_comes_back(layout, version):
    trials, _ = trials_in(write_mat("r.mat", LAYOUTS[layout], version))
    np.testing.assert_array_equal([in_order(trial) for trial in trials], TRIALS)


def test_fieldtrips_trials_start_at_their_events_and_have_their_codes():
    signals = [TRIALS[0], TRIALS[1, :, :200]]
    times = [(np.arange(signal.shape[1]) - 64) / 128 for signal in signals]
    data = {"trial": cell(signals), "time": cell(times), "label": cell(NAMES), "trialinfo": [[7, 0.3], [9, 0.4]]}
    trials, said = trials_in(write_mat("r.mat", {"data": data}), annotations=True)
    assert ([trial.label for trial in trials], "0.5 s before" in said) == (["7", "9"], True)
    np.testing.assert_array_equal(in_order(trials[1]), TRIALS[1, :, 64:200])


@pytest.mark.parametrize("epoched", [False, True])
def test_eeglabs_struct_has_its_names_and_events(epoched):
    events = [(name, 256 * trial + 65, 192) for trial, name in enumerate(["calm", "tense", "calm"])]
    struct = {
        "data": TRIALS.transpose(1, 2, 0) if epoched else np.hstack(TRIALS),
        "srate": 128,
        "xmin": -0.5 if epoched else 0,
        "icaweights": np.ones((6, 64)),
        "chanlocs": np.array([(name,) for name in NAMES], [("labels", object)]),
        "event": np.array(events, [(field, object) for field in ("type", "latency", "duration")]),
    }
    trials, _ = trials_in(write_mat("r.mat", {"EEG": struct}), annotations=True)
    assert [trial.label for trial in trials] == ["calm", "tense", "calm"]
    np.testing.assert_array_equal([in_order(trial) for trial in trials], TRIALS[..., 64:])


def test_a_vector_beside_the_trials_can_label_them():
    file = write_mat("r.mat", {"X": TRIALS, "y": [2, 8, 2], **ABOUT})
    study = write_manifest("m.csv", [(file, 1)], ("path", "subject"))
    data, _ = prepared(*study, "dataset.target=y", "dataset.threshold=5")
    assert [trial.label for trial in data.trials] == ["low", "high", "low"]


@pytest.mark.parametrize("count", [6, 140], ids=["as many trials as channels", "more trials than samples"])
@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (1, 2, 0)])
def test_a_cube_that_can_be_read_in_two_ways_asks_for_its_axes(count, order):
    cube = np.stack([noise(trial, seconds=1) for trial in range(count)])
    file = write_mat("r.mat", {"X": cube.transpose(order), **ABOUT})
    axes = [("trial", "channel", "time")[axis] for axis in order]
    assert f'"dataset.axes=[{",".join(axes)}]" for {count} trials of 128 samples' in refusal(trials_in, file)
    np.testing.assert_array_equal([in_order(trial) for trial in trials_in(file, axes=axes)[0]], cube)


def test_many_short_trials_are_not_taken_for_a_few_long_ones():
    cube = np.stack([noise(trial, seconds=0.3).cumsum(axis=1) for trial in range(300)])
    assert "for 300 trials of 38 samples" in refusal(trials_in, write_mat("r.mat", {"X": cube, **ABOUT}))


def test_axes_must_be_three_different_ones():
    file = write_mat("r.mat", {"X": np.array(TRIALS), **ABOUT})
    assert "each of three axes once" in refusal(lambda: trials_in(file, axes=["trial", "time", "time"]))


def test_many_trials_with_more_samples_still_give_no_warning():
    cube = np.stack([noise(trial, seconds=1) for trial in range(40)])
    trials, said = trials_in(write_mat("r.mat", {"X": cube, "y": np.arange(40) % 2, **ABOUT}))
    assert (len(trials), "is read as" in said) == (40, False)


def test_numbered_variables_keep_their_numbers_across_a_gap():
    file = write_mat("r.mat", {f"trial{n}": trial for n, trial in zip((1, 2, 4), TRIALS, strict=True)} | ABOUT)
    study = write_manifest("m.csv", [(file, 1)], ("path", "subject"))
    found, said = labels(*study, table("subject,trial,label", *(f"1,{n},x{n}" for n in range(1, 5))))
    assert (found, "gap between 2 and 4" in said) == ("x1 x2 x4", True)


def test_one_of_two_sets_of_numbered_variables_can_be_named():
    variables = {
        f"{name}{n}": trial * gain for name, gain in (("eeg", 1), ("base", 2)) for n, trial in enumerate(TRIALS)
    }
    study = write_manifest(
        "m.csv", [(write_mat("r.mat", variables | ABOUT | {"y": [1, 2, 1]}), 1)], ("path", "subject")
    )
    assert "name them without the number" in refusal(prepared, *study, "dataset.target=y")
    np.testing.assert_array_equal([in_order(trial) for trial in trials_in("r.mat", variable="eeg")[0]], TRIALS)


def test_a_cube_without_names_is_refused_until_they_are_given():
    file = write_mat("r.mat", {"X": TRIALS})
    assert "from_arrays" in refusal(trials_in, file, rate=128)
    assert len(trials_in(file, rate=128, channel_names=NAMES)[0]) == 3


@pytest.mark.parametrize("named", [NAMES, NAMES[3::-1]])
def test_the_users_names_serve_the_files_that_lack_them(named):
    np.save("bare.npy", noise(1)[:4])
    file = writers.fif("named", writers.Take([noise(1)[NAMES.index(name)] for name in named], names=named))
    study = write_manifest("m.csv", [("bare.npy", 1, "a"), (file, 2, "b")])
    data, _ = prepared(*study, "dataset.rate=128", f"dataset.channel_names=[{','.join(NAMES[:4])}]")
    first, second = (CacheReader().windows(trial) for trial in data.trials)
    np.testing.assert_allclose(first, second, atol=1e-4)
