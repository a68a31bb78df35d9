"""The manual's commands are run, with small settings, so that they cannot go stale."""

import re
import shlex
from pathlib import Path

import mne
import numpy as np
import pytest

import eegbench
from eegbench.config.compose import compose
from scripts import settings_page
from tests.formats import writers
from tests.support import (
    NAMES,
    ROOT,
    SMALL_DEMO,
    noise,
    write_example_model,
    write_manifest,
    write_open_sets,
    write_study,
)

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
BRIEF = ("trainer.max_epochs=1", "trainer.limit_train_batches=1", "jobs=1", "pictures=false")
pytestmark = pytest.mark.filterwarnings("ignore:::optuna", "ignore:::hydra_plugins")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def commands(page, program):
    lines = [shlex.split(line, comments=True) for block in blocks(page, "bash") for line in block.splitlines()]
    return [words[1:] for words in lines if words[:1] == [program]]


@pytest.fixture
def desk(simulated, outputs, monkeypatch, unrendered):
    """The files that the manual speaks of."""
    if not (simulated / "eegmat").exists():
        write_open_sets(simulated)
    Path("data").symlink_to(simulated)
    (outputs / "cache/data").mkdir(parents=True, exist_ok=True)
    Path("outputs/cache").mkdir(parents=True)
    Path("outputs/cache/data").symlink_to(outputs / "cache/data")  # so that each file is read once for all pages
    write_example_model()
    Path("my_models/ablation").mkdir()
    Path("my_models/ablation/narrow.yaml").write_text(blocks(ROOT / "docs/paper.md", "yaml")[0])
    write_manifest("trials.csv", write_study("."))
    mne.io.read_raw("0_0_raw.fif", verbose="error").export("new.edf", verbose="error")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{outputs}/mlflow.db")
    monkeypatch.setattr("eegbench.runs.tracking.server.serve", lambda *_: None)  # test_tracking starts the real UI


def prepare_the_tutorial(monkeypatch):
    """Stand in for the download, and run the page's own script."""
    Path("data").unlink()
    Path("data/eegmat").mkdir(parents=True)
    for person, trial in np.ndindex(18, 2):
        signal = noise([person, trial], alpha=4 * trial, seconds=60, channels=3)
        writers.edf(f"data/eegmat/Subject{person:02}_{trial + 1}", writers.Take(list(signal), names=NAMES[:3]))
    monkeypatch.delattr("pooch.retrieve")
    exec(blocks(ROOT / "docs/tutorial.md", "python")[0])


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page, "eegbench")], ids=lambda page: page.name)
def test_every_command_runs(cli, desk, page, monkeypatch):
    if page.name == "tutorial.md":
        prepare_the_tutorial(monkeypatch)
    for words in commands(page, "eegbench"):
        small = []
        if not words or not (words[0].isalpha() or words[0] == "--help"):
            given = {word.partition("=")[0] for word in words}
            small = [
                *BRIEF,
                *(["folds=0"] * ("folds" not in given) if given & {"dataset", "experiment"} else SMALL_DEMO),
            ]
            small += ["model=majority"] * (
                "experiment=benchmark" in words and "model" not in given
            )  # tests/studies runs the others
            small += ["benchmark.budget=1"] * ("experiment=benchmark" in words)
        if "dataset.manifest=arithmetic.csv" in words:
            small.append("dataset.subjects=[s00,s01,s02]")
        reply = cli(*words, *small)
        assert reply.status == 0, (words, reply.err)


def test_the_python_examples_run(desk, capsys):
    namespace = {"run_briefly": run_briefly, "benchmark_briefly": benchmark_briefly}
    for block in blocks(ROOT / "docs/python.md", "python"):
        exec(re.sub(r"eegbench\.(run|benchmark)\(", r"\1_briefly(", block), namespace)
    scores = namespace["comparison"].models.set_index("model")["accuracy"]
    assert scores[["forest tuned", "net tuned"]].min() > 0.7  # on 1 s
    assert namespace["model"].predict(namespace["piece"])["predicted"].tolist() == ["tense"]
    assert namespace["hidden"].shape == (1, 16)
    assert re.search("window +onset +predicted +p_calm +p_tense", capsys.readouterr().out)


def benchmark_briefly(*words, **settings):
    brief = "benchmark.baselines=[svm]", "benchmark.budget=2", "folds=0", "jobs=1", "pictures=false"
    return eegbench.benchmark(*words, *brief, **settings)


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
        named = set(re.findall(r"`([a-z]+_(?:seed|deap|dreamer)\w*|faced_\w+)`", text))
        assert named == {path.stem for path in (ROOT / "conf/experiment").glob("*_*.yaml")}


def test_the_reference_is_current_and_explains_every_setting():
    assert settings_page.PAGE.read_text(encoding="utf-8") == settings_page.page(), "run python -m scripts.settings_page"
    assert [each.key for _, settings in settings_page.sections() for each in settings if not each.meaning] == []


@pytest.mark.parametrize("word", ["model=mvgt", "model=eegnet", "dataset=sam40", "dataset=bids", "split=loso"])
def test_help_explains_the_settings_that_a_choice_really_has(cli, word):
    group, out = word.partition("=")[0], cli("--help", word).out
    real = {f"{group}.{key}" for key in compose([word])[group] if not key.startswith("_")}
    assert set(re.findall(r"^  (\S+?)=", out, re.MULTILINE)) == real


def test_help_gives_the_default_and_the_meaning_also_of_ones_own_model(cli):
    assert re.search(r"model.lr=0.003 +the learning rate", cli("--help", "model=cugcn").out)
    write_example_model()
    assert "model.hidden=32" in cli("--help", "--config-dir", "my_models", "model=tiny").out
    assert "Did you mean mvgt?" in cli("--help", "model=mvgtt").err
