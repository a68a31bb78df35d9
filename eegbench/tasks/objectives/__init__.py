"""What a model is trained to give: a task's side in torch and scikit-learn."""

from eegbench.features.layout import Layout
from eegbench.tasks.objectives.base import Objective
from eegbench.tasks.objectives.classes import ClassObjective
from eegbench.tasks.objectives.ratings import RatingObjective

_OBJECTIVES: dict[str, type[Objective]] = {each.task.name: each for each in (ClassObjective, RatingObjective)}


def objective_of(layout: Layout) -> Objective:
    """Return one that is not yet fitted to a fold."""
    return _OBJECTIVES[layout.task](layout.classes)
