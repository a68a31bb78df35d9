import numpy as np
import pytest
from scipy import signal

from eegbench import UserError
from eegbench.audits.copies import agreeing
from eegbench.features.copies import sketch_of_features
from eegbench.features.smoothing import lds
from tests.audits.designs import LABELS, RATE, eeg
from tests.support import noise, prepared, write_fif, write_game, write_manifest

ALTERATIONS = {
    "rescaled": lambda x: 2.06 * x,
    "clipped": lambda x: 1.1 * np.clip(x, *np.percentile(x, [2, 98])),
    "filtered": lambda x: signal.sosfiltfilt(signal.butter(4, (4, 30), "band", fs=RATE, output="sos"), x),
    "re-referenced": lambda x: x - x[:2].mean(axis=0),
    "resampled": lambda x: signal.resample(x, 2 * x.shape[1], axis=1),
}


@pytest.mark.parametrize("name", ALTERATIONS)
def test_an_altered_copy_is_refused_and_only_that_pair_is_named(run, name):
    rows = [(f"{subject}{label}_raw.fif", subject, label) for subject in "abc" for label in LABELS]
    signals = [eeg(np.random.default_rng(seed), 10) for seed in range(len(rows))]
    signals[-1] = ALTERATIONS[name](signals[0])
    for row, values in zip(rows, signals, strict=True):
        write_fif(row[0], values, rate=values.shape[1] // 10)
    with pytest.raises(UserError, match="subjects a and c have identical data, or one is an altered copy") as caught:
        run(*write_manifest("m.csv", rows))
    assert "The same holds" not in str(caught.value)


@pytest.mark.parametrize("smooth", [np.asarray, lds])
def test_a_rescaled_copy_is_found_among_supplied_features(smooth):
    rng = np.random.default_rng(0)
    trials = [smooth(rng.normal(20, 1, (30, 62, 5))) for _ in range(60)]
    trials.append(trials[17] + np.log(2.06))
    assert list(agreeing(np.array([sketch_of_features(each) for each in trials]))) == [(17, 60)]


def test_gameemo_leaves_its_twins_out():
    for subject, (source, gain) in {1: (1, 1), 2: (2, 1), 15: (1, 2.06)}.items():
        for game in range(1, 5):
            write_game("G", subject, game, gain * noise([source, game], seconds=8, channels=14))
    data, findings = prepared("dataset=gameemo", "dataset.root=G")
    assert data.subjects == ["1", "2"]
    assert "15 repeats 1" in findings.notes[-1]
