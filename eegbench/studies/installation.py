"""`eegbench check`: does this installation work, on this device?"""

import io
import platform
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import joblib
import numpy as np
import psutil
import torch

from eegbench.config.explanation import choices
from eegbench.core.errors import Findings, TrainingError, UserError
from eegbench.core.terminal import Terminal
from eegbench.core.text import listing
from eegbench.runner.plan import Plan
from eegbench.runner.progress import TrainingProgress
from eegbench.runner.stored_folds import StoredFolds
from eegbench.runs.tracking.tracker import Tracker
from eegbench.runs.writer import library_versions
from eegbench.studies.study import Study
from eegbench.training.checkpoints import Checkpointing
from eegbench.training.devices import on_usable_device
from eegbench.training.fold import run_fold
from eegbench.training.fold_result import FoldResult
from eegbench.training.process import computing
from eegbench.training.samples import OrderedBatches
from eegbench.training.testing import answers_of
from eegbench.training.trainer import make_trainer

_SMALL_AND_BRIEF = {
    "dataset.n_subjects": 3,
    "dataset.n_sessions": 1,
    "dataset.seconds": 8,
    "steps": 6,  # enough rounds for the candidates to pause, and for the best to go on
}
_INTERRUPTED_AFTER = 3  # rounds
_SETTINGS = ("model", "trainer", "threads", "output_dir", "hydra")
_TOLERANCE = 0.01  # of a probability; a GPU may multiply in reduced precision


@dataclass(frozen=True)
class Outcome:
    name: str
    result: str  # passed, FAILED or skipped
    detail: str
    seconds: float = 0.0


def run_check(words: Sequence[str], terminal: Terminal) -> list[Outcome]:
    """Nothing is kept, but for a deleted run in the MLflow store."""
    study = Study(words, Terminal(quiet=True), listed=("model",))
    command = study.command
    others = [key for key in command.keys if key.partition(".")[0] not in _SETTINGS or key.startswith("model.")]
    command.refuse(others, "check takes only model, trainer.*, threads and output_dir")
    models = list(map(str, command.values("model"))) or list(choices("model"))
    configs = command.configs_by_model([*models, "dgcnn", "linear"])  # a slip in a name is no fault of the installation
    settings = configs["linear"].settings()
    findings = Findings()
    trainer = make_trainer(on_usable_device(settings.general.trainer, findings), [])
    terminal.facts(_machine(trainer.strategy.root_device))
    terminal.findings(findings)

    with TemporaryDirectory(prefix="eegbench-", ignore_cleanup_errors=True) as scratch:

        def plan(model: str, **values: object) -> Plan:
            return study.plan(
                configs[model].with_values({**_SMALL_AND_BRIEF, "output_dir": scratch, **values}).settings()
            )

        absent = [name for name in models if name == "braindecode" and not find_spec(name)]
        tries = {name: partial(_model, partial(plan, name)) for name in models if name not in absent}
        tries["resuming"] = partial(_resuming, partial(plan, "dgcnn"), Path(scratch, "checkpoints"))
        tries["workers"] = partial(_workers, partial(plan, "linear", jobs=2, folds=[0, 1]))
        tries["MLflow"] = partial(_store, partial(Tracker, settings.output_dir, _fail))
        outcomes = [_tried(name, tries[name]) for name in terminal.track(list(tries), "Checking")]
    outcomes += [Outcome(name, "skipped", "it is not installed") for name in absent]
    rows = [[each.name, each.result, each.detail, f"{each.seconds:.1f}"] for each in outcomes]
    terminal.table(["check", "result", "what was seen", "seconds"], rows, left=3)
    if failed := [each.name for each in outcomes if each.result == "FAILED"]:
        raise TrainingError(f"these checks failed: {listing(failed, 20)}. Paste all of the above into a bug report.")
    terminal.say("All checks passed.")
    return outcomes


def _machine(device: torch.device) -> dict[str, str]:
    versions = library_versions()
    memory = psutil.virtual_memory().total / 2**30
    name = torch.cuda.get_device_name(device) if device.type == "cuda" else platform.machine()
    return {
        "system": f"{platform.platform()}, {joblib.cpu_count()} cores, {memory:.0f} GB",
        "device": f"{device.type} ({name})",
        "versions": ", ".join(f"{library} {version}" for library, version in versions.items()),
    }


def _tried(name: str, attempt: Callable[[], str]) -> Outcome:
    started = time.perf_counter()
    try:
        result = "passed"
        detail = attempt()
    except Exception as error:  # whatever fails is the finding
        kind = "" if isinstance(error, UserError | TrainingError) else f"{type(error).__name__}: "
        result = "FAILED"
        detail = kind + " ".join(str(error).split())[:300]
    return Outcome(name, result, detail, time.perf_counter() - started)


def _fail(reason: str) -> None:
    raise TrainingError(reason)


def _agreement(found: np.ndarray, expected: np.ndarray, other: str) -> str:
    gap = float(np.abs(found - expected).max())
    if not gap <= _TOLERANCE:
        _fail(f"its probabilities differ from those of {other} by up to {gap:.2g}")
    return f"within {gap:.1g} of {other}" if gap else f"equal to {other}"


def _trained(plan: Plan, checkpointing: Checkpointing | None = None) -> tuple[FoldResult, bytes]:
    with computing(plan.settings.general.threads):
        return run_fold(plan.folds[0], plan.training, workplace=checkpointing)


def _model(planned: Callable[..., Plan]) -> str:
    """Train a fold on the device as the benchmark does, and test its stored weights again on the CPU."""
    plan = planned()
    if not plan.checked_model.at_once:
        rate = plan.settings.optimisation.lr
        plan = planned(candidates=[{"lr": rate}, {"lr": rate / 3}])
    result, weights = _trained(plan)
    chosen = next(candidate for candidate in plan.training.candidates() if candidate.values == result.chosen)
    model = chosen.model.build(plan.data.layout).eval()
    test = plan.training.samples(plan.folds[0].refitted(), chosen.normalize).test
    model.load_state_dict(torch.load(io.BytesIO(weights), weights_only=True)["state_dict"])
    on_cpu = answers_of(model, (batch.x for batch in OrderedBatches(test)), result.temperature)
    return _agreement(result.answers, on_cpu, "the stored weights on the CPU")


class _Interrupted(Exception):
    pass


def _resuming(planned: Callable[[], Plan], checkpoints: Path) -> str:
    """Interrupt a fold, let it go on from its checkpoint, and compare it with one that was left alone."""

    def interrupt(epoch: int, scores: dict[str, float]) -> None:
        if epoch > _INTERRUPTED_AFTER:
            raise _Interrupted

    plan = planned()
    with suppress(_Interrupted):
        _trained(plan, Checkpointing(checkpoints, every=0, tell=interrupt))
    checkpointing = Checkpointing(checkpoints)
    resumed = _trained(plan, checkpointing)[0]
    if not checkpointing.resumed:
        _fail("the interrupted fold found no checkpoint")
    return _agreement(resumed.answers, _trained(plan)[0].answers, "an undisturbed fold")


def _workers(planned: Callable[[], Plan]) -> str:
    plan = planned()
    folds = StoredFolds(plan)
    with TrainingProgress(len(folds.missing), Terminal(quiet=True), lambda *_: None) as progress:
        for _, outcome in list(folds.train(progress)):
            if outcome.error:
                _fail(outcome.error)
    theirs = FoldResult.load(folds.entry(plan.folds[0])).answers
    return f"{folds.jobs} at once, {_agreement(theirs, _trained(plan)[0].answers, 'this process')}"


def _store(connect: Callable[[], Tracker]) -> str:
    tracker = connect()
    run = tracker.start("eegbench check", {}, {"level": "check"})
    tracker.finish(run, "FINISHED", {"written": 1.0}, [])
    found = tracker.client.get_run(run).data.metrics
    tracker.client.delete_run(run)
    if found != {"written": 1.0}:
        _fail("a value that was written did not come back")
    return f"wrote to its {tracker.uri.partition(':')[0]} store, and read back"
