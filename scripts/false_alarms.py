"""How often the tests find an effect that is not there, and how often they find one that is.

python -m scripts.false_alarms DATA     DATA holds eegmat/ and sam40/; without it, only the made-up designs run

In real EEG, a coin decides for each subject whether their two classes swap names. Two ridge classifiers, one on the
input of `riemann` and one on that of `linear`, are tested under `loso`. They stand in for those models because their
predictions are linear in the labels, so that one fit serves every labelling. `made_designs.py` has the other
studies of classes, and `made_ratings.py` those of regression.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegbench.comparison.across import Lead, p_of, stouffer
from eegbench.comparison.estimates import against_chance, estimate_difference, estimate_score
from eegbench.comparison.evidence import Decisions, equal_evidence
from eegbench.comparison.scored import Scored
from eegbench.comparison.statistics import ALPHA
from eegbench.config import compose as config
from eegbench.config.overrides import for_hydra
from eegbench.core.terminal import Terminal, percent
from eegbench.runner.plan import Plan, make_plan
from scripts import made_designs, made_ratings

PENALTIES = {"riemann": 400.0, "linear": 4.0}  # about those of the models' own `c`


def classifier(plan: Plan, penalty: float) -> Callable[[dict[str, int]], Decisions]:
    """Return a function from each subject's coin, 1 or -1, to the decisions of all folds."""
    layout = plan.data.layout
    tables = []
    parts = []
    subjects = plan.data.subjects
    for fold in plan.folds:
        samples = plan.training.samples(fold)
        train, test = (
            each.take(np.arange(len(each))).x.flatten(1).double().numpy() for each in (samples.train, samples.test)
        )
        owners = np.array([trial.subject for trial in samples.train.trials])[samples.train.trial]
        targets = (2 * samples.train.labels - 1)[:, None] * (owners[:, None] == np.array(subjects))
        if train.shape[1] > len(train):
            weights = train.T @ np.linalg.solve(train @ train.T + penalty * np.eye(len(train)), targets)
        else:
            weights = np.linalg.solve(train.T @ train + penalty * np.eye(train.shape[1]), train.T @ targets)
        parts.append(test @ weights)
        keys = pd.DataFrame(
            [samples.test.trials[i].key for i in samples.test.trial], columns=["subject", "session", "trial"]
        )
        tables.append(keys.assign(fold=fold.number, window=samples.test.window, sign=2 * samples.test.labels - 1))
    table = pd.concat(tables, ignore_index=True)
    effects = np.vstack(parts)

    def decide(coins: dict[str, int]) -> Decisions:
        p = 1 / (1 + np.exp(-effects @ [coins[name] for name in subjects]))
        label = np.where(table["sign"] * table["subject"].map(coins) > 0, "b", "a")
        decided = table.assign(label=label, predicted=np.where(p > 0.5, "b", "a"), p_a=1 - p, p_b=p)
        return Decisions(decided, plan.data.window_seconds, layout.windows, 1)

    return decide


def findings(first: Scored, second: Scored) -> list[bool]:
    score = estimate_score(first, "accuracy")
    ahead = estimate_difference(first, second, "accuracy").is_shown
    return [against_chance(first).is_shown, ahead, score.low <= 0.5 <= score.high]


def measure(words: list[str], studies: int, first_seed: int = 0) -> tuple[pd.DataFrame, list[Lead]]:
    """Return the share of each finding, and the lead of the first classifier in each study."""

    def plan(model: str) -> Plan:
        settings = config.settings_of(config.compose([for_hydra(word) for word in (*words, f"model={model}")]))
        return make_plan(settings, Terminal(quiet=True))

    plans = {model: plan(model) for model in PENALTIES}
    classifiers = [classifier(plans[model], PENALTIES[model]) for model in plans]
    rows = []
    leads = []
    for seed in range(first_seed, first_seed + studies):
        subjects = plans["linear"].data.subjects
        coins = dict(zip(subjects, 1 - 2 * np.random.default_rng(seed).integers(0, 2, len(subjects)), strict=True))
        evidence = equal_evidence([decide(coins) for decide in classifiers])
        scored = [
            Scored(folds.groupby("subject").mean(), trials.assign(stimulus=""), subjects_train=True)
            for folds, trials in zip(evidence.folds, evidence.trials, strict=True)
        ]
        rows.append(findings(*scored) + findings(*(replace(each, subjects_train=False) for each in scored)))
        leads.append(Lead(estimate_difference(scored[0], scored[1], "accuracy"), len(subjects)))
    names = pd.MultiIndex.from_product([["widened", "not widened"], ["beats chance", "ahead", "interval covers 50%"]])
    return pd.DataFrame(rows, columns=names).mean().map(percent).unstack(), leads


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--studies", type=int, default=1000)
    parser.add_argument("--output-dir", default="outputs")
    arguments = parser.parse_args()
    print(f"Made-up designs: % of {arguments.studies} studies\n{made_designs.measure(arguments.studies).to_string()}\n")
    print(f"Regression: % of {arguments.studies} studies\n{made_ratings.measure(arguments.studies).to_string()}\n")
    if arguments.data is None:
        return
    leads: list[list[Lead]] = []
    for name, subjects in (("eegmat", "[0-17]"), ("sam40", "[1-12]")):
        words = [f"dataset={name}", f"dataset.root={arguments.data / name}", f"dataset.subjects={subjects}"]
        words += ["split=loso", f"output_dir={arguments.output_dir}"]
        table, own = measure(words, arguments.studies, first_seed=len(leads) * arguments.studies)
        leads.append(own)
        print(f"{name}: % of {arguments.studies} labellings\n{table}\n")
    shown = [p_of(stouffer([[lead] for lead in study])[1]) < ALPHA for study in zip(*leads, strict=True)]
    print(f"Across both, one classifier is ahead in {percent(float(np.mean(shown)))}% of the labellings.")


if __name__ == "__main__":
    main()
