"""The commands that work on finished runs."""

import argparse
import io
import sys
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path


class _Parser(argparse.ArgumentParser):
    """Takes `output_dir=X` for `--output-dir X`, since the other commands are written that way."""

    def __init__(self, command: str, description: str) -> None:
        super().__init__(f"eegbench {command}", description=description)

    def add_output_dir(self) -> None:
        self.add_argument("--output-dir", default="outputs", type=Path, help="default: outputs")

    def read(self, words: Sequence[str]) -> argparse.Namespace:
        def as_flag(word: str) -> list[str]:
            key, equals, value = word.partition("=")
            flag = "--" + key.replace("_", "-")
            if not equals or flag not in self._option_string_actions:
                return [word]
            return [flag, *value.strip("[]").split(",")] if key == "calibration" else [f"{flag}={value}"]

        return self.parse_intermixed_args([part for word in words for part in as_flag(word)])


def _print_data(text: str) -> None:
    """Data that is redirected is written in UTF-8, since a legacy code page would lose names."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    print(text, end="")


def compare(words: Sequence[str]) -> None:
    parser = _Parser("compare", "Compare runs over subjects, and write CSV, Markdown, LaTeX and an HTML report.")
    parser.add_argument(
        "runs", nargs="*", metavar="RUN_DIR", help="runs, or folders of runs (default: the output folder)"
    )
    parser.add_output_dir()
    parser.add_argument("--out", type=Path, help="where to write (default: a new folder in OUTPUT_DIR/comparisons)")
    parser.add_argument("--format", choices=["csv", "markdown", "latex"], help="print this in place of the tables")
    parser.add_argument("--seconds", type=float, help="the stretch that all decide on (default: the shortest possible)")
    parser.add_argument("--metric", help="to rank by: accuracy, balanced_accuracy or rmse (default: the runs' own)")
    parser.add_argument("--tuned", action="store_true", help="add each model tuned, fold by fold, on validation data")
    parser.add_argument("--reference", metavar="ROW", help="set each row against this one, given by name or run folder")
    parser.add_argument("--figures", action="store_true", help="also draw a paper's figures, as PDF with captions")
    flags = parser.read(words)

    from eegbench.core.errors import Findings
    from eegbench.core.terminal import Terminal
    from eegbench.report import comparison, exports, showing

    result = comparison.compare(
        flags.runs or [flags.output_dir],
        seconds=flags.seconds,
        metric=flags.metric,
        tuned="also" if flags.tuned else "no",
        references=[flags.reference] if flags.reference else [],
    )
    if flags.format:
        Terminal(stderr=True).findings(Findings(notes=result.notes))
        _print_data(exports.TEXT_FORMATS[flags.format](result))
    else:
        showing.show(result, Terminal())
    if flags.out or flags.figures or not flags.format:
        folder = flags.out or flags.output_dir / "comparisons" / datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
        report = exports.save(result, folder, figures=flags.figures)[0]
        Terminal(stderr=bool(flags.format)).say(f"\nReport, with CSV, Markdown and LaTeX beside it: {report}", "dim")


def predict(words: Sequence[str]) -> None:
    parser = _Parser("predict", "Print, as CSV, the class probabilities, or the rating, of each window of a recording.")
    parser.add_argument("run", metavar="RUN_DIR")
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("--fold", type=int, help="use this fold alone (default: the mean of all)")
    parser.add_argument(
        "--calibration", nargs="+", action="extend", default=[], metavar="FILE",
        help="under normalize=subject or align, or preprocess.eyes: recordings of this person that cover the classes",
    )  # fmt: skip
    parser.add_argument(
        "--subject",
        help="under normalize=subject or align, or preprocess.eyes: use the statistics of this person of the run",
    )
    parser.add_argument("--baseline", metavar="FILE", help="under dataset.baseline=subtract: a resting recording")
    parser.add_argument("--onset", type=float, default=0.0, help="start of the stretch to classify, in seconds")
    parser.add_argument("--duration", type=float, help="its length (default: to the end)")
    parser.add_argument("--rate", type=float, help="in Hz, for a text file that does not tell")
    parser.add_argument(
        "--channel-names", type=lambda text: text.strip("[]").split(","), default=[], metavar="A,B,...",
        help="for a file that does not name its channels",
    )  # fmt: skip
    parser.add_argument(
        "--unit", help="uV, mV, V, auto or the µV of one step, for a file that does not tell it rightly"
    )
    parser.add_argument("--config-dir", help="the folder that holds your own model's file")
    flags = parser.read(words)

    from eegbench.core.importing import code_folder
    from eegbench.prediction.predicting import LoadedModel
    from eegbench.runs.tracking.addresses import run_at
    from eegbench.runs.writer import PROBABILITY_FORMAT

    options = vars(flags)
    code = code_folder(folder) if (folder := options.pop("config_dir")) else None
    model = LoadedModel(run_at(options.pop("run")), options.pop("fold"), code=code)
    table = model.predict(options.pop("file"), **options)
    _print_data(table.to_csv(index=False, float_format=PROBABILITY_FORMAT, lineterminator="\n"))


def ui(words: Sequence[str]) -> None:
    parser = _Parser("ui", "Serve the MLflow UI for this store, on 127.0.0.1.")
    parser.add_output_dir()
    parser.add_argument("--port", type=int, help="the first free one from this is taken (default: 5000)")
    flags = parser.read(words)

    from eegbench.runs.tracking.server import serve

    serve(flags.output_dir.expanduser(), flags.port, lambda text: print(text, flush=True))


def runs(words: Sequence[str]) -> None:
    parser = _Parser("runs", "List the runs, with their scores and sizes.")
    parser.add_output_dir()
    flags = parser.read(words)

    from eegbench.core.terminal import Terminal
    from eegbench.report.inventory import list_runs

    list_runs(flags.output_dir.expanduser(), Terminal())


def clean(words: Sequence[str]) -> None:
    parser = _Parser("clean", "Show what deleting the cache would free. Runs and the MLflow store always stay.")
    parser.add_output_dir()
    parser.add_argument("--yes", action="store_true", help="delete it")
    parser.add_argument("--all", action="store_true", help="include checkpoints, and folds that no run here holds")
    flags = parser.read(words)

    from eegbench.core.terminal import Terminal
    from eegbench.report import inventory

    inventory.clean(flags.output_dir.expanduser(), Terminal(), delete=flags.yes, trainings=flags.all)


def rerun(words: Sequence[str]) -> None:
    parser = argparse.ArgumentParser("eegbench rerun", description="Train a run again, and say what differs.")
    parser.add_argument("run", metavar="RUN_DIR")
    parser.add_argument("settings", nargs="*", metavar="KEY=VALUE", help="such as dataset.root=data/SEED")
    parser.add_argument("--config-dir", help="the folder that holds your own model's file")
    flags = parser.parse_intermixed_args(words)

    from eegbench.config.overrides import for_hydra
    from eegbench.config.stored import folder_again, settings_again
    from eegbench.core.importing import Trust, code_folder, trusting
    from eegbench.core.terminal import Terminal
    from eegbench.runner.repeating import repeat
    from eegbench.runs.tracking.addresses import run_at

    old = run_at(flags.run)
    changes = list(map(for_hydra, flags.settings))
    with trusting(Trust(old.folder, code_folder(flags.config_dir) if flags.config_dir else None)):
        settings = settings_again(old, changes)
        repeat(old, settings, folder_again(old, changes), Terminal())
