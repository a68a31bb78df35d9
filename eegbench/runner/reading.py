"""Reading a data set: with progress, and in several processes once that is seen to pay."""

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from eegbench.core import processes
from eegbench.core.storage import source_digest
from eegbench.core.terminal import Terminal
from eegbench.runner.resources import cpu_jobs

_TRIAL_SECONDS = 0.1  # of work in this process, from which the rest is estimated
# Seconds of work that are left.
_WORTH_A_FORK = 0.5
_WORTH_A_START = 15
_CHUNKS = 16  # for each worker


@dataclass(frozen=True)
class Reader:
    """A `Mapper`."""

    jobs: int | str
    terminal: Terminal

    def __call__(self, work: Callable[[Any], Any], items: Sequence[Any], description: str) -> list[Any]:
        results: dict[int, Any] = {}
        with (
            threadpool_limits(1),  # as in a worker: other threads would round differently
            self.terminal.progress(description, len(items)) as show,
            closing(self._numbered(work, items)) as done,
        ):
            for number, result in done:
                results[number] = result
                show(len(results))
        return [results[number] for number in range(len(items))]

    def _numbered(self, work: Callable[[Any], Any], items: Sequence[Any]) -> Generator[tuple[int, Any]]:
        """Work in this process until the time that is left is known to be worth starting others."""
        started = time.monotonic()
        jobs = cpu_jobs(self.jobs)
        forks = processes.can_fork()
        worth_it = _WORTH_A_FORK if forks else _WORTH_A_START
        for number, item in enumerate(items):
            spent = time.monotonic() - started
            remaining = len(items) - number
            seconds_left = spent / number * remaining if number and spent > _TRIAL_SECONDS else 0
            if min(jobs, remaining) > 1 and seconds_left > worth_it:
                yield from _in_workers(work, list(enumerate(items))[number:], jobs, forks)
                return
            yield number, work(item)


def _in_workers(
    work: Callable[[Any], Any], numbered: list[tuple[int, Any]], jobs: int, forks: bool
) -> Generator[tuple[int, Any]]:
    size = 1 + len(numbered) // (_CHUNKS * jobs)
    chunks = [numbered[start : start + size] for start in range(0, len(numbered), size)]
    jobs = min(jobs, len(chunks))
    if forks:
        pool = processes.forked(partial(_chunk, work), chunks, jobs, started=lambda: None, impatient=False)
    else:
        pool = processes.spawned(partial(_chunk, work), chunks, jobs, threads=1, code=source_digest())
    with closing(pool):
        for results in pool:
            yield from results


def _chunk(work: Callable[[Any], Any], numbered: list[tuple[int, Any]]) -> list[tuple[int, Any]]:
    with threadpool_limits(1):
        return [(number, work(item)) for number, item in numbered]
