"""Each check fails on a study with its fault, and no other check does."""

import numpy as np
import pytest

import eegbench
from eegbench import UserError
from tests.audits.designs import LABELS, SHAPE, eeg, effect, write_design
from tests.support import NAMES, ROOT, write_fif, write_manifest

pytestmark = pytest.mark.usefixtures("unrendered")
ALPHA, JAW, BLINKS = effect(["P3", "P4"], [2], 0.7), effect(NAMES[2:], [4], 0.4), effect(NAMES[:2], [0, 1], 0.8)
CLIPS = np.random.default_rng(0).normal(0, 0.3, (8, *SHAPE))


def own_clips(gains):
    return lambda s, rng: [(c, f"{s}-{i}", c * gains) for i, c in enumerate(rng.permutation(8) % 2)]


STUDIES = {
    None: own_clips(ALPHA),
    "muscle": own_clips(JAW),
    "eyes": own_clips(BLINKS),
    "stimulus": lambda s, rng: [(clip % 2, clip, CLIPS[clip]) for clip in rng.permutation(8)],
    "order": lambda s, rng: [(i // 4, f"{s}-{i}", i / 4 * ALPHA) for i in range(8)],
}


@pytest.fixture
def benchmark(outputs):
    brief = "model=svm", "benchmark.budget=1", "jobs=1", "pictures=false"
    return lambda *words: eegbench.benchmark(*words, *brief, output_dir=outputs, quiet=True)


@pytest.mark.parametrize("fault", STUDIES, ids=str)
def test_the_planted_fault_alone_fails_and_qualifies_the_first_sentence(benchmark, fault):
    comparison = benchmark(*write_design(STUDIES[fault]))
    checks = {check.name: check.status for check in comparison.groups[0].checks}
    assert [name for name, status in checks.items() if status == "failed"] == [fault] * bool(fault)
    assert comparison.recommendation[0].startswith("These scores may not measure" if fault else "Use svm")
    assert fault or set(checks.values()) == {"passed"}
    if fault == "stimulus":
        assert comparison.models.query("by_stimulus")["accuracy"].item() > 0.9
        assert "split=new_stimuli would tell" in " ".join(comparison.verdicts)


def test_patients_and_controls_are_pooled_and_tested_across_subjects(benchmark, run):
    study = write_design(lambda s, rng: [(s % 2, "rest", s % 2 * ALPHA)], 12, seconds=12)
    comparison = benchmark(*study)
    best = comparison.models.iloc[0]
    assert (best["chance"], best["beats_chance"], comparison.recommendation[0][:7]) == (0.5, "yes", "Use svm")
    roles = comparison.groups[0].runs[best["model"]][0].splits.query("role == 'validation'")
    assert all(len({int(name) % 2 for name in own["subject"]}) == 2 for _, own in roles.groupby("fold"))
    with pytest.raises(UserError, match="normalize=subject would erase"):
        run(*study, "normalize=subject")


def test_a_trials_length_does_not_show_in_its_subjects_statistics(run):
    rows, rng = [], np.random.default_rng(0)
    for subject, label in np.ndindex(12, 2):
        write_fif(name := f"{subject}_{label}_raw.fif", eeg(rng, (24, 6)[label], rng.normal(0, 0.3, SHAPE)))
        rows.append((name, subject, LABELS[label]))
    words = "model=svm", "normalize=subject", "features.smoothing=lds", "model.balance_classes=true"
    result = run(*write_manifest("m.csv", rows), *words)
    assert result.summary.balanced_accuracy < 0.8
    checks = {check.name: check.status for check in eegbench.compare(result).groups[0].checks}
    assert checks["trial lengths"] == "failed"


@pytest.mark.parametrize("version", ["format_1", "format_1_of_0.2.0"])
def test_runs_of_earlier_releases_are_said_to_have_no_stimulus(version):
    checks = {check.name: check for check in eegbench.compare(ROOT / "tests/stored" / version).groups[0].checks}
    assert (checks["stimulus"].status, "have no stimulus" in checks["stimulus"].sentence) == ("not checkable", True)
