"""MLflow: one run for each command, with a child for each fold. Only the parent process writes, in batches."""

import logging
import os
import re
import socket
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock

from eegbench.errors import UserError

EXPERIMENT = "eegbench"
_OFFLINE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # By default a dead server is retried for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
}
_BATCH = 800  # MLflow takes at most 1,000 items at once


def tracking_uri(output_dir: Path) -> str:
    from sqlalchemy import URL

    local = URL.create("sqlite", database=str(output_dir.absolute() / "mlflow.db"))
    return os.environ.get("MLFLOW_TRACKING_URI") or local.render_as_string()


def database_file(uri: str) -> Path | None:
    from sqlalchemy import make_url

    return Path(make_url(uri).database or "").absolute() if uri.startswith("sqlite:") else None


@contextmanager
def _opening(database: Path) -> Iterator[None]:
    """Let one process at a time create the tables, and start afresh if one was cut off while doing so."""
    database.parent.mkdir(parents=True, exist_ok=True)
    unfinished = Path(f"{database}.creating")
    with FileLock(f"{database}.lock"):
        if unfinished.exists():  # no run can have been logged yet
            database.unlink(missing_ok=True)
        if not database.exists():
            unfinished.touch()
        yield
        unfinished.unlink(missing_ok=True)


class Tracker:
    """A connection to the store. Once a run has started, a failing store costs a warning and nothing else."""

    def __init__(self, output_dir: Path, warn: Callable[[str], None]) -> None:
        for name, value in _OFFLINE.items():
            os.environ.setdefault(name, value)
        from mlflow import MlflowClient

        for name in ("mlflow", "alembic", "urllib3"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self.uri, self.warn, self.lost = tracking_uri(output_dir), warn, False
        with self._required():
            if database := database_file(self.uri):
                with _opening(database):
                    self.client = MlflowClient(self.uri)
                    self.experiment = self._experiment(database)
            else:
                self.client = MlflowClient(self.uri)
                self.experiment = self._experiment(None)
            self._close_abandoned()

    @contextmanager
    def _required(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # MLflow passes on the errors of whichever back end it uses
            raise UserError(
                f"cannot reach the MLflow store at {public(self.uri)}: {_reason(error)}\n"
                "Nothing was trained. Start the server or mend the store, or change MLFLOW_TRACKING_URI or output_dir."
            ) from None

    @contextmanager
    def _optional(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.lost = True
            self.warn(
                f"Lost the MLflow store at {public(self.uri)}: {_reason(error)}\n"
                "The results still go to the run folder. Repeat the command later to log them; nothing is retrained."
            )

    def _experiment(self, database: Path | None) -> str:
        from mlflow.exceptions import MlflowException

        artifacts = database and (database.parent / "mlflow_artifacts").as_uri()
        if self.client.get_experiment_by_name(EXPERIMENT) is None:
            with suppress(MlflowException):  # on a server, another process may have been first
                self.client.create_experiment(
                    EXPERIMENT, artifacts, {"mlflow.experimentKind": "custom_model_development"}
                )
        found = self.client.get_experiment_by_name(EXPERIMENT)
        if found.lifecycle_stage == "deleted":
            self.client.restore_experiment(found.experiment_id)
        old = found.artifact_location
        if database and old != artifacts and old.startswith("file:") and old.endswith("/mlflow_artifacts"):
            # The folder was moved. MLflow keeps absolute paths to the runs' files, and has no call to change them.
            with closing(sqlite3.connect(database, timeout=60)) as store, store:
                for table, column in (("runs", "artifact_uri"), ("experiments", "artifact_location")):
                    store.execute(f"UPDATE {table} SET {column} = replace({column}, ?, ?)", (old, artifacts))
        return str(found.experiment_id)

    def _close_abandoned(self) -> None:
        """Mark as killed the runs whose process on this machine is gone; it had no chance to say so."""
        for run in self.client.search_runs([self.experiment], "attributes.status = 'RUNNING'"):
            host, _, pid = run.data.tags.get("process", "").rpartition(":")
            if host == socket.gethostname() and not _alive(int(pid)):
                self.client.set_terminated(run.info.run_id, "KILLED")

    def _create(self, name: str, tags: Mapping[str, str], parent: str | None, started: float) -> str:
        tags = {**tags, "process": f"{socket.gethostname()}:{os.getpid()}", "mlflow.source.name": "eegbench"}
        if parent:
            tags["mlflow.parentRunId"] = parent
        return str(self.client.create_run(self.experiment, int(1000 * started), tags, name[:240]).info.run_id)

    def _log(self, run: str, params: Mapping[str, str], steps: Sequence[tuple[int, Mapping[str, Any]]]) -> None:
        from mlflow.entities import Metric, Param

        now = int(1000 * time.time())
        metrics = [
            Metric(key, float(value), now, step)
            for step, values in steps
            for key, value in values.items()
            if isinstance(value, int | float) and not isinstance(value, bool) and value == value
        ]
        safe = [Param(re.sub(r"[^\w.\- ]", "_", key), value[:6000]) for key, value in params.items()]
        for start in range(0, max(len(metrics), 1), _BATCH):
            self.client.log_batch(run, metrics[start : start + _BATCH], safe if start == 0 else [])

    def start(self, name: str, params: Mapping[str, str], tags: Mapping[str, str], parent: str | None = None) -> str:
        with self._required():
            run = self._create(name, tags, parent, time.time())
            self._log(run, params, [])
        return run

    def log_fold(
        self,
        parent: str,
        name: str,
        row: Mapping[str, Any],
        history: Sequence[Mapping[str, float]],
        failed: bool = False,
    ) -> None:
        if self.lost:
            return
        with self._optional():
            run = self._create(name, {"level": "fold"}, parent, time.time() - row.get("train_seconds", 0))
            params = {key: str(row[key]) for key in ("fold", "subject")}
            curves = {key for epoch in history for key in epoch}
            final = {f"final_{key}" if key in curves else key: value for key, value in row.items() if key not in params}
            self._log(run, params, [*enumerate(history, 1), (0, final)])
            self.client.set_terminated(run, "FAILED" if failed else "FINISHED")

    def finish(self, run: str, status: str, metrics: Mapping[str, Any], files: Sequence[Path]) -> None:
        """Log the summary and the files, and set the status: FINISHED, FAILED or KILLED."""
        with suppress(Exception) if self.lost else self._optional():
            self._log(run, {}, [(0, metrics)])
            try:
                for path in files:
                    if path.is_dir():
                        self.client.log_artifacts(run, str(path), path.name)
                    else:
                        self.client.log_artifact(run, str(path))
            finally:
                self.client.set_terminated(run, status)


def _alive(pid: int) -> bool:
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return psutil.pid_exists(pid)


def public(text: str) -> str:
    """Hide the password in a URI."""
    return re.sub(r"(://[^:/@\s]*):[^@\s]*@", r"\1:***@", text)


def _reason(error: Exception) -> str:
    text = public(" ".join(str(error).split()))
    return "the connection was refused." if "Connection refused" in text else text[:400]
