"""Everything runs with everything, or is refused with the reason. Every preset runs."""

import itertools
import re
from pathlib import Path

import pytest
import yaml

import eegbench
from eegbench import UserError
from eegbench.results.run import run_folders
from tests.support import GATED, ROOT, write_features, write_manifest, write_open_sets, write_study

GROUPS = ("model", "dataset", "split", "augmentation")
CHOICES = [sorted(path.stem for path in (ROOT / "conf" / group).glob("*.yaml")) for group in GROUPS]
BRIEF = (
    "trainer.max_epochs=1",
    "trainer.limit_train_batches=1",
    "model.batch_size=4",
    "folds=0",
    "jobs=1",
    "pictures=false",
)
SEVERAL_SESSIONS = {"demo", "seed", "seed_iv", "seed_v"}
ON_SIGNALS = {"vbhgnn", "riemann", "eegnet", "tsception", "braindecode"}


def refusal(model, dataset, split, augmentation):
    if model in ON_SIGNALS and dataset == "seed_v":  # a small simulated copy has no signals
        return "this model reads signals"
    if model in ON_SIGNALS and dataset == "features":
        return "this model reads signals"
    if model == "vbhgnn" and split != "supervised_da":
        return "Use split=supervised_da"
    if augmentation == "random_crop" and model not in ON_SIGNALS - {"riemann"}:
        return "cuts signals|" + (refusal(model, dataset, split, "none") or "cuts signals")
    if split == "cross_group" and dataset != "recordings":
        return "needs the group of every trial"
    if split == "new_stimuli" and dataset not in (*GATED, "recordings"):
        return "needs two stimuli of each class" if dataset == "gameemo" else "needs the stimulus of every trial"
    return "two sessions" if split == "cross_session" and dataset not in SEVERAL_SESSIONS else None


def all_pairs():
    """Choose combinations greedily until each pair of choices is in one that trains or, failing that, in a refusal."""
    chosen, covered = [], set()
    for refused in (False, True):
        pairs = {
            combination: set(itertools.combinations(combination, 2))
            for combination in itertools.product(*CHOICES)
            if bool(refusal(*combination)) == refused
        }
        while pairs[best := max(pairs, key=lambda each: len(pairs[each] - covered))] - covered:
            chosen.append(best)
            covered |= pairs[best]
    return chosen


@pytest.fixture(scope="module")
def own_settings(simulated):
    write_open_sets(simulated)
    write_features(simulated / "f.csv")
    rows = [[*row, index % 8, row[1]] for index, row in enumerate(write_study(simulated, "abc", trials=8))]
    return {
        "demo": ["dataset.n_subjects=3", "dataset.seconds=8"],
        "recordings": write_manifest(simulated / "m.csv", rows, ("path", "subject", "label", "stimulus", "group")),
        "features": [f"dataset.table={simulated / 'f.csv'}"],
        "eegmmidb": ["dataset.block_seconds=12"],
        "gameemo": ["dataset.block_seconds=5"],
        "eegmat": ["dataset.block_seconds=12"],
    }


@pytest.mark.parametrize("combination", all_pairs(), ids="-".join)
def test_each_pair_of_choices_trains_or_is_refused_with_the_reason(
    run, simulated, own_settings, monkeypatch, combination
):
    monkeypatch.setenv("EEGBENCH_DATA", str(simulated))
    model, dataset, split, _ = combination
    words = [
        *own_settings.get(dataset, []),
        *(f"{group}={name}" for group, name in zip(GROUPS, combination, strict=True)),
    ]
    if model in ("mvgt", "cagten", "riemann") and dataset in ("seed_iv", "seed_v"):
        words.append("model.windows=2")  # their trials are 8 s here
    words += ["split.n_folds=3"] * (split == "subject_kfold")
    if reason := refusal(*combination):
        with pytest.raises(UserError, match=reason):
            run(*words, *BRIEF)
    else:
        result = run(*words, *BRIEF)
        assert result.results["folds_done"] == 1
        assert result.results["simulated"] == (dataset in ("demo", *GATED))


PRESETS = {path.stem: yaml.safe_load(path.read_text()) for path in sorted((ROOT / "conf/experiment").glob("*.yaml"))}
PRESETS = {name: preset for name, preset in PRESETS.items() if "study" not in preset}  # tests/studies has those


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_runs_on_simulated_files_and_prints_no_published_figure(
    cli, simulated, outputs, monkeypatch, name
):
    monkeypatch.setenv("EEGBENCH_DATA", str(simulated))
    shorter = ["model.windows=2"] * name.startswith("mvgt_seed_iv")
    shorter += ["model.uncertainty_passes=1"] * name.startswith("cugcn") + ["model.recycling=1"] * ("mvgt" in name)
    reply = cli(f"experiment={name}", *BRIEF, *shorter, f"output_dir={outputs}", "hydra.run.dir=r", "hydra.sweep.dir=r")
    assert (reply.status, reply.err, "Published" in reply.out) == (0, "", False)
    runs = list(map(eegbench.load_run, run_folders(Path("r"))))
    swept = PRESETS[name].get("hydra", {}).get("sweeper", {}).get("params", {})
    jobs = itertools.product(*(re.findall(r"\[.*?\]|[^,]+", values) for values in swept.values()))
    assert len({each.results["key"] for each in runs}) == len(list(jobs))
    assert all(each.results["simulated"] for each in runs)
    assert len(list(Path("r").glob("table_*"))) == 2 * bool(swept)
    figures = [each.config["published"]["accuracy"] for each in runs]
    assert all(figures[:1] if name == "cagten_seed_ablation" else figures)  # that paper prints no ablation


def test_a_preset_on_unmarked_files_prints_the_published_figure_and_what_departs(cli, simulated, outputs):
    for file in (simulated / "seed/ExtractedFeatures").glob("1_*.mat"):
        Path(file.name).write_bytes(b"MATLAB 5.0 MAT-file".ljust(116) + file.read_bytes()[116:])
    out = cli("experiment=mvgt_seed", "dataset.root=.", *BRIEF, f"output_dir={outputs}", "hydra.run.dir=r").out
    assert "Published: 96.55 ± 4.18% (MVGT, Table I). Measured here:" in out
    assert "departs from the preset: trainer.max_epochs=1" in out
    assert eegbench.load_run("r").splits.query("role == 'test'")["trial"].tolist() == list(range(10, 16))
