import csv
import json
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest

import eegbench
from tests.comparison.constructed import constructed
from tests.support import SMALL_DEMO, write_manifest, write_study


@pytest.fixture(scope="module")
def frame(run):
    """Seven subjects, three classes, and ten samples in a trial."""
    return run("dataset.n_subjects=7", "dataset.n_sessions=1", "dataset.seconds=10", "model=majority")


def test_seeds_are_averaged_within_subjects_and_the_better_model_is_named(frame):
    first = constructed(frame, "good", [60, 70, 80, 90, 60, 70, 80])
    second = constructed(frame, "good", [80, 70, 60, 70, 90, 90, 80], seed=1)
    audit = frame.config["audit"] | {"shuffle_labels": True}
    control = constructed(frame, "good", [30, 40, 30, 30, 40, 30, 30], audit=audit, results={"shuffled_labels": True})
    comparison = eegbench.compare(first, second, frame, control)
    models = comparison.models.set_index("model")
    assert list(models.index) == ["good", "majority", "good (control)"]
    assert models.loc["good", ["accuracy", "accuracy_std"]].tolist() == pytest.approx([0.75, 0.0462910], abs=1e-6)
    assert models["beats_chance"].tolist() == ["yes", "no", "no"]
    assert (models["seeds"].tolist(), len(comparison.pairs)) == ([2, 1, 1], 1)
    assert models.loc["good", "accuracy_seed_std"] == pytest.approx((540 - 510) / 700 / 2)
    assert models["balanced_accuracy_seed_std"].isna().tolist() == [False, True, True]
    assert comparison.main.rows["good"][0].text == "75.0 ± 4.6 (2.1)"
    assert "In brackets: the standard deviation of that mean over 2 seeds." in comparison.main.notes
    assert "good is ahead of majority by 41.7 points (p < 0.001)." in comparison.verdicts


def test_a_lead_that_changes_sides_between_subjects_is_no_lead(frame):
    one = constructed(frame, "one", [90, 60, 90, 60, 90, 60, 80])
    other = constructed(frame, "other", [60, 90, 60, 90, 60, 90, 70])
    comparison = eegbench.compare(one, other)
    assert comparison.pairs["p"].item() > 0.5
    assert not [sentence for sentence in comparison.verdicts if "is ahead of" in sentence]


@pytest.mark.parametrize(
    ("knew", "said"), [("own_statistics", "(transductive)."), ("whole_trial_smoothing", "over the whole trial.")]
)
def test_a_row_that_knew_more_is_ahead_only_with_that_in_the_same_sentence(frame, knew, said):
    informed = constructed(frame, "good", [60, 70, 80, 90, 60, 70, 80], access={knew: True})
    (sentence,) = [s for s in eegbench.compare(informed, frame).verdicts if "ahead" in s]
    assert (", but only good " in sentence, sentence.endswith(said)) == (True, True)


def test_rows_are_named_by_the_settings_that_differ_and_marked(run):
    variants = [["audit.peek=true"], ["model.c=0.5"], ["model=dgcnn", "normalize=subject"], []]
    comparison = eegbench.compare([run(*SMALL_DEMO, *words) for words in variants])
    assert dict(zip(comparison.models["model"], comparison.models["marks"], strict=True)) == {
        "linear model.c=1": "simulated",
        "linear model.c=0.5": "simulated",
        "dgcnn normalize=subject": "simulated, transductive",
    }
    assert "Left out 1 run with the settings and seed of another." in comparison.notes
    assert comparison.models["peek_gap"].notna().sum() == 1


def test_an_augmentation_is_named_unless_it_is_the_models_own(run):
    runs = [run(*SMALL_DEMO, word) for word in ("model=cagten", "model=majority", "augmentation=graph_mixup")]
    assert set(eegbench.compare(runs).models["model"]) == {"cagten", "majority", "linear augmentation=graph_mixup"}


@pytest.mark.parametrize(
    ("setting", "differs"),
    [
        ("dataset.seed=1", "different data (dataset.seed: 1 against 0)"),
        ("split=loso", "different split and test trials (split: loso against subject_dependent)"),
        ("split.train_share=0.8", "different test trials (split.train_share: 0.8 against 0.6)"),
        ("folds=[0,1]", "different test trials (folds: [0,1] against all; 2 folds against 3)"),
    ],
)
def test_runs_under_other_conditions_are_never_ranked_together(run, setting, differs):
    comparison = eegbench.compare(run(*SMALL_DEMO), run(*SMALL_DEMO, "model=majority", setting))
    assert [group.differs for group in comparison.groups] == ["", differs]
    assert comparison.pairs.empty
    assert ("incomplete" in comparison.models["marks"][1]) == setting.startswith("folds")


@pytest.mark.parametrize(
    ("dataset", "setting", "differs"),
    [
        ("deap", "dataset.threshold=4", "different labels"),
        ("seed", "dataset.source=signals", "signals against supplied"),
    ],
)
def test_other_labels_or_another_origin_of_features_are_set_apart(run, simulated, dataset, setting, differs):
    words = [f"dataset={dataset}", f"dataset.root={simulated / dataset}", "split=loso", "folds=0"]
    assert differs in eegbench.compare(run(*words), run(*words, setting)).groups[1].differs


def test_compare_finds_runs_without_mlflow_and_says_which_it_leaves_out(run, cli):
    for name in ("whole", "killed", "damaged", "future"):
        run(*SMALL_DEMO, f"hydra.run.dir=outputs/{name}")
    run(*SMALL_DEMO, "folds=0", "hydra.run.dir=outputs/part")
    Path("outputs/killed/results.json").unlink()
    Path("outputs/damaged/predictions.csv").write_text("fold,subject\n")
    Path("outputs/future/results.json").write_text(json.dumps({"format_version": 99}))
    status, out, _ = cli("compare")
    assert status == 0
    for text in ("killed was stopped", "predictions.csv is damaged", "newer eegbench", "1 incomplete run that another"):
        assert text in out
    assert len(list(Path("outputs/comparisons").glob("*/report.html"))) == 1
    assert cli("compare", "nowhere").status == 2


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.sources = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_hostile_names_stay_text_everywhere(run, cli, outputs):
    subjects, labels = ["<b>x</b>", "a_b & 5%", "=1+1", "../[red]up"], ["$\\frac{$", "[/bold]<i>"]
    study = write_manifest("m.csv", write_study(".", subjects, labels))
    status, out, _ = cli(*study, "model=linear", "jobs=1", f"output_dir={outputs}", "hydra.run.dir=runs/a")
    assert (status, eegbench.load_run("runs/a").results["warnings"]) == (0, [])
    assert all(name in out for name in subjects + labels)
    assert set(eegbench.load_run("runs/a").predictions["subject"]) == set(subjects)
    shutil.copytree("runs/a", "runs/b")
    config = Path("runs/b/config.yaml")
    config.write_text(config.read_text().replace("name: linear", "name: '=<b>a_b & 5%</b>'"))

    assert "=<b>a_b & 5%</b>" in cli("compare", "runs", "--out", "report").out
    page = Page(Path("report/report.html").read_text(encoding="utf-8"))
    assert not page.tags & {"b", "i", "script", "link"}
    assert set(subjects) <= set(page.texts)
    assert len(page.sources) == 9
    assert all(source.startswith("data:image/png") for source in page.sources)
    latex = Path("report/comparison.tex").read_text(encoding="utf-8")
    assert r"=\textless{}b\textgreater{}a\_b \& 5\%\textless{}/b\textgreater{} &" in latex
    assert r"=\<b\>a_b \& 5%\</b\>" in Path("report/comparison.md").read_text(encoding="utf-8")
    cells = {
        cell
        for file in Path("report").glob("*.csv")
        for row in csv.reader(file.read_text().splitlines())
        for cell in row
    }
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith("=")]


@pytest.mark.usefixtures("unrendered")
@pytest.mark.parametrize("tables", [1, 7])
def test_many_runs_fit_a_screen_that_still_shows_every_leak(run, frame, cli, tables):
    folders = [constructed(frame, f"model {job}", [50 + job] * 7).folder for job in range(16)]
    others = [run(*SMALL_DEMO, "model=majority", f"dataset.seed={seed}") for seed in range(1, tables)]
    leaky = run(*SMALL_DEMO, "audit.mix_windows=true")
    audit = frame.config["audit"] | {"shuffle_labels": True}
    control = constructed(frame, "model 0", [90, 80] * 3 + [90], audit=audit, results={"shuffled_labels": True})
    said = cli("compare", *folders, *(each.folder for each in (*others, leaky, control)), "--out", "report").out
    assert len(said.splitlines()) <= 40
    for text in ("so look for a leak: model 0 (control)", "with false labels", "Leaky: windows", "more, in the report"):
        assert text in said.replace("With false", "with false")
    assert len(Path("report/pairs.csv").read_text(encoding="utf-8").splitlines()) == 1 + 16 * 15 // 2


@pytest.mark.usefixtures("unrendered")
def test_what_says_nothing_is_left_out(frame, cli):
    said = cli("compare", frame.folder, "--out", "report").out
    assert said.lower().count("not checkable") == 1
    texts = [Path("report", name).read_text(encoding="utf-8") for name in ("main_table.md", "methods.md")]
    everything = " ".join([said, *texts, (frame.folder / "run.log").read_text(encoding="utf-8")])
    idle = "marks", "seed deviation", "parameters", "from the subject", "(subject)", "No window was"
    assert [words for words in idle if words in everything] == []


def test_a_model_that_is_fitted_at_once_is_not_named_by_another_models_training(run):
    svm = run(*SMALL_DEMO, "model=svm")
    linear = run(*SMALL_DEMO, "trainer.max_epochs=3")
    comparison = eegbench.compare(svm, linear)
    assert set(comparison.models["model"]) == {"svm", "linear"}
    assert "svm trainer" not in comparison.main_table.to_string()
    twins = eegbench.compare(svm, run(*SMALL_DEMO, "model=svm", "trainer.max_epochs=3"))
    assert twins.models["model"].tolist() == ["svm"]
