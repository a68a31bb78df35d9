"""From a `runs:/` or `models:/` address to a run folder."""

import atexit
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from eegbench.core.errors import UserError
from eegbench.runs.run import Run
from eegbench.runs.tracking import store

_ADDRESS = re.compile(r"runs:/+(\w+)(/.*)?")
_REGISTERED = re.compile(r"models:/+(?P<name>[^/@]+)(?:/(?P<version>\w+)|@(?P<alias>[\w-]+))")


def run_at(run: str | Path | Run, output_dir: str | Path = "outputs") -> Run:
    """Open a run by its folder, or by its address in the store of `output_dir`."""
    if isinstance(run, str) and run.startswith(("runs:/", "models:/")):
        return Run(folder_at(run, Path(output_dir).expanduser()))
    return run if isinstance(run, Run) else Run(run)


def folder_at(address: str, output_dir: Path) -> Path:
    """An MLflow run's artifacts are its run folder. Those on a server are fetched for as long as this process lives."""
    match = _ADDRESS.fullmatch(address) or _REGISTERED.fullmatch(address)
    uri = store.tracking_uri(output_dir)
    database = store.database_file(uri)
    way_out = "Give the output_dir of that run, or set MLFLOW_TRACKING_URI."
    if match is None:
        raise UserError(
            f"{address} is not of the form runs:/<run id>, models:/<name>/<version> or models:/<name>@<alias>."
        )
    if database and not database.exists():
        raise UserError(f"{address}: there is no MLflow store at {database}. {way_out}")
    try:
        client, _ = store.connect(uri)
        run_id = _registered_run(client, **match.groupdict()) if match.re is _REGISTERED else match[1]
        logged = client.get_run(run_id)
        if folder := store.artifact_folder(logged):
            return folder
        folder = Path(tempfile.mkdtemp(prefix="eegbench-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        client.download_artifacts(run_id, "", str(folder))
        if holder := logged.data.tags.get("weights_in_run"):
            client.download_artifacts(holder, "weights", str(folder))
    except Exception as error:  # MLflow passes on the errors of whichever back end it uses
        raise UserError(f"{address} is not in {store.public(uri)}: {store.reason(error)}\n{way_out}") from None
    return folder


def _registered_run(client: Any, name: str, version: str | None, alias: str | None) -> str:
    if alias:
        return str(client.get_model_version_by_alias(name, alias).run_id)
    if version == "latest":
        version = max((each.version for each in client.get_registered_model(name).latest_versions), key=int)
    return str(client.get_model_version(name, version).run_id)
