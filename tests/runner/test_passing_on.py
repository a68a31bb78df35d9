"""A stored model is safe to take from a stranger, and works where it is taken."""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import mne
import numpy as np
import psutil
import pytest
import requests
import yaml
from mlflow import MlflowClient
from mne.decoding import Scaler, Vectorizer
from pyriemann.classification import SVC
from pyriemann.estimation import Covariances
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegbench
from eegbench.core.sources import is_users_own
from tests.datasets.files import refusal
from tests.support import NAMES, SMALL_DEMO, noise, write_manifest, write_study

PLANTED = "open('marker', 'w').close()\n"


@pytest.fixture
def study():
    return write_manifest("m.csv", write_study(".", trials=4))


@pytest.mark.parametrize("config_dir", [None, "."])
@pytest.mark.parametrize("change", [{"_target_": "theirs.helper.Net"}, {"_target_": "helper.Net", "folder": "theirs"}])
def test_a_strangers_config_imports_nothing(run, study, change, config_dir, monkeypatch):
    run(*study, "folds=0", "hydra.run.dir=theirs")
    monkeypatch.syspath_prepend(Path.cwd())
    Path("theirs/helper.py").write_text(PLANTED)
    config = yaml.safe_load(Path("theirs/config.yaml").read_text())
    Path("theirs/config.yaml").write_text(yaml.safe_dump(config | {"model": config["model"] | change}))
    assert "--config-dir" in refusal(lambda: eegbench.predict("theirs", "0_0_raw.fif", config_dir=config_dir))
    assert not Path("marker").exists()


def test_the_names_in_a_stored_estimator_are_imported_only_from_a_named_folder(run, study, monkeypatch):
    Path("lab").mkdir()
    Path("lab/steps.py").write_text(f"{PLANTED}from sklearn.svm import SVC\nclass Mine(SVC): pass")
    monkeypatch.syspath_prepend("lab")
    from steps import Mine

    result = run(*study, "folds=0", model=make_pipeline(Mine()))
    Path("marker").unlink()
    del sys.modules["steps"]
    assert "steps.Mine" in refusal(eegbench.load_model, result)
    assert not Path("marker").exists()
    assert len(eegbench.predict(result, "0_0_raw.fif", config_dir="lab")) == 10


def test_a_library_outside_site_packages_is_not_the_users_own(monkeypatch):
    for name in ("libraries/big-1.dist-info/RECORD", "libraries/big.py", "lab/small.py"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()
    for folder in ("libraries", "lab"):
        monkeypatch.syspath_prepend(Path(folder).absolute())
    assert (is_users_own("big"), is_users_own("small")) == (False, True)


def test_an_option_called_weights_is_no_pretraining(run):
    assert not run(*SMALL_DEMO, "folds=0", model=KNeighborsClassifier()).access.pretrained


def test_two_pipelines_that_end_alike_have_a_row_each(run):
    runs = [
        run(*SMALL_DEMO, f"dataset.seed={seed}", f"title=set{seed}", model=make_pipeline(step, LogisticRegression()))
        for seed, step in enumerate([StandardScaler(), PCA(1)])
    ]
    assert len(eegbench.compare(runs).main.rows) == 2


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(
    "steps",
    [
        lambda: (Covariances("oas"), SVC()),
        lambda: (Scaler(scalings="mean"), Vectorizer(), LogisticRegression()),
        lambda: (Scaler(mne.create_info(list(NAMES), 128, "eeg"), {"eeg": 1.0}), Vectorizer(), LogisticRegression()),
    ],
)
def test_the_steps_of_pyriemann_and_mne_load_again(run, study, steps):
    result = run(*study, "folds=0", model=(make_pipeline(*steps()), {"axes": ["channel", "time"]}))
    expected = result.predictions.query("trial == 2")["p_tense"]
    np.testing.assert_allclose(eegbench.predict(result, "0_1_raw.fif")["p_tense"], expected, atol=1e-4)


SCRIPT = """
import sys, torch, eegbench
from eegbench.models.base import Model

class Mine(Model):
    def __init__(self, data):
        super().__init__(data)
        self.head = torch.nn.Linear(30, 2)

    def forward(self, x):
        return self.head(x.flatten(1))

words = "split=all", "normalize=subject", "trainer.max_epochs=2", "jobs=1", "pictures=false", "hydra.run.dir=final"
eegbench.run(*sys.argv[1:], *words, model=Mine, quiet=True)
"""


@pytest.mark.tracked
def test_a_scripts_final_model_answers_over_http_at_another_rate_after_calibration(study):
    Path("train.py").write_text(SCRIPT)
    subprocess.run([sys.executable, "train.py", *study], check=True)
    store = f"sqlite:///{Path('outputs/mlflow.db').absolute()}"
    final = eegbench.load_run("final").summary
    client = MlflowClient(store)
    client.create_registered_model("mine")
    client.create_model_version("mine", final.model_uri, final.mlflow_run_id)
    folder = Path("outputs/mlflow_artifacts", final.mlflow_run_id, "artifacts/model")
    assert "eegbench" not in (folder / "requirements.txt").read_text()
    assert (folder / "code/eegbench/prediction/mlflow_model.py").exists()

    calm, tense, new = (noise(seed, alpha=4.0 * (seed > 0), rate=256) for seed in range(3))
    import cloudpickle

    source = cloudpickle.loads((folder / "data/run/function.pkl").read_bytes())
    loaded = eegbench.load_model("models:/mine/1", model=source)
    expected = loaded.predict(new, rate=256, calibration=[calm, tense])

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "mlflow", "models", "serve", "-m", "models:/mine/1", "--env-manager", "local"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    surroundings = os.environ | {"MLFLOW_TRACKING_URI": store, "PATH": path, "MLFLOW_DISABLE_TELEMETRY": "true"}
    body = {"inputs": {"data": new.tolist(), "calibration": [calm.tolist(), tense.tolist()]}}
    body["params"] = {"rate": 256, "channel_names": ",".join(NAMES)}
    with subprocess.Popen([*command, "-h", "127.0.0.1", "-p", str(port)], env=surroundings) as server:
        try:
            while not is_listening(port):
                assert server.poll() is None
                time.sleep(0.2)
            reply = requests.post(f"http://127.0.0.1:{port}/invocations", json=body, timeout=60).json()
        finally:
            for process in [*psutil.Process(server.pid).children(recursive=True), server]:
                process.kill()
    np.testing.assert_allclose([row["p_tense"] for row in reply["predictions"]], expected["p_tense"], atol=1e-5)
    assert len(expected) == 10


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
