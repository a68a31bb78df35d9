"""The tuned row: in each fold, the setting that this fold's validation data prefers."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegbench
from eegbench.comparison.rows import rows_of
from eegbench.comparison.scored import ScoredRuns
from eegbench.core.errors import Findings
from tests.support import QUICK, SMALL_DEMO


def test_a_sweep_ends_with_each_folds_own_choice(cli, outputs):
    swept = ["model.lr=0.00001,0.003,0.01", "model.batch_size=16,32", "hydra.sweep.dir=s", f"output_dir={outputs}"]
    out = cli("-m", *QUICK, *SMALL_DEMO, *swept).out
    runs, expected = [eegbench.load_run(f"s/{job}") for job in range(6)], []
    for fold in range(3):
        epochs = [each.curves.query("fold == @fold").iloc[each.folds["epoch"][fold] - 1] for each in runs]
        job = max(range(6), key=lambda job: (epochs[job]["val_accuracy"], -epochs[job]["val_loss"]))
        expected.append((job, runs[job].folds["accuracy"][fold]))
    assert len({job for job, _ in expected}) > 1
    own = np.mean([accuracy for _, accuracy in expected])
    line = next(line for line in out.splitlines() if "linear tuned" in line)
    assert f" {100 * own:.1f} ± " in line
    comparison = eegbench.compare("s", tuned=True)
    assert comparison.models.set_index("model").loc["linear tuned", "own_accuracy"] == pytest.approx(own)
    assert "linear tuned" not in {*comparison.pairs["first"], *comparison.pairs["second"]}
    assert len(eegbench.compare("s").models) == 6


def test_bands_are_variants_that_are_called_as_typed_and_tuned_within_each(cli, outputs):
    words = "-m", *QUICK, *SMALL_DEMO, "model=svm", "features.bands=[delta],[8-10,beta]", f"output_dir={outputs}"
    out = cli(*words, "model.c=1", "hydra.sweep.dir=s").out
    comparison = eegbench.compare("s", tuned=True)
    assert comparison.main_table["model"].tolist() == ["delta", "8-10,beta"]
    assert comparison.main.notes[0].startswith("Accuracy of svm in %")
    assert ("tuned" in out, "{" in out.partition("All jobs")[2]) == (False, False)

    cli(*words, "model.c=0.01", "hydra.sweep.dir=t")
    ranking = eegbench.compare("s", "t", tuned=True).groups[0].ranking
    assert {result.row.name: {row.name for row in result.row.among} for result in ranking.ranked} == {
        f"{bands} tuned": {f"{bands} model.c=1", f"{bands} model.c=0.01"} for bands in ("delta", "8-10,beta")
    }


@pytest.mark.parametrize(
    ("word", "name"),
    [
        ("features.kind=psd", "psd"),
        ("features.window=2", "features.window=2"),
        ("dataset.channels=[F3,F4]", "svm F3,F4"),
        ("model.windows=2", "model.windows=2"),
        ("model.max_samples=20", "model.max_samples=20"),
        ("preprocess.notch=50", "preprocess.notch=50"),
        ("normalize=none", "normalize=none"),
        ("split.validation_share=0.5", "split.validation_share=0.5"),
    ],
)
def test_what_changes_the_input_or_its_amount_is_never_tuned(run, word, name):
    runs = [run(*SMALL_DEMO, "model=svm", *words) for words in ([], [word])]
    (group,) = eegbench.compare(runs, tuned=True).groups
    assert group.models["role"].tolist() == ["model", "model"]
    assert sum(model.endswith(name) for model in group.models["model"]) == 1


def test_tried_settings_go_by_validation_and_no_test_rests_on_them(run):
    words = *SMALL_DEMO, "dataset.effect=0.1"
    grid = [run(*words, "model=svm", f"model.c={c}") for c in (0.01, 0.3, 1, 100)]
    comparison = eegbench.compare(grid, run(*words, "model=majority"), tuned=True, out="r")
    tried = comparison.models.query("role == 'variant'")
    assert tried["validation"].tolist() == pytest.approx(sorted(each.summary.val_accuracy for each in grid)[::-1])
    assert not tried["accuracy"].is_monotonic_decreasing
    assert [set(pair) for pair in comparison.pairs[["first", "second"]].to_numpy()] == [{"svm tuned", "majority"}]
    page = Path("r/report.html").read_text(encoding="utf-8")
    assert page.index("<th>validation</th>") < page.index("Checklist")


def test_seeds_and_runs_that_knew_more_or_leaked_do_not_compete(run):
    others = ["seed=1", "normalize=subject", "features.smoothing=lds", "audit.shuffle_labels=true", "selection=last"]
    runs = [run(*SMALL_DEMO, word) for word in ("seed=0", "audit.mix_windows=true", *others)]
    assert not eegbench.compare(runs, tuned=True).models["model"].str.contains("tuned").any()


def test_of_twenty_jobs_that_guess_the_best_is_above_chance_and_the_tuned_row_is_not(run):
    """Each job is one run's folder with new guesses. A fold validates on the subject that the next one tests."""
    first = run("dataset.n_sessions=1", "dataset.seconds=1", "dataset.n_trials=30", "split=loso", "model=majority")
    rng, classes = np.random.default_rng(0), np.array(first.classes)
    for job in range(20):
        folder = Path(shutil.copytree(first.folder, f"s/{job}"))
        guesses = rng.integers(3, size=len(first.predictions))
        table = first.predictions.assign(predicted=classes[guesses])
        table[[f"p_{name}" for name in classes]] = 0.1 + 0.7 * np.eye(3)[guesses]
        table.to_csv(folder / "predictions.csv", index=False)
        accuracy = (table["label"] == table["predicted"]).groupby(table["fold"]).mean()
        first.curves.assign(val_accuracy=np.roll(accuracy, -1)).to_csv(folder / "curves.csv", index=False)
        config = folder / "config.yaml"
        config.write_text(config.read_text().replace("batch_size: 1024", f"batch_size: {job + 1}"))
    runs = [eegbench.Run(f"s/{job}") for job in range(20)]
    scored, rows = ScoredRuns(runs), rows_of(runs, Findings(), "accuracy", tuned="also")
    scores = pd.Series({row.name: scored.subjects(row)["accuracy"].mean() for row in rows})
    error = np.sqrt(1 / 3 * 2 / 3 / 240)
    assert abs(scores.pop("majority tuned") - 1 / 3) < 1.5 * error < scores.max() - 1 / 3


def test_a_tuned_row_and_candidates_choose_alike(run):
    """Four steps are four rounds, so no candidate is dropped early, and both choose among the same trainings."""
    words = *SMALL_DEMO, "dataset.n_subjects=4", "dataset.effect=0.1", "model=dgcnn", "steps=4"
    rates = 0.002, 0.01, 0.05
    within = run(*words, candidates=[{"lr": rate} for rate in rates])
    assert within.folds["model.lr"].nunique() > 1
    tuned = eegbench.compare([run(*words, model__lr=rate) for rate in rates], tuned=True).subjects
    assert tuned.query("model == 'dgcnn tuned'")["accuracy"].tolist() == pytest.approx(
        within.subjects["accuracy"].tolist()
    )
