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

from eegbench.core.errors import UserError
from eegbench.runs.tracking.store import database_file, public, reason, tracking_uri
from eegbench.runs.tracking.tracker import Tracker
from eegbench.runs.tracking.view import save_views

_HOST = "127.0.0.1"
_QUIET = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_LOGGING_LEVEL": "WARNING", "PYTHONWARNINGS": "ignore"}


def serve(output_dir: Path, wanted_port: int | None, say: Callable[[str], None]) -> None:
    """Run MLflow's server until Ctrl-C, and give its address once it answers."""
    uri = tracking_uri(output_dir)
    if uri.startswith("http"):
        addresses = _addresses(public(uri).rstrip("/"), output_dir, say)
        say(f"MLFLOW_TRACKING_URI names a server with its own UI.\n{addresses}")
        return
    if (database := database_file(uri)) and not database.is_file():
        raise UserError(f"there is no MLflow store at {database}. Run an experiment first, or set output_dir.")
    port = _free_port(wanted_port)
    say(
        ("" if wanted_port in (None, 0, port) else f"Port {wanted_port} is taken, so this is on {port}. ")
        + "Starting the MLflow UI..."
    )
    addresses = _addresses(f"http://{_HOST}:{port}", output_dir, say)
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
                say(f"Ready; Ctrl-C ends it.\n{addresses}")
            if server.wait() > 0:
                log.seek(0)
                raise UserError(f"the MLflow server stopped:\n{log.read()[-1000:]}")
        except KeyboardInterrupt:
            server.terminate()


def _addresses(server: str, output_dir: Path, say: Callable[[str], None]) -> str:
    """Return those of the saved views. A store that is out of reach or read-only has none, and can still be opened."""
    try:
        tracker = Tracker(output_dir, say)
        first, *others = save_views(tracker.client, tracker.experiment)
        lines = [f"{server}/{first.place(tracker.experiment)}"]
        for view in others:
            lines += [f"{view.name}:", f"{server}/{view.place(tracker.experiment)}"]
    except Exception as error:  # MLflow passes on the errors of whichever back end it uses
        say(f"warning: the view of the scores could not be saved: {reason(error).partition(' Nothing was')[0]}")
        return f"{server}/"
    return "\n".join(lines)


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_HOST, port)) == 0


def _free_port(wanted: int | None) -> int:
    """Return the first free port from the wanted one, or else any."""
    first = 5000 if wanted is None else wanted
    if not 0 <= first < 2**16:
        raise UserError(f"--port {first} is not a port: they run up to 65535.")
    for port in (*range(first, min(first + 20, 2**16)), 0):
        with socket.socket() as probe, suppress(OSError):
            # Elsewhere this would also admit a port on which another program listens.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, sys.platform == "linux")
            probe.bind((_HOST, port))
            return int(probe.getsockname()[1])
    raise UserError(f"no port of {_HOST} can be opened.")
