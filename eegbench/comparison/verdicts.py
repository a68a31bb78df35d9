"""What a comparison shows, in plain sentences."""

import pandas as pd

from eegbench.comparison.statistics import ALPHA, p_text, subjects_needed


def verdicts(pairs: pd.DataFrame, subjects: int) -> list[str]:
    """Say in words how the leading model stands to each other, and which other pairs differ."""
    if pairs.empty:
        return []
    if subjects < (needed := subjects_needed(len(pairs))):
        return [f"There are too few subjects to tell these models apart: {subjects}, where it takes at least {needed}."]
    sentences = []
    for pair in pairs.itertuples():
        points, p = f"{100 * pair.difference:.1f} points", p_text(pair.p_holm)
        if pair.p_holm < ALPHA and pair.effect_size > 0:
            sentences.append(f"{pair.first} is ahead of {pair.second} by {points} ({p}).")
        elif pair.p_holm < ALPHA:
            sentences.append(
                f"{pair.second} beats {pair.first} in most subjects ({p}), yet its mean is {points} lower."
            )
        elif pair.first == pairs["first"].iloc[0]:
            sentences.append(f"{pair.first} and {pair.second} cannot be told apart ({points}, {p}).")
    return sentences
