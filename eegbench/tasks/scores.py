"""Every score by its name: what it is called, which way is better, and where its chance level stands."""

from dataclasses import dataclass
from math import inf

import pandas as pd


@dataclass(frozen=True)
class Score:
    title: str
    chance: str = ""  # the column of its chance level, if it has one
    lowest: float = 0.0
    highest: float = 1.0
    sign: int = 1  # -1 for an error
    is_share: bool = True  # and so is shown in %

    @property
    def perfect(self) -> float:
        return self.highest if self.sign > 0 else self.lowest

    def lead(self, score: float, other: float) -> float:
        """Return by how much a score is better than another."""
        return self.sign * (score - other)


SCORES = {
    "accuracy": Score("accuracy", "chance"),
    "balanced_accuracy": Score("balanced accuracy", "balanced_chance"),
    "macro_f1": Score("macro-F1"),
    "weighted_f1": Score("weighted F1"),
    "kappa": Score("Cohen's kappa", lowest=-1),
    "positive_f1": Score("F1"),
    "rmse": Score("RMSE", "chance", highest=inf, sign=-1, is_share=False),
    "mae": Score("MAE", highest=inf, sign=-1, is_share=False),
    "r": Score("Pearson's r", lowest=-1, is_share=False),
    "ccc": Score("Lin's concordance", lowest=-1, is_share=False),
    "response": Score("response to the rating", "level", lowest=-inf, highest=inf),  # see `beyond_the_cue`
}


def sessions_train(splits: pd.DataFrame) -> bool:
    """Return whether a fold trains on a session that it tests, from a table like splits.csv."""
    rows = set(zip(*(splits[name].tolist() for name in ("role", "fold", "subject", "session")), strict=True))
    return any(("train", *session) in rows for role, *session in rows if role == "test")
