"""Was a network beaten, or merely untrained? Its mean curve over the folds tells."""

import numpy as np
import pandas as pd

from eegbench.comparison.rows import Row
from eegbench.terminal import percent
from eegbench.text import listing

_LAST_PART = 4  # a quarter of the longest training
_RISE = 0.01  # of the validation score, from the part before


def training_of(row: Row, metric: str) -> dict[str, float]:
    """Return a row's mean steps in a fold, its final training accuracy, and the late rise of its validation score."""
    supplied = [(run, fold) for folds in row.seeds for fold, run in folds.items()]
    curves = [run.curves[run.curves["fold"] == fold] for run, fold in supplied]
    steps = np.mean([run.folds.set_index("fold").get("steps", {}).get(fold, np.nan) for run, fold in supplied])
    found = {"steps": steps or np.nan, "train_accuracy": np.nan, "late_rise": np.nan}
    if not steps:  # it was fitted at once
        return found
    # A fold that has stopped keeps its last score.
    train, validation = (
        pd.concat([each.set_index("epoch").reindex(columns=[name]) for each in curves], axis=1).ffill().mean(axis=1)
        for name in ("train_accuracy", f"val_{metric}")
    )
    part = max(1, len(train) // _LAST_PART)
    rise = validation.iloc[-part:].mean() - validation.iloc[-2 * part : -part].mean()
    return found | {"train_accuracy": train.iloc[-part:].mean(), "late_rise": rise}


def lengths(models: pd.DataFrame) -> list[str]:
    trained = models[~models["control"] & models["steps"].notna()]
    steps = listing((f"{row.model} {row.steps:,.0f}" for row in trained.itertuples()), 30)
    return [f"Mean training steps in a fold: {steps}."] * bool(len(trained))


def untrained(models: pd.DataFrame, in_steps: bool) -> list[str]:
    """Name the rows that more training might lift. One has not fitted if it stays nearer to chance than to 100%."""
    rows = models[~models["control"]].reindex(
        columns=["model", "kind", "train_accuracy", "late_rise", "balanced_chance"]
    )
    behind, setting = rows.iloc[1:], "steps" if in_steps else "trainer.max_epochs"
    behind = behind[behind["kind"] != "linear"]  # which cannot fit every training sample, however long it trains
    unfitted = behind[behind["train_accuracy"] < (1 + behind["balanced_chance"]) / 2]
    findings = {
        "Had not fitted its training data, and so may be untrained rather than beaten: {}.": [
            f"{row.model} ({percent(row.train_accuracy)}% right)" for row in unfitted.itertuples()
        ],
        f"Was still improving when training ended, and may gain from raising {setting}: {{}}.": list(
            rows.loc[rows["late_rise"] > _RISE, "model"]
        ),
    }
    return [text.format(listing(names, 30)) for text, names in findings.items() if names]
