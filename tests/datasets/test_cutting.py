"""Which stretch of a file a trial and its baseline are."""

import numpy as np
import pytest

from eegbench.datasets.recordings import Recordings
from tests.datasets.files import refusal, trials_of
from tests.datasets.labels.studies import logged, recording, signal
from tests.formats.reading import in_order
from tests.support import write_manifest


def trials(**settings):
    return trials_of(Recordings(manifest="m.csv", **settings))


@pytest.mark.parametrize("times", ["start end", "onset end", "Start_(s) END"])
def test_times_may_be_given_as_start_and_end(times):
    file = recording(1)
    write_manifest("m.csv", [(file, 1, "a", 2, 5), (file, 1, "b", 7, 11)], ("path", "subject", "label", *times.split()))
    assert [trial.stretch for trial in trials()[0]] == [(2, 5), (7, 11)]


def test_trial_seconds_cuts_the_manifests_trials_too():
    logged("label", "abab")
    assert [trial.stretch for trial in trials(trial_seconds=2)[0]][:2] == [(2, 4), (7, 9)]
    assert "less than dataset.trial_seconds=4" in refusal(trials, trial_seconds=4)


def test_one_stretch_under_two_labels_is_refused_under_any_split(run):
    rows = [(recording(subject), subject, label) for subject in (1, 2, 3) for label in "ab"]
    assert "one stretch of signal under two labels" in refusal(run, *write_manifest("m.csv", rows), "split=loso")


def test_the_baseline_is_the_pause_before_a_trial_and_never_the_last_trial():
    logged("label", "abab")
    for settings, first in (({}, 5), ({"baseline_seconds": 1.5}, 5.5)):
        (_, second, *_), findings = trials(baseline="subtract", **settings)
        second.data = second.baseline
        np.testing.assert_allclose(in_order(second), signal(1)[:, round(128 * first) : 128 * 7], atol=1e-4)
        assert findings.warnings == []


def test_trials_without_pauses_get_a_warning_or_a_resting_recording():
    header, rows = (
        ["path", "subject", "label", "onset", "duration"],
        [(recording(1), 1, "a", 5 * i, 5) for i in range(4)],
    )
    write_manifest("m.csv", rows, header)
    found, findings = trials(baseline="subtract")
    assert (len(found), "the end of the trial before" in findings.warnings[0]) == (3, True)
    write_manifest("m.csv", [(*row, recording(2)) for row in rows], [*header, "baseline"])
    found, findings = trials(baseline="subtract")
    found[3].data = found[3].baseline
    np.testing.assert_allclose(in_order(found[3]), signal(2), atol=1e-4)
    assert (len(found), findings.warnings) == (4, [])
