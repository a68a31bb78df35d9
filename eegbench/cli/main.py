"""The entry point: choosing the command, and turning errors into messages and exit statuses."""

import atexit
import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence

import eegbench
from eegbench.core.errors import TrainingError, UserError, did_you_mean, report

_COMMANDS = {
    "inspect": ("experiments", "inspect"),
    "simulate": ("experiments", "simulate"),
    "check": ("experiments", "check"),
    "rerun": ("stored_runs", "rerun"),
    "runs": ("stored_runs", "runs"),
    "clean": ("stored_runs", "clean"),
    "compare": ("stored_runs", "compare"),
    "predict": ("stored_runs", "predict"),
    "ui": ("stored_runs", "ui"),
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Return 0, or 1 if training failed, 2 for a mistake in the input, and 130 if interrupted."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    module, function = _COMMANDS[words.pop(0)] if words and words[0] in _COMMANDS else ("experiments", "run")
    if module == "experiments" and ({"-h", "--help"} & set(words) or words == ["help"]):
        module = "help"
        function = "show"
    typing = os.environ.get("COMP_LINE", "").split(" ") if "query=bash" in words else []
    if len(typing) == 2:  # Hydra completes the settings, and knows nothing of the commands
        print(*(command for command in _COMMANDS if command.startswith(typing[1])), sep="\n")
    if "--version" in words and module != "help":
        print(f"eegbench {eegbench.__version__}")
        return 0
    if arguments is None:  # the process is ours
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        # The libraries create millions of lasting objects, which the collector would scan again and again.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    try:
        if function == "run" and words and words[0].isalpha():
            raise UserError(f"{words[0]} is not a command. {did_you_mean(words[0], _COMMANDS)}See eegbench --help.")
        return int(getattr(importlib.import_module(f"eegbench.cli.{module}"), function)(words) or 0)
    except UserError as error:
        report(error.problems)
        return 2
    except TrainingError as error:
        report([str(error)])
        return 1
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (OSError, MemoryError) as error:
        report([f"{str(error) or 'out of memory'}\nFinished folds are kept: mend this and repeat the command."])
        return 2 if isinstance(error, PermissionError) else 1
    except KeyboardInterrupt:
        print("\nInterrupted. Finished folds are kept: repeat the command to go on.", file=sys.stderr)
        return 130
