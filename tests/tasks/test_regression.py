"""Whole commands under task=regression."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import torch
from pytorch_lightning import LightningModule
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVR
from torch import nn
from torch.nn import functional as F

import eegbench
from eegbench.core.terminal import Terminal
from eegbench.models.base import Model
from eegbench.runner.plan import make_plan
from tests.support import NAMES, ROOT, SMALL_DEMO, noise, prepared, settings_of, write_fif, write_manifest

TASK = "task=regression"
DEMO = (TASK, *SMALL_DEMO, "folds=0")
BRIEF = ("trainer.max_epochs=1", "trainer.limit_train_batches=2")
HEADER = ("path", "subject", "valence", "arousal", "stimulus", "group")


def choices(group):
    return sorted(path.stem for path in (ROOT / "conf" / group).glob("*.yaml"))


def write_rated(folder, rating_of, alpha_of, subjects=6, trials=6):
    """Both functions take a subject and a trial. The second also takes the rating."""
    rows = []
    for subject, trial in np.ndindex(subjects, trials):
        rating = round(float(rating_of(subject, trial)), 2)
        signal = noise([subject, trial], alpha_of(subject, trial, rating), seconds=6)
        file = write_fif(Path(folder, f"{subject}_{trial}_raw.fif"), signal)
        rows.append((file.absolute(), subject, rating, 100 - rating, f"{subject}-{trial}", subject % 2))
    return *write_manifest(Path(folder, "rated.csv"), rows, HEADER), "dataset.target=valence", TASK


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Ratings from 40 to 60, far from what an untrained network gives. Alpha follows them."""
    ratings = np.random.default_rng(0).uniform(40, 60, (6, 6))
    return write_rated(tmp_path_factory.mktemp("rated"), lambda *key: ratings[key], lambda s, t, r: (r - 36) / 2)


@pytest.mark.parametrize("model", choices("model"))
def test_each_model_predicts_ratings_on_their_own_scale(run, model):
    result = run(*DEMO, *BRIEF, f"model={model}")
    assert list(result.predictions)[-3:] == ["label", "predicted", "without_eeg"]
    assert 1 < result.predictions["predicted"].mean() < 9
    assert result.summary.rmse > 0
    assert result.summary.accuracy is None
    assert result.folds["val_rmse"].notna().all()


@pytest.mark.parametrize(
    "words",
    [
        ("model=linear", "steps=240", "model.lr=0.02"),
        ("model=dgcnn", "steps=120"),
        ("model=svm",),
        ("model=svm", "model.kernel=linear"),
        ("model=riemann", "model.c=auto"),
    ],
)
def test_a_rating_that_is_in_the_eeg_is_found(run, study, words):
    result = run(*study, *words, "folds=0")
    assert result.summary.rmse < 0.6 * result.summary.chance
    assert result.summary.r > 0.8


def test_majority_is_the_training_mean_and_knows_no_other_rating(run, study):
    result = run(*study, "model=majority", "folds=0")
    roles = result.splits.merge(result.trials).groupby("role")["label"]
    np.testing.assert_allclose(result.predictions["predicted"], roles.mean()["train"], rtol=1e-6)
    stored = torch.load(result.weights_file(0))["rating"]
    assert stored == pytest.approx({"mean": roles.mean()["train"], "deviation": roles.std(ddof=0)["train"]})
    assert np.isnan(result.subjects["r"]).all()


@pytest.mark.parametrize("words", [(), ("split=unsupervised_da", "adaptation=mmd")])
def test_the_tested_ratings_change_no_prediction(run, study, words):
    table = pd.read_csv(study[1].partition("=")[2])
    table.loc[table["subject"] == 0, "valence"] += np.arange(6)
    table.to_csv("changed.csv", index=False)
    common = *study, "model=dgcnn", "steps=8", "folds=0", *words
    before, after = run(*common), run(*common, "dataset.manifest=changed.csv")
    assert before.predictions[["predicted", "without_eeg"]].equals(after.predictions[["predicted", "without_eeg"]])
    assert before.summary.rmse != after.summary.rmse


@pytest.mark.parametrize("split", sorted(set(choices("split")) - {"cross_dataset", "cross_session", "all"}))
def test_each_split_serves(run, study, split):
    assert run(*study, "model=svm", f"split={split}", "folds=0").summary.chance > 0


@pytest.mark.parametrize(
    "words",
    [
        ("augmentation=graph_mixup", "audit.peek=true", "audit.importance=true", "pictures=true"),
        ("split=cross_session", "dataset.n_sessions=2"),
        ("split=loso", "split.calibration_trials=2", "split.calibration_labels=true", "normalize=subject"),
        ("audit.mix_windows=true",),
        ("model=dgcnn", "adaptation=dann", "test_dataset=demo", "test_dataset.seed=1", "test_dataset.n_subjects=1"),
    ],
)
def test_other_settings_serve(run, words):
    result = run(*DEMO, *words)
    assert np.isfinite(result.summary.rmse)
    if "pictures=true" in words:
        assert (result.folder / "pictures/predicted_against_true.png").exists()
        assert result.summary.peek_gap == pytest.approx(result.summary.rmse - result.summary.peek_rmse)
        assert not result.summary.warnings


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("model.balance_classes=true", "about classes"),
        ("metric=accuracy", "rmse"),
        ("dataset=deap dataset.threshold=4", "about classes"),
        ("dataset=deap dataset.target=[valence,arousal]", "dataset.target=valence,arousal"),
        ("dataset=sam40", "dataset.target=stress"),
        ("experiment=vbhgnn_deap_valence", "table of accuracies"),
        ("-m task=regression,classification", "a command of its own"),
    ],
)
def test_what_needs_classes_is_refused(cli, outputs, words, reason):
    small = () if "dataset=" in words or "experiment" in words else SMALL_DEMO
    reply = cli(TASK, "model=linear", f"output_dir={outputs}", *small, *words.split())
    assert (reply.status, reason in reply.err) == (2, True), reply.err


def test_the_gated_sets_give_their_ratings_or_are_refused(run, simulated):
    for name in ("deap", "dreamer", "amigos"):
        result = run(TASK, f"dataset={name}", f"dataset.root={simulated / name}", "model=majority", "folds=0")
        assert result.trials["label"].equals(result.trials["rating_valence"])
    with pytest.raises(eegbench.UserError, match="this data set has none"):
        run(TASK, "dataset=seed", f"dataset.root={simulated / 'seed'}")


@pytest.mark.parametrize(
    "estimator", [Ridge(), SVR(), RandomForestRegressor(10), GridSearchCV(Ridge(), {"alpha": [1, 100]})], ids=str
)
def test_a_regressor_runs_as_in_scikit_learn(run, study, estimator):
    result = run(*study, "folds=0", model=estimator)
    assert result.summary.r > 0.8
    if type(estimator) is SVR:
        built_in = run(*study, "folds=0", "model=svm").predictions["predicted"]
        np.testing.assert_allclose(result.predictions["predicted"], built_in, atol=0.02)


class Flat(nn.Module):
    def __init__(self, layout):
        super().__init__()
        self.layer = nn.Linear(layout.n_rows * layout.depth, layout.n_classes)

    def forward(self, x):
        return self.layer(x.flatten(1))[:, 0]


class OwnSteps(Flat, LightningModule):
    def training_step(self, batch):
        return F.mse_loss(self(batch[0]), batch[1])

    def configure_optimizers(self):
        return torch.optim.Adam(self.parameters(), 0.02)


class Classifier(Model):
    def __init__(self, data):
        super().__init__(data)
        self.layer = nn.Linear(data.n_rows * data.depth, data.n_classes)

    def forward(self, x):
        return self.layer(x.flatten(1))

    def loss(self, batch):
        return F.cross_entropy(self(batch.x), batch.y), self(batch.x)


@pytest.mark.parametrize("module", [Flat, OwnSteps])
def test_a_users_module_learns_the_rating(run, study, module):
    assert run(*study, "folds=0", "steps=240", "model.lr=0.02", model=module).summary.r > 0.8


@pytest.mark.parametrize("words", [("model=cagten",), ("model=eegnet", "model.seconds=2")])
def test_recombined_and_cropped_samples_keep_their_rating(study, words):
    plan = make_plan(settings_of(*study, *words, "output_dir=out"), Terminal(quiet=True))
    pool = plan.training.samples(plan.folds[0]).train
    drawn = pool.some(16)
    batch = plan.training.augmentation(drawn, pool, np.random.default_rng(0))
    of_trials = dict(zip(pool.whose[2], pool.y[:, 0].tolist(), strict=True))
    assert batch.y[:, 0].tolist() == [of_trials[trial] for trial in batch.trial.tolist()]
    assert batch.x.shape != drawn.x.shape or not torch.equal(batch.x, drawn.x)
    with pytest.raises(eegbench.UserError, match="no classes"):
        _ = pool.by_class


def test_a_model_that_can_only_classify_is_refused(run, study):
    with pytest.raises(eegbench.UserError, match=r"self\.criterion"):
        run(*study, model=Classifier)
    with pytest.raises(eegbench.UserError, match="no regressor"):
        run(*study, model=LogisticRegression())
    with pytest.raises(eegbench.UserError, match="no classifier"):
        run(*SMALL_DEMO, model=Ridge())


def test_predict_gives_the_tested_ratings_and_a_final_model_new_ones(run, study, cli):
    file = Path(study[1].partition("=")[2]).with_name("0_0_raw.fif")
    result = run(*study, "model=dgcnn", "steps=8", "folds=0")
    tested = result.predictions.query("trial == 1")["predicted"]
    np.testing.assert_allclose(eegbench.predict(result, file)["predicted"], tested, rtol=1e-5)
    final = run(*study, "model=svm", "split=all")
    reply = cli("predict", final.folder, write_fif("new_raw.fif", noise(9, alpha=(56 - 36) / 2)))
    assert reply.out.startswith("window,onset,predicted\n")
    assert np.mean([float(line.split(",")[2]) for line in reply.out.split()[1:]]) == pytest.approx(56, abs=2)


def test_a_continuous_rating_gives_each_piece_its_mean_and_neighbours_stay_together(run):
    time = np.arange(40 * 128) / 128
    for clip in range(3):
        joystick = 1 + time / 10 + clip
        info = mne.create_info([*NAMES, "joystick"], 128, ["eeg"] * 6 + ["misc"])
        raw = mne.io.RawArray(np.vstack([1e-6 * noise(clip, seconds=40), joystick]), info, verbose="error")
        raw.save(f"{clip}_raw.fif", verbose="error")
    words = *write_manifest("m.csv", [(f"{clip}_raw.fif", "a") for clip in range(3)], HEADER[:2]), TASK
    words += ("dataset.events=joystick",)
    first = prepared(*words)[0].trials[:8]
    np.testing.assert_allclose([trial.value for trial in first], 1.25 + np.arange(8) / 2, atol=1e-3)
    splits = run(*words, "split=trial_kfold", "split.n_folds=3", "model=svm").splits
    assert (splits.groupby(["fold", (splits["trial"] - 1) // 8])["role"].nunique() == 1).all()


@pytest.mark.tracked
def test_a_sweep_chooses_the_lower_error_and_logs_it(cli, study, outputs, unrendered):
    words = "model=riemann", "model.c=1e-6,1", "folds=[0,1]", "jobs=1", f"output_dir={outputs}"
    assert cli("-m", *study, *words, "hydra.sweep.dir=sweep").status == 0
    models = eegbench.compare("sweep", tuned=True).models.set_index("model")
    assert models["rmse"].is_monotonic_increasing
    assert models["rmse"]["riemann tuned"] == models["rmse"]["riemann model.c=1"]
    result = eegbench.load_run("sweep/1")
    client = eegbench.runs.tracking.store.connect(f"sqlite:///{outputs}/mlflow.db")[0]
    assert client.get_run(result.summary.mlflow_run_id).data.metrics["rmse"] == result.summary.rmse


def test_seeds_have_a_deviation_in_the_ratings_unit(run, study):
    runs = [run(*study, "folds=[0,1]", f"seed={seed}") for seed in (0, 1)]
    comparison = eegbench.compare(runs)
    row = comparison.models.iloc[0]
    half = abs(runs[0].summary.rmse - runs[1].summary.rmse) / 2
    assert row["rmse_seed_std"] == pytest.approx(half, abs=1e-6)
    assert row[["rmse_seed_std", "mae_seed_std", "r_seed_std", "ccc_seed_std"]].min() > 0
    assert comparison.main.rows["linear"][0].text.endswith(f" ({half:.3f})")


def benchmark(outputs, *words):
    quick = "model=riemann", "benchmark.budget=1", "jobs=1", "pictures=false", f"output_dir={outputs}"
    return eegbench.benchmark(*quick, *words, quiet=True)


def statuses(comparison):
    return {check.name: check.status for check in comparison.groups[0].checks}


def test_each_target_gets_a_column_and_a_true_effect_fails_no_check(study, outputs):
    comparison = benchmark(outputs, *study, "dataset.target=valence,arousal", "hydra.sweep.dir=both")
    assert comparison.models.query("not control")["beats_chance"].tolist() == ["yes", "yes"]
    assert "failed" not in statuses(comparison).values()
    assert "target=arousal" in Path("both/comparison/main_table.md").read_text()
    methods = Path("both/comparison/methods.md").read_text()
    assert "We report RMSE" in methods
    assert "accuracy" not in methods + Path("both/comparison/report.html").read_text()


def test_raters_who_differ_are_no_result(outputs, unrendered):
    rng = np.random.default_rng(0)
    words = write_rated(".", lambda s, t: rng.normal(2 + s, 0.7), lambda s, t, r: 2 * s, trials=9)
    row = benchmark(outputs, *words, "split=trial_kfold", "split.n_folds=3").models.query("not control").iloc[0]
    assert row["beats_chance"] == "no"
    assert row["chance"] < 0.8  # the training mean of all would be off by 1.8


def test_a_model_that_reads_tiredness_fails_the_check_of_order(outputs, unrendered):
    rng = np.random.default_rng(0)
    words = write_rated(".", lambda s, t: rng.normal(8 - 0.7 * t, 0.8), lambda s, t, r: 2 + t, subjects=8, trials=8)
    assert statuses(benchmark(outputs, *words))["order"] == "failed"


@pytest.mark.parametrize("name", ["shortcuts", "calibration"])
def test_the_studies_of_one_model_go_by_the_error(study, outputs, name):
    words = "model=svm", "jobs=1", "folds=[0,1]", f"output_dir={outputs}"
    table = getattr(eegbench, name)(*study, *words, quiet=True)
    assert (table["rmse"] < table["chance"]).any()


def test_inspect_shows_the_ratings(cli, study, outputs):
    reply = cli("inspect", *study, f"output_dir={outputs}")
    assert (reply.status, "valence runs from 40" in reply.out, "divided" in reply.out) == (0, True, False)
