"""Every study takes its intervals from where `compare` does, and so allows for the clips that subjects share."""

import numpy as np
import pytest
from scipy import stats

import eegbench
from tests.audits.designs import SHAPE, write_design

pytestmark = pytest.mark.usefixtures("unrendered")
CLIPS = np.random.default_rng(3).normal(0, 0.4, (12, *SHAPE))
BRIEF = "model=svm", "jobs=1", "hydra.run.dir=study"


@pytest.fixture
def shared_clips():
    return write_design(lambda subject, rng: [(clip % 2, clip, CLIPS[clip]) for clip in range(12)], subjects=6)


def test_calibration_gives_a_run_the_interval_that_compare_gives_it(shared_clips, outputs):
    words = "split=new_stimuli", "split.n_folds=2"
    row = eegbench.calibration(*shared_clips, *BRIEF, *words, output_dir=outputs, quiet=True).iloc[0]
    expected = eegbench.compare("study/nothing").models.iloc[0]
    assert [row.low, row.high] == pytest.approx([expected.accuracy_low, expected.accuracy_high])
    assert row.high - row.low > 0.3


def test_a_shortcuts_gain_is_less_sure_than_its_subjects_alone_suggest(shared_clips, outputs):
    table = eegbench.shortcuts(*shared_clips, *BRIEF, "split=subject_dependent", output_dir=outputs, quiet=True)
    row = table.set_index("setting").loc["normalize=subject"]
    pair = eegbench.compare("study/sound", "study/subject").pairs.iloc[0]
    assert row.gain_high - row.gain_low == pytest.approx(pair.high - pair.low)
    row = table.set_index("setting").loc["audit.mix_windows=true"]
    mixed, sound = (eegbench.load_run(f"study/{name}").subjects["accuracy"] for name in ("mixed", "sound"))
    assert row.gain - row.gain_low > 1.5 * stats.t.ppf(0.975, 5) * stats.sem(mixed - sound)
