"""`experiment=calibration`: what a new person gets from a model, by what is known of them beforehand."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegbench.comparison import statistics
from eegbench.config.overrides import from_python
from eegbench.errors import TrainingError, UserError
from eegbench.normalisation import PERSONAL
from eegbench.results import scores
from eegbench.results.naming import key_of
from eegbench.results.run import Run
from eegbench.runner.plan import Plan, require_folds
from eegbench.splits import CrossSession, SubjectDependent, SupervisedAdaptation, TrialKFold
from eegbench.studies.answer import Answer
from eegbench.studies.study import Job, Study
from eegbench.terminal import Terminal, percent

_TRIAL = ["subject", "session", "trial"]
_KNOWS_THE_SUBJECT = (SubjectDependent, TrialKFold, CrossSession, SupervisedAdaptation)


@dataclass(frozen=True)
class _Case:
    name: str  # of its job
    known: str
    kind: str
    words: tuple[str, ...]


def _cases(trials: int, first_class: str, normalize: str) -> list[_Case]:
    own, count = f"normalize={normalize}", "split.calibration_trials={}".format
    alone = f"split.calibration_classes={from_python([first_class])}"
    cases = [
        _Case("nothing", "nothing", "without labels", ("normalize=train", count(trials))),
        _Case("one_class", f"the first trial of {first_class}", "one class", (own, count(1), alone)),
    ]
    for number in range(1, trials + 1):
        first, words = f"the first {'trial' if number == 1 else f'{number} trials'} of each class", (own, count(number))
        cases += [
            _Case(f"unlabelled_{number}", f"{first}, without labels", "without labels", words),
            _Case(
                f"labelled_{number}", f"{first}, with labels", "with labels", (*words, "split.calibration_labels=true")
            ),
        ]
    return [*cases, _Case("transductive", "all their trials, the tested ones too", "transductive", (own, count(0)))]


def run_calibration(words: Sequence[str], terminal: Terminal) -> pd.DataFrame:
    study = Study(words, terminal)
    study.refuse(["split.calibration_labels", "split.calibration_classes"], "each of its values gets a row")
    study.refuse(["audit.mix_windows"], "a leaky run says nothing of a new person")
    settings = study.settle(study.words)
    if not (trials := settings.calibration.calibration_trials):
        raise UserError("experiment=calibration needs split.calibration_trials=1 or more.")
    base = [word for word in study.words if key_of(word) not in ("normalize", "split.calibration_trials")]
    base += ["split=loso"] * (isinstance(settings.split, _KNOWS_THE_SUBJECT) and "split" not in study.keys)
    normalize = settings.general.normalize if settings.general.normalize in PERSONAL else "subject"
    labelled = f"split.calibration_trials={trials}", "split.calibration_labels=true"
    whole = [word for word in base if key_of(word) != "folds"]
    by_subject = study.plan([*whole, *labelled, f"normalize={normalize}"])  # every model takes this
    classes = by_subject.data.layout.classes
    own_folds = _folds_by_subject(by_subject, settings.general.folds)

    cases: dict[Job, _Case] = {}
    for case in _cases(trials, classes[0], normalize):
        try:
            start = [*whole, *own_folds] if case.kind == "with labels" else base
            cases[Job(case.name, study.plan([*start, *case.words, "pictures=false"]))] = case
        except UserError as error:
            terminal.say(f"note: no row for {case.known}: {' '.join(error.problems[0].split())}", "dim")
    with study.running(list(cases)) as runs:
        if study.failures:
            raise TrainingError("\n".join(study.failures))
        table, first = _table(cases, runs), next(iter(runs.values()))
        _answer(table, first).publish(study, "calibration", first)
    return table


def _folds_by_subject(plan: Plan, wanted: Sequence[int] | None) -> list[str]:
    """With calibration labels each subject gets a fold. Return the word that picks those within the wanted folds."""
    if wanted is None:
        return []
    of_the_split = plan.settings.split.folds(plan.data.trials, validate=False)
    require_folds(wanted, of_the_split)
    tested = {trial.key for number in wanted for trial in of_the_split[number].test}
    return [f"folds={from_python([fold.number for fold in plan.all_folds if fold.test[0].key in tested])}"]


def _seconds(plan: Plan) -> float:
    """Return how much of a tested subject's EEG a plan knows beforehand, on average."""
    if plan.settings.general.normalize not in PERSONAL:
        return 0.0
    known = {trial.key: trial for fold in plan.folds for trial in fold.calibration or fold.test}
    return plan.data.window_seconds * sum(t.windows for t in known.values()) / len({key[0] for key in known})


def _table(cases: dict[Job, _Case], runs: dict[Job, Run]) -> pd.DataFrame:
    """Score every run on the trials that all of them test."""
    tested = {job: pd.MultiIndex.from_frame(run.predictions[_TRIAL]) for job, run in runs.items()}
    common, rows = list(set.intersection(*map(set, tested.values()))), []
    for job, run in runs.items():
        subjects = scores.by_subject(scores.fold_scores(run.predictions[tested[job].isin(common)]))
        metric, shared = run.config["metric"], statistics.Shared(run.subjects_train)
        low, high = np.clip(statistics.interval(subjects[metric].to_numpy(), shared), 0, 1)
        described = {"known": cases[job].known, "kind": cases[job].kind, "seconds": _seconds(job.plan)}
        found = {metric: subjects[metric].mean(), "low": low, "high": high}
        rows.append(described | found | {"chance": subjects[scores.CHANCE[metric]].mean()})
    return pd.DataFrame(rows)


def _answer(table: pd.DataFrame, run: Run) -> Answer:
    from eegbench.pictures.calibration import by_seconds

    metric, seconds = run.config["metric"], run.data["layout"]["windows"] * run.data["recipe"]["window"]
    header = ["what is known of the new person", "seconds", f"{scores.TITLES[metric]} % [95% interval]"]
    rows = [
        [row["known"], f"{row['seconds']:.0f}", percent(row[metric]) + statistics.span(row["low"], row["high"])]
        for row in table.to_dict("records")
    ]
    chance = percent(table["chance"][0])
    note = f"Every row is scored on the same trials, in samples of {seconds:g} s; chance is {chance}%."
    note += " The last row is transductive, and no new user can have it." * ("transductive" in set(table["kind"]))
    return Answer(table, (header, rows, 1), lambda: by_seconds(table, metric), note)
