import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import QUICK, ROOT, SMALL_DEMO, settings_of, write_manifest, write_study


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("model=mvg", "Did you mean mvgt?"),
        ("modle=mvgt", "Did you mean model?"),
        ("experiment=mvgt_sed", "Did you mean mvgt_seed?"),
        ("trainer.max_epoch=3", "Did you mean trainer.max_epochs?"),
        ("max_epochs=3", "Did you mean trainer.max_epochs?"),
        ("dataset.manifest=x.csv", "It needs dataset=recordings."),
        ("epochs=3", "Did you mean trainer.max_epochs?"),
        ("dataset=recordings dataset.manifest=.", "it is a folder"),
        ("normalize=subjet", "Did you mean subject?"),
        ("features.bands=[alpah]", "Did you mean alpha?"),
        ("features.bands=[40-90]", "Nyquist"),
        ("model.regions=frontl", "Did you mean frontal?"),
        ("model.heads=5", "multiple of model.heads"),
        ("model=vbhgnn model.width=30 model.temporal_nodes=4", "multiple of model.temporal_nodes"),
        ("-m hydra/launcher=slurm", "pip install hydra-submitit-launcher"),
        ("model.lr=-1", "greater than 0"),
        ("trainer.max_epochs=0", "greater than 0"),
        ("trainer.precision=33", "Lightning refuses"),
        ("+trainer.gradient_clip_vall=1", "Did you mean gradient_clip_val?"),
        ("+trainer.logger=true", "cannot be passed"),
        ("+colour=red", "colour is not a setting"),
        ("jobs=0", "jobs=0 is not allowed"),
        ("features=psd", "features"),
        ("dataset.subjects=[1,99]", "no subject 99"),
        ("dataset.drop_channels=Fp3", "no channel Fp3"),
        ("folds=99", "folds 0 to 2"),
        ("seed=0,1", "Add -m"),
        ("model=cugcn ablation=[cugcn_gcn,cugcn_sgc]", "write -m ablation=cugcn_gcn,cugcn_sgc"),
        ("model=cugcn ablation=[cugcn_keep_90,cugcn_sgc,cugcn_keep_30]", "give model.keep different values"),
        ("-m model=cugcn ablation=full,[cugcn_gcn,cugcn_sgc]", "give model.backbone different values"),
        ("ablation=[mvgt_ce,mvgt_gs]", "Did you mean mvgt_gse?"),
        ("ablation=[mvgt_ce,mvgt_gse] trainer=3", "trainer is a group of settings"),
        ("experiment=[benchmark,shortcuts]", "cannot apply together"),
        ("paper=[seed_iv,faced]", "has one paper"),
        ("paper_model=[faced_svm,faced_rgnn]", "has one paper_model"),
        ("-m hydra/launcher=[basic,submitit_local]", "has one hydra/launcher"),
        ("seed=[0", "cannot read seed=[0"),
        ("--seed=0", "without dashes"),
        ("hydra/launcher=submitit_local", "Add -m"),
        ("-m model=linear,mvg", "Did you mean mvgt?"),
        ("dataset=recordings", "needs dataset.manifest"),
        ("dataset=seed", "eegbench simulate dataset=seed"),
        ("output_dir=file/outputs", "cannot write to file/outputs"),
        ("hydra.run.dir=file/run", "cannot write to file/run"),
        ("output_dir=", "output_dir is empty"),
        ("trainer.max_time=10", "Lightning refuses"),
        ("+trainer.limit_val_batches=0", "cannot be passed"),
        ("preprocess.notch=0.5", "preprocess.notch=0.5 is not allowed"),
        ("-m seed=range(0)", "no values"),
        ("comprae", "Did you mean compare?"),
        ("predict nowhere x.edf", "not a run folder"),
        ("ui", "no MLflow store"),
        ("simulate dataset=demo", "licence-gated"),
        ("simulate dataset=seed", "needs a folder"),
    ],
)
def test_a_mistake_ends_with_status_2_and_a_few_lines_that_name_it(cli, outputs, words, said):
    Path("file").touch()
    first = words.split()[0]
    before = [] if first.isalpha() else [f"output_dir={outputs}", *SMALL_DEMO * (not first.startswith("dataset="))]
    status, _, err = cli(*before, *words.split())
    assert (status, said in err) == (2, True), err
    assert len(err.splitlines()) <= 6


def test_all_mistakes_are_listed_at_once(cli):
    assert cli("normalize=a", "selection=b", "features.kind=c", "model.lr=d").err.count("error:") == 4
    assert cli("sed=1", "model.widht=3").err.count("error:") == 2


@pytest.mark.parametrize("word", ["--help", "trainer.max_epoch=3", "normalize=subjet", "model.regions=frontl"])
def test_help_and_misspellings_load_no_heavy_library(word):
    heavy = "{'torch', 'mlflow', 'mne', 'pandas', 'scipy'} & set(sys.modules)"
    code = f"import sys; from eegbench.cli.main import main; main([{word!r}]); assert not {heavy}"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=False).returncode == 0


def test_help_fits_a_screen_and_names_every_choice(cli):
    out = cli("--help").out
    assert len(out.splitlines()) <= 24
    assert max(map(len, out.splitlines())) <= 80
    for group in ("model", "dataset", "split", "augmentation", "adaptation"):
        listed = next(line.split()[1:] for line in out.replace("\n ", " ").splitlines() if line.startswith(group))
        assert set(listed) == {path.stem for path in (ROOT / "conf" / group).glob("*.yaml")}


def test_tab_completion_offers_choices_and_keys(cli, monkeypatch):
    for line, offered in (
        ("eegbench model=c", "model=cagten"),
        ("eegbench comp", "compare"),
        ("eegbench inspect dataset=seed dataset.ro", "dataset.root="),
    ):
        monkeypatch.setenv("COMP_LINE", line)
        assert offered in cli("-sc", "query=bash").out


@pytest.mark.parametrize(
    "name", ["Daten für EEG", "数据", "SEED (1)", "a,b", "it's", "2024", "x=y [z]", 'q"r', "back\\"]
)
def test_any_path_works_with_ordinary_shell_quoting(name):
    settings = settings_of("dataset=seed", f"dataset.root={name}", f"output_dir={name}")
    assert settings.dataset.root == settings.general.output_dir == name


def test_a_run_and_a_sweep_work_in_folders_and_with_subjects_that_hydra_cannot_spell(cli, outputs, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{outputs}/mlflow.db")
    study = write_manifest("数据 (1).csv", write_study(".", ["张三", "Jörg", "01", "left out"]))
    words = [*QUICK, *study, "output_dir=Ergebnisse für (1)", "dataset.subjects=[张三,Jörg,01]"]
    assert "3 subjects" in cli(*words).out
    assert cli("-m", *words, "seed=0,1").status == 0
    assert len(list(Path("Ergebnisse für (1)").glob("*_sweep_*/*/results.json"))) == 2
