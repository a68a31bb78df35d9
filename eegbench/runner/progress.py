"""Progress over folds that run in any process, with the time left."""

import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from types import TracebackType

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from eegbench.terminal import Terminal

_FULL = 255


@dataclass(frozen=True)
class Gauge:
    """One byte of a shared file, in which a fold says how far it has come."""

    file: Path
    place: int

    def set(self, share: float) -> None:
        with suppress(OSError), self.file.open("r+b", buffering=0) as file:
            file.seek(self.place)
            file.write(bytes([int(_FULL * min(max(share, 0), 1))]))


class TrainingProgress:
    """Shows a bar on a terminal. Elsewhere, such as in a cluster's log, the line of each fold serves."""

    def __init__(self, folds: int, terminal: Terminal) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="eegbench-")
        self._file = Path(self._scratch.name) / "progress"
        self._file.write_bytes(bytes(folds))
        self.gauges = [Gauge(self._file, place) for place in range(folds)]
        self._started, self._stop = time.monotonic(), threading.Event()
        columns = TextColumn("Training"), BarColumn(), TaskProgressColumn(), TextColumn("{task.description}")
        console = terminal.console
        live = bool(folds) and (console.is_terminal or console.is_jupyter) and not console.quiet
        self._bar = Progress(*columns, console=console, transient=True, auto_refresh=False) if live else None
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def _share(self) -> float:
        return sum(self._file.read_bytes()) / (_FULL * len(self.gauges))

    def time_left(self) -> str:
        share = self._share()
        if not 0 < share < 1:
            return ""
        return f"{timedelta(seconds=round((time.monotonic() - self._started) * (1 - share) / share))} left"

    def _watch(self) -> None:
        if self._bar is not None:
            with self._bar as bar:
                task = bar.add_task("", total=1)
                while not self._stop.wait(0.5):
                    bar.update(task, completed=self._share(), description=self.time_left(), refresh=True)

    def __enter__(self) -> "TrainingProgress":
        self._watcher.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._stop.set()
        self._watcher.join()
        self._scratch.cleanup()
