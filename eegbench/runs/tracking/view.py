"""The saved views on which the MLflow UI opens: a line for each result, the best on validation data first."""

import json
import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from eegbench.runs import upgrade
from eegbench.runs.record import RESULT
from eegbench.runs.tracking import states
from eegbench.tasks.scores import SCORES

_RESULTS = f"tags.level = 'run' and tags.role = '{RESULT}'"  # a filter also lifts jobs out from under their parent
_CURRENT = f"tags.state != '{states.REPLACED}'"
_MOST_SWEPT = 4


class View(NamedTuple):
    key: str
    name: str
    state: dict[str, Any]

    def place(self, experiment: str) -> str:
        """Return its address, without that of the server."""
        return f"#/experiments/{experiment}/runs?workflowType=machine_learning&viewStateShareKey={self.key}"


def save_views(client: Any, experiment: str) -> list[View]:
    """Bring the runs' states and the views up to date, and return the views."""
    upgrade.complete_tags(client, experiment)
    states.settle(client, experiment)
    views = _views(client, experiment)
    for view in views:
        saved = {"name": view.name, "createdAt": int(1000 * time.time()), "state": json.dumps(view.state)}
        client.set_experiment_tag(experiment, f"mlflow.sharedViewState.{view.key}", json.dumps(saved))
    return views


def _views(client: Any, experiment: str) -> list[View]:
    def latest(search: str) -> Any:
        return next(iter(client.search_runs([experiment], search, max_results=1)), None)

    def of_runs(search: str, swept: Sequence[str] = ()) -> dict[str, Any]:
        run = latest(search)
        return _scores(search, swept, run.data.params.get("metric", "accuracy") if run else "accuracy")

    views = [View("eegbench", "Scores", of_runs(f"{_RESULTS} and {_CURRENT} and tags.state != '{states.PART}'"))]
    sweeps = f"tags.level = 'sweep' and {_CURRENT}"
    if sweep := latest(sweeps):
        jobs = of_runs(f"{_RESULTS} and tags.sweep = '{sweep.info.run_id}'", sweep.data.tags.get("swept", "").split())
        columns = {"attributes.`Run Name`": 400, "params.`command`": 400}
        views += [
            View("eegbench_sweep", "Latest sweep", jobs),
            View("eegbench_sweeps", "Sweeps", _list(sweeps, columns)),
        ]
    if latest(parts := f"{_RESULTS} and tags.state = '{states.PART}'"):
        views.append(View("eegbench_parts", "Unfinished", of_runs(parts)))
    return views


def _scores(search: str, swept: Sequence[str], metric: str) -> dict[str, Any]:
    """The scores come first, so that they are on the screen."""
    widths = {
        "attributes.`Run Name`": 250,
        f"metrics.`val_{metric}`": 125,
        f"metrics.`{metric}`": 100,
        f"metrics.`{SCORES[metric].chance}`": 90,
        "tags.`data`": 150,
        "tags.`marks`": 150,
        **{f"params.`{key}`": 110 for key in (*swept[:_MOST_SWEPT], "model", "split")},
    }
    order = {"orderByKey": f"metrics.`val_{metric}`", "orderByAsc": SCORES[metric].sign < 0}
    return _list(search, widths) | order | _charts(metric)


def _list(search: str, widths: Mapping[str, int]) -> dict[str, Any]:
    return {
        "searchFilter": search,
        "orderByKey": "attributes.start_time",
        "orderByAsc": False,
        "startTime": "ALL",
        "lifecycleFilter": "Active",
        "datasetsFilter": [],
        "modelVersionFilter": "All Runs",
        "selectedColumns": list(widths)[1:],
        "columnOrder": list(widths),
        "columnWidths": widths,
    }


def _charts(metric: str) -> dict[str, Any]:
    """The first charts, above those that MLflow adds for every metric."""
    kinds = {f"val_{metric}": "BAR", metric: "BAR", f"curves/val_{metric}": "LINE", "curves/val_loss": "LINE"}
    common = {"metricSectionId": "scores", "deleted": False, "isGenerated": False}
    line = {"lineSmoothness": 0, "xAxisKey": "step", "scaleType": "linear", "selectedXAxisMetricKey": ""}
    return {
        "compareRunSections": [
            {"uuid": "scores", "name": "Scores", "display": True, "columns": 2, "isReordered": True}
        ],
        "compareRunCharts": [
            {"uuid": key, "type": kind, "metricKey": key, **common, **(line if kind == "LINE" else {})}
            for key, kind in kinds.items()
        ],
        "isAccordionReordered": True,
    }
