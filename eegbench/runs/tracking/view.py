"""The saved views on which the MLflow UI opens: a line for each run, the best on validation data first."""

import json
import time
from collections.abc import Sequence
from typing import Any

from eegbench.runs import upgrade
from eegbench.runs.record import RESULT
from eegbench.tasks.scores import SCORES

KEY = "eegbench"
_RESULTS = f"tags.level = 'run' and tags.role = '{RESULT}'"  # a filter also lifts jobs out from under their parent
_RECENT_SWEEPS = 5  # whose settings are columns of the first view
_MOST_SWEPT = 4


def sweep_tags(swept: Sequence[str], metric: str) -> dict[str, str]:
    """Return the tags from which a sweep's view is made. A metric that is `auto` is known only once jobs have run."""
    return {"swept": " ".join(swept), "metric": "accuracy" if metric == "auto" else metric}


def save_view(client: Any, experiment: str) -> str:
    """Save the view of all results, and return its place in the UI."""
    upgrade.complete_tags(client, experiment)
    swept = [key for sweep in _latest_sweeps(client, experiment) for key in sweep.data.tags["swept"].split()]
    latest = client.search_runs([experiment], _RESULTS, max_results=1)
    metric = latest[0].data.params.get("metric", "accuracy") if latest else "accuracy"
    return _saved(client, experiment, KEY, "Scores", _state(_RESULTS, swept, metric))


def save_sweep_view(client: Any, experiment: str) -> tuple[str, str] | None:
    """Save that of the latest sweep, if there is one. Return its name and its place."""
    for sweep in _latest_sweeps(client, experiment)[:1]:
        tags = sweep.data.tags
        state = _state(f"{_RESULTS} and tags.sweep = '{sweep.info.run_id}'", tags["swept"].split(), tags["metric"])
        return sweep.info.run_name, _saved(client, experiment, f"{KEY}_sweep", "Latest sweep", state)
    return None


def _latest_sweeps(client: Any, experiment: str) -> list[Any]:
    return list(client.search_runs([experiment], "tags.swept IS NOT NULL", max_results=_RECENT_SWEEPS))


def _state(search: str, swept: Sequence[str], metric: str) -> dict[str, Any]:
    widths = {
        "attributes.`Run Name`": 300,
        **{f"params.`{key}`": 110 for key in list(dict.fromkeys(swept))[:_MOST_SWEPT]},
        f"metrics.`val_{metric}`": 130,
        f"metrics.`{metric}`": 110,
        "tags.`marks`": 150,
        **{f"params.`{name}`": 110 for name in ("model", "dataset", "split")},
        "metrics.`chance`": 90,
        "attributes.`Dataset`": 180,
    }
    return {
        "searchFilter": search,
        "orderByKey": f"metrics.`val_{metric}`",
        "orderByAsc": SCORES[metric].sign < 0,
        "startTime": "ALL",
        "lifecycleFilter": "Active",
        "datasetsFilter": [],
        "modelVersionFilter": "All Runs",
        "selectedColumns": list(widths)[1:],
        "columnOrder": list(widths),
        "columnWidths": widths,
    }


def _saved(client: Any, experiment: str, key: str, name: str, state: dict[str, Any]) -> str:
    view = {"name": name, "createdAt": int(1000 * time.time()), "state": json.dumps(state)}
    client.set_experiment_tag(experiment, f"mlflow.sharedViewState.{key}", json.dumps(view))
    return f"#/experiments/{experiment}/runs?workflowType=machine_learning&viewStateShareKey={key}"
