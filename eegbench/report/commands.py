"""The commands that repeat runs."""

import os
import re
import shlex
from collections.abc import Iterable
from pathlib import Path

from eegbench.report.comparison import Group
from eegbench.runs import naming
from eegbench.runs.run import Run

_FEWEST_FOR_LOSO = 3  # subjects
_NEEDLESSLY_QUOTED = re.compile(r'^([\w.]+)="(?!(?:null|true|false)")((?:[^\W\d]|[./])[\w./-]*)"$')


def commands(*groups: Group) -> list[str]:
    """Return them for a POSIX shell."""
    runs = [run for group in groups for of_a_row in group.runs.values() for run in of_a_row]
    runs.sort(key=lambda run: run.summary.finished)
    return list(dict.fromkeys(shell_command(run.summary.command) for run in runs))


def command_that_tests(final: Run) -> str:
    """Return the command of a final model, under a split that gives it a score."""
    words = [word for word in final.summary.command if naming.key_of(word).partition(".")[0] != "split"]
    subjects = final.splits["subject"].nunique()
    words.append("split=loso" if subjects >= _FEWEST_FOR_LOSO else "split=trial_kfold")
    return python_call(words, "<the same object>") if final.settings.model.is_object else shell_command(words)


def shell_command(words: Iterable[str]) -> str:
    """`words` are in Hydra's grammar. Those that say where the output goes are left out."""
    plain = []
    for word in words:
        if folder := re.fullmatch(r'hydra\.searchpath=\["file://(.*)"]', word):
            plain += ["--config-dir", folder[1].removeprefix(f"{Path.cwd()}{os.sep}")]
        elif not word.startswith(("hydra.", "output_dir=")):
            plain.append(_NEEDLESSLY_QUOTED.sub(r"\1=\2", word))
    return shlex.join(["eegbench", *plain])


def python_call(words: Iterable[str], model: str) -> str:
    """Return the same for a model that is a Python object. `model` is the code that stands for it."""
    kept = [word for word in words if naming.key_of(word) != "model" and not word.startswith(("hydra.", "output_dir="))]
    arguments = [repr(_NEEDLESSLY_QUOTED.sub(r"\1=\2", word)) for word in kept]
    return f"eegbench.run({', '.join(arguments)}, model={model})"
