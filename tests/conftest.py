import functools
import gc
import os
import shutil
import sys
from collections import namedtuple
from pathlib import Path
from unittest.mock import create_autospec

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

import eegbench
from eegbench.cli.main import main
from tests.support import GATED, QUICK

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ.setdefault("OMP_NUM_THREADS", "1")  # the tests run two at a time

sys.path.append(str(Path(__file__).with_name("stand_ins")))  # last, so that an installed library wins

gc.set_threshold(50_000)  # as the command does

Reply = namedtuple("Reply", "status out err")


@pytest.fixture(autouse=True)
def _own_surroundings(monkeypatch, tmp_path, request):
    """No test may touch the developer's MLflow server, data or working folder."""
    for name in ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME", "EEGBENCH_DATA", "FORCE_COLOR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)
    if not request.node.get_closest_marker("tracked"):
        monkeypatch.setattr("eegbench.runs.tracking.store.connect", lambda uri: (no_client(), "0"))
    yield
    if no_client.cache_info().currsize:
        no_client().reset_mock()


@functools.cache
def no_client():
    """Stands in for MLflow's client in the tests that are not marked `tracked`. It takes only that client's calls."""
    from mlflow import MlflowClient

    client = create_autospec(MlflowClient, instance=True)
    client.search_runs.return_value = []
    client.create_run.return_value.info.run_id = "0" * 32
    client.get_run.return_value.info.artifact_uri = ""
    return client


@pytest.fixture(autouse=True)
def _own_modules(monkeypatch, tmp_path):
    """The modules that a test has written and imported must not stand in for those of a later one."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    before = set(sys.modules)
    yield
    for name in set(sys.modules) - before:
        if str(getattr(sys.modules[name], "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture(scope="session")
def outputs(tmp_path_factory):
    """One output folder for most tests, since making an MLflow store takes seconds."""
    return tmp_path_factory.mktemp("outputs")


@pytest.fixture(scope="session")
def run(outputs):
    """Run an experiment, by default a brief one with the linear model, and return the Run."""
    return lambda *words, **more: eegbench.run(*QUICK, f"output_dir={outputs}", *words, quiet=True, **more)


@pytest.fixture
def cli(capsys):
    """Run the command in this process, and return its status and what it printed."""

    def call(*words):
        capsys.readouterr()
        status = main([str(word) for word in words])
        return Reply(status, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("EEGBENCH_TEST_DATA")
    if not folder:
        pytest.skip("EEGBENCH_TEST_DATA does not name a folder of real recordings")
    return Path(__file__).parents[1] / folder


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """A folder with small simulated copies of the gated data sets, for EEGBENCH_DATA."""
    base = tmp_path_factory.getbasetemp()
    shared = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "gated"  # made once for all workers
    shared.mkdir(exist_ok=True)
    for name in GATED:
        with FileLock(shared.with_name(f"{name}.lock")):
            if not (shared / name).exists():
                words = f"dataset={name}", f"dataset.root={shared / name}", "dataset.subjects=[1,2,3]"
                assert main(["simulate", *words, "simulate.seconds=8"]) == 0
    return shutil.copytree(shared, tmp_path_factory.mktemp("simulated"), copy_function=os.link, dirs_exist_ok=True)


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are made, but their files stay empty. For tests of other things that would render dozens."""

    def save(figure, target, *_, **__):
        if isinstance(target, Path):
            target.touch()

    monkeypatch.setattr("eegbench.report.pictures.canvas.save", save)
