"""Was a network beaten, or merely untrained? Its fit to the training data and its mean curve tell."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegbench.comparison.rows import Row
from eegbench.tasks.scores import SCORES

_LAST_PART = 4  # a quarter of the longest training
_RISE = 0.01  # of the validation score, from the part before


@dataclass(frozen=True)
class Learning:
    """Means over a row's folds; NaN for a model that is fitted at once, and where a run did not record them."""

    steps: float = np.nan
    fit_score: float = np.nan  # of the tested weights on training samples, without augmentation or dropout
    late_rise: float = (
        np.nan
    )  # of the validation score, in the last quarter of the training; of an error, as a share of chance
    has_not_fitted: bool = False  # whether it stays nearer to chance than to perfect on its own training samples

    @property
    def still_improves(self) -> bool:
        return self.late_rise > _RISE


def learning_of(row: Row, metric: str, chance: float) -> Learning:
    traits = row.run.model_traits
    if traits.at_once:
        return Learning()
    supplied = [(run, fold) for seed in row.seeds for fold, run in seed.items()]
    folds = pd.concat([run.folds[run.folds["fold"] == fold] for run, fold in supplied])
    steps, fit_score = folds.reindex(columns=["steps", f"fit_{row.run.task.plain}"]).mean()
    score = SCORES[metric]
    unit = 1 if score.is_share else chance

    curves = [run.curves[run.curves["fold"] == fold].set_index("epoch") for run, fold in supplied]
    of_folds = pd.concat([curve.reindex(columns=[f"val_{metric}"]) for curve in curves], axis=1)
    validation = of_folds.ffill().mean(axis=1)  # a fold that has stopped keeps its last score
    part = max(1, len(validation) // _LAST_PART)
    return Learning(
        steps=steps,
        fit_score=fit_score,
        late_rise=score.lead(validation.iloc[-part:].mean(), validation.iloc[-2 * part : -part].mean()) / unit,
        has_not_fitted=traits.can_fit_anything and score.lead(fit_score, (score.perfect + chance) / 2) < 0,
    )
