"""The saved view on which the MLflow UI opens: one line for each run, with its score and marks, best first."""

import json
import time
from dataclasses import fields
from typing import Any

from eegbench.results.record import Marks

KEY = "eegbench"
_WIDTHS = {
    "attributes.`Run Name`": 320,
    "metrics.`accuracy`": 110,
    "tags.`marks`": 200,
    **{f"params.`{name}`": 110 for name in ("model", "dataset", "split")},
    "metrics.`chance`": 90,
    "attributes.`Dataset`": 180,
}
_STATE = {
    "searchFilter": "tags.level = 'run'",  # a filter also lifts a sweep's jobs out from under their parent
    "orderByKey": "metrics.`accuracy`",
    "orderByAsc": False,
    "startTime": "ALL",
    "lifecycleFilter": "Active",
    "datasetsFilter": [],
    "modelVersionFilter": "All Runs",
    "selectedColumns": list(_WIDTHS)[1:],
    "columnOrder": list(_WIDTHS),
    "columnWidths": _WIDTHS,
}


def save_view(client: Any, experiment: str) -> str:
    """Return the view's place in the UI. Runs of earlier releases get the tag `marks`, so that none looks unmarked."""
    view = {"name": "Scores", "createdAt": int(1000 * time.time()), "state": json.dumps(_STATE)}
    client.set_experiment_tag(experiment, f"mlflow.sharedViewState.{KEY}", json.dumps(view))
    while runs := client.search_runs([experiment], "tags.level = 'run' and tags.marks IS NULL"):
        for run in runs:
            marks = Marks(**{mark.name: run.data.tags.get(mark.name) == "true" for mark in fields(Marks)}).raised()
            if run.data.metrics.get("folds_done", 0) != run.data.metrics.get("folds_total"):
                marks.append("incomplete")
            client.set_tag(run.info.run_id, "marks", ", ".join(marks))
    return f"#/experiments/{experiment}/runs?workflowType=machine_learning&viewStateShareKey={KEY}"
