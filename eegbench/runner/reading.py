"""Reading a data set: with progress, and in several processes once that is seen to pay."""

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from eegbench.runner import pools
from eegbench.runner.resources import cpu_jobs
from eegbench.storage import source_digest
from eegbench.terminal import Terminal

_TRIAL_SECONDS = 0.1  # of work in this process, from which the rest is estimated
_WORTH_A_FORK, _WORTH_A_START = 0.5, 15  # seconds of work that are left
_CHUNKS = 16  # for each worker


@dataclass(frozen=True)
class Reader:
    """A `Mapper`."""

    jobs: int | str
    terminal: Terminal

    def __call__(self, work: Callable[[Any], Any], items: Sequence[Any], description: str) -> list[Any]:
        results: dict[int, Any] = {}
        with self.terminal.progress(description, len(items)) as show, closing(self._numbered(work, items)) as done:
            for number, result in done:
                results[number] = result
                show(len(results))
        return [results[number] for number in range(len(items))]

    def _numbered(self, work: Callable[[Any], Any], items: Sequence[Any]) -> Generator[tuple[int, Any]]:
        started, jobs, forks = time.monotonic(), cpu_jobs(self.jobs), pools.can_fork()
        for number, item in enumerate(items):
            spent, rest = time.monotonic() - started, len(items) - number
            left = spent / number * rest if number and spent > _TRIAL_SECONDS else 0
            if min(jobs, rest) > 1 and left > (_WORTH_A_FORK if forks else _WORTH_A_START):
                numbered, size = list(enumerate(items))[number:], 1 + rest // (_CHUNKS * jobs)
                chunks, each = [numbered[at : at + size] for at in range(0, rest, size)], partial(_chunk, work)
                jobs = min(jobs, len(chunks))
                pool = (
                    pools.forked(each, chunks, jobs, lambda: None)
                    if forks
                    else pools.spawned(each, chunks, jobs, 1, source_digest())
                )
                with closing(pool):
                    for found in pool:
                        if isinstance(found, Exception):
                            raise found
                        yield from found
                return
            yield number, work(item)


def _chunk(work: Callable[[Any], Any], numbered: list[tuple[int, Any]]) -> list[tuple[int, Any]] | Exception:
    try:
        with threadpool_limits(1):
            return [(number, work(item)) for number, item in numbered]
    except Exception as error:  # to be raised by the parent
        return error
