"""Tests against chance keep their level where subjects are not independent."""

import numpy as np
import pandas as pd

from eegbench.comparison import statistics
from eegbench.comparison.estimates import against_chance
from eegbench.comparison.scored import Scored


def test_shared_training_labels_no_longer_raise_false_alarms():
    """Each subject's classes differ in a direction of their own, and a coin says which class is which."""
    rng, alarms = np.random.default_rng(0), []
    for _ in range(400):
        directions = rng.normal(size=(18, 20))
        alike = directions @ directions.T
        leads = (alike.sum(axis=1) - alike.diagonal()) / 200  # trained on all the others
        alarms.append([statistics.p_value(leads, statistics.Shared(shared), 1) < 0.05 for shared in (False, True)])
    plain, widened = np.mean(alarms, axis=0)
    assert widened <= 0.065 < plain


def with_shared_clips(rng, effect):
    """Fifteen subjects are tested on six clips, each of which is easy or hard for all of them."""
    ease = rng.normal(0, 0.15, 6)
    rows = [
        (s, s, 1, clip, clip % 2, str(clip), 50, np.clip(0.5 + effect + ease[clip] + rng.normal(0, 0.1), 0, 1))
        for s, clip in np.ndindex(15, 6)
    ]
    trials = pd.DataFrame(
        rows, columns=["fold", "subject", "session", "trial", "label", "stimulus", "stretches", "hits"]
    )
    return trials.groupby("subject")["hits"].mean().to_frame("accuracy"), trials


def test_shared_test_clips_no_longer_raise_false_alarms_and_a_real_effect_is_found():
    def share(effect, studies, **unknown):
        rng = np.random.default_rng(0)
        made = (with_shared_clips(rng, effect) for _ in range(studies))
        return np.mean([against_chance(Scored(own, trials.assign(**unknown))).p < 0.05 for own, trials in made])

    assert share(0, 60) <= 0.1 < 0.2 < share(0, 30, stimulus="")
    assert share(0.3, 10) >= 0.9
