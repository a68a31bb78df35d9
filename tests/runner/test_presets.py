"""Every preset runs."""

import itertools
import re
from pathlib import Path

import pytest
import yaml

import eegbench
from eegbench.runs.run import run_folders
from tests.runner.test_combinations import BRIEF
from tests.support import ROOT

PRESETS = {path.stem: yaml.safe_load(path.read_text()) for path in sorted((ROOT / "conf/experiment").glob("*.yaml"))}
PRESETS = {name: preset for name, preset in PRESETS.items() if "study" not in preset}  # tests/studies has those


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_runs_on_simulated_files_and_prints_no_published_figure(
    cli, simulated, outputs, monkeypatch, name
):
    monkeypatch.setenv("EEGBENCH_DATA", str(simulated))
    shorter = ["model.windows=2"] * name.startswith("mvgt_seed_iv")
    shorter += ["model.uncertainty_passes=1"] * name.startswith("cugcn") + ["model.recycling=1"] * ("mvgt" in name)
    shorter += ["split.n_folds=3", "dataset.last_seconds=4"] * name.startswith("faced")  # three subjects, short clips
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
