"""Progress over folds that run in any process, with the time left."""

import json
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from itertools import count
from pathlib import Path
from types import TracebackType

from eegbench.core.terminal import Terminal

_FULL = 255
_TICK_SECONDS = 0.5
_TICKS_BETWEEN_CURVES = 6

OnEpochs = Callable[[int, list[tuple[int, dict[str, float]]]], None]


@dataclass(frozen=True)
class Gauge:
    """One byte of a shared file, in which a fold says how far it has come; and a file for its epochs' scores."""

    file: Path
    place: int

    def set(self, share: float) -> None:
        with suppress(OSError), self.file.open("r+b", buffering=0) as file:
            file.seek(self.place)
            file.write(bytes([int(_FULL * min(max(share, 0), 1))]))

    def tell(self, epoch: int, scores: Mapping[str, float]) -> None:
        with suppress(OSError), self._epochs.open("a", encoding="utf-8") as file:
            file.write(json.dumps([epoch, scores]) + "\n")

    def told(self, start: int) -> tuple[list[tuple[int, dict[str, float]]], int]:
        """Return the epochs that were told after a position, and the new position."""
        with suppress(OSError), self._epochs.open("rb") as file:
            file.seek(start)
            lines = [line for line in file if line.endswith(b"\n")]
            return [tuple(json.loads(line)) for line in lines], start + sum(map(len, lines))
        return [], start

    @property
    def _epochs(self) -> Path:
        return self.file.with_name(f"{self.place}.jsonl")


class TrainingProgress:
    """Shows how far the folds have come.

    Every few seconds, `on_epochs` gets a fold's place and its new epochs. With it, the caller must call `watch`.
    """

    def __init__(self, folds: int, terminal: Terminal, on_epochs: OnEpochs | None = None) -> None:
        self._on_epochs = on_epochs
        self._read = [0] * folds
        self._scratch = tempfile.TemporaryDirectory(prefix="eegbench-")
        self._file = Path(self._scratch.name) / "progress"
        self._file.write_bytes(bytes(folds))
        self.gauges = [Gauge(self._file, place) for place in range(folds)]
        self._started = time.monotonic()
        self._stop = threading.Event()
        self._terminal = terminal
        self._watcher = threading.Thread(target=self._follow, daemon=True)

    def _share(self) -> float:
        return sum(self._file.read_bytes()) / (_FULL * max(1, len(self.gauges)))

    def time_left(self) -> str:
        share = self._share()
        if not 0 < share < 1:
            return ""
        return f"{timedelta(seconds=round((time.monotonic() - self._started) * (1 - share) / share))} left"

    def _follow(self) -> None:
        with self._terminal.progress("Training", 1) as show:
            ticks = count(1)
            while not self._stop.wait(_TICK_SECONDS):
                show(self._share())
                if self._on_epochs and next(ticks) % _TICKS_BETWEEN_CURVES == 0:
                    for gauge in self.gauges:
                        epochs, self._read[gauge.place] = gauge.told(self._read[gauge.place])
                        if epochs:
                            self._on_epochs(gauge.place, epochs)

    def watch(self) -> None:
        """Start the thread that follows the folds."""
        if self._watcher.ident is None:
            self._watcher.start()

    def __enter__(self) -> "TrainingProgress":
        if self._on_epochs is None:
            self.watch()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._stop.set()
        if self._watcher.ident is not None:
            self._watcher.join()
        self._scratch.cleanup()
