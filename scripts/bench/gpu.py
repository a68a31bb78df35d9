"""Folds an hour on this machine's GPUs, against one default Trainer with a DataLoader after another."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import torch

import eegbench
from eegbench.runner.plan import Plan
from scripts.bench.measuring import in_turns, planned, row, simulated
from scripts.bench.networks import as_usual


def _one_after_another(name: str, plan: Plan) -> None:
    for number in range(len(plan.folds)):
        as_usual(name, plan, number)


def folds_an_hour(folder: Path) -> Iterator[str]:
    if not torch.cuda.is_available():
        yield row("Folds an hour on a GPU", "skipped: there is none")
        return
    for name in ("dgcnn", "mvgt"):
        words = [*simulated(folder, "seed"), "dataset.sessions=1", f"model={name}", "selection=last"]
        words += ["trainer.max_epochs=30", "resume=false", "pictures=false"]
        plan = planned(*words)
        ours = partial(eegbench.run, *words, quiet=True)
        theirs, seconds = in_turns(partial(_one_after_another, name, plan), ours, rounds=1, warm_up=0)
        measured = f"{theirs / seconds:.1f}x ({3600 * len(plan.folds) / seconds:,.0f} folds an hour)"
        yield row(f"`{name}` on {torch.cuda.get_device_name()}", measured, "4x", theirs >= 4 * seconds)
