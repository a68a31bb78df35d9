"""`experiment=shortcuts`: a model's sound score, beside what each of the field's usual shortcuts would claim."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from eegbench.comparison.estimates import estimate_difference, estimate_score
from eegbench.comparison.scored import Scored, scored_alone
from eegbench.config.command import JobConfig
from eegbench.core.terminal import Terminal
from eegbench.report.study_answers import shortcuts_answer
from eegbench.runner.plan import Plan
from eegbench.runs.naming import typed
from eegbench.runs.run import Run
from eegbench.studies.study import Study

SOUND = "sound protocol"


@dataclass(frozen=True, eq=False)
class _Shortcut:
    """A row of the table."""

    job: str  # the name of the run that it reads
    title: str
    values: dict[str, Any]
    mark: str
    peeks: bool = False  # whether it claims the best test epoch


_NONE = _Shortcut("sound", SOUND, {}, "")
_PEEKING = _Shortcut("sound", "best test epoch", {"audit.peek": True}, "leaky", peeks=True)
_OWN_STATISTICS = _Shortcut("subject", "each subject's own normalisation", {"normalize": "subject"}, "transductive")
_SMOOTHING = _Shortcut("smoothed", "smoothing over whole trials", {"features.smoothing": "lds"}, "not causal")
_MIXING = _Shortcut("mixed", "windows shuffled before the split", {"audit.mix_windows": True}, "leaky")


def run_shortcuts(words: Sequence[str], terminal: Terminal) -> pd.DataFrame:
    study = Study(words, terminal)
    keys = [key for shortcut in (_OWN_STATISTICS, _SMOOTHING, _MIXING, _PEEKING) for key in shortcut.values]
    study.command.refuse(keys, "it is one of the shortcuts, which each get a row")
    config = _without_shortcuts(study)
    sound = study.job("sound", config.with_values(_PEEKING.values))

    can_smooth = not sound.plan.settings.input.seconds and not sound.plan.access.whole_trial_smoothing
    singles = [_OWN_STATISTICS, _SMOOTHING, _MIXING] if can_smooth else [_OWN_STATISTICS, _MIXING]
    all_values = {key: value for shortcut in (_PEEKING, *singles) for key, value in shortcut.values.items()}
    together = _Shortcut("together", "all together", all_values, "leaky", peeks=True)
    others = [study.job(shortcut.job, config.with_values(shortcut.values)) for shortcut in (*singles, together)]

    plain = sound.plan.settings.task.plain
    with study.running([sound, *others]) as finished:
        study.require_success()
        runs = {job.name: run for job, run in finished.items()}
        claims = {shortcut: _claim(shortcut, runs[shortcut.job]) for shortcut in (_NONE, _PEEKING, *singles, together)}
        table = _table(claims, plain).assign(chance=finished[sound].summary.chance)
        subjects = [claim.subjects[plain] for claim in claims.values()]
        answer = shortcuts_answer(table, subjects, finished[sound], _notes(sound.plan))
        study.files += answer.publish(study.folder, terminal)
    return table


def _without_shortcuts(study: Study) -> JobConfig:
    """Return the command's config with no shortcut, and with as little smoothing as the data allows."""
    config = study.command.config()
    settings = study.start_from(config)
    config = config.with_values({"normalize": "train", "audit.mix_windows": False, "pictures": False})
    if settings.general.metric == "auto":  # the claims that it explains are plain accuracies
        config = config.with_values({"metric": settings.task.plain})
    data = study.plan(config.with_values(_PEEKING.values).settings()).data
    if data.recipe.smoothing == "none":
        return config
    return config.with_values({"features.smoothing": settings.dataset.least_smoothing if data.supplied else "none"})


def _notes(sound: Plan) -> list[str]:
    model = sound.settings.name("model")
    notes = []
    if sound.settings.input.seconds:
        notes.append(f"{model} reads signals, so there are no features to smooth.")
    if sound.access.whole_trial_smoothing:
        notes.append("The supplied features are smoothed over whole trials in every row. Set dataset.source=signals.")
    if sound.access.causal_smoothing:
        notes.append(
            "The supplied features are all smoothed, so the first row has those with a moving average. "
            "For none, set dataset.source=signals."
        )
    if sound.checked_model.at_once:
        notes.append(f"{model} is fitted at once, so it has no best epoch to pick.")
    return notes


def _claim(shortcut: _Shortcut, run: Run) -> Scored:
    """No predictions are kept of the best test epoch, so the trials of a row that peeks are those of the tested one."""
    scored = scored_alone(run)
    if shortcut.peeks:
        plain = run.task.plain
        return replace(scored, subjects=scored.subjects.assign(**{plain: run.subjects[f"peek_{plain}"]}))
    return scored


def _table(claims: dict[_Shortcut, Scored], metric: str) -> pd.DataFrame:
    rows = []
    for shortcut, claim in claims.items():
        score = estimate_score(claim, metric)
        gain = estimate_difference(claim, claims[_NONE], metric)
        rows.append(
            {
                "protocol": shortcut.title,
                "setting": " ".join(f"{key}={typed(value)}" for key, value in shortcut.values.items()),
                "marks": shortcut.mark,
                metric: score.mean,
                f"{metric}_std": score.deviation,
                "gain": gain.mean,
                "gain_low": gain.low,
                "gain_high": gain.high,
            }
        )
    return pd.DataFrame(rows)
