"""The one table with which a sweep ends."""

from pathlib import Path

from eegbench.comparison import exports
from eegbench.comparison.groups import compare
from eegbench.results import naming
from eegbench.results.run import FINISHED, Run, run_folders
from eegbench.terminal import Terminal, percent
from eegbench.text import natural_key


def refusal_file(job: Path, sweep: str) -> Path:
    return job / f"refused_{sweep}.txt"


def finish_sweep(folder: Path, sweep: str, terminal: Terminal, *, search: bool, report: bool) -> tuple[int, list[Path]]:
    """Show every job. Return the exit status, and the files of the comparison if `report` asks for one."""
    finished = [Run(job) for job in run_folders(folder) if (job / FINISHED).is_file()]
    runs = [run for run in finished if run.results["sweep"] == sweep]
    refusals = list(folder.glob(f"**/{refusal_file(folder, sweep).name}"))
    if not runs and not refusals:
        return 1, []

    def job(path: Path) -> str:
        return str(path.resolve().relative_to(folder.resolve()))

    shown = [{k: v for k, v in naming.flat(run.config).items() if k not in ("published", "output_dir")} for run in runs]
    rows = []
    for run, name in zip(runs, naming.names(shown, [run.results["overrides"] for run in runs]), strict=True):
        results = run.results
        state = ", ".join([results["status"]] * (results["status"] in ("failed", "interrupted")) + run.marks)
        accuracy = f"{percent(results['accuracy'])} ± {percent(results['accuracy_std'])}"
        folds = f"{results['folds_done']}/{results['folds_total']}"
        rows.append(
            [
                job(run.folder),
                name,
                state,
                folds,
                percent(results["val_accuracy"]),
                accuracy,
                percent(results["chance"]),
            ]
        )
    for file in refusals:
        rows.append([job(file.parent), file.read_text(encoding="utf-8").partition("\n")[0], "refused", *"----"])
    terminal.say(f"\nAll jobs, in {folder}", "bold")
    header = ["job", "settings", "marks", "folds", "validation %", "accuracy %", "chance %"]
    terminal.table(header, sorted(rows, key=lambda row: natural_key(row[0])), left=3)

    sound = [
        (run, row) for run, row in zip(runs, rows, strict=False) if run.results["status"] in ("complete", "partial")
    ]
    complete, files = [run for run in runs if run.complete], []
    if search and sound:
        _, best = max(sound, key=lambda pair: pair[0].results["val_accuracy"])
        terminal.say(
            f"Best on validation: job {best[0]}, {best[1]} ({best[4]}%). Its test accuracy is {best[5]}%.", "bold"
        )
    elif report and len(complete) > 1 and complete[0].config["pictures"]:
        files = exports.save(compare(complete), folder / "comparison")
        terminal.say(f"Tests and pictures: {files[0]}")
    elif sound and not complete:
        terminal.say("Each job ran some folds. Run the command without -m and folds to assemble them.")
    if search and sound:  # it expects some of its trials to diverge or be refused
        return 0, files
    return 2 if refusals else int(len(sound) < len(runs)), files
