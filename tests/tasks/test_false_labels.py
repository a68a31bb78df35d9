from collections import Counter
from itertools import product

import numpy as np

from eegbench.splits import Fold, by_subject
from eegbench.tasks import false_classes
from tests.audits.designs import SHAPE, records, write_design
from tests.test_splits import table


def test_the_control_catches_a_leak_and_is_quiet_without_it(run):
    """Each trial has a spectrum of its own, and no label means anything."""
    study = write_design(lambda s, rng: [(i % 2, "", rng.normal(0, 0.7, SHAPE)) for i in range(8)], 4, seconds=10)
    words = [*study, "model=svm", "model.c=10", "audit.shuffle_labels=true"]
    assert run(*words, "audit.mix_windows=true").summary.accuracy > 0.95
    assert run(*words).summary.accuracy < 0.7


def test_false_labels_keep_each_sessions_classes_or_else_move_between_subjects():
    trials = table(4, labels="aabbbb")
    false = list(map(false_classes.by_trial(trials, np.random.default_rng(0)), trials))
    assert false != trials
    assert Counter((t.subject, t.label) for t in false) == Counter((t.subject, t.label) for t in trials)

    trials = records(lambda subject, *_: subject % 2)
    false = list(map(false_classes.by_trial(trials, np.random.default_rng(0)), trials))
    assert (false != trials, len({(t.subject, t.label) for t in false})) == (True, 12)


def test_false_labels_by_stimulus_say_nothing_of_the_true_class():
    trials = records(lambda subject, clip, *_: clip % 2)
    false = list(map(false_classes.by_stimulus(trials, np.random.default_rng(0)), trials))
    assert len({(t.stimulus, t.label) for t in false}) == 12
    assert set(Counter((a.label, b.label) for a, b in zip(trials, false, strict=True)).values()) == {36}


def test_each_test_set_keeps_its_classes():
    trials = records(lambda subject, clip, position, rng: position % 2, trials=6)
    folds = [Fold(own[:4], (), own[4:], number=number) for number, own in enumerate(by_subject(trials))]
    for draw, seed in product((false_classes.by_trial, false_classes.by_stimulus), range(5)):
        relabel = draw(trials, np.random.default_rng(seed), folds[: 12 if draw is false_classes.by_trial else 2])
        kept = [len({relabel(trial).label for trial in fold.test}) == 2 for fold in folds]
        assert all(kept if draw is false_classes.by_trial else kept[:2])
        assert any(relabel(trial).label != trial.label for trial in trials)
