"""Rankings of made-up predictions, with no training."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd

from eegbench.comparison import ranking
from eegbench.comparison.estimates import against_chance, estimate_score
from eegbench.comparison.learning import Learning
from eegbench.comparison.rows import Role, Row
from eegbench.comparison.scored import Scored
from eegbench.runs.access import Access
from eegbench.runs.record import ModelTraits
from eegbench.tasks.registry import CLASSIFICATION
from eegbench.training.budget import InSteps


class MadeRun:
    design = None
    task = CLASSIFICATION
    access = Access()
    model_traits = ModelTraits()

    def __init__(self, model):
        control = model == "control"
        self.summary = SimpleNamespace(simulated=False, leaky=False, shuffled_labels=control)
        self.settings = SimpleNamespace(model=SimpleNamespace(name=model), shuffle_labels=control, budget=InSteps(600))
        self.settings.run_name = None


def scored(percent):
    """Each subject has that accuracy on one trial of each of two classes."""
    accuracy = np.asarray(percent) / 100
    subjects = pd.DataFrame({"accuracy": accuracy, "balanced_accuracy": accuracy})
    subjects = subjects.assign(chance=0.5, balanced_chance=0.5, decision_seconds=5.0)
    rows = [(s, s, 1, label, label, "", 100, accuracy[s]) for s, label in np.ndindex(len(accuracy), 2)]
    columns = ["fold", "subject", "session", "trial", "label", "stimulus", "stretches", "hits"]
    return Scored(subjects, pd.DataFrame(rows, columns=columns))


def ranking_of(scores, baselines=(), learning=None):
    """`scores` has each model's accuracy in % in each subject. One called `control` has false labels."""
    results = []
    for name, percent in scores.items():
        role = Role.CONTROL if name == "control" else Role.BASELINE if name in baselines else Role.MODEL
        own = scored(percent)
        estimates = {metric: estimate_score(own, metric) for metric in ("accuracy", "balanced_accuracy")}
        test = against_chance(own)
        result = ranking.Result(Row({}, [{0: MadeRun(name)}], (), name, role), own, estimates, Learning(), test)
        results.append(replace(result, learning=(learning or {}).get(name, Learning())))
    results, pairs = ranking.tested(results, "accuracy")
    return ranking.Ranking([result.row.run for result in results], "accuracy", None, None, results, [], pairs)
