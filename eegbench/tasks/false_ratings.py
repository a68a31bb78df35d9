"""`audit.shuffle_labels` under regression: ratings that vary as the true ones do, and mean nothing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from eegbench.features.cache import TrialRecord
from eegbench.tasks.base import Relabelling

_DRAWS = 200


def by_trial(trials: Sequence[TrialRecord], rng: np.random.Generator) -> Relabelling:
    """Exchange the people's levels, those of each person's sessions, and what is left among a session's trials.

    If a person kept their level, a model that rightly reads it from the EEG would seem to leak.
    """
    table = pd.DataFrame([(*trial.key[:2], trial.value) for trial in trials], columns=["subject", "session", "value"])
    people = table.groupby("subject")["value"].mean()
    sessions = table.groupby(["subject", "session"])["value"].mean()
    session_of = pd.MultiIndex.from_frame(table[["subject", "session"]])

    def exchanged(values: pd.Series) -> np.ndarray:
        return rng.permutation(values.to_numpy())

    of_people = pd.Series(exchanged(people), people.index)
    of_sessions = sessions.sub(people, level="subject").groupby("subject").transform(exchanged)
    rest = table["value"] - sessions[session_of].to_numpy()
    of_trials = rest.groupby([table["subject"], table["session"]]).transform(exchanged)
    values = of_trials + of_sessions[session_of].to_numpy() + of_people[table["subject"]].to_numpy()
    false = dict(zip((trial.key for trial in trials), values.round(6).tolist(), strict=True))
    return lambda trial: replace(trial, value=false[trial.key])


def by_stimulus(trials: Sequence[TrialRecord], rng: np.random.Generator) -> Relabelling:
    """Give all trials of a stimulus one rating, from evenly spaced ones that vary as much as a person's do.

    Of some draws, the one is taken that has least to do with the stimuli's true means.
    """
    table = pd.DataFrame([(t.subject, t.stimulus, t.value) for t in trials], columns=["subject", "stimulus", "value"])
    beside = table["value"] - table.groupby("subject")["value"].transform("mean")
    true = beside.groupby(table["stimulus"]).mean()
    steps = np.linspace(-1, 1, len(true))
    steps *= (beside.std(ddof=0) or table["value"].std(ddof=0)) / steps.std()
    drawn = min((rng.permutation(steps) for _ in range(_DRAWS)), key=lambda each: abs(each @ true.to_numpy()))
    false = dict(zip(true.index, (drawn + table["value"].mean()).round(6).tolist(), strict=True))
    return lambda trial: replace(trial, value=false[trial.stimulus])
