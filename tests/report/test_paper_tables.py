"""The published figures: the same in the presets, the tables and the docs, and set beside what is measured."""

import re
from pathlib import Path

import pytest
import yaml

import eegbench
from eegbench.report.papers.tables import paper_tables
from eegbench.runner.plan import _published
from eegbench.runs.run import run_folders
from tests.support import ROOT, settings_of

BRIEF = ("trainer.max_epochs=1", "trainer.limit_train_batches=1", "folds=0", "jobs=1", "pictures=false")
PRESETS = {path.stem: yaml.safe_load(path.read_text()) for path in sorted((ROOT / "conf/experiment").glob("*_*.yaml"))}


def printed(name):
    """Return the headings and the rows of a table of the manual."""
    page = (ROOT / "docs/published.md").read_text(encoding="utf-8")
    lines = re.search(rf"<!-- {name} -->\n\n(.*?)(\n\n|\n$)", page, re.DOTALL)[1].splitlines()
    header, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
    return header[1:], rows


@pytest.mark.parametrize("name", ["mvgt_1", "cagten_1", "cagten_2", "vbhgnn_1", "faced"])
def test_the_docs_print_each_main_table_as_the_presets_have_it(name):
    table = paper_tables()[name]
    assert printed(name) == (list(table.columns), [[label, *row.figures] for label, row in table.rows.items()])


def test_the_docs_print_cugcns_figures_for_all_bands_as_the_presets_have_them():
    models, rows = printed("cugcn")
    places = [("cugcn_1", f"{kind}, ", "all bands") for kind in ("DE", "PSD", "DASM", "RASM")]
    places += [("cugcn_2", "", "all bands"), ("cugcn_3", "", "all bands"), ("cugcn_3", "", "SEED-IV")]
    for row, (name, prefix, column) in zip(rows, places, strict=True):
        assert row[1:] == [paper_tables()[name].figure(prefix + model, column) or "-" for model in models]


@pytest.mark.parametrize("name", [name for name, preset in PRESETS.items() if "hydra" not in preset])
def test_a_presets_figure_is_its_cell_of_the_table(name):
    stated, found = PRESETS[name]["published"], _published(settings_of(f"experiment={name}"))
    table = paper_tables()[found["table"]]
    assert list(map(float, table.figure(found["row"], found["column"]).split("±"))) == [
        stated["accuracy"],
        stated["std"],
    ]
    assert (found["accuracy"], found["f1"], found["changed"]) == (stated["accuracy"], stated.get("f1"), [])


@pytest.mark.parametrize(
    ("words", "accuracy"),
    [
        ("experiment=mvgt_seed_iv", 94.03),
        ("experiment=mvgt_seed_iv model.regions=lobe", 93.20),
        ("experiment=mvgt_seed_iv model=dgcnn", 69.88),
        ("experiment=mvgt_seed_iv model=linear", None),
        ("experiment=mvgt_seed_ablation ablation=mvgt_bre_gse", 95.10),
        ("experiment=cugcn_seed_features model=svm features.kind=dasm features.bands=[beta]", 75.03),
        ("experiment=cugcn_seed_features", 95.70),
        ("experiment=cugcn_seed_features ablation=cugcn_classic_gcn model.layers=2", 87.40),
        ("experiment=cugcn_seed_features ablation=cugcn_classic_gcn features.kind=rasm features.bands=[beta]", 79.45),
        ("experiment=cugcn_seed_iv_bands ablation=cugcn_classic_gcn model.layers=2 features.bands=[theta]", 58.07),
        ("experiment=cugcn_seed_depth ablation=cugcn_classic_sgc model.layers=8", 63.58),
        ("experiment=cugcn_seed_keep ablation=cugcn_keep_70", 85.92),
        ("experiment=vbhgnn_dreamer_losses ablation=vbhgnn_no_egt dataset.target=arousal", 61.21),
        ("experiment=vbhgnn_deap_valence model=cagten", None),
    ],
)
def test_a_run_gets_the_figure_of_its_own_model_and_settings(words, accuracy):
    assert _published(settings_of(*words.split()))["accuracy"] == accuracy


def test_a_figure_of_others_is_not_called_that_of_the_best_test_epoch():
    words = "experiment=cugcn_seed_features", "ablation=cugcn_classic_gcn"
    assert [_published(settings_of(*words[:count]))["best_test_epoch"] for count in (1, 2)] == [True, False]


def test_table_fives_classic_rows_have_no_mixup_and_other_models_keep_their_own_training():
    for row, augmentation in (("classic_gcn", "none"), ("classic_sgc", "none"), ("distance", "graph_mixup")):
        assert settings_of("experiment=cugcn_seed_depth", f"ablation=cugcn_{row}").name("augmentation") == augmentation
    own, other = (settings_of("experiment=vbhgnn_deap_valence", f"model={model}") for model in ("vbhgnn", "linear"))
    assert [(each.optimisation.lr, each.general.trainer["max_epochs"]) for each in (own, other)] == [
        (3e-5, 500),
        (3e-3, 20),
    ]


@pytest.fixture
def preset(cli, simulated, outputs, monkeypatch):
    monkeypatch.setenv("EEGBENCH_DATA", str(simulated))

    def call(*words):
        reply = cli(*BRIEF, *words, f"output_dir={outputs}", "hydra.sweep.dir=s")
        assert (reply.status, reply.err) == (0, "")
        return reply.out, list(map(eegbench.load_run, run_folders(Path("s"))))

    return call


def test_a_table_preset_ends_in_the_papers_grid_with_the_best_test_epoch_beside_it(preset):
    out, (low, full) = preset("experiment=cugcn_seed_keep", "ablation=cugcn_keep_30,full", "trainer.max_epochs=3")
    rows = [
        [cell.strip() for cell in line.split("|")[1:-1]] for line in Path("s/table_cugcn_6.md").read_text().splitlines()
    ]

    def scores(name):
        return [f"{100 * run.results[name]:.1f} ± 0.0" for run in (low, full)]

    assert [row for row in rows if row and "---" not in row] == [
        ["", "", "p = 0.3", "adaptive"],
        ["CU-GCN", "published", "85.11", "87.10"],
        ["", "simulated", *scores("accuracy")],
        ["", "its best test epoch", *scores("peek_accuracy")],
    ]
    for text in (out, Path("s/table_cugcn_6.tex").read_text()):
        assert all(part in text for part in ("85.11", "rehearsal", "60.87", "trainer.max"))


def test_vbhgnns_grid_has_the_positive_classes_f1(preset):
    out, (run,) = preset("experiment=vbhgnn_dreamer_modalities", "dataset.target=valence", "model.modalities=[ecg]")
    assert re.search(rf"55.21 +59.06 *\n +simulated .* {100 * run.results['positive_f1']:.1f} ± 0.0", out)
    assert "F1 is that of the class high." in out


@pytest.mark.parametrize(("name", "jobs", "row"), [("mvgt_seed_ablation", 1, "svm"), ("cugcn_seed_iv_bands", 6, "SVM")])
def test_another_model_runs_under_a_table_presets_protocol(preset, name, jobs, row):
    out, runs = preset(f"experiment={name}", "model=svm")
    assert [run.config["model"]["name"] for run in runs] == ["svm"] * jobs
    assert re.search(rf"\n{row} +published", out)


def test_the_classic_gcn_fills_the_row_vgcn(preset):
    words = "ablation=cugcn_classic_gcn", "model.layers=2", "features.bands=[beta],null"
    out, runs = preset("experiment=cugcn_seed_iv_bands", *words)
    assert [run.config["model"]["backbone"] for run in runs] == ["gcn"] * 2
    assert re.search(r"\nvGCN +published +68.87 ± 9.12 +70.81 ± 11.56", out)
