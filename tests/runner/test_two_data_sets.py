"""`dataset.classes` and `test_dataset`."""

import numpy as np
import pytest

import eegbench
from eegbench import UserError
from eegbench.report import methods
from eegbench.report.comparison import compare
from tests.support import NAMES, SMALL_DEMO, noise, prepared, write_features, write_fif, write_manifest, write_study

OTHER_CAP = ("p4", "O1", "F3", "Fp2", "Fp1", "F4")
MAPPING = "test_dataset.classes={rest:calm,tense:tense}"


def signal(seed, is_tense, rate, channels):
    """Alpha is on F3 alone, so that channels in a wrong order would lose it."""
    values = noise(seed, rate=rate) * (rate / 128) ** 0.5
    values[channels.index("F3")] += 15 * is_tense * np.sin(2 * np.pi * 10 * np.arange(10 * rate) / rate)
    return values


@pytest.fixture
def two_sets():
    """Both have subjects a to d. The second has another cap, rate and reference, and calls a class otherwise."""
    words = []
    for name, rate, channels, calm in (("home", 128, NAMES, "calm"), ("away", 256, OTHER_CAP, "rest")):
        rows = []
        for person, trial in np.ndindex(4, 4):
            values = signal([rate, person, trial], trial % 2, rate, channels)
            values += 3 * noise([person, trial], rate=rate, channels=1) * (name == "away")
            file = write_fif(f"{name}_{person}_{trial}_raw.fif", values, rate, channels)
            rows.append([file, "abcd"[person], "tense" if trial % 2 else calm])
        words += [("test_" if words else "") + word for word in write_manifest(f"{name}.csv", rows)]
    return words


def test_classes_are_kept_or_renamed():
    kept, _ = prepared(*SMALL_DEMO, "dataset.classes=[positive,negative]")
    assert (kept.layout.classes, len(kept.trials), kept.unlabelled) == (("positive", "negative"), 30, 0)
    merged, _ = prepared(*SMALL_DEMO, "dataset.classes={neutral:calm day,negative:moved,positive:moved}")
    assert merged.layout.classes == ("calm day", "moved")
    assert sum(trial.label == "moved" for trial in merged.trials) == 30
    with pytest.raises(UserError, match=r"there is no class negativ\. Did you mean negative"):
        prepared(*SMALL_DEMO, "dataset.classes=[positive,negativ]")


def test_binary_seed_trains_on_the_same_clips_as_all_of_seed(run, simulated):
    result = run("dataset=seed", f"dataset.root={simulated / 'seed'}", "dataset.classes=[negative,positive]", "folds=0")
    assert sorted(result.splits.query("role == 'test'")["trial"]) == [10, 12, 14, 15]


@pytest.mark.parametrize("model", [["model=svm"], ["model=riemann"], ["model=eegnet", "model.rate=null"]])
def test_two_sets_are_brought_to_one_form(run, two_sets, model):
    result = run(*two_sets, MAPPING, *model)
    assert [row.name.upper() for row in result.inputs.layout.rows] == ["FP1", "FP2", "F3", "F4", "P4"]
    assert (result.title, result.config["preprocess"]["reference"]) == ("home → away", ["average"])
    roles = result.splits.groupby("role")["subject"].unique().map(list).to_dict()
    assert roles == {"test": ["away:a", "away:b", "away:c", "away:d"], "train": ["b", "c", "d"], "validation": ["a"]}
    assert result.marks == []
    assert result.inputs.layout.rate == 128 if len(model) > 1 else result.summary.accuracy > 0.9


def test_the_report_and_predict_know_both_sets(run, two_sets):
    there = run(*two_sets, MAPPING, "model=svm")
    swapped = [word.removeprefix("test_") if word.startswith("test_") else f"test_{word}" for word in two_sets]
    back = run(*swapped, MAPPING.removeprefix("test_"), "model=svm")
    comparison = compare([there, back])
    assert [heading.dataset for heading in comparison.main.headings] == ["home → away", "away → home"]
    text = " ".join(methods.paragraphs(comparison))
    assert "brought to their 5 shared channels" in text
    assert "of the test set were mapped: rest to calm" in text
    predicted = eegbench.load_model(there).predict("away_0_1_raw.fif")
    tested = there.predictions.query("subject == 'away:a' and trial == 2")
    np.testing.assert_allclose(predicted["p_tense"], tested["p_tense"], atol=2e-3)  # predict resamples to 128 Hz first


@pytest.mark.parametrize(
    ("words", "access"),
    [
        (["normalize=subject"], ["own_statistics"]),
        (["normalize=subject", "split.calibration_trials=1"], ["calibration"]),
        (["model=dgcnn", "adaptation=mmd"], ["unlabelled_samples"]),
        (["model=svm", "adaptation=mmd"], []),
    ],
)
def test_each_use_of_the_test_set_has_its_mark(run, two_sets, words, access):
    assert run(*two_sets, MAPPING, *words).access.granted() == access


def test_the_benchmark_runs_across_sets(two_sets, outputs):
    words = "model=majority,svm,dgcnn", "steps=4", "benchmark.budget=1", "jobs=1", "pictures=false"
    comparison = eegbench.benchmark(*two_sets, MAPPING, *words, output_dir=outputs, quiet=True)
    assert {"majority", "svm", "dgcnn"} <= set(comparison.models["model"])
    assert "failed" not in {check.status for check in comparison.groups[0].checks}


def test_a_score_at_chance_is_explained_if_the_sets_lie_apart(cli, outputs):
    words = [*write_manifest("home.csv", write_study(".")), "test_dataset=recordings", "test_dataset.manifest=far.csv"]
    rows = [
        [write_fif(f"far{n}_raw.fif", 9 * noise(50 + n, 4 * (n % 2))), "xy"[n // 2], ("calm", "tense")[n % 2]]
        for n in range(4)
    ]
    write_manifest("far.csv", rows)
    words += ["model=svm", "pictures=false", f"output_dir={outputs}"]
    assert "lie apart" in " ".join(cli(*words).out.split())
    assert "lie apart" not in " ".join(cli(*words, "normalize=subject").out.split())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], r'"test_dataset.classes=\{rest:calm,tense:tense\}"'),
        ([MAPPING, "split=loso"], "split=loso cannot apply"),
        ([MAPPING, "test_dataset.subjects=[z]"], r"test_dataset\.subjects: there is no subject z"),
        ([MAPPING, "test_dataset.channels=[O1,F3]"], "share 1 channel"),
        ([MAPPING, "test_dataset.subject=a"], "Did you mean test_dataset.subjects"),
        (["test_dataset.manifest=home.csv"], "are one data set, and both have subject a"),
    ],
)
def test_what_does_not_match_is_refused(run, two_sets, words, message):
    with pytest.raises(UserError, match=message):
        run(*two_sets, *words)


def test_a_recording_that_is_in_both_sets_is_refused(run, two_sets):
    copy = dict(zip(NAMES, 2 * signal([128, 1, 0], 0, 128, NAMES), strict=True))
    copy |= {"p4": copy["P4"], "O1": noise(8)[0]}
    write_fif("away_0_0_raw.fif", np.array([copy[name] for name in OTHER_CAP]).repeat(2, axis=1), 256, OTHER_CAP)
    with pytest.raises(UserError, match="subjects b and away:a have identical data"):
        run(*two_sets, MAPPING)


def test_seed_and_seed_iv_meet_in_their_signals_since_their_features_differ(run, simulated, monkeypatch):
    monkeypatch.setenv("EEGBENCH_DATA", str(simulated))
    words = ["dataset=seed", "test_dataset=seed_iv", "dataset.sessions=[1]", "test_dataset.sessions=[1]"]
    words.append("test_dataset.classes={neutral:neutral,sad:negative,happy:positive}")
    result = run(*words)
    assert (result.title, result.inputs.supplied, result.inputs.recipe.window) == ("seed → seed_iv", False, 1)
    with pytest.raises(UserError, match="features are not defined alike"):
        run(*words, "dataset.source=features")


def test_features_and_signals_do_not_meet(run, two_sets):
    write_features("features.csv")
    with pytest.raises(UserError, match="features are not defined alike"):
        run(*two_sets[:2], "test_dataset=features", "test_dataset.table=features.csv")


def test_data_in_memory_can_be_the_test_set(run, two_sets):
    arrays = np.array([signal([7, trial], trial % 2, 128, NAMES) for trial in range(8)])
    table = {"subject": ["x"] * 4 + ["y"] * 4, "label": ["calm", "tense"] * 4}
    given = eegbench.from_arrays(arrays, table, rate=128, channels=NAMES)
    result = run(*two_sets[:2], "model=svm", test_dataset=given)
    assert (len(result.subjects), result.summary.accuracy > 0.9) == (2, True)
