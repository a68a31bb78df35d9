"""The table and the closing lines of a run."""

from eegbench.results.run import Run
from eegbench.terminal import Terminal, percent
from eegbench.text import counted

_COLUMNS = {
    "accuracy": "accuracy %",
    "chance": "chance %",
    "balanced_accuracy": "balanced %",
    "macro_f1": "macro-F1 %",
    "val_accuracy": "validation %",
}
_MEANINGS = {
    "simulated": "Simulated data: these scores say nothing about real EEG.",
    "transductive": "Transductive: each subject's unlabelled test data went into their normalisation.",
    "shuffled labels": "Control: the training labels were shuffled, so a sound pipeline scores near chance.",
}


def show_summary(run: Run, terminal: Terminal) -> None:
    results = run.results
    subjects = run.subjects.dropna(axis=1, how="all")
    columns = [name for name in _COLUMNS if name in subjects]
    scores = subjects[columns]
    rows = [[str(subject), *map(percent, row)] for subject, row in scores.iterrows()]
    rows += [["mean", *map(percent, scores.mean())], ["deviation", *map(percent, scores.std(ddof=0))]]
    terminal.table(["subject", *(_COLUMNS[name] for name in columns)], rows, footer=2)

    marks = f" ({', '.join(run.marks)})" if run.marks else ""
    terminal.say(
        f"Accuracy {percent(results['accuracy'])} ± {percent(results['accuracy_std'])}% over "
        f"{counted(len(subjects), 'subject')}; chance {percent(results['chance'])}%{marks}.",
        "bold",
    )
    for mark in run.marks:
        terminal.say(_MEANINGS.get(mark, f"Incomplete: {results['folds_done']} of {results['folds_total']} folds."))
    if "peek_gap" in results:
        terminal.say(
            f"Peek: picking each fold's best test epoch would have claimed {percent(results['peek_accuracy'])}%, "
            f"{percent(results['peek_gap'])} points more. That figure is not a result."
        )
    if published := results["published"]:
        f1 = f", F1 {published['f1']}%" if published.get("f1") else ""
        terminal.say(
            f"Published: {published['accuracy']} ± {published['std']}%{f1} ({published['source']}). "
            f"Measured here: {percent(results['accuracy'])} ± {percent(results['accuracy_std'])}%."
        )
        if published["changed"]:
            terminal.say(f"This run departs from the preset: {' '.join(published['changed'])}")
