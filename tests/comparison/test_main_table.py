"""The main table, the verdict across data sets, and ablations."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import eegbench
from eegbench.comparison import statistics
from eegbench.comparison.across import Lead, p_of, sets_of_people, stouffer
from eegbench.comparison.estimates import estimate_difference
from scripts.made_designs import shown_across
from tests.comparison.constructed import constructed
from tests.comparison.made import scored
from tests.datasets.files import refusal

pytestmark = pytest.mark.usefixtures("unrendered")
SUBJECTS = {"north": 8, "south": 7}


def write_table(path, subjects, seed):
    """The class shows in every subject, and more clearly in some."""
    subject, trial, _ = np.indices((subjects, 4, 8)).reshape(3, -1)
    rng = np.random.default_rng(seed)
    labels = np.array([rng.permutation(4) % 2 for _ in range(subjects)])[subject, trial]
    table = pd.DataFrame({"subject": subject + 1, "trial": trial + 1, "label": np.where(labels, "tense", "calm")})
    for channel in ("F3", "F4", "P3", "P4"):
        table[f"{channel}_alpha"] = rng.normal(labels * (1 + subject / subjects), 1)
    table.to_csv(path, index=False)
    return "dataset=features", f"dataset.table={path}", "split=loso"


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    return {name: write_table(folder / f"{name}.csv", size, seed=size) for name, size in SUBJECTS.items()}


@pytest.fixture(scope="module")
def runs(run, studies):
    made = {(name, model): run(*studies[name], f"model={model}") for name in studies for model in ("svm", "majority")}
    return made | {("south", "linear"): run(*studies["south"], "model=linear", "normalize=subject")}


def test_each_cell_has_its_runs_score_and_marks_and_a_missing_one_is_empty(runs):
    comparison = eegbench.compare(*runs.values(), out="r")
    table = pd.read_csv("r/main_table.csv", index_col="model")
    assert table.index.tolist() == ["svm", "majority", "linear normalize=subject"]
    for (study, model), run in runs.items():
        row = table.loc[table.index.str.startswith(model)].iloc[0]
        right = run.predictions.eval("label == predicted").groupby(run.predictions["subject"]).mean()
        assert row[f"{study}, loso"] == pytest.approx(right.mean())
        assert row[f"{study}, loso: deviation"] == pytest.approx(right.std(ddof=0))
    assert table["north, loso: marks"].fillna("").tolist() == ["best", "below", ""]
    assert np.isnan(table["north, loso"].iloc[2])
    assert "transductive" in table["south, loso: marks"].iloc[2]
    assert table["parameters"].iloc[2] == 4 * 2 + 2
    assert set(comparison.models["dataset"] + " " + comparison.models["split"]) == {"north loso", "south loso"}

    best = f"{100 * table.loc['svm', 'north, loso']:.1f}"
    assert f"| svm | **{best} ± " in Path("r/main_table.md").read_text(encoding="utf-8")
    assert rf"svm & \textbf{{{best} $\pm$ " in Path("r/main_table.tex").read_text(encoding="utf-8")
    page = Path("r/report.html").read_text(encoding="utf-8")
    assert page.index("south, loso</a>") < page.index('id="main"')
    assert page.index('id="main"') < page.index("Across 2 data sets") < page.index("Checklist")
    assert Path("r/methods.md").read_text(encoding="utf-8").count("We evaluated") == 1


def test_the_latex_compiles_within_the_page_and_has_no_empty_or_private_column(runs):
    eegbench.compare(runs["north", "svm"], runs["north", "majority"], out="r")
    latex = Path("r/comparison.tex").read_text(encoding="utf-8") + Path("r/main_table.tex").read_text(encoding="utf-8")
    assert [word for word in ("marks", "own samples", "peek gap", "seeds", "parameters") if word in latex] == []
    if not shutil.which("pdflatex"):
        pytest.skip("LaTeX is not installed")
    eegbench.compare(*runs.values(), out="r")
    start = r"\documentclass{article}\usepackage{booktabs,graphicx}\textwidth=7cm"
    Path("r/paper.tex").write_text(start + r"\begin{document}\sloppy\input{main_table}\end{document}")
    log = subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd="r", capture_output=True, check=True).stdout
    assert b"Overfull" not in log


def test_the_verdict_across_data_sets_is_stouffers_and_columns_of_the_same_people_count_once(run, runs, studies):
    def with_a_rival(frame):
        return [constructed(frame, "svm", np.resize([62.5, 75, 87.5], len(frame.subjects))), frame]

    four = [*with_a_rival(runs["north", "majority"]), *with_a_rival(runs["south", "majority"])]
    comparison = eegbench.compare(four)
    pairs = comparison.pairs.set_index("dataset").loc[list(SUBJECTS)]
    expected = stats.combine_pvalues(pairs["p"] / 2, "stouffer", weights=np.sqrt(list(SUBJECTS.values())))
    test = comparison.across.iloc[0]
    assert (test["first"], test["second"], test["p"]) == ("svm", "majority", pytest.approx(2 * expected.pvalue))
    assert comparison.across_verdicts[0].startswith("Across 2 data sets, svm is ahead of majority by")

    other_split = "split=subject_kfold", "split.n_folds=2"
    again = with_a_rival(run(*studies["north"][:2], *other_split, "model=majority"))
    comparison = eegbench.compare(four, again)
    assert sorted(map(len, sets_of_people(comparison.main.columns))) == [1, 2]
    assert comparison.across[["data_sets", "columns"]].to_numpy().tolist() == [[2, 3]]
    only_north = eegbench.compare(four[:2], again)
    assert only_north.across_verdicts == ["All columns share their people, so there is no verdict across data sets."]


def test_opposite_leads_cancel_and_a_repeated_column_adds_nothing():
    base = np.linspace(55, 75, 12)
    lead = estimate_difference(scored(base + np.tile([9, -2], 6)), scored(base), "accuracy")
    assert stouffer([[Lead(lead, 12)], [Lead(lead.reversed(), 12)]]) == pytest.approx((0, 0))
    assert p_of(stouffer([[Lead(lead, 12)] * 3])[1]) == pytest.approx(lead.p)


def test_across_data_sets_false_alarms_stay_rare_and_a_lead_is_found_more_often():
    def share(sizes, columns, lead):
        rng = np.random.default_rng(0)
        return np.mean([shown_across(rng, sizes, columns, lead) for _ in range(200)])

    assert share((12, 18), 3, lead=0.0) <= 0.05
    assert share((12, 18), 1, lead=0.1) > share((18,), 1, lead=0.1) + 0.15


def test_a_reference_is_the_only_contrast_and_the_correction_counts_only_those(run, runs, studies, cli):
    variants = [run(*studies["north"], "model=svm", f"model.c={c}", f"run_name=c {c}") for c in (0.001, 100)]
    whole = runs["north", "svm"]
    comparison = eegbench.compare(whole, runs["north", "majority"], variants, reference=whole)
    models = comparison.models.set_index("model")
    assert set(models.index) == {"svm", "majority", "c 0.001", "c 100"}
    others = models.drop("svm")
    np.testing.assert_allclose(others["difference"], others["accuracy"] - models.loc["svm", "accuracy"], atol=1e-12)
    assert len(comparison.pairs) == 3
    np.testing.assert_allclose(comparison.pairs["p_holm"], statistics.holm(comparison.pairs["p"].to_numpy()))

    folders = [each.folder for each in (whole, *variants)]
    by_name = cli("compare", *folders, "--reference", "c 100", "--tuned", "--format", "csv").out
    assert (by_name.count(",c 100,"), "tuned" in by_name) == (3, False)
    assert "Did you mean svm?" in refusal(lambda: eegbench.compare(folders, reference="svn"))


def test_a_benchmark_takes_several_data_sets_and_splits(cli, studies, outputs):
    tables = ",".join(words[1].partition("=")[2] for words in studies.values())
    words = "dataset=features", f"dataset.table={tables}", "split=loso,subject_kfold", "split.n_folds=2"
    brief = "benchmark.budget=1", "benchmark.controls=[majority]", "jobs=1", "pictures=false", f"output_dir={outputs}"
    status, out, err = cli("experiment=benchmark", "model=majority,riemann", *words, *brief, "hydra.run.dir=b")
    assert (status, err) == (0, "")
    assert (out.count("Main table"), "riemann does not apply" in out) == (1, True)
    columns = [f"{name}, {split}" for name in SUBJECTS for split in ("loso", "subject_kfold")]
    table = pd.read_csv("b/comparison/main_table.csv", index_col="model")
    assert table[columns].to_dict("index") == {"majority": dict.fromkeys(columns, 0.5)}
    assert eegbench.compare("b").main_table.columns.tolist() == ["model", *table.columns]


def labels_of(comparison):
    return comparison.main_table.set_index("model")[["north, loso", "south, loso"]].notna().to_dict("index")


def test_the_whole_model_is_one_row_and_one_reference_in_every_column(run, runs, studies):
    full = run(*studies["north"], "model=svm", "ablation=full")
    unchanged = [run(*words, "model=svm", "ablation=no_augmentation") for words in studies.values()]
    comparison = eegbench.compare(
        runs["north", "svm"], full, runs["south", "svm"], unchanged, reference=runs["north", "svm"]
    )
    in_both = {"north, loso": True, "south, loso": True}
    assert labels_of(comparison) == {"svm": in_both, "svm ablation=no_augmentation": in_both}
    assert comparison.models["difference"].dropna().tolist() == [0, 0]


def test_a_setting_that_differs_between_columns_is_said_and_a_tuned_rows_setting_is_no_reference(run, runs, studies):
    grid = [run(*studies["north"], "model=svm", f"model.c={c}") for c in (0.5, 2)]
    south = run(*studies["south"], "model=svm", "model.c=2")
    assert (
        "For svm, model.c was 0.5 (north, loso) and 2 (south, loso)."
        in eegbench.compare(grid[0], south).main.unlike_settings
    )
    tuned = eegbench.compare(grid, south, tuned=True)
    assert "For svm, model.c was tuned (north, loso) and 2 (south, loso)." in tuned.main.unlike_settings
    assert "The settings of svm differ between the columns." in tuned.main.notes
    assert "svm tuned chooses" in refusal(lambda: eegbench.compare(grid, tuned=True, reference="svm model.c=2"))
    everywhere = eegbench.compare(grid, south, runs["south", "majority"], reference="svm model.c=2")
    assert sorted(everywhere.models["reference"].dropna()) == ["svm", "svm model.c=2"]


def test_the_methods_name_a_row_with_fewer_channels_and_any_name_keeps_its_row(run, runs, studies):
    frontal = run(*studies["north"], "model=svm", "dataset.channels=[F3,F4]", "run_name=chance")
    eegbench.compare(runs["north", "svm"], frontal, out="r")
    text = Path("r/methods.md").read_text(encoding="utf-8")
    assert "with 4 EEG channels" in text
    assert "chance is a form of svm. The model chance had only F3 and F4." in text
    assert Path("r/main_table.md").read_text(encoding="utf-8").count("\n| chance |") == 2


@pytest.mark.parametrize(("words", "sets"), [([], 2), (["title=pilot"], 1)])
def test_files_of_one_name_are_two_studies_unless_the_user_gives_them_one_title(run, words, sets):
    made = []
    for seed, folder in enumerate("ab"):
        Path(folder).mkdir()
        made.append(run(*write_table(f"{folder}/study.csv", 3, seed), "model=majority", *words))
    comparison = eegbench.compare(made)
    assert len(sets_of_people(comparison.main.columns)) == sets
    assert set(comparison.models["dataset"]) == ({"pilot"} if words else {"a/study", "b/study"})
    assert len(set(comparison.main.headings)) == 2


def test_no_column_is_headed_by_a_split_that_only_some_rows_had(run, runs, studies):
    adapting = [run(*studies["north"], "split=unsupervised_da", "model=dann", f"model.lr={lr}") for lr in (0.1, 0.01)]
    comparison = eegbench.compare(adapting, runs["north", "svm"])
    assert list(map(str, comparison.main.headings)) == ["north, loso"]
    assert eegbench.compare(adapting).main.headings[0].protocol == "unsupervised_da"


def test_a_heading_is_never_a_formula(run, studies):
    eegbench.compare(run(*studies["north"], "model=svm", title="=1+1"), out="r")
    assert pd.read_csv("r/main_table.csv").columns[1] == "'=1+1, loso"


def test_leaky_runs_alone_have_an_empty_main_table(run, studies):
    comparison = eegbench.compare(run(*studies["north"], "model=svm", "audit.mix_windows=true"))
    assert (comparison.main_table["model"].tolist(), len(comparison.across), comparison.across_verdicts) == ([], 0, [])


def test_a_control_puts_no_grid_into_its_models_name_and_the_checklist_uses_a_given_name(run, studies):
    words = *studies["north"], "model=dgcnn", "steps=2"
    tuned = run(*words, "candidates=[{lr:0.01},{lr:0.03}]")
    comparison = eegbench.compare(tuned, run(*words, "audit.shuffle_labels=true"))
    assert sorted(comparison.models["model"]) == ["dgcnn (control)", "dgcnn tuned"]
    named = [run(*studies["north"], "model=svm", "run_name=Ours", f"audit.shuffle_labels={on}") for on in (True, False)]
    assert "With false labels, Ours" in eegbench.compare(*named).groups[0].checks[0].sentence
