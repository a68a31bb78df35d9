"""Each check fails on a study with its fault, and no other check does."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import eegbench
from eegbench import UserError
from eegbench.comparison.checks import muscle
from scripts import planted_faults
from tests.audits.designs import LABELS, SHAPE, eeg, effect, write_design
from tests.comparison.made import ranking_of
from tests.support import NAMES, ROOT, write_fif, write_manifest

pytestmark = pytest.mark.usefixtures("unrendered")
ALPHA, JAW = effect(["P3", "P4"], [2], 0.7), effect(NAMES[2:], [4], 0.4)
CLIPS = np.random.default_rng(0).normal(0, 0.3, (8, *SHAPE))


def own_clips(gains):
    return lambda s, rng: [(c, f"{s}-{i}", c * gains) for i, c in enumerate(rng.permutation(8) % 2)]


STUDIES = {
    None: own_clips(ALPHA),
    "muscle": own_clips(JAW),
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
    checks = statuses(comparison)
    assert [name for name, status in checks.items() if status == "failed"] == [fault] * bool(fault)
    assert comparison.recommendation[0].startswith("These scores may not measure" if fault else "Use svm")
    assert fault or set(checks.values()) == {"passed"}
    if fault == "stimulus":
        assert comparison.models.query("by_stimulus")["accuracy"].item() > 0.9
        assert "split=new_stimuli would tell" in " ".join(comparison.verdicts)


def statuses(comparison):
    return {check.name: check.status for check in comparison.groups[0].checks}


def test_blinks_that_reach_every_channel_fail_the_check_of_the_eyes(outputs):
    assert planted_faults.outcome("blinks", 0, outputs) == "failed"


def test_a_true_effect_in_a_fixed_design_fails_nothing_and_the_limit_is_said_once(cli, outputs):
    order = (1, 0, 1, 0, 0, 1, 0, 1)
    study = write_design(lambda s, rng: [(label, clip, label * ALPHA) for clip, label in enumerate(order)])
    words = "experiment=benchmark", "model=svm", "benchmark.budget=1", "jobs=1", "pictures=false", "hydra.run.dir=b"
    out = cli(*words, *study, f"output_dir={outputs}").out
    assert re.findall(r"^(\w+) +(?:failed|inconclusive)", out, re.MULTILINE) == ["stimulus", "order"]
    assert (out.count("A limit of the design"), "failed" in out, "no split" in out) == (1, False, False)


@pytest.mark.parametrize(("follows", "status"), [("class", "passed"), ("clock", "failed"), ("weakly", "inconclusive")])
def test_people_whose_order_differs_tell_the_class_from_the_clock(run, follows, status):
    def trials(subject, rng):
        labels = [int(i >= 3) ^ (subject % 6 == 5) for i in range(6)]
        effects = {"class": labels, "clock": [i >= 3 for i in range(6)], "weakly": 0.25 * np.array(labels)}[follows]
        return [(label, f"{subject}-{i}", effects[i] * ALPHA) for i, label in enumerate(labels)]

    group = eegbench.compare(run(*write_design(trials, 36, 2), "model=svm", "split=subject_kfold")).groups[0]
    assert (group.checks[2].name, group.checks[2].status) == ("order", status), group.checks[2].sentence
    assert "hardly varies" not in " ".join(group.verdicts)


def test_a_probe_that_is_not_shown_to_keep_the_score_does_not_pass():
    spread = np.array([25, -25, 20, -20, 15, -15, 10, -10])
    whole = ranking_of({"svm": 65 + spread[::-1] / 5})
    probes = [ranking_of({"svm": score + spread}).results[0] for score in (51, 60)]
    for probe, kind in zip(probes, ("low_bands", "high_bands"), strict=True):
        probe.row.run.settings.probe = kind
    assert muscle(replace(whole, probes=probes), None).status == "inconclusive"


def test_without_a_score_no_probe_runs(benchmark):
    comparison = benchmark(*write_design(own_clips(0 * ALPHA), seconds=2), "hydra.run.dir=b")
    assert (Path("b/checks").exists(), statuses(comparison)["muscle"]) == (False, "not checkable")


def test_unequal_classes_are_weighed_alike_and_told_on_one_scale(benchmark):
    study = write_design(
        lambda s, rng: [(c, f"{s}-{i}", c * ALPHA) for i, c in enumerate(rng.permutation(5) // 4)], 6, 2
    )
    comparison = benchmark(*study)
    group = comparison.groups[0]
    assert (group.metric, set(comparison.models["chance"])) == ("balanced_accuracy", {0.5})
    assert group.runs["svm"][0].config["model"]["balance_classes"]
    assert not re.search("% accuracy", " ".join([*comparison.recommendation, *(c.sentence for c in group.checks)]))
    assert benchmark(*study, "metric=accuracy").groups[0].metric == "accuracy"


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
def test_runs_of_earlier_releases_are_said_to_have_no_design(version):
    checks = {check.name: check for check in eegbench.compare(ROOT / "tests/stored" / version).groups[0].checks}
    assert (checks["stimulus"].status, "no record of the study" in checks["stimulus"].sentence) == (
        "not checkable",
        True,
    )
