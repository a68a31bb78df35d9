"""Reading one file as a user's data set."""

from pathlib import Path

import numpy as np

from eegbench.core.errors import Findings
from eegbench.datasets.recordings import Recordings
from eegbench.formats.signal_files import open_signals
from eegbench.formats.source import FileHints
from tests.datasets.files import names, trials_of
from tests.support import NAMES, write_manifest


def opened(path, **hints):
    """Return the file, and all that was said of it."""
    findings = Findings()
    file = open_signals(Path(path), FileHints(**hints), findings)
    return file, "\n".join(findings.notes + findings.warnings)


def trials_in(path, **settings):
    write_manifest("m.csv", [[path, 1]], ("path", "subject"))
    if not (dataset := Recordings(manifest="m.csv", **settings)).from_events:
        write_manifest("m.csv", [[path, 1, "x"]])
    trials, findings = trials_of(dataset)
    return trials, "\n".join(findings.notes + findings.warnings)


def in_order(trial, order=NAMES):
    return np.asarray(trial.data)[[names(trial.channels).index(name.upper()) for name in order]]


def eeg_of(file):
    return [channel.name for channel in file.channels if channel.modality == "eeg"]
