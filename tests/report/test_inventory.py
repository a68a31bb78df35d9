"""`eegbench runs` and `eegbench clean`, and what a deleted cache costs."""

import shutil
from pathlib import Path

import pytest
from filelock import FileLock

import eegbench
from tests.support import QUICK, SMALL_DEMO


def run(*words):
    return eegbench.run(*QUICK, *SMALL_DEMO, *words, quiet=True)


def files(folder="outputs"):
    return {path for path in Path(folder).rglob("*") if path.is_file()}


def test_runs_are_listed_with_their_scores_sizes_and_marks(cli):
    first = run("hydra.run.dir=outputs/a")
    run("hydra.run.dir=outputs/b")
    run("hydra.run.dir=outputs/c", "folds=0", "model=svm")
    (run("hydra.run.dir=outputs/d").folder / "results.json").unlink()
    (run("hydra.run.dir=outputs/e").folder / "config.yaml").write_text("[")
    status, out, _ = cli("runs")
    lines = {line.split()[0]: line for line in out.splitlines() if line.strip()}
    size = sum(file.stat().st_size for file in files(first.folder))
    assert lines["a"].split()[-3:] == [f"{first.summary.accuracy:.1%}", f"{size / 1e6:.1f}", "MB"]
    assert [name for name in "abc" if "repeat" in lines[name]] == ["b"]
    assert all(word in lines["c"] for word in ("svm", "incomplete", "1/3"))
    assert (status, "stopped" in lines["d"], "damaged" in lines["e"]) == (0, True, True)
    assert cli("runs", "--output-dir", "nowhere").status == 2


def test_listed_runs_are_named_as_they_were_typed(cli):
    for folder, band in (("a", "delta"), ("b", "alpha")):
        run(f"hydra.run.dir=outputs/{folder}", f"features.bands=[{band}]")
    names = dict(line.split()[:2] for line in cli("runs").out.splitlines() if line.startswith(("a ", "b ")))
    assert names == {"a": "delta", "b": "alpha"}


def test_clean_deletes_only_when_told_and_keeps_trainings_that_no_run_holds(cli):
    held = run()
    shutil.rmtree(run("seed=1").folder)
    before = files()
    assert ("Nothing was deleted" in cli("clean").out, files()) == (True, before)
    assert "Freed" in cli("clean", "--yes").out
    assert all(path.parts[1] == "cache" for path in before - files())
    assert (files("outputs/cache/data"), len(list(Path("outputs/cache/folds").glob("*/weights.pt")))) == (set(), 3)
    again = run()
    assert (again.summary.folds_reused, again.predictions.equals(held.predictions)) == (3, True)
    cli("clean", "--yes", "--all")
    assert (run().summary.folds_reused, run("seed=1").summary.folds_reused) == (3, 0)


def test_clean_waits_for_a_running_command(cli):
    with FileLock(run().folder / ".lock"):
        before = files()
        assert (cli("clean", "--yes").status, files()) == (2, before)


@pytest.mark.parametrize("place", ["outputs/mine", "elsewhere"])
def test_a_deleted_cache_costs_no_training_and_no_file(place):
    words = f"hydra.run.dir={place}", "model=dgcnn", "trainer.profiler=simple", "pictures=true"
    first = run(*words).summary.files
    shutil.rmtree("outputs/cache")
    again = run(*words)
    assert (again.summary.folds_reused, again.summary.files) == (3, first)
    assert any(name.startswith("lightning_files/") for name in first)


def test_a_fold_whose_weights_or_archive_were_changed_is_trained_again():
    first = run()
    first.weights_file(0).write_bytes(first.weights_file(1).read_bytes())
    shutil.rmtree("outputs/cache")
    again = run()
    assert (again.summary.folds_reused, again.predictions.equals(first.predictions)) == (2, True)
    for archive in Path("outputs").glob("*/stored_folds/*.zip"):
        archive.write_bytes(archive.read_bytes()[100:])
    shutil.rmtree("outputs/cache")
    assert run().summary.folds_reused == 0
