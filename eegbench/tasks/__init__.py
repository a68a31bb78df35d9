"""What a target means. A `Task` knows that for tables, and an `Objective`, in `objectives/`, for tensors."""

from eegbench.tasks.base import Task
from eegbench.tasks.classification import Classification
from eegbench.tasks.regression import Regression

__all__ = ["CLASSIFICATION", "TASKS", "Task"]

CLASSIFICATION = Classification()
TASKS: dict[str, Task] = {task.name: task for task in (CLASSIFICATION, Regression())}
