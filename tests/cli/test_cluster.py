import signal
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import torch
from submitit.core.utils import UncompletedJobError

import eegbench
from eegbench.cli import cluster
from eegbench.config.compose import compose
from eegbench.core.errors import TrainingError
from eegbench.core.terminal import Terminal
from eegbench.runner import gpus, resources
from eegbench.runner.plan import make_plan
from eegbench.runner.stored_folds import StoredFolds
from eegbench.training.epoch_choice import EpochChoice
from tests.support import QUICK, SMALL_DEMO, settings_of


@pytest.fixture
def handlers():
    before = {number: signal.getsignal(number) for number in (signal.SIGUSR2, signal.SIGTERM)}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.mark.parametrize("ending", [UncompletedJobError("timed out"), SystemExit(-1)], ids=["ended", "requeued"])
def test_sigterm_is_sat_out_and_the_launchers_signal_ends_the_job_not_just_a_fold(run, handlers, monkeypatch, ending):
    def end(*_):
        raise ending

    heard = []
    signal.signal(signal.SIGUSR2, end)
    signal.signal(signal.SIGTERM, lambda *_: heard.append("SIGTERM"))

    def send(self, trainer, model):
        signal.raise_signal(signal.SIGUSR2 if heard else signal.SIGTERM)

    monkeypatch.setattr(EpochChoice, "on_train_epoch_start", send)
    with pytest.raises(type(ending)), cluster.ending_on_signal():
        run(*SMALL_DEMO, "resume=false", "hydra.run.dir=r")
    results = eegbench.load_run("r").results
    assert (results["status"], results["failures"], heard) == ("interrupted", [], ["SIGTERM"])


def test_slurm_jobs_requeue_unless_the_user_says_otherwise():
    slurm, never = "hydra/launcher=submitit_slurm", "hydra.launcher.max_num_timeout=0"
    found = [cluster.requeueing(compose(words), words) for words in ([slurm], [slurm, never], [])]
    assert found == [["hydra.launcher.max_num_timeout=20"], [], []]


@pytest.mark.parametrize(
    ("trainer", "count", "mps", "environment", "jobs"),
    [
        ({}, 0, False, {}, 16),
        ({}, 4, False, {}, 12),
        ({"accelerator": "cpu"}, 4, True, {}, 16),
        ({}, 8, False, {}, 16),
        ({"devices": [0]}, 1, False, {}, 3),
        ({"devices": [2]}, 4, False, {}, 3),
        ({"devices": "auto"}, 1, False, {}, 3),
        ({}, 0, True, {}, 1),
        ({"accelerator": "mps"}, 0, True, {}, 1),
        ({}, 0, False, {"CPUS_PER_TASK": "8", "MEM_PER_CPU": "600"}, 3),
        ({}, 0, False, {"CPUS_ON_NODE": "4", "MEM_PER_NODE": "0"}, 4),
    ],
)
def test_jobs_auto_goes_by_devices_cores_and_memory(monkeypatch, trainer, count, mps, environment, jobs):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: count)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: mps)
    monkeypatch.setattr(resources.joblib, "cpu_count", lambda: 16)
    monkeypatch.setattr(resources, "WORKER_BYTES", 2**20)
    for name, value in environment.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    if "MEM_PER_CPU" in environment:
        monkeypatch.setattr(resources, "WORKER_BYTES", 1500 * 2**20)
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda gpu: (7 * 2**30, 8 * 2**30))
    assert resources.count_jobs("auto", 1, 99, {"accelerator": "auto", "devices": 1} | trainer) == jobs


def test_a_model_that_is_fitted_at_once_gets_all_cores_beside_a_gpu(monkeypatch, outputs):
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    monkeypatch.setattr(resources.joblib, "cpu_count", lambda: 3)
    monkeypatch.setattr(resources, "WORKER_BYTES", 2**20)
    plan = make_plan(
        settings_of("model=svm", *SMALL_DEMO, "resume=false", f"output_dir={outputs}"), Terminal(quiet=True)
    )
    assert StoredFolds(plan).jobs == 3


def test_no_gpu_gets_a_second_fold_while_another_has_none(monkeypatch, tmp_path):
    """Each holder stands for a worker of any command. GPU 2 is filled by somebody else's work."""
    monkeypatch.setattr(gpus, "gettempdir", lambda: tmp_path)
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda gpu: ([8, 9, 1][gpu] * 2**30, 0))
    monkeypatch.setattr(torch.cuda, "get_device_properties", lambda gpu: SimpleNamespace(uuid=f"GPU-{gpu}"))
    with ExitStack() as held:
        assert [held.enter_context(gpus.least_busy([0, 1, 2])) for _ in range(4)] == [1, 0, 1, 0]


def test_a_gpu_that_runs_out_of_memory_gets_advice(run, monkeypatch):
    def exhausted(*arguments):
        raise torch.OutOfMemoryError("CUDA out of memory")

    monkeypatch.setattr("eegbench.runner.workers.run_fold", exhausted)
    with pytest.raises(TrainingError, match=r"jobs=1.*model\.batch_size"):
        run(*SMALL_DEMO, "resume=false", "folds=0")


def test_a_python_on_which_hydras_command_line_fails_is_named(cli, monkeypatch):
    def broken():
        raise ValueError("badly formed help string")

    monkeypatch.setattr("hydra._internal.utils.get_args_parser", broken)
    status, _, err = cli("-m", *QUICK, "seed=0,1")
    assert (status, "Use Python 3.11 to 3.13" in err) == (2, True)
