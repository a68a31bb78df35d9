"""The report, its charts, the methods paragraph and the study's name."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import eegbench
from eegbench.report import methods
from eegbench.report.commands import commands
from eegbench.report.papers.references import references_of
from eegbench.report.pictures import canvas
from eegbench.report.pictures.models import model_pictures
from eegbench.report.pictures.scores import model_scores
from tests.datasets.files import refusal
from tests.models.building import layout
from tests.support import ROOT, SMALL_DEMO, noise, settings_of, write_fif, write_manifest, write_study

ODD = "50% \\input{x} #1 & $_"


@pytest.fixture
def study():
    rows = write_study(".", labels=("calm", ODD), trials=4)
    signal = noise(5)
    signal[0, 256:512] = 0
    write_fif(rows[0][0], signal)
    return write_manifest("music.csv", rows)


def test_the_paragraph_tells_what_each_run_did(run, study):
    runs = run(*study, "preprocess.notch=50"), run(*study, "model=riemann", "normalize=subject", "model.c=auto")
    text = methods.text(eegbench.compare(*runs).groups[0])
    for fact in (
        "riemann (Barachant et al. 2012)",
        "on music. The data had 16 trials of 4 subjects, with 6 EEG channels at 128 Hz.",
        "We left out 2 of 160 windows (2 flat).",
        "leave-one-subject-out, in 4 folds.",
        "had the signals notched at 50 Hz.",
        "read channel covariances in 5 windows of 1 s",
        "trained for at most 2 epochs",
        "chose these settings: c for riemann",
        "On average a trial lasted 10 s.",
        "swung by more than 100,000 µV.",
        "No trial was lost.",
        "a fold held 4 trials of 1 subject out of its training data for validation.",
        "used Adam with a learning rate of 0.003, a cosine schedule and batches of 32.",
        "a tie went to the lower validation loss",
        "skewed (Hall 1992).",
        "the variance was doubled (Nadeau and Bengio 2003).",
        "within the 2 tests against chance, when choosing a model (Holm 1979).",
        "saw the tested subject's unlabelled data (transductive).",
        "These could not be checked: false labels, stimulus,",
        f"eegbench {eegbench.__version__}, with Python",
    ):
        assert fact in text
    assert "No run was transductive" not in text
    sound = methods.text(eegbench.compare(runs[0]).groups[0])
    assert "No setting was tuned. No run was transductive." in sound
    leaky = methods.text(eegbench.compare(run(*study, "audit.mix_windows=true")).groups[0])
    assert ("the scores are inflated" in leaky, "No trial was divided" in leaky) == (True, False)


@pytest.mark.parametrize(
    ("model", "fact"),
    [("svm", "svm had the validation data included in the final fit."), ("linear", "again with that data included.")],
)
def test_the_paragraph_tells_of_a_refit_only_if_there_was_one(run, model, fact):
    def text(*words):
        return methods.text(eegbench.compare(run(*SMALL_DEMO, f"model={model}", "folds=0", *words)).groups[0])

    assert fact in text()
    assert fact not in text("selection=validation")
    assert fact not in text("selection=refit", "split=supervised_da")


def test_its_command_repeats_the_run(run, cli, study, outputs):
    first = run(*study, "features.bands=[alpha,beta]", title="a b")
    (command,) = commands(eegbench.compare(first).groups[0])
    assert cli(*shlex.split(command)[1:], f"output_dir={outputs}", "hydra.run.dir=again").status == 0
    again = eegbench.load_run("again")
    assert (again.summary.key, again.summary.folds_reused, again.title) == (first.summary.key, 4, "a b")


def test_runs_of_earlier_releases_get_a_paragraph_and_a_command():
    group = eegbench.compare(ROOT / "tests/released/runs_0.2.0").groups[0]
    assert "We used eegbench 0.2.0" in methods.text(group)
    assert all("dataset.manifest=" in command for command in commands(group))


def test_only_built_in_parts_and_real_data_are_cited(run, simulated):
    assert references_of({"name": "mvgt", "_target_": "mine.MVGT"}) == []
    rehearsal = run("model=dgcnn", "dataset=seed", f"dataset.root={simulated / 'seed'}", "folds=0")
    assert re.findall(r"@\w+\{(\w+)", methods.bibtex(eegbench.compare(rehearsal))) == [
        "song2018dgcnn",
        "hall1992bootstrap",
    ]
    for group, own in (("model", "braindecode linear majority svm"), ("dataset", "bids demo features recordings")):
        names = [path.stem for path in sorted((ROOT / "conf" / group).glob("*.yaml"))]
        assert [name for name in names if not references_of({"name": name, "_target_": "eegbench."})] == own.split()


def test_names_stay_text_in_latex(run, study):
    eegbench.compare(run(*study), run(*study, "model=riemann"), out="r")
    assert r"50\% \textbackslash{}input\{x\} \#1 \& \$\_" in Path("r/methods.tex").read_text(encoding="utf-8")
    if shutil.which("pdflatex"):
        body = r"\input{methods}\input{comparison}\includegraphics{scores_1.pdf}"
        page = rf"\documentclass{{article}}\usepackage{{booktabs,graphicx}}\begin{{document}}{body}\end{{document}}"
        Path("r/paper.tex").write_text(page)
        subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd="r", capture_output=True, check=True)


def test_the_answer_comes_first_and_a_users_own_files_are_never_overwritten(run, study):
    runs = run(*study), run(*study, "model=majority")
    for _ in range(2):
        eegbench.compare(*runs, out="r")
    page = Path("r/report.html").read_text(encoding="utf-8")
    places = list(
        map(page.index, ("<h1>music, loso", "Each model's accuracy", "Checklist", "its design", "All scores"))
    )
    assert places == sorted(places)
    assert all(Path(f"r/{name}_1.pdf").read_bytes().startswith(b"%PDF") for name in ("scores", "design"))
    of_the_third = page.replace('id="main', 'id="none')
    Path("r/report.html").write_text(of_the_third, encoding="utf-8")
    assert "holds main_chart.pdf" in refusal(lambda: eegbench.compare(*runs, out="r"))
    for file in Path("r").glob("main_*"):
        file.unlink()
    Path("r/report.html").write_text(of_the_third.replace('id="methods', 'id="none'), encoding="utf-8")  # as 0.2.0
    assert "references.bib" in refusal(lambda: eegbench.compare(*runs, out="r"))


def test_the_chart_shows_each_subject_the_interval_chance_and_the_best_cue(run, study):
    group = eegbench.compare(run(*study)).groups[0]
    dots, interval, mean, chance, cue = (
        model_scores(group.models, group.subjects, "accuracy", group.without_eeg).axes[0].lines
    )
    row = group.models.iloc[0]
    np.testing.assert_allclose(dots.get_xdata(), 100 * group.subjects["linear"])
    np.testing.assert_allclose(interval.get_xdata(), [100 * row["accuracy_low"], 100 * row["accuracy_high"]])
    assert mean.get_xdata()[0] == pytest.approx(100 * row["accuracy"])
    assert chance.get_xdata()[0] == pytest.approx(50, abs=3)
    assert (cue.get_label(), cue.get_xdata()[0]) == ("without EEG: position", 100)


@pytest.mark.parametrize("shared", [0, 5])
def test_a_graph_that_is_noise_takes_one_line_and_one_that_is_not_is_shown(run, shared):
    rng, size = np.random.default_rng(0), layout().n_rows
    common = shared * rng.random((size, size))
    folds = [{"adjacency": common + rng.random((size, size))} for _ in range(8)]
    result = run(*SMALL_DEMO, "folds=0")
    (result.folder / "pictures").mkdir()
    canvas.save(dict(model_pictures(folds, layout()))["adjacency"], result.folder / "pictures/adjacency.png")
    eegbench.compare(result, out="r")
    page = Path("r/report.html").read_text(encoding="utf-8")
    assert ('alt="adjacency"' in page, "adjacency may be noise" in page) == (bool(shared), not shared)


@pytest.mark.parametrize(
    ("words", "title"),
    [
        ("dataset=recordings dataset.manifest=lab/music.csv", "music"),
        ("dataset=recordings dataset.manifest=lab/Trials.xlsx", "lab"),
        ("dataset=features dataset.table=lab/powers.csv title=pilot", "pilot"),
        ("dataset=bids dataset.root=lab/faces", "faces"),
        ("dataset=bids dataset.id=on007406", "on007406"),
        ("dataset=seed dataset.root=lab/download", "seed"),
    ],
)
def test_a_study_is_called_after_its_manifest_or_folder(words, title):
    assert settings_of(*words.split()).title == title


def test_another_title_trains_nothing_again_and_joins_the_same_row(run):
    first, second = (run(*SMALL_DEMO, f"title={name}") for name in "ab")
    assert (second.summary.folds_reused, len(eegbench.compare(first, second).models)) == (3, 1)
