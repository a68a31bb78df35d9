"""The pictures in a run's folder."""

from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path

import pandas as pd

from eegbench.features.layout import Layout
from eegbench.report.pictures import canvas, predictions, scores
from eegbench.report.pictures.importance import importance_maps
from eegbench.report.pictures.models import model_pictures
from eegbench.tasks.registry import TASKS
from eegbench.training.fold_result import FoldResult


def draw_run(
    folder: Path,
    tables: Mapping[str, pd.DataFrame],
    folds: Sequence[FoldResult],
    layout: Layout,
    caption: str,
    metric: str = "accuracy",
) -> None:
    folder.mkdir(exist_ok=True)
    with canvas.drawing():
        figures = {"learning_curves": scores.learning_curves(tables["curves"], TASKS[layout.task].plain)}
        if "subjects" in tables:  # a final model tests nobody
            name, figure = predictions.against_the_truth(tables["predictions"], layout)
            figures[name] = figure
            figures["score_by_subject"] = scores.score_by_subject(tables["subjects"], metric)
        if "importance" in tables:
            figures["importance"] = importance_maps(tables["importance"], tables["folds"], layout)
        for name, figure in chain(figures.items(), model_pictures([fold.views for fold in folds], layout)):
            canvas.save(figure, folder / f"{name}.png", caption)
