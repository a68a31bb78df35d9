"""Tests against chance keep their level where subjects are not independent."""

from dataclasses import replace

import numpy as np

from eegbench.comparison import statistics
from eegbench.comparison.estimates import against_chance
from scripts.made_designs import DESIGNS, EFFECT, scored_study


def test_shared_training_labels_no_longer_raise_false_alarms():
    """Each subject's classes differ in a direction of their own, and a coin says which class is which."""
    rng, alarms = np.random.default_rng(0), []
    for _ in range(400):
        directions = rng.normal(size=(18, 20))
        alike = directions @ directions.T
        leads = (alike.sum(axis=1) - alike.diagonal()) / 200  # trained on all the others
        alarms.append([statistics.p_value(leads, statistics.Shared(shared)) < 0.05 for shared in (False, True)])
    plain, widened = np.mean(alarms, axis=0)
    assert widened <= 0.065 < plain


def test_shared_test_clips_no_longer_raise_false_alarms_and_a_real_effect_is_found():
    def share(effect, studies, **unknown):
        rng = np.random.default_rng(0)
        made = [scored_study(DESIGNS["SEED's 9/6 split"], effect, rng) for _ in range(studies)]
        return np.mean([against_chance(replace(each, trials=each.trials.assign(**unknown))).is_shown for each in made])

    assert share(0, 60) <= 0.065 < 0.15 < share(0, 30, stimulus="")
    assert share(EFFECT, 10) >= 0.8


def test_one_test_clip_of_each_class_cannot_tell_however_high_the_score():
    scored = scored_study(DESIGNS["one test clip of each class"], 2.0, np.random.default_rng(0))
    assert (scored.means["balanced_accuracy"], against_chance(scored).too_few) == (1, "stimuli")
