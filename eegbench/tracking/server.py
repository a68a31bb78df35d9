"""Serving the MLflow UI for a store, on 127.0.0.1."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile

from eegbench.errors import UserError
from eegbench.tracking.tracker import Tracker, database_file, public, tracking_uri

_HOST = "127.0.0.1"
_QUIET = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_LOGGING_LEVEL": "WARNING", "PYTHONWARNINGS": "ignore"}


def serve(output_dir: Path, wanted_port: int | None, say: Callable[[str], None]) -> None:
    """Run MLflow's server until Ctrl-C, and give its address once it answers."""
    uri = tracking_uri(output_dir)
    if uri.startswith("http"):
        say(f"MLFLOW_TRACKING_URI names a server, which has its own UI: {public(uri)}")
        return
    if (database := database_file(uri)) and not database.is_file():
        raise UserError(f"there is no MLflow store at {database}. Run an experiment first, or set output_dir.")
    port = _free_port(wanted_port)
    say("Starting the MLflow UI...")
    page = f"#/experiments/{Tracker(output_dir, say).experiment}/runs?workflowType=machine_learning"
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--backend-store-uri",
        uri,
        "--host",
        _HOST,
        "--port",
        str(port),
    ]
    command += ["--workers", "1", "--no-serve-artifacts", "--uvicorn-opts", "--log-level warning"]
    with (
        TemporaryFile("w+") as log,
        subprocess.Popen(command, env=_QUIET | os.environ, stdout=log, stderr=log) as server,
    ):
        try:
            while server.poll() is None and not _answers(port):
                time.sleep(0.2)
            if server.poll() is None:
                say(f"Ready; Ctrl-C ends it.\nhttp://{_HOST}:{port}/{page}")
            if server.wait() > 0:
                log.seek(0)
                raise UserError(f"the MLflow server stopped:\n{log.read()[-1000:]}")
        except KeyboardInterrupt:
            server.terminate()


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_HOST, port)) == 0


def _free_port(wanted: int | None) -> int:
    for port in range(5000, 5020) if wanted is None else [wanted]:
        with socket.socket() as probe, suppress(OSError, OverflowError):
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((_HOST, port))
            return int(probe.getsockname()[1])
    raise UserError(f"port {wanted or 5000} is not free. Choose another with --port.")
