"""Training a stored run again from its folder, and saying what differs."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from eegbench.core.terminal import Terminal
from eegbench.core.text import counted, listing
from eegbench.report.words import amount
from eegbench.runner.experiment import execute
from eegbench.runner.plan import Plan, make_plan
from eegbench.runner.settings import Settings
from eegbench.runs import naming
from eegbench.runs.run import Run
from eegbench.runs.writer import CODE, check_free, run_versions

_SAMPLE = ["fold", "subject", "session", "trial", "window"]
_OF_THE_DATA = {"files": "the files", "trials": "the trials", "labels": "the labels"}


def repeat(old: Run, settings: Settings, folder: Path, terminal: Terminal) -> Run:
    check_free(folder)
    plan = make_plan(settings, terminal)
    terminal.say(f"Repeating {old.folder}. What differs:", "bold")
    differences = {
        "data": _data(old, plan),
        "settings": _changed(naming.defining(old.config), naming.defining(plan.config)),
        "versions": _changed(old.versions, run_versions()),
        "code": _code(old, plan),
    }
    terminal.facts({part: "; ".join(found) or "nothing" for part, found in differences.items()})
    terminal.say()
    new = execute(plan, folder, terminal)
    terminal.say(_outcome(old, new), "bold")
    return new


def _changed(old: Mapping[str, str], new: Mapping[str, str]) -> Iterator[str]:
    """A setting that only one release has is not a difference."""
    return (f"{key} was {old[key]} and is {new[key]}" for key in old if new.get(key, old[key]) != old[key])


def _data(old: Run, plan: Plan) -> Iterator[str]:
    new = plan.data_description()
    yield from (
        text for part, text in _OF_THE_DATA.items() if old.data["fingerprints"][part] != new["fingerprints"][part]
    )
    for kind, ours, theirs in (
        ("new or changed", new["recordings"], old.inputs.recordings),
        ("gone or changed", old.inputs.recordings, new["recordings"]),
    ):
        known = set(theirs.values())
        if names := [name for name, content in ours.items() if content not in known]:
            yield f"{kind}: {listing(names, 4)}"


def _code(old: Run, plan: Plan) -> Iterator[str]:
    copies = old.folder / CODE
    kept = {file.relative_to(copies).as_posix(): file.read_bytes() for file in copies.rglob("*.txt")}
    changed = [name for name, text in kept.items() if plan.own_code.get(name) != text]
    if changed:
        yield f"your {listing(name.removesuffix('.txt') for name in changed)} (the old text is in {copies})"
    elif old.summary.code != plan.checked_model.code:
        yield "the model as it is built, or the code that trains it"


def _outcome(old: Run, new: Run) -> str:
    if not (old.summary.test_samples and new.summary.test_samples):
        return "There are no test predictions to set side by side."
    both = old.predictions.merge(new.predictions, on=_SAMPLE, suffixes=("_old", "_new"))
    answers = [name for name in new.predictions if name.startswith("p_")] or ["predicted"]
    metric = old.settings.metric
    scores = " and is ".join(amount(run.summary.score(metric), metric) for run in (old, new))
    if len(both) < len(new.predictions) or old.classes != new.classes or old.task is not new.task:
        return f"The two runs test different samples or targets. The score was {scores}."
    gap = np.abs(
        both[[f"{name}_old" for name in answers]].to_numpy() - both[[f"{name}_new" for name in answers]].to_numpy()
    )
    if not gap.any():
        return f"All {counted(len(both), 'prediction')} are identical to those of {old.folder}."
    return f"The model's outputs differ by up to {gap.max():.2g}. The score was {scores}."
