"""`eegbench rerun` trains a run again from its folder alone."""

import shutil
import sys
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import eegbench
from eegbench.core.terminal import Terminal
from eegbench.runner.reading import Reader
from tests.support import QUICK, ROOT, SMALL_DEMO, noise, write_features, write_fif, write_manifest, write_study

NET = """
from torch import nn
from sizes import HIDDEN

class Net(nn.Sequential):
    def __init__(self):
        super().__init__(nn.Flatten(), nn.LazyLinear(HIDDEN), nn.Linear(HIDDEN, 3))
"""
STUDY = "dataset=recordings", "dataset.manifest=study/trials.csv", "split=loso"


@pytest.fixture
def study():
    Path("study").mkdir()
    write_manifest(Path("study/trials.csv"), write_study("study"))


@pytest.fixture
def net():
    Path("lab/model").mkdir(parents=True)
    Path("lab/nets.py").write_text(NET)
    Path("lab/sizes.py").write_text("HIDDEN = 4\n")
    Path("lab/model/net.yaml").write_text("_target_: nets.Net\n")
    yield eegbench.run(*QUICK, *SMALL_DEMO, "model=net", "hydra.run.dir=old", config_dir="lab", quiet=True)
    forget_the_net()


def forget_the_net():
    for name in ("nets", "sizes"):
        sys.modules.pop(name, None)


def differences(out):
    return dict(line.split(maxsplit=1) for line in out.splitlines()[1:5])


@pytest.mark.parametrize(
    "words",
    [
        ("model=mvgt", "trainer.max_epochs=1", "trainer.limit_train_batches=2"),
        ("model=dgcnn", "trainer.max_epochs=null", "steps=20", "adaptation=mmd", "split=unsupervised_da"),
        ("model=riemann", "split=loso", "normalize=subject"),
        ("model=eegnet", "trainer.limit_train_batches=2", "preprocess.notch=50"),
        ("model=svm", "task=regression", "features.bands=[alpha,8-10]"),
        ("model=cugcn", "ablation=cugcn_classic_gcn", "audit.shuffle_labels=true", "folds=1"),
    ],
    ids=lambda words: words[0],
)
def test_it_trains_again_and_gives_the_same_predictions(run, cli, words):
    old = run(*SMALL_DEMO, *words)
    shutil.copytree(old.folder, "copy")
    status, out, err = cli("rerun", "copy", "hydra.run.dir=new", "jobs=1")
    assert (status, err, set(differences(out).values())) == (0, "", {"nothing"}), out
    new = eegbench.load_run("new")
    assert (new.summary.key, new.summary.folds_reused) == (old.summary.key, 0)
    assert new.predictions.equals(old.predictions)
    assert "are identical" in out


def test_a_preset_and_a_table_of_features_are_repeated(run, cli, simulated):
    write_features("table.csv")
    preset = "experiment=cugcn_seed", "model=linear", f"dataset.root={simulated / 'seed'}", "folds=0"
    for words in (preset, ("dataset=features", "dataset.table=table.csv", "split=loso")):
        status, out, err = cli("rerun", run(*words).folder, "jobs=1")
        assert (status, err, set(differences(out).values()), "are identical" in out) == (0, "", {"nothing"}, True)


def test_moved_data_is_the_same_data_and_a_changed_file_is_named(run, cli, study):
    old = run(*STUDY)
    Path("study").rename("moved")
    assert cli("rerun", old.folder).status == 2
    out = cli("rerun", old.folder, "dataset.manifest=moved/trials.csv", "jobs=1").out
    assert (differences(out)["data"], "are identical" in out) == ("nothing", True)

    Path("moved/0_0_raw.fif").unlink()
    write_fif("moved/0_0_raw.fif", noise(99))
    out = cli("rerun", old.folder, "dataset.manifest=moved/trials.csv", "jobs=1", "seed=3").out
    found = differences(out)
    assert ("0_0_raw" in found["data"], found["settings"]) == (True, "seed was 0 and is 3")
    assert "differ by up to" in out


def test_a_run_of_the_last_release_is_repeated_and_the_versions_are_named(cli):
    old = eegbench.load_run(ROOT / "tests/released/runs_0.4.0/cugcn")
    _, manifest = write_manifest("trials.csv", write_study(".", "abc", trials=6))
    status, out, err = cli("rerun", old.folder, manifest, "jobs=1", "hydra.run.dir=new")
    assert (status, err) == (0, "")
    assert "eegbench was 0.4.0" in differences(out)["versions"]
    assert eegbench.load_run("new").splits.equals(old.splits)


def test_the_copy_of_your_code_is_for_reading_and_never_imported(cli, net):
    assert Path("old/own_code/sizes.py.txt").read_text() == "HIDDEN = 4\n"
    assert Path("old/own_code/nets.py.txt").read_text() == NET
    forget_the_net()
    for words in ((), ("--config-dir", "old/own_code")):
        status, _, err = cli("rerun", "old", *words)
        assert (status, "--config-dir" in err, "nets" in sys.modules) == (2, True, False)
    assert "are identical" in cli("rerun", "old", "--config-dir", "lab", "jobs=1").out

    forget_the_net()
    Path("lab/sizes.py").write_text("HIDDEN = 16\n")
    assert differences(cli("rerun", "old", "--config-dir", "lab", "jobs=1").out)["code"].startswith("your sizes.py (")


@pytest.mark.parametrize(
    ("word", "said"),
    [
        ("model=svm", "needs a new command"),
        ("seed=0,1", "needs a new command"),
        ("dataset.n_subject=4", "n_subjects"),
        ("seed.x=4", "not a setting"),
        ("hydra.run.dir=old", "Choose another"),
    ],
)
def test_what_is_no_repeat_is_refused(run, cli, word, said):
    run(*SMALL_DEMO, "hydra.run.dir=old")
    status, _, err = cli("rerun", "old", word)
    assert (status, said in err) == (2, True), err


def test_files_are_read_on_one_thread_here_as_in_a_worker():
    def threads(_):
        return max(pool["num_threads"] for pool in threadpool_info())

    with threadpool_limits(2):
        assert (threads(0), Reader(1, Terminal(quiet=True))(threads, [0], "Reading")) == (2, [1])
