"""The settings that the data decides. A run stores them as if they had been given."""

from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import Any

import pandas as pd

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import enumerated
from eegbench.features.prepared import PreparedData
from eegbench.runner.settings import Settings
from eegbench.runs.stored import NO_ADAPTATION
from eegbench.splits import Fold
from eegbench.training.budget import budget_of, usual_steps


def settled(settings: Settings, data: PreparedData, folds: Sequence[Fold], findings: Findings) -> Settings:
    """Fill in what is `auto`. `folds` are all of the split, so that the choice of some changes nothing."""
    values: dict[str, Any] = {}
    if settings.general.selection == "auto":
        values["selection"] = "refit" if settings.split.tests and any(fold.refit for fold in folds) else "validation"
    return settings.with_values(values | _scale(settings, data, folds, findings))


def _scale(settings: Settings, data: PreparedData, folds: Sequence[Fold], findings: Findings) -> dict[str, Any]:
    """If the classes are clearly unequal, weigh them alike in scoring and in training."""
    sizes = Counter[tuple[str, str]]()
    for trial in [trial for fold in folds for trial in fold.test] or data.trials:
        sizes[trial.subject, trial.label] += trial.kept
    is_unequal = settings.task.are_unequal(pd.Series(sizes))

    metric = settings.general.metric
    weighs = settings.general.model["balance_classes"]
    done = []
    if metric == "auto":
        metric = settings.task.usual_metric(pd.Series(sizes))
        done += ["scores are balanced accuracy"] if is_unequal else []
    if weighs == "auto":
        weighs = is_unequal and metric == settings.task.scale
        done += ["training weighs the classes alike"] if weighs else []
    if done:
        findings.notes.append(
            f"The classes' samples are unequal, so {', and '.join(done)}. For plain accuracy, set metric=accuracy."
        )
    return {"metric": metric, "model.balance_classes": weighs}


def with_length(settings: Settings, data: PreparedData, folds: Sequence[Fold], *, at_once: bool) -> Settings:
    """Say how long the model trains: `steps` is set if it counts in steps, and `trainer.max_epochs` has the rounds."""
    if at_once:
        once = {"steps": None, "trainer.max_epochs": 1, "trainer.min_epochs": None}
        return settings.with_values(once | {"trainer.check_val_every_n_epoch": 1})

    steps = settings.general.steps
    trainer = settings.general.trainer
    if not steps and not trainer.get("max_epochs"):
        windows = [sum(trial.kept for trial in fold.labelled) for fold in folds]
        steps = usual_steps(median(windows or [0]) * data.window_seconds)
    budget = budget_of(steps, trainer)
    if budget.first_choice >= budget.rounds:
        unit = "rounds of steps" if steps else "epochs"
        raise UserError(
            f"trainer.min_epochs={trainer['min_epochs']} is more than the {budget.rounds} {unit} that a fold trains "
            "for.\nGive a trainer.max_epochs that is at least as large, and no steps."
        )
    return settings.with_values({"steps": steps, "trainer.max_epochs": budget.rounds})


def without_what_needs_steps(settings: Settings, findings: Findings) -> Settings:
    """A model that is fitted at once neither adapts nor starts from weights, and its run must not claim to."""
    general = settings.general
    idle = ["the adaptation"] if general.adaptation["_target_"] != NO_ADAPTATION["_target_"] else []
    idle += ["the weights of init_from"] if general.init_from else []
    if idle:
        findings.notes.append(f"model={settings.name('model')} does not use {enumerated(idle)}.")
    return settings.with_values({"adaptation": dict(NO_ADAPTATION), "init_from": None, "freeze": False})
