"""The tasks, by their names."""

from eegbench.tasks.base import Task
from eegbench.tasks.classification import Classification
from eegbench.tasks.regression import Regression

__all__ = ["CLASSIFICATION", "TASKS", "Task"]

CLASSIFICATION = Classification()
TASKS: dict[str, Task] = {task.name: task for task in (CLASSIFICATION, Regression())}
