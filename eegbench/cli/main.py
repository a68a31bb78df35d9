"""The entry point: choosing the command, and turning errors into messages and exit statuses."""

import atexit
import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence

import eegbench
from eegbench.errors import TrainingError, UserError, did_you_mean, report

HELP = """\
eegbench: leak-proof experiments with EEG emotion recognition models

  eegbench experiment=benchmark dataset=recordings dataset.manifest=trials.csv
  eegbench model=mvgt dataset=seed dataset.root=data/SEED    (alone: the demo)
  eegbench experiment=mvgt_seed                 a paper's own protocol
  eegbench experiment=shortcuts|calibration     what leaks claim; a new person
  eegbench -m model=linear,cugcn seed=0,1,2     a sweep
  eegbench inspect dataset=...                  what is found, before training
  eegbench simulate dataset=seed dataset.root=DIR   files to rehearse on
  eegbench compare [RUN_DIR ...]                tables, tests and a report
  eegbench predict RUN_DIR FILE                 probabilities for a recording
  eegbench ui | check                           the MLflow UI | a self-test

model         mvgt cugcn cagten vbhgnn dgcnn rgnn dann eegnet tsception
              braindecode riemann svm linear majority
dataset       demo recordings bids features seed seed_iv seed_v deap dreamer
              amigos faced gameemo sam40 eegmmidb eegmat
split         subject_dependent trial_kfold cross_session loso subject_kfold
              new_stimuli cross_group supervised_da unsupervised_da
augmentation  none graph_mixup label_recombination random_crop
often set     normalize=train|subject|align  selection=validation|refit|last
              trainer.max_epochs=20  model.lr=0.001  seed=0  jobs=auto
all settings  eegbench model=... dataset=... --cfg job
"""
_COMMANDS = {
    "inspect": ("experiments", "inspect"),
    "simulate": ("experiments", "simulate"),
    "check": ("experiments", "check"),
    "compare": ("stored_runs", "compare"),
    "predict": ("stored_runs", "predict"),
    "ui": ("stored_runs", "ui"),
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Return 0, or 1 if training failed, 2 for a mistake in the input, and 130 if interrupted."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    module, function = _COMMANDS[words.pop(0)] if words and words[0] in _COMMANDS else ("experiments", "run")
    if module == "experiments" and ({"-h", "--help"} & set(words) or words == ["help"]):
        print(HELP, end="")
        return 0
    typing = os.environ.get("COMP_LINE", "").split(" ") if "query=bash" in words else []
    if len(typing) == 2:  # Hydra completes the settings, and knows nothing of the commands
        print(*(command for command in _COMMANDS if command.startswith(typing[1])), sep="\n")
    if "--version" in words:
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
