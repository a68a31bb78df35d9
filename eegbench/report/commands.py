"""The commands that repeat runs."""

import os
import re
import shlex
from collections.abc import Iterable
from pathlib import Path

from eegbench.report.comparison import Group
from eegbench.results import naming
from eegbench.results.run import Run

_OF_THE_SOURCE = ("root", "manifest", "table", "labels", "subjects", "sessions", "encoding")
_FEWEST_FOR_LOSO = 3  # subjects
_NEEDLESSLY_QUOTED = re.compile(r'^([\w.]+)="(?!(?:null|true|false)")((?:[^\W\d]|[./])[\w./-]*)"$')


def commands(*groups: Group) -> list[str]:
    """Return them for a POSIX shell."""
    runs = [run for group in groups for of_a_row in group.runs.values() for run in of_a_row]
    runs.sort(key=lambda run: run.summary.finished)
    return list(dict.fromkeys(shell_command(_typed(run)) for run in runs))


def command_that_tests(final: Run) -> str:
    """Return the command of a final model, under a split that gives it a score."""
    words = [word for word in _typed(final) if naming.key_of(word).partition(".")[0] != "split"]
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


def _typed(run: Run) -> list[str]:
    return _reconstructed(run) if run.summary.command is None else run.summary.command


def _reconstructed(run: Run) -> list[str]:
    """Releases before 0.3.0 kept only the words that bear on the result."""
    words = list(run.summary.overrides)
    if run.settings.experiment not in (None, "benchmark", "shortcuts"):
        words.insert(0, f"experiment={run.settings.experiment}")
    given = set(map(naming.key_of, words))
    for key in _OF_THE_SOURCE:
        value = run.settings.dataset.options.get(key)
        if value not in (None, "all") and f"dataset.{key}" not in given:
            words.append(f"dataset.{key}={naming.typed(value)}")
    return words
