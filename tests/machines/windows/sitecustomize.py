"""Gives a Python process, and those that it starts, the limits of Windows. What it refuses goes to REFUSED."""

import os
import signal
import sys
import traceback
from contextlib import suppress
from pathlib import Path

REFUSED = Path("refused.txt").absolute()

sys.modules["fcntl"] = None
del os.fork
SIGNALS = {name: vars(signal).pop(name) for name in ("SIGUSR1", "SIGUSR2", "SIGHUP", "SIGQUIT", "SIGALRM")}


def signal_for_lightning(name):
    """Lightning asks for the platform first, and on Windows it would not come here."""
    if name in SIGNALS and sys._getframe(1).f_globals["__name__"].startswith("pytorch_lightning"):
        return SIGNALS[name]
    raise AttributeError(name)


signal.__getattr__ = signal_for_lightning


def in_use():
    """The files in the working folder that this process has open or mapped."""
    found = {line.split(maxsplit=5)[-1] for line in Path("/proc/self/maps").read_text("utf-8").splitlines()}
    for link in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            found.add(str(link.readlink()))
    return {name for name in found if name.startswith(str(REFUSED.parent)) and Path(name).is_file()}


def refuse(event, arguments):
    if event == "os.symlink":
        reason = f"a symbolic link to {arguments[0]}"
    elif event in ("os.rename", "os.remove", "shutil.rmtree"):
        paths = [Path(each).absolute() for each in arguments[:2] if isinstance(each, str | os.PathLike)]
        held = [name for name in in_use() for path in paths if f"{name}/".startswith(f"{path}/")]
        # Windows has its own form of both: temporary files go when they are closed, and locks are released first.
        held = [name for name in held if not name.startswith("/dev/") and not Path(name).name.startswith("tmp")]
        if not held or any("filelock" in frame.f_code.co_filename for frame, _ in traceback.walk_stack(None)):
            return
        reason = f"{event} of {held[0]}, which is in use"
    else:
        return
    with REFUSED.open("a", encoding="utf-8") as file:
        file.write(reason + "\n")
    raise PermissionError(13, reason)


sys.addaudithook(refuse)
