"""A damaged run is named and costs only itself. A run that was edited on purpose opens, with a warning."""

import json
import shutil
from pathlib import Path

import pytest
import torch

import eegbench
from eegbench.report import exports
from tests.support import noise, write_fif, write_manifest, write_study


@pytest.fixture(scope="module")
def runs(run, tmp_path_factory):
    """Two runs on a study that loses a window, so that they have a quality.csv."""
    folder = tmp_path_factory.mktemp("study")
    rows = write_study(folder, trials=4)
    signal = noise(99)
    signal[0, 300] = 5e5
    write_fif(folder / rows[0][0], signal)
    data = write_manifest(folder / "trials.csv", rows)
    return run(*data, "model=cugcn", "audit.importance=true", "pictures=true"), run(*data, "model=svm")


def copy_of(run, *, hashes=True):
    shutil.rmtree("copy", ignore_errors=True)
    folder = Path(shutil.copytree(run.folder, "copy"))
    if not hashes:  # as releases up to 0.3.0 wrote it
        results = json.loads((folder / "results.json").read_text())
        del results["files"]
        results["format_version"] = 1
        (folder / "results.json").write_text(json.dumps(results))
    return folder


def halve(file):
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])


def halve_by_rows(file):
    lines = file.read_bytes().splitlines(keepends=True)
    file.write_bytes(b"".join(lines[: len(lines) // 2]))


def texts_of(comparison):
    return exports.csv(comparison.models), comparison.verdicts, exports.methods_markdown(comparison)


@pytest.mark.parametrize("hashes", [True, False], ids=["a new run", "an old run"])
@pytest.mark.parametrize("damage", [halve, halve_by_rows, Path.unlink], ids=lambda damage: damage.__name__)
def test_damage_to_any_file_changes_nothing_or_is_named(runs, damage, hashes):
    right = texts_of(eegbench.compare(*runs))
    names = [path.relative_to(runs[0].folder) for path in runs[0].folder.rglob("[!.]*") if path.is_file()]
    assert {"quality.csv", "uncertainty.csv", "weights/fold_3.pt", "pictures/adjacency.png"} <= set(map(str, names))
    for name in names:
        if name.stem in ("fold_1", "fold_2", "fold_3"):
            continue  # the same as fold_0
        if (name.name, damage, hashes) == ("quality.csv", Path.unlink, False):
            continue  # most runs have none, and an old one does not say whether it had
        damage(copy_of(runs[0], hashes=hashes) / name)
        comparison = eegbench.compare("copy", runs[1])
        named = any(name.name in note for note in comparison.notes)
        assert named or texts_of(comparison) == right, name
        assert named or not hashes or name.name == "run.log", name
        assert "svm" in set(comparison.models["model"])


@pytest.mark.parametrize("name", ["study.csv", "splits.csv", "config.yaml", "curves.csv"])
def test_a_run_that_would_mislead_is_left_out(runs, name):
    halve_by_rows(copy_of(runs[0], hashes=False) / name)
    comparison = eegbench.compare("copy", runs[1])
    assert list(comparison.models["model"]) == ["svm"]
    assert comparison.notes[0].startswith(f"Left out: {Path('copy', name)} is ")


@pytest.mark.parametrize("hashes", [True, False])
def test_sound_runs_get_no_note(runs, hashes):
    assert eegbench.compare(copy_of(runs[0], hashes=hashes), runs[1]).notes == []


def test_an_edited_run_opens_with_a_warning(runs, cli, capsys):
    config = copy_of(runs[0]) / "config.yaml"
    config.write_text(config.read_text().replace("title: ", "title: My "))
    assert eegbench.load_run("copy").title.startswith("My ")
    assert "warning: In copy, config.yaml changed after the run ended" in capsys.readouterr().err
    status, out, err = cli("compare", "copy", "--format", "csv")
    assert (status, "cugcn" in out, "config.yaml changed" in err) == (0, True, True)


def test_predict_warns_of_weights_that_were_changed(runs, capsys):
    file = copy_of(runs[1]) / "weights/fold_0.pt"
    size, stored = file.stat().st_size, torch.load(file, weights_only=True)
    stored["state_dict"]["bias"][0] += 1
    with file.open("wb") as opened:
        torch.save(stored, opened)
    assert file.stat().st_size == size
    eegbench.predict("copy", write_fif("new_raw.fif", noise(5)), fold=0)
    assert "weights/fold_0.pt changed after the run ended" in capsys.readouterr().err


def test_changing_one_runs_table_in_memory_leaves_the_other_runs_alone(runs):
    changed, other = (eegbench.Run(run.folder) for run in runs)
    changed.splits["role"] = "train"
    assert set(other.splits["role"]) == {"train", "validation", "test"}
    assert set(eegbench.Run(changed.folder).splits["role"]) == {"train", "validation", "test"}
