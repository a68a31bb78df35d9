"""Jobs under submitit, which requeues a job from inside a signal handler, or ends it by raising there."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType

from omegaconf import DictConfig, OmegaConf

from eegbench.runs.naming import key_of

_REQUEUES = 20
_SETTING = "hydra.launcher.max_num_timeout"


class _Ended(BaseException):
    """Carries the handler's exception past everything that would take it for the fault of a fold or a file."""


def requeueing(first: DictConfig, words: Sequence[str]) -> list[str]:
    """Return the override under which SLURM jobs go on after their time limit; the launcher's own default is never."""
    unset = OmegaConf.select(first, _SETTING) == 0 and _SETTING not in map(key_of, words)
    return [f"{_SETTING}={_REQUEUES}"] if unset else []


@contextmanager
def ending_on_signal() -> Iterator[None]:
    numbers = [getattr(signal, name) for name in ("SIGUSR1", "SIGUSR2") if hasattr(signal, name)]
    numbers *= threading.current_thread() is threading.main_thread()
    handlers = {number: handler for number in numbers if callable(handler := signal.getsignal(number))}

    def handle(number: int, frame: FrameType | None) -> None:
        try:
            handlers[number](number, frame)
        except (Exception, SystemExit) as error:
            raise _Ended(error) from None

    for number in handlers:
        signal.signal(number, handle)
    try:
        yield
    except _Ended as ended:
        raise ended.args[0] from None
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
