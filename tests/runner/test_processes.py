"""Real processes: killed, interrupted, and started together."""

import signal
import subprocess
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from mlflow import MlflowClient

import eegbench
from eegbench.core import processes
from eegbench.runs.run import run_folders
from tests.support import COMMAND, QUICK, SMALL_DEMO

pytestmark = pytest.mark.tracked
WORK = (
    *QUICK,
    "dataset.n_subjects=4",
    "dataset.seconds=8",
    "model=cugcn",
    "model.patience=null",
    "trainer.max_epochs=10",
)


def statuses(folder):
    client = MlflowClient(f"sqlite:///{Path(folder).absolute()}/mlflow.db")
    runs = client.search_runs([client.get_experiment_by_name("eegbench").experiment_id], "tags.level = 'run'")
    return {Path(run.data.tags["folder"]).name: run.info.status for run in runs}


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_a_run_ended_half_way_leaves_no_worker_and_resumes_to_the_same_predictions(run, outputs, ending):
    words, name = [*WORK, f"seed={int(ending)}"], ending.name
    command = [*COMMAND, *words, "jobs=2", f"output_dir={outputs}", f"hydra.run.dir={name}"]

    def default_interrupt():  # a shell starts background jobs, such as this test run, with Ctrl-C ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, preexec_fn=default_interrupt, **pipes) as process:
        next(line for line in process.stdout if line.startswith("[2/8]"))
        workers = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(ending)
        _, errors = process.communicate(timeout=60)
    assert len(workers) >= 2
    for _ in range(200):
        if not (left := [worker for worker in workers if worker.is_running() and worker.status() != "zombie"]):
            break
        time.sleep(0.1)
    assert not left
    if ending == signal.SIGINT:
        assert (process.returncode, "Traceback" in errors) == (130, False)
        assert not eegbench.load_run(name).complete
    else:
        assert not Path(name, "results.json").exists()

    resumed = run(*words)
    assert 2 <= resumed.results["folds_reused"] < 8
    assert statuses(outputs)[name] == "KILLED"
    undisturbed = run(*words, "resume=false")  # in one process, where the reused folds came from two
    assert (resumed.folder / "predictions.csv").read_bytes() == (undisturbed.folder / "predictions.csv").read_bytes()


def test_four_commands_started_together_on_an_empty_folder_all_succeed_quietly():
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    processes = [subprocess.Popen([*COMMAND, *QUICK, *SMALL_DEMO, f"seed={n // 2}"], **pipes) for n in range(4)]
    assert [(process.communicate()[1], process.returncode) for process in processes] == [(b"", 0)] * 4
    runs = [eegbench.load_run(folder) for folder in run_folders(Path("outputs"))]
    assert [each.complete for each in runs] == [True] * 4
    logged = {each.summary.mlflow_run_id for each in runs}  # one that finds its result logged shares that run
    assert list(statuses("outputs").values()) == ["FINISHED"] * len(logged)


def test_repeating_a_finished_command_gives_the_same_folder(run, outputs):
    words = [*QUICK, *SMALL_DEMO, "pictures=true", "model.c=auto", f"output_dir={outputs}"]
    first = run(*words)
    subprocess.run([*COMMAND, *words, "hydra.run.dir=again"], check=True, capture_output=True)
    for name in ("predictions.csv", "folds.csv", "pictures/confusion_matrix.png", "weights/fold_2.pt"):
        assert Path("again", name).read_bytes() == (first.folder / name).read_bytes()
    assert eegbench.load_run("again").results["key"] == first.results["key"]


@pytest.mark.parametrize(
    "pool",
    [
        lambda *given: processes.forked(*given, started=lambda: None, impatient=True),
        lambda *given: processes.spawned(*given, 1, ""),
    ],
    ids=["forked", "spawned"],
)
def test_a_pool_does_all_its_work_and_reports_a_killed_worker(pool):
    assert sorted(pool(abs, [-1, -2, -3], 2)) == [1, 2, 3]
    with pytest.raises(eegbench.TrainingError, match="a worker was killed"):
        list(pool(signal.raise_signal, [signal.SIGKILL], 2))


def test_workers_finish_although_the_model_sets_its_own_threads(outputs):
    Path("threaded.py").write_text(
        "import torch\nfrom eegbench.models.baselines import Linear\n"
        "class Threaded(Linear):\n"
        "    def forward(self, x):\n"
        "        torch.set_num_threads(2)\n"
        "        return super().forward(x) + 0 * torch.ones(10**6).exp().sum()\n"
    )
    words = [*QUICK, *SMALL_DEMO, "model._target_=threaded.Threaded", "jobs=2", f"output_dir={outputs}"]
    subprocess.run([*COMMAND, *words], check=True, capture_output=True, timeout=120)  # which ends only a hang


def test_forked_workers_go_on_while_the_parent_is_busy_with_a_result():
    files = [Path(f"{number}.done") for number in range(6)]
    with closing(processes.forked(Path.touch, files, 2, started=lambda: None, impatient=True)) as results:
        next(results)
        for _ in range(200):
            if all(map(Path.exists, files)):
                break
            time.sleep(0.1)
        assert all(map(Path.exists, files))
        assert len(list(results)) == 5


def test_a_workers_own_error_reaches_the_parent_as_it_is():
    def work(number):
        raise ValueError(f"task {number}")

    with pytest.raises(ValueError, match="task"):
        list(processes.forked(work, [1, 2], 2, started=lambda: None, impatient=True))
