"""MLflow: one run for each command, with a child for each fold. Only the parent process writes, in batches."""

import json
import os
import re
import socket
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from eegbench.core.errors import UserError
from eegbench.core.storage import copy_file, digest, file_digest, link_or_copy
from eegbench.runs.tracking import states, store
from eegbench.runs.tracking.packaging import MODEL, ModelCode, packaged
from eegbench.runs.tracking.revision import git_tags
from eegbench.runs.tracking.store import public, tracking_uri
from eegbench.runs.tracking.view import save_views

_BATCH = 800  # MLflow takes at most 1,000 items at once
_LONGEST_TAG = 5000
Steps = Sequence[tuple[int, Mapping[str, Any]]]


class Tracker:
    """A connection to the store. Once a run has started, a failing store costs a warning and nothing else."""

    def __init__(self, output_dir: Path, warn: Callable[[str], None]) -> None:
        self.uri = tracking_uri(output_dir)
        self.warn = warn
        self.lost = False
        self._lock = threading.Lock()  # another thread follows the folds
        self._training: dict[tuple[str, str], tuple[str, set[tuple[int, str]]]] = {}  # a fold's run, and its points
        self._ended: set[tuple[str, str]] = set()
        with self._required():
            self.client, self.experiment = store.connect(self.uri)
            self._close_abandoned()

    @contextmanager
    def _required(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # MLflow passes on the errors of whichever back end it uses
            answered = type(error).__name__ == "RestException" or "failed with error code" in str(error)
            raise UserError(
                f"{'refused by' if answered else 'cannot reach'} the MLflow store at {public(self.uri)}: "
                f"{store.reason(error)}\nNothing was trained. Start the server or mend the store, or change "
                "MLFLOW_TRACKING_URI, MLFLOW_EXPERIMENT_NAME or output_dir."
            ) from None

    @contextmanager
    def _optional(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.lost = True
            self.warn(
                f"Lost the MLflow store at {public(self.uri)}: {store.reason(error)}\n"
                "The results still go to the run folder. Repeat the command later to log them; nothing is retrained."
            )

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

    def _log(self, run: str, params: Mapping[str, str], steps: Steps) -> None:
        from mlflow.entities import Metric, Param

        now = int(1000 * time.time())
        metrics = [
            Metric(re.sub(r"[^\w.\-/ ]|\.\.", "_", key)[-250:], float(value), now, step)
            for step, values in steps
            for key, value in values.items()
            if isinstance(value, int | float) and not isinstance(value, bool) and value == value
        ]
        safe = [Param(re.sub(r"[^\w.\- ]", "_", key), value[:6000]) for key, value in params.items()]
        for start in range(0, max(len(metrics), 1), _BATCH):
            self.client.log_batch(run, metrics[start : start + _BATCH], safe if start == 0 else [])

    def start(self, name: str, params: Mapping[str, str], tags: Mapping[str, str], parent: str | None = None) -> str:
        with self._required():
            run = self._create(name, {**tags, "state": states.OPEN, **git_tags()}, parent, time.time())
            self._log(run, params, [])
        if tags["level"] == "sweep":
            self._save_views()
        return run

    def log_data(self, run: str, name: str, content: str, source: str, profile: Mapping[str, Any]) -> None:
        """Log the data set as the run's input. `content` is a short hash of its files, trials and labels."""
        from mlflow.entities import Dataset, DatasetInput

        place = json.dumps({"uri": str(Path(source).absolute()) if source else "built in"})
        with self._optional():
            self.client.log_inputs(
                run, [DatasetInput(Dataset(name, content, "local", place, profile=json.dumps(profile)))]
            )

    def _fold_run(self, parent: str, name: str, epochs: Steps, started: float) -> tuple[str, Steps]:
        """Return a fold's run, and those of the points that it does not have yet."""
        if (parent, name) not in self._training:
            self._training[parent, name] = self._create(name, {"level": "fold"}, parent, started), set()
        run, points = self._training[parent, name]
        new = [(step, {key: value for key, value in own.items() if (step, key) not in points}) for step, own in epochs]
        points |= {(step, key) for step, own in epochs for key in own}
        return run, new

    def log_epochs(self, parent: str, name: str, epochs: Steps) -> None:
        """Add to the curves of a fold that is still training."""
        with self._lock:
            if not self.lost and (parent, name) not in self._ended:
                with self._optional():
                    run, new = self._fold_run(parent, name, epochs, time.time())
                    self._log(run, {}, new)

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
        with self._lock, self._optional():
            run, new = self._fold_run(parent, name, [*enumerate(history, 1)], time.time() - row.get("train_seconds", 0))
            params = {key: str(row[key]) for key in ("fold", "subject")}
            curves = {key for epoch in history for key in epoch}
            final = {f"final_{key}" if key in curves else key: value for key, value in row.items() if key not in params}
            self._log(run, params, [*new, (0, final)])
            self.client.set_terminated(run, "FAILED" if failed else "FINISHED")
            del self._training[parent, name]
            self._ended.add((parent, name))

    def log_curves(self, run: str, epochs: Steps) -> None:
        if not self.lost:
            with self._optional():
                self._log(run, {}, epochs)

    def describe(self, run: str, markdown: str) -> None:
        """Set the text that the UI shows at the top of a run's page, unless it is too long for a tag."""
        if 0 < len(markdown) <= _LONGEST_TAG:
            self.tag(run, "mlflow.note.content", markdown)

    def tag(self, run: str, name: str, value: str) -> None:
        if not self.lost:
            with self._optional():
                self.client.set_tag(run, name, value)

    def finish(self, run: str, status: str, metrics: Mapping[str, Any], files: Sequence[Path]) -> None:
        """Log the summary and the files, and set the status: FINISHED, FAILED or KILLED."""
        with suppress(Exception) if self.lost else self._optional():
            for fold, _ in self._training.values():
                self.client.set_terminated(fold, "KILLED")
            self._log(run, {}, [(0, metrics)])
            try:
                for path in files:
                    if path.name == "weights":
                        self._log_weights(run, path)
                    elif path.is_dir():
                        self.client.log_artifacts(run, str(path), path.name)
                    else:
                        self.client.log_artifact(run, str(path))
                if not self.lost:
                    self.client.set_tag(run, "logged", "whole")
            finally:
                self.client.set_terminated(run, status)
        self._save_views()

    def _save_views(self) -> None:
        with suppress(Exception):  # a server may let a guest log runs, but not change the experiment; `ui` says why
            save_views(self.client, self.experiment)

    def log_model(self, run: str, files: Sequence[Path], code: ModelCode) -> None:
        """Log a run's files as an MLflow model, after `finish`. On a disk, it shares the run's weights."""
        if self.lost:
            return
        with self._optional():
            with packaged(files, code) as folder:
                self.client.log_artifacts(run, str(folder), MODEL)
            if artifacts := store.artifact_folder(self.client.get_run(run)):
                for copy in (artifacts / MODEL).rglob("weights/*.pt"):
                    copy.unlink()
                    link_or_copy(artifacts / "weights" / copy.name, copy)

    def _log_weights(self, run: str, folder: Path) -> None:
        """Store weights once. A later run with the same ones names their holder and, on a disk, links to its files."""
        files = sorted(folder.iterdir())
        content = digest([(file.name, file_digest(file)) for file in files])
        holders = self.client.search_runs([self.experiment], f"tags.weights = '{content}'")
        if not holders:
            self.client.log_artifacts(run, str(folder), folder.name)
            self.client.set_tag(run, "weights", content)
            return
        self.client.set_tag(run, "weights_in_run", holders[0].info.run_id)
        source = store.artifact_folder(holders[0])
        target = store.artifact_folder(self.client.get_run(run))
        if source and target:
            for file in files:
                held = source / folder.name / file.name
                if held.is_file() and file_digest(held) == file_digest(file):
                    link_or_copy(held, target / folder.name / file.name)
                else:
                    copy_file(file, target / folder.name / file.name)

    def take_over(self, content: str, folder: Path, sweep: str | None) -> str | None:
        """Return the run that has all of this content already, if there is one. It then belongs to this command."""
        whole = f"tags.content = '{content}' and tags.logged = 'whole' and attributes.status = 'FINISHED'"
        with self._required():
            for run in self.client.search_runs([self.experiment], whole, max_results=1):
                self.client.set_tag(run.info.run_id, "folder", str(folder.absolute()))
                if sweep:
                    states.move_to_sweep(self.client, run, sweep)
                return str(run.info.run_id)
        return None


class AlreadyLogged(Tracker):
    """Stands in for the store while a command is repeated whose run it holds already."""

    def __init__(self, run: str) -> None:
        self.run = run
        self.lost = False

    def start(self, *arguments: Any, **more: Any) -> str:
        return self.run

    def _skip(self, *arguments: Any, **more: Any) -> None:
        pass

    log_curves = log_data = log_epochs = log_fold = log_model = tag = finish = _skip


def _alive(pid: int) -> bool:
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return psutil.pid_exists(pid)
