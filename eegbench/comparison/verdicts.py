"""What a comparison shows, in plain sentences."""

from typing import Any

import numpy as np
import pandas as pd

from eegbench.comparison.statistics import ALPHA, holm, p_text, subjects_needed
from eegbench.terminal import percent
from eegbench.text import listing


def _ending(pair: Any) -> str:
    return f", but {pair.unequal}." if getattr(pair, "unequal", "") else "."


def lead(pair: Any) -> str:
    """End a sentence on a significant lead. The test is on ranks, so the mean's interval may still include 0."""
    text = f"by {percent(pair.difference)} points ({p_text(pair.p_holm)}){_ending(pair)}"
    if pair.low < 0:
        text += (
            " That rests on the ranks of the subjects' differences: the 95% interval of their mean, "
            f"{percent(pair.low)} to {percent(pair.high)}, includes 0."
        )
    return text


def verdicts(pairs: pd.DataFrame, subjects: int, *, all_pairs: bool = False) -> list[str]:
    """Say how the leading model stands to each other, and which other pairs differ.

    What a pair's column `unequal` says goes into the same sentence.
    """
    if pairs.empty:
        return []
    if subjects < (needed := subjects_needed(len(pairs))):
        return [f"There are too few subjects to tell these models apart: {subjects}, where it takes at least {needed}."]
    sentences = []
    for pair in pairs.itertuples():
        points, p, end = f"{percent(pair.difference)} points", p_text(pair.p_holm), _ending(pair)
        if pair.p_holm < ALPHA and pair.effect_size > 0:
            sentences.append(f"{pair.first} is ahead of {pair.second} {lead(pair)}")
        elif pair.p_holm < ALPHA:
            sentences.append(
                f"{pair.second} beats {pair.first} in most subjects ({p}), yet its mean is {points} lower{end}"
            )
        elif all_pairs or pair.first == pairs["first"].iloc[0]:
            sentences.append(f"{pair.first} and {pair.second} cannot be told apart ({points}, {p}){end}{reach(pair)}")
    return sentences


def reach(pair: Any) -> str:
    """Say, after a lead that is not shown, how large it would have had to be."""
    smallest = getattr(pair, "detectable", 0)
    return f" This study would reliably find a lead of {percent(smallest)} points or more." if smallest > 0 else ""


def corrected(models: pd.DataFrame, column: str = "p_chance") -> pd.Series:
    """Apply Holm's correction among the models, and apart from them among each kind of control.

    `majority` is no candidate for beating chance, and so does not raise the bar for the others.
    """
    families = [models["control"], models["kind"] == "majority", models.get("by_stimulus", models["control"])]
    p = models[column].astype(float)
    return p.groupby(families).transform(lambda own: holm(own.fillna(1).to_numpy())).where(p.notna())


def lopsided(row: Any) -> list[str]:
    """Explain a row that beats chance with an accuracy below the chance level beside it."""
    if row.get("beats_chance") != "yes" or row["accuracy"] > row["chance"] or row["chance"] <= row["balanced_chance"]:
        return []
    return [
        f"The test classes are unequal: always naming each subject's commonest would score {percent(row['chance'])}%. "
        f"So chance is tested on balanced accuracy, where {row['kind']} has {percent(row['balanced_accuracy'])}% "
        f"against {percent(row['balanced_chance'])}%."
    ]


def against_chance(models: pd.DataFrame, subjects: int) -> list[str]:
    beating, control = models["beats_chance"] == "yes", models["control"]
    judged = ~control & models["p_chance"].notna()
    by_stimulus = models.get("by_stimulus", np.zeros(len(models), bool))
    if subjects < subjects_needed(1, sides=1):
        return ["There are too few subjects to tell whether any model beats chance."]
    findings = {
        "Better than chance": beating & judged,
        "Not shown to be better than chance": (models["beats_chance"] == "no") & judged,
        "Too few subjects or test stimuli to tell from chance": (models["beats_chance"] == "cannot tell") & judged,
        "Above chance with shuffled labels, so look for a leak": beating & control & ~by_stimulus,
        "Above chance by recognising the stimulus": beating & by_stimulus,
    }
    return [f"{text}: {listing(models.loc[which, 'model'], 100)}." for text, which in findings.items() if which.any()]
