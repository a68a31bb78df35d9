"""The commands that repeat a comparison's runs."""

import re
import shlex
from collections.abc import Iterator

from eegbench.report.comparison import Group
from eegbench.results import naming
from eegbench.results.run import Run

_OF_THE_SOURCE = ("root", "manifest", "table", "labels", "subjects", "sessions", "encoding")
_NEEDLESSLY_QUOTED = re.compile(r'^([\w.]+)="(?!(?:null|true|false)")((?:[^\W\d]|[./])[\w./-]*)"$')


def commands(group: Group) -> list[str]:
    """Return them for a POSIX shell."""
    runs = sorted((run for runs in group.runs.values() for run in runs), key=lambda run: run.summary.finished)
    return list(dict.fromkeys(shlex.join(["eegbench", *_words(run)]) for run in runs))


def _words(run: Run) -> Iterator[str]:
    typed = run.summary.command
    for word in _reconstructed(run) if typed is None else typed:
        if folder := re.fullmatch(r'hydra\.searchpath=\["file://(.*)"]', word):
            yield from ("--config-dir", folder[1])
        elif not word.startswith(("hydra.", "output_dir=")):
            yield _NEEDLESSLY_QUOTED.sub(r"\1=\2", word)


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
