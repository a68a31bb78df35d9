"""Each result is shown once. A run's tag `state` says whether it is the one, and nothing is ever deleted.

| `state` | Of a run | Of a sweep |
| --- | --- | --- |
| `open` | it is running, or not yet judged | likewise, or it has lost a job |
| `whole` | it has all folds | it has jobs that are not replaced |
| `part` | it lacks folds | |
| `replaced` | a whole run of the same result stands for it | its jobs are replaced, or a later sweep has them |
"""

from typing import Any

OPEN = "open"
WHOLE = "whole"
PART = "part"
REPLACED = "replaced"


def settle(client: Any, experiment: str) -> None:
    """Judge all that have ended. Sweeps come last, since they go by their jobs."""
    for level, judge in (("run", _judge_run), ("sweep", _judge_sweep)):
        ended = f"tags.level = '{level}' and tags.state = '{OPEN}' and attributes.status != 'RUNNING'"
        while runs := client.search_runs([experiment], ended, order_by=["start_time"]):
            for run in runs:
                judge(client, experiment, run)


def move_to_sweep(client: Any, run: Any, sweep: str) -> None:
    """A job belongs to the latest sweep that asked for it."""
    _reopen_its_sweep(client, run)
    for tag in ("sweep", "mlflow.parentRunId"):
        client.set_tag(run.info.run_id, tag, sweep)


def _judge_run(client: Any, experiment: str, run: Any) -> None:
    same = f"tags.key = '{run.data.tags['key']}' and tags.state != '{OPEN}' and tags.state != '{REPLACED}'"
    others = client.search_runs([experiment], same)
    if run.info.status == "FINISHED" and "incomplete" not in run.data.tags["marks"]:
        for other in others:
            _replace(client, other)
        client.set_tag(run.info.run_id, "state", WHOLE)
    elif any(other.data.tags["state"] == WHOLE for other in others):
        _replace(client, run)
    else:
        client.set_tag(run.info.run_id, "state", PART)


def _judge_sweep(client: Any, experiment: str, sweep: Any) -> None:
    current = f"tags.sweep = '{sweep.info.run_id}' and tags.state != '{REPLACED}'"
    has_jobs = client.search_runs([experiment], current, max_results=1)
    client.set_tag(sweep.info.run_id, "state", WHOLE if has_jobs else REPLACED)


def _replace(client: Any, run: Any) -> None:
    client.set_tag(run.info.run_id, "state", REPLACED)
    _reopen_its_sweep(client, run)


def _reopen_its_sweep(client: Any, run: Any) -> None:
    if sweep := run.data.tags.get("sweep"):
        for found in client.search_runs([run.info.experiment_id], f"attributes.run_id = '{sweep}'"):  # unless deleted
            client.set_tag(found.info.run_id, "state", OPEN)
