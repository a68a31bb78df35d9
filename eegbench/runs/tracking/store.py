"""Finding and opening the MLflow store, and the experiment in it."""

import logging
import os
import re
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from filelock import FileLock

from eegbench.core.storage import replacing

EXPERIMENT = "eegbench"
_OFFLINE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # By default a dead server is retried for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
}


def tracking_uri(output_dir: Path) -> str:
    from sqlalchemy import URL

    local = URL.create("sqlite", database=str(output_dir.absolute() / "mlflow.db"))
    return os.environ.get("MLFLOW_TRACKING_URI") or local.render_as_string()


def database_file(uri: str) -> Path | None:
    from sqlalchemy import make_url

    return Path(make_url(uri).database or "").absolute() if uri.startswith("sqlite:") else None


@contextmanager
def _opening(database: Path) -> Iterator[None]:
    """Let one process at a time open a store. A new one is made under another name, so it is whole or absent."""
    database.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{database}.lock"):
        # Earlier releases made the store in place, beside this mark.
        if (mark := Path(f"{database}.creating")).exists() and database.exists() and _never_used(database):
            database.rename(database.with_name(f"{database.name}.unfinished_{uuid.uuid4().hex[:8]}"))
        mark.unlink(missing_ok=True)
        if not database.exists():
            _create(database)
        yield


def _never_used(database: Path) -> bool:
    with closing(sqlite3.connect(database, timeout=60)) as store:
        tables = store.execute("SELECT name FROM sqlite_master WHERE name = 'runs'").fetchall()
        return not tables or not store.execute("SELECT 1 FROM runs LIMIT 1").fetchall()


def _create(database: Path) -> None:
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
    from sqlalchemy import URL

    with replacing(database) as scratch:
        uri = URL.create("sqlite", database=str(scratch)).render_as_string()
        SqlAlchemyStore(uri, (database.parent / "mlflow_artifacts").as_uri()).engine.dispose()


def connect(uri: str) -> tuple[Any, str]:
    """Return a client, and the id of the experiment."""
    for name, value in _OFFLINE.items():
        os.environ.setdefault(name, value)
    from mlflow import MlflowClient

    for name in ("mlflow", "alembic", "urllib3"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    database = database_file(uri)
    with _opening(database) if database else nullcontext():
        client = MlflowClient(uri)
        return client, _experiment(client, database)


def _experiment(client: Any, database: Path | None) -> str:
    from mlflow.exceptions import MlflowException

    name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or EXPERIMENT
    artifacts = database and (database.parent / "mlflow_artifacts").as_uri()
    if (found := client.get_experiment_by_name(name)) is None:
        try:
            client.create_experiment(name, artifacts, {"mlflow.experimentKind": "custom_model_development"})
        except MlflowException:
            if client.get_experiment_by_name(name) is None:  # otherwise another process was first
                raise
        found = client.get_experiment_by_name(name)
    if found.lifecycle_stage == "deleted":
        client.restore_experiment(found.experiment_id)
    old = found.artifact_location
    if database and old != artifacts and old.startswith("file:") and old.endswith("/mlflow_artifacts"):
        # The folder was moved. MLflow keeps absolute paths to the runs' files, and has no call to change them.
        with closing(sqlite3.connect(database, timeout=60)) as store, store:
            for table, column in (("runs", "artifact_uri"), ("experiments", "artifact_location")):
                store.execute(f"UPDATE {table} SET {column} = replace({column}, ?, ?)", (old, artifacts))
    return str(found.experiment_id)


def artifact_folder(run: Any) -> Path | None:
    """Return where a run's files are, if that is on a disk and not behind a server."""
    from mlflow.utils.file_utils import local_file_uri_to_path

    uri = run.info.artifact_uri
    return Path(local_file_uri_to_path(uri)) if uri.startswith("file:") else None


def public(text: str) -> str:
    """Hide the password in a URI."""
    return re.sub(r"(://[^:/@\s]*):[^@\s]*@", r"\1:***@", text)


def reason(error: Exception) -> str:
    text = public(" ".join(str(error).split()))
    return "the connection was refused." if "Connection refused" in text else text[:400]
