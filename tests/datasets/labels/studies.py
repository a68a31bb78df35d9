"""Recordings of four trials of 3 s, which start 5 s apart, and ways to read their labels."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd

from tests.formats import writers
from tests.support import noise, prepared, write_manifest

ONSETS = (2, 7, 12, 17)


def signal(subject):
    return noise([19, subject], seconds=22)


def recording(subject, events=()):
    return writers.fif(f"s{subject}", writers.Take(list(signal(subject)), events=list(events))).name


def logged(header, *subjects):
    """Write a manifest with a row for each trial. Each subject is a list of their trials' further cells."""
    rows = [
        (recording(subject), subject, onset, 3, *np.atleast_1d(cells))
        for subject, trials in enumerate(subjects, 1)
        for onset, cells in zip(ONSETS, trials, strict=True)
    ]
    return write_manifest("m.csv", rows, ("path", "subject", "onset", "duration", *header.split()))


def marked(names="aaaa", subjects=(1, 2), more=()):
    """Write a manifest of whole files, in which events mark the trials."""
    events = [*((onset, 3, name) for onset, name in zip(ONSETS, names, strict=True)), *more]
    rows = [(recording(subject, events), f"s{subject:02}") for subject in subjects]
    return *write_manifest("m.csv", rows, ("path", "subject")), "dataset.annotations=true"


def epochs(**metadata):
    raw = writers.raw_of(writers.Take(list(signal(1)), events=[(onset, 0, "picture") for onset in ONSETS]))
    found = mne.Epochs(raw, tmin=0, tmax=3, baseline=None, preload=True, verbose="error")
    with mne.use_log_level("error"):
        found.metadata = pd.DataFrame(metadata) if metadata else None
    found.save("s-epo.fif", overwrite=True, verbose="error")
    return "s-epo.fif"


def table(*rows, name="l.csv"):
    Path(name).write_text("".join(f"{row}\n" for row in rows), encoding="utf-8")
    return f"dataset.labels={name}"


def labels(*words):
    """Return the trials' labels in one text, and all that was said."""
    data, findings = prepared(*words)
    return " ".join(trial.label for trial in data.trials), " ".join(findings.notes + findings.warnings)
