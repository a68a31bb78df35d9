"""`experiment=calibration`: what a new person gets from a model, by what is known of them beforehand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from eegbench.comparison.estimates import estimate_score
from eegbench.comparison.scored import scored_alone
from eegbench.core.errors import UserError
from eegbench.core.terminal import Terminal
from eegbench.report.study_answers import calibration_answer
from eegbench.runner.plan import Plan
from eegbench.runner.prepared_folds import require_folds
from eegbench.runs.run import Run
from eegbench.splits import CrossSession, SubjectDependent, SupervisedAdaptation, TrialKFold
from eegbench.studies.study import Job, Study, reason_of
from eegbench.tasks.scores import SCORES
from eegbench.training.normalisation import PERSONAL

_KNOWS_THE_SUBJECT = (SubjectDependent, TrialKFold, CrossSession, SupervisedAdaptation)


@dataclass(frozen=True)
class _Case:
    """A row of the table."""

    name: str  # of its job
    known: str  # of the new person
    kind: str  # its line in the chart
    normalize: str
    trials: int  # of each class
    labels: bool = False
    only_class: str | None = None

    @property
    def values(self) -> dict[str, Any]:
        values: dict[str, Any] = {"normalize": self.normalize, "split.calibration_trials": self.trials}
        if self.labels:
            values["split.calibration_labels"] = True
        if self.only_class:
            values["split.calibration_classes"] = [self.only_class]
        return values


def _cases(trials: int, classes: Sequence[str], normalize: str) -> list[_Case]:
    cases = [_Case("nothing", "nothing", "without labels", "train", trials)]
    of_each = ""
    if len(classes) > 1:
        of_each = " of each class"
        cases.append(
            _Case("one_class", f"the first trial of {classes[0]}", "one class", normalize, 1, only_class=classes[0])
        )
    for count in range(1, trials + 1):
        first = f"the first trial{of_each}" if count == 1 else f"the first {count} trials{of_each}"
        cases.append(_Case(f"unlabelled_{count}", f"{first}, without labels", "without labels", normalize, count))
        cases.append(_Case(f"labelled_{count}", f"{first}, with labels", "with labels", normalize, count, labels=True))
    return [*cases, _Case("transductive", "all their trials, the tested ones too", "transductive", normalize, 0)]


def run_calibration(words: Sequence[str], terminal: Terminal) -> pd.DataFrame:
    study = Study(words, terminal)
    command = study.command
    command.refuse(["split.calibration_labels", "split.calibration_classes"], "each of its values gets a row")
    command.refuse(["audit.mix_windows"], "a leaky run says nothing of a new person")
    config = command.config()
    settings = study.start_from(config)
    trials = settings.calibration.calibration_trials
    if not trials:
        raise UserError("experiment=calibration needs split.calibration_trials=1 or more.")
    if isinstance(settings.split, _KNOWS_THE_SUBJECT) and "split" not in command.keys:
        config = command.config(split="loso")
    normalize = settings.general.normalize if settings.general.normalize in PERSONAL else "subject"
    # Every model takes labelled calibration trials, so a refusal here is a mistake in the input.
    labelled = config.with_values({"normalize": normalize, "split.calibration_labels": True, "folds": "all"})
    with_labels = study.plan(labelled.settings())

    cases: dict[Job, _Case] = {}
    for case in _cases(trials, with_labels.data.layout.classes, normalize):
        values = case.values | {"pictures": False}
        if case.labels and settings.general.folds is not None:
            values["folds"] = _folds_by_subject(with_labels, settings.general.folds)
        try:
            cases[study.job(case.name, config.with_values(values))] = case
        except UserError as error:
            terminal.say(f"note: no row for {case.known}: {reason_of(error)}", "dim")
    with study.running(list(cases)) as runs:
        study.require_success()
        table = _table(cases, runs)
        finished = list(runs.values())
        answer = calibration_answer(table, finished[0], ends_transductive=finished[-1].access.transductive)
        study.files += answer.publish(study.folder, terminal)
    return table


def _folds_by_subject(plan: Plan, wanted: Sequence[int]) -> list[int]:
    """With calibration labels each subject gets a fold. Return those that lie within the split's own wanted folds."""
    of_the_split = plan.settings.split.folds(plan.data.trials, validate=False)
    require_folds(wanted, of_the_split)
    tested = {trial.key for number in wanted for trial in of_the_split[number].test}
    return [fold.number for fold in plan.all_folds if fold.test[0].key in tested]


def _known_seconds(plan: Plan) -> float:
    """Return how much of a tested subject's EEG a plan knows beforehand, on average."""
    if plan.settings.general.normalize not in PERSONAL:
        return 0.0
    known = {trial.key: trial for fold in plan.folds for trial in fold.calibration or fold.test}.values()
    return plan.data.window_seconds * sum(trial.windows for trial in known) / len({trial.subject for trial in known})


def _table(cases: dict[Job, _Case], runs: dict[Job, Run]) -> pd.DataFrame:
    """Score every run on the trials that all of them test."""
    tested = [set(pd.MultiIndex.from_frame(run.predictions[["subject", "session", "trial"]])) for run in runs.values()]
    common = set.intersection(*tested)
    rows = []
    for job, run in runs.items():
        metric = run.settings.metric
        scored = scored_alone(run, only=common)
        estimate = estimate_score(scored, metric)
        rows.append(
            {
                "known": cases[job].known,
                "kind": cases[job].kind,
                "seconds": _known_seconds(job.plan),
                metric: estimate.mean,
                "low": estimate.low,
                "high": estimate.high,
                "chance": scored.means[SCORES[metric].chance],
            }
        )
    return pd.DataFrame(rows)
