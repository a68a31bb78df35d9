"""One command, from its plan to its finished run."""

from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from eegbench.core.errors import TrainingError, UserError
from eegbench.core.terminal import Terminal
from eegbench.core.text import counted
from eegbench.report.words import amount
from eegbench.runner.description import describe_data, describe_training, show_losses
from eegbench.runner.plan import Plan, make_plan
from eegbench.runner.progress import TrainingProgress
from eegbench.runner.recorder import Recorder, SweepJob
from eegbench.runner.settings import Settings
from eegbench.runner.stored_folds import StoredFolds
from eegbench.runs import naming
from eegbench.runs.record import Status
from eegbench.runs.run import Run
from eegbench.runs.tracking.tracker import Tracker
from eegbench.runs.writer import LOG, check_free, claimed


class NothingToSearchOn(UserError):
    """Ends a whole search, where any other refusal costs one trial."""


def run_experiment(
    settings: Settings, folder: Path, terminal: Terminal, *, job: SweepJob | None = None, search: bool = False
) -> Run:
    """Train the folds that are not yet stored, and write the results."""
    check_free(folder)
    plan = make_plan(settings, terminal)
    if search and plan.marks.leaky:
        raise NothingToSearchOn(
            "audit.mix_windows leaks into the validation data too, so a search would reward remembering trials.\n"
            "Set audit.mix_windows=false."
        )
    if search and not all(fold.validation for fold in plan.folds):
        raise NothingToSearchOn(
            "a search needs validation data, because choosing settings by test scores inflates them.\n"
            "Set selection=validation."
        )
    return execute(plan, folder, terminal, job)


def execute(plan: Plan, folder: Path, terminal: Terminal, job: SweepJob | None = None) -> Run:
    recorder = Recorder(plan, folder, terminal, job)
    tracker = Tracker(plan.settings.output_dir, recorder.warn)
    with claimed(folder):
        folds = StoredFolds(plan, folder)
        recorder.start(tracker, [] if folds.missing else list(map(folds.entry, folds.reused)))
        try:
            terminal.facts(describe_data(plan.settings, plan.data) | describe_training(folds))
            show_losses(plan.data, terminal)
            terminal.findings(plan.findings)
            terminal.say()
            _collect(folds, recorder, terminal)
        except BaseException as error:
            with suppress(OSError):  # the disk may be what failed
                recorder.finish("failed" if isinstance(error, Exception) else "interrupted", draw=False)
            raise
        status: Status = "complete" if len(plan.folds) == len(plan.all_folds) else "partial"
        run = recorder.finish("failed" if recorder.failures else status, draw=plan.settings.general.pictures)
    if recorder.failures:
        kept = f"{run.summary.folds_done} of {counted(len(plan.folds), 'fold')} finished; see {folder / LOG}"
        raise TrainingError("\n".join([*recorder.failures, kept]))
    return run


def _collect(folds: StoredFolds, recorder: Recorder, terminal: Terminal) -> None:
    for fold in folds.reused:
        recorder.add(fold, folds.entry(fold), reused=True)
    if not folds.missing:
        return
    progress = TrainingProgress(
        len(folds.missing), terminal, on_epochs=lambda place, epochs: recorder.follow(folds.missing[place], epochs)
    )
    with progress, closing(folds.train(progress)) as outcomes:
        for count, (fold, outcome) in enumerate(outcomes, 1):
            if outcome.is_refusal:  # it would meet every fold alike
                raise UserError(outcome.error)
            if outcome.error:
                recorder.fail(fold, outcome.error, outcome.details)
                line = f"{fold} failed"
            else:
                row = recorder.add(fold, folds.entry(fold))
                line = f"{fold}: {_describe_result(row, folds.plan)}"
            if outcome.resumed:
                line += f" (went on from a checkpoint after epoch {outcome.resumed})"
            if time_left := progress.time_left():
                line += f"; {time_left}"
            terminal.say(f"[{count}/{len(folds.missing)}] {line}")


def _describe_result(row: dict[str, Any], plan: Plan) -> str:
    """`row` is the fold's in folds.csv."""
    model = plan.checked_model
    metric = plan.training.metric
    text = amount(row[metric], metric) if metric in row else "trained"
    if not model.at_once:
        text += f" at {'round' if plan.training.steps else 'epoch'} {row['epoch']}"
    for name in model.automatic:
        text += f" with {name}={naming.typed(row[naming.setting_of(name)])}"
    return text
