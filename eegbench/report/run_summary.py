"""The table and the closing lines of a run."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from eegbench.core.terminal import Terminal, percent
from eegbench.core.text import counted
from eegbench.report.commands import command_that_tests
from eegbench.report.design import cues_above_chance, meaning_of_chance, without_eeg
from eegbench.report.papers.tables import ACROSS_SUBJECTS, paper_tables
from eegbench.report.words import amount, capitalised, figure, heading, points, title, unit, with_deviation
from eegbench.runs.run import Run
from eegbench.tasks.registry import CLASSIFICATION
from eegbench.tasks.scores import SCORES

_COLUMNS = {
    "accuracy": "accuracy",
    "rmse": "RMSE",
    "chance": "chance",
    "balanced_accuracy": "balanced",
    "macro_f1": "macro-F1",
    "positive_f1": "F1 of {positive}",
    "mae": "MAE",
    "r": "r",
    "ccc": "CCC",
    "val_{metric}": "validation",
}
_NEAR_CHANCE = 0.05
_ONE_SIDED = 0.75  # of a subject's samples


def show_summary(run: Run, terminal: Terminal) -> None:
    if run.summary.final:
        _show_final_model(run, terminal)
        return
    summary = run.summary
    metric = run.settings.metric
    subjects = run.subjects
    mean = run.task.means(run.subjects).dropna()
    headings = {name.format(metric=metric): text.format(positive=run.positive_class) for name, text in _COLUMNS.items()}
    shown = partial(figure, metric=metric)
    scores = subjects[[name for name in headings if name in mean]]
    rows = [[str(subject), *map(shown, row)] for subject, row in scores.iterrows()]
    rows += [["mean", *map(shown, mean[scores.columns])], ["deviation", *map(shown, scores.std(ddof=0))]]
    terminal.table(["subject", *(heading(headings[name], metric) for name in scores)], rows, footer=2)

    marks = f" ({', '.join(run.marks)})" if run.marks else ""
    chance = mean[SCORES[metric].chance]
    terminal.say(
        f"{capitalised(title(metric))} "
        f"{with_deviation(mean[metric], subjects[metric].std(ddof=0), metric)}{unit(metric)} "
        f"over {counted(subjects[metric].count(), 'subject')}; chance {amount(chance, metric)}{marks}.",
        "bold",
    )
    if run.task.pooling(subjects):
        terminal.say("Each subject has one label, so balanced accuracy, F1 and chance are of all subjects pooled.")
    if run.design and (cues := cues_above_chance(run.design, metric, chance)):
        terminal.say(without_eeg(run.design, metric, only=cues))
    for sentence in (*meaning_of_chance(run.design), *_sets_apart(run), *_meanings_of_marks(run)):
        terminal.say(sentence)
    if summary.peek_gap is not None:
        plain = run.task.plain
        terminal.say(
            f"Peek: picking each fold's best test epoch would have claimed "
            f"{amount(summary.score(f'peek_{plain}'), plain)}, "
            f"a gain of {points(summary.peek_gap, plain)}. That figure is not a result."
        )
    if summary.published:
        _show_published(run, summary.published, terminal)


def _show_final_model(run: Run, terminal: Terminal) -> None:
    terminal.say("\nThis is a final model. It has trained on all the data, so it has no test score.", "bold")
    if run.summary.simulated:
        terminal.say("Simulated data: it says nothing about real EEG.")
    terminal.say("For a score, quote the benchmark that chose it, or else this run:")
    terminal.verbatim(f"  {command_that_tests(run)}")
    if run.summary.model_uri:
        terminal.say(f"Load it with eegbench.load_model, from its folder or as {run.summary.model_uri}")


def _sets_apart(run: Run) -> Iterator[str]:
    """Tell a model that the other set has thrown off from one that finds nothing: it gives each person one class."""
    if not run.settings.test_dataset or not run.model_traits.reads_eeg or run.summary.shuffled_labels:
        return
    if run.task is not CLASSIFICATION:
        yield "The two sets' ratings are taken to be on one scale."
        return
    mean = run.task.means(run.subjects)
    is_at_chance = mean["balanced_accuracy"] < mean["balanced_chance"] + _NEAR_CHANCE
    one_sided = run.predictions.groupby("subject")["predicted"].value_counts(normalize=True).groupby("subject").max()
    if is_at_chance and one_sided.mean() > _ONE_SIDED and not run.settings.personal:
        yield (
            f"The score is near chance, and {percent(one_sided.mean())}% of a tested subject's samples get one and the "
            "same class: the two sets lie apart. Try normalize=subject, alone or with split.calibration_trials=1, "
            "or an adaptation."
        )


def _meanings_of_marks(run: Run) -> Iterator[str]:
    summary = run.summary
    if summary.simulated:
        yield "Simulated data: these scores say nothing about real EEG."
    if run.access.transductive:
        uses = {
            "their normalisation": run.access.own_statistics,
            "training": run.access.unlabelled_samples,
            "the weights that remove their eye movements": run.access.eye_weights,
        }
        used = " and ".join(use for use, applies in uses.items() if applies)
        yield f"Transductive: each subject's unlabelled test data went into {used}."
    if summary.shuffled_labels:
        meaning = "A score well beyond chance shows a leak."
        if run.settings.shuffle_labels == "stimulus":
            meaning = "Each stimulus has one, so this is what recognising the stimulus can give."
        yield f"Control: all labels are false, in the test trials too. {meaning}"
    if summary.leaky:
        yield "Leaky: windows of the same trials trained and tested. This figure is not a result, and is never ranked."
    if not run.complete:
        yield f"Incomplete: {summary.folds_done} of {summary.folds_total} folds."


def _show_published(run: Run, published: dict[str, Any], terminal: Terminal) -> None:
    summary = run.summary
    theirs = " ± ".join(f"{published[name]:g}" for name in ("accuracy", "std") if published[name] is not None) + "%"
    ours = f"{percent(summary.accuracy)} ± {percent(summary.accuracy_std)}%"
    source = published["source"]
    if published.get("f1"):
        theirs += f", F1 {published['f1']:g}%"
        ours += f", F1 of {run.positive_class} {percent(summary.positive_f1)}%"
    if published.get("best_test_epoch"):
        source += ", best test epoch"
        ours += "" if summary.peek_accuracy is None else f"; at the best test epoch, {percent(summary.peek_accuracy)}%"
    terminal.say(f"Published: {theirs} ({source}). Measured here: {ours}.")
    if published.get("table") and paper_tables()[published["table"]].across_subjects:
        terminal.say(ACROSS_SUBJECTS)
    if published["changed"]:
        terminal.say(f"This run departs from the preset: {' '.join(published['changed'])}")
