"""`experiment=shortcuts`: a model's sound score, beside what each of the field's usual shortcuts would claim."""

from collections.abc import Sequence

import pandas as pd

from eegbench.comparison import statistics
from eegbench.errors import TrainingError
from eegbench.results.run import Run
from eegbench.studies.answer import Answer
from eegbench.studies.study import Job, Study
from eegbench.terminal import Terminal, percent

SOUND = "sound protocol"
_SHORTCUTS = {  # by the name of the job's folder: the row's title, the setting, and the mark that it earns
    "subject": ("each subject's own normalisation", "normalize=subject", "transductive"),
    "smoothed": ("smoothing over whole trials", "features.smoothing=lds", "not causal"),
    "mixed": ("windows shuffled before the split", "audit.mix_windows=true", "leaky"),
}
_PEEK = ("best test epoch", "audit.peek=true", "leaky")


def run_shortcuts(words: Sequence[str], terminal: Terminal) -> pd.DataFrame:
    study = Study(words, terminal)
    rows = (*_SHORTCUTS.values(), _PEEK)
    study.refuse([word.partition("=")[0] for _, word, _ in rows], "it is one of the shortcuts, which each get a row")
    settings, shortcuts, notes = study.settle(study.words), dict(_SHORTCUTS), []
    base = [*study.words, "normalize=train", "audit.mix_windows=false", "pictures=false"]
    sound = study.plan([*base, _PEEK[1]])
    if settings.input.seconds:
        del shortcuts["smoothed"]
        notes.append(f"{settings.name('model')} reads signals, so there are no features to smooth.")
    elif sound.data.recipe.smoothing != "none":
        base.append(f"features.smoothing={settings.dataset.least_smoothing if sound.data.supplied else 'none'}")
        sound = study.plan([*base, _PEEK[1]])
    if sound.data.recipe.smoothing == "lds":
        del shortcuts["smoothed"]
        notes.append("The supplied features are smoothed over whole trials in every row. Set dataset.source=signals.")
    elif sound.data.recipe.smoothing != "none":
        notes.append(
            "The supplied features are all smoothed, so the first row has those with a moving average. "
            "For none, set dataset.source=signals."
        )
    if sound.model.at_once:
        notes.append(f"{settings.name('model')} is fitted at once, so it has no best epoch to pick.")

    jobs = [Job("sound", sound), *(Job(name, study.plan([*base, word])) for name, (_, word, _) in shortcuts.items())]
    together = [word for _, word, _ in (_PEEK, *shortcuts.values())]
    jobs.append(Job("together", study.plan([*base, *together])))
    with study.running(jobs) as finished:
        if study.failures:
            raise TrainingError("\n".join(study.failures))
        runs = {job.name: run for job, run in finished.items()}
        claims = {
            (SOUND, "", ""): runs["sound"].subjects["accuracy"],
            _PEEK: runs["sound"].subjects["peek_accuracy"],
            **{row: runs[name].subjects["accuracy"] for name, row in shortcuts.items()},
            ("all together", " ".join(together), "leaky"): runs["together"].subjects["peek_accuracy"],
        }
        table = _table(claims, runs["sound"])
        _answer(table, list(claims.values()), runs["sound"], notes).publish(study, "shortcuts", runs["sound"])
    return table


def _table(claims: dict[tuple[str, str, str], pd.Series], sound: Run) -> pd.DataFrame:
    rows, shared = [], statistics.Shared(sound.subjects_train)
    for (title, setting, mark), subjects in claims.items():
        gains = (subjects - sound.subjects["accuracy"]).to_numpy()
        gain = gains.mean(), *statistics.difference_interval(gains, shared)
        rows.append((title, setting, mark, subjects.mean(), subjects.std(ddof=0), *gain))
    columns = ["protocol", "setting", "marks", "accuracy", "accuracy_std", "gain", "gain_low", "gain_high"]
    return pd.DataFrame(rows, columns=columns).assign(chance=sound.summary.chance)


def _answer(table: pd.DataFrame, subjects: list[pd.Series], sound: Run, notes: list[str]) -> Answer:
    from eegbench.pictures.scores import shortcut_claims

    header = ["protocol", "marks", "accuracy %", "gain in points [95% interval]"]
    gains = [f"{100 * row.gain:+.1f}{statistics.span(row.gain_low, row.gain_high)}" for row in table.itertuples()]
    rows = [
        [row.protocol, row.marks, f"{percent(row.accuracy)} ± {percent(row.accuracy_std)}", gain]
        for row, gain in zip(table.itertuples(), ["", *gains[1:]], strict=True)
    ]
    first, last = table["accuracy"].iloc[[0, -1]]
    conclusion = (
        f"The sound score is {percent(first)}% (chance {percent(sound.summary.chance)}%). With all the shortcuts, the "
        f"same model on the same data would claim {percent(last)}%."
    )
    if sound.data["recipe"]["smoothing"] != "lds":
        conclusion += " Only the first row says how it does on new data as it arrives."
    return Answer(table, (header, rows, 2), lambda: shortcut_claims(table, subjects), conclusion, notes)
