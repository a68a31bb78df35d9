"""The manual's commands are run, with small settings, so that they cannot go stale."""

import re
import shlex
import sys
from pathlib import Path

import mne
import pytest

import eegbench
from tests.support import ROOT, SMALL_DEMO, write_example_model, write_manifest, write_open_sets, write_study

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
BRIEF = ("trainer.max_epochs=1", "trainer.limit_train_batches=1", "jobs=1", "pictures=false")
pytestmark = pytest.mark.filterwarnings("ignore:::optuna", "ignore:::hydra_plugins")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def commands(page, program):
    lines = [shlex.split(line, comments=True) for block in blocks(page, "bash") for line in block.splitlines()]
    return [words[1:] for words in lines if words[:1] == [program]]


@pytest.fixture
def desk(simulated, outputs, monkeypatch):
    """The files that the manual speaks of."""
    if not (simulated / "eegmat").exists():
        write_open_sets(simulated)
    Path("data").symlink_to(simulated)
    write_example_model()
    write_manifest("trials.csv", write_study("."))
    mne.io.read_raw("0_0_raw.fif", verbose="error").export("new.edf", verbose="error")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{outputs}/mlflow.db")
    monkeypatch.setattr("eegbench.tracking.server.serve", lambda *_: None)  # test_tracking starts the real UI
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page, "eegbench")], ids=lambda page: page.name)
def test_every_command_runs(cli, desk, page):
    for words in commands(page, "eegbench"):
        small = []
        if not words or not words[0].isalpha():
            given = {word.partition("=")[0] for word in words}
            small = [
                *BRIEF,
                *(["folds=0"] * ("folds" not in given) if given & {"dataset", "experiment"} else SMALL_DEMO),
            ]
            small += ["model=majority"] * ("experiment=benchmark" in words)  # tests/studies runs the others
        reply = cli(*words, *small)
        assert reply.status == 0, (words, reply.err)


def test_the_python_examples_run(desk):
    namespace = {}
    for block in blocks(ROOT / "docs/python.md", "python"):
        exec(block.replace("eegbench.run(", "run_briefly("), namespace := namespace | {"run_briefly": run_briefly})
    assert namespace["comparison"].verdicts
    assert list(namespace["probabilities"]) == ["window", "onset", "predicted", "p_calm", "p_tense"]


def run_briefly(*words, **settings):
    small = () if "dataset" in settings else SMALL_DEMO
    return eegbench.run(*words, *small, "jobs=1", "pictures=false", **settings)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_make_targets_and_presets_exist(page):
    text = page.read_text(encoding="utf-8")
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    for target, *_ in commands(page, "make"):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()
    if page.name == "published.md":
        named = set(re.findall(r"`([a-z]+_(?:seed|deap|dreamer)\w*)`", text))
        assert named == {path.stem for path in (ROOT / "conf/experiment").glob("*_*.yaml")}
