"""A paper's figures."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.spatial.distance import pdist

import eegbench
from eegbench.core.errors import UserError
from eegbench.report import figures, methods
from eegbench.report.pictures import canvas, paper
from eegbench.training.representation import principal_components
from tests.support import ROOT, SMALL_DEMO, write_manifest, write_study

FIVE = ("split=loso", "dataset.n_subjects=5", "dataset.n_sessions=1", "dataset.n_trials=6", "dataset.seconds=4")
ODD = "_a $x^{ 5% #1"


@pytest.fixture(scope="module")
def sweep(run):
    words = [(f"model={model}", f"split.n_train_subjects={n}") for model in ("linear", "svm") for n in ("null", 2, 3)]
    return [run(*FIVE, *each) for each in words]


def drawn(*runs):
    with canvas.drawing(paper.POINTS):
        return list(figures._figures(eegbench.compare(*runs).groups[0].ranking))


def test_a_line_has_the_tables_scores_and_intervals_and_null_counts_as_all_subjects(sweep):
    (group,) = eegbench.compare(sweep).groups
    ((setting, lines),) = figures.swept(group.ranking.ranked, "accuracy").items()
    assert (setting, sorted(lines)) == ("split.n_train_subjects", ["linear", "svm"])
    for row in group.models.itertuples():
        run = group.runs[row.model][0]
        count = run.splits.query("fold == 0 and role != 'test'")["subject"].nunique()
        assert lines[row.kind].loc[count].tolist() == [row.accuracy, row.accuracy_low, row.accuracy_high]
    assert lines["svm"].index.tolist() == [2, 3, 4]
    assert "had 2 of the other subjects in each fold, drawn at random" in methods.text(group)


def test_a_line_joins_only_rows_that_differ_in_its_setting_and_never_seeds(run):
    grid = [("model.lr=0.01", "normalize=train"), ("model.lr=0.1", "normalize=train"), ("model.lr=1", "normalize=none")]
    runs = [run(*FIVE, *words, f"seed={seed}") for words in grid for seed in (0, 1)]
    ranking = eegbench.compare(runs, tuned=True).groups[0].ranking
    ((setting, lines),) = figures.swept([*ranking.ranked, *ranking.tried], "accuracy").items()
    assert (setting, [line.index.tolist() for line in lines.values()]) == ("model.lr", [[0.01, 0.1]])


def test_the_confusion_matrix_has_shares_of_the_true_class():
    predictions = pd.DataFrame({"label": list("aaaab"), "predicted": list("aaabb")})
    assert [text.get_text() for text in paper.confusion(predictions, ["a", "b"]).axes[0].texts] == [
        *("75.0", "25.0"),
        *("0.0", "100.0"),
    ]


def test_principal_components_keep_the_distances_of_what_has_few_dimensions():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(80, 5)) @ rng.normal(size=(5, 300)) + 7
    components = principal_components(features)
    assert components.shape == (80, 50)
    assert pdist(components) == pytest.approx(pdist(features), rel=1e-4)


class Planted(torch.nn.Module):
    """Its last layer is given two numbers, of which one is constant."""

    def __init__(self):
        super().__init__()
        self.first = torch.nn.LazyLinear(1)
        self.last = torch.nn.Linear(2, 3)

    def forward(self, x):
        hidden = self.first(x.flatten(1))
        return self.last(torch.cat([hidden, torch.ones_like(hidden)], 1))


def test_a_users_module_stores_the_input_of_its_last_layer_for_one_fold_with_true_roles(outputs):
    def trained(*words):
        brief = "trainer.max_epochs=1", "jobs=1", "pictures=false", "folds=[0,3]", f"output_dir={outputs}"
        return eegbench.run(*FIVE, *brief, *words, model=Planted, quiet=True)

    result = trained()
    table = result.representation
    assert list(table) == ["fold", "role", "subject", "label", "pc_1", "pc_2"]
    assert table["pc_2"].abs().max() < 1e-4 * table["pc_1"].std()
    roles = result.splits.query("fold == 0 and role != 'validation'")
    columns = ["fold", "subject", "role"]
    assert set(table[columns].itertuples(index=False)) == set(roles[columns].itertuples(index=False))
    assert "pc_50" in trained("+model.embedding=first").representation
    assert "no sample passes a layer frist" in " ".join(trained("+model.embedding=frist").summary.notes)


def test_a_representation_is_of_bounded_size_and_keeps_its_labels(run):
    table = run(
        "split=subject_kfold",
        "split.n_folds=3",
        "dataset.n_subjects=12",
        "dataset.n_sessions=1",
        "dataset.seconds=4",
        "dataset.effect=5",
        "normalize=subject",
        "model=dgcnn",
        "trainer.max_epochs=5",
        "folds=0",
    ).representation
    assert table["role"].value_counts().to_dict() == {"train": 240, "test": 120}
    assert table.groupby("role")["subject"].nunique().to_dict() == {"train": 4, "test": 3}
    components = table.filter(like="pc_")
    centres = components[table["role"] == "train"].groupby(table["label"]).mean()
    nearest = centres.apply(lambda centre: ((components - centre) ** 2).sum(axis=1), axis=1).idxmin()
    assert (nearest == table["label"])[table["role"] == "test"].mean() > 0.6


def test_ratings_are_drawn_against_the_truth_and_colour_the_tsne(run):
    of_subjects, predicted, tsne = drawn(run(*FIVE, "task=regression", "model=dgcnn"))
    assert (of_subjects.figure.axes[0].get_ylabel(), predicted.kind) == ("RMSE", "predicted")
    assert tsne.figure.axes[0].child_axes[0].get_ylabel() == "valence"


def test_estimators_and_runs_of_earlier_releases_have_no_tsne_and_leaky_ones_no_figure(run):
    eegbench.compare(ROOT / "tests/released/runs_0.4.0/cugcn", out="old", figures=True)
    assert sorted(path.name for path in Path("old").glob("*cugcn*")) == ["confusion_1_cugcn.pdf"]
    assert [each.kind for each in drawn(run(*FIVE, "model=svm"))] == ["subjects", "confusion"]
    assert drawn(run(*SMALL_DEMO, "audit.mix_windows=true")) == []


def test_figures_replace_earlier_ones_and_never_a_users_own(sweep, cli, unrendered):
    assert cli("compare", sweep[3].folder, "--figures", "--out", "r").status == 0
    Path("r/tsne_1_mine.pdf").touch()
    assert Path("r/confusion_1_svm.pdf").exists()
    eegbench.compare(sweep[3], out="r")
    assert [Path("r", name).exists() for name in ("confusion_1_svm.pdf", "tsne_1_mine.pdf")] == [False, True]
    Path("r/figures.tex").write_text("mine")
    with pytest.raises(UserError, match=r"already holds figures\.tex"):
        eegbench.compare(sweep[3], out="r", figures=True)
    eegbench.compare(sweep[3], out="r")
    assert Path("r/figures.tex").read_text() == "mine"


def test_all_figures_are_a_column_wide_with_embedded_fonts_and_compile_in_two_columns(run):
    study = write_manifest("music.csv", write_study(".", subjects=("a", "_b", "$c^{$", "d"), labels=("calm", ODD)))
    runs = [run(*study, "model=dgcnn", f"split.n_train_subjects={count}", run_name=ODD) for count in (2, 3)]
    files = figures.files(eegbench.compare(runs))
    kinds = sorted(name.partition("_")[0] for name in files)
    assert kinds == ["confusion", "confusion", "figures.tex", "line", "subjects", "tsne", "tsne"]
    for name, content in files.items():
        Path(name).write_bytes(content)
        if name.endswith(".pdf"):
            assert re.search(rb"/MediaBox \[ 0 0 252 ", content)
            assert (b"/FontFile2" in content, b"/Type3" in content) == (True, False)
    if not shutil.which("pdflatex"):
        pytest.skip("LaTeX is not installed")
    start = r"\documentclass[twocolumn]{article}\usepackage{graphicx}"
    Path("paper.tex").write_text(start + r"\begin{document}\sloppy\input{figures}\end{document}")
    log = subprocess.run(["pdflatex", "-halt-on-error", "paper"], capture_output=True, check=True).stdout
    assert b"Overfull" not in log
    assert b"too large" not in log
