"""Is it the emotion? Each other thing that could explain a score, as passed, failed or not checkable."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from eegbench.audits.artefacts import HIGH_HERTZ, LOW_HERTZ, Probe, obstacle
from eegbench.audits.design import Design
from eegbench.comparison import statistics
from eegbench.comparison.rows import Field, Row
from eegbench.comparison.scored import Scored
from eegbench.electrodes.montage import Channel
from eegbench.terminal import percent
from eegbench.text import counted, listing

Status = Literal["passed", "failed", "not checkable"]

_CUES = {"stimulus": ["stimulus"], "order": ["position", "previous"], "subject": ["subject"]}
_DOUBTS = {
    "stimulus": "the stimulus alone can explain them",
    "position": "a trial's position in the session can explain them",
    "previous": "labels come in runs, so slow drift can explain them",
    "subject": "knowing the subject can explain them",
}
_UNRECORDED = "These runs were stored by an earlier release, and have no {}. Repeat them to check it."
_MOST = 0.5  # of a lead over chance, or of the trials


@dataclass(frozen=True)
class Check:
    name: str
    status: Status
    sentence: str
    doubt: str = ""  # what a failed check means for the scores, as a clause


class Checklist:
    """`models` is a group's table, the best row first, and `scores` has each of its rows."""

    def __init__(self, field: Field, models: pd.DataFrame, scores: Mapping[str, Scored]) -> None:
        self.field, self.models, self.scores = field, models, scores
        self.ranked = models[~models["control"]]
        self.rows = {row.name: row for row in field.rows}
        self.runs = [run for name in self.ranked["model"] for run in self.rows[name].runs]
        self.design = next((run.design for run in self.runs if run.design), None)

    def checks(self) -> list[Check]:
        if self.field.leaky or self.ranked.empty:
            return [self._false_labels()]
        cues = map(self._cue, _CUES)
        return [self._false_labels(), *cues, self._muscle(), self._eyes(), self._copies(), self._lengths()]

    def explanations(self) -> list[str]:
        """Name each cue that can explain the best score, and the split that would tell."""
        if self.field.leaky or not (design := self.design):
            return []
        return [f"Without any EEG, {design.finding(name)}; {design.remedy(name)}." for name in self._explaining()]

    def _explaining(self) -> list[str]:
        """Return the cues that beat luck, and reach the interval of the best row."""
        best, cues = self.ranked.iloc[0], self.design.cues if self.design else {}
        metrics = {name: "accuracy" if name == "subject" else "balanced_accuracy" for name in cues}
        telling = self.design.telling() if self.design else []
        return [name for name in telling if not getattr(cues[name], metrics[name]) < best[f"{metrics[name]}_low"]]

    def _false_labels(self) -> Check:
        name, controls = "false labels", self.models[self.models["control"] & ~self.models["by_stimulus"]]
        if controls.empty:
            return Check(name, "not checkable", "No control was run. Add a run with audit.shuffle_labels=true.")
        leaking = controls[controls["beats_chance"] == "yes"]
        if len(leaking):
            sentence = f"With false labels, {_highest(leaking)}, so something leaks."
            return Check(name, "failed", sentence, "a model beats chance with false labels")
        if not any(self.rows[each].runs[0].design for each in controls["model"]):
            return Check(
                name,
                "not checkable",
                "These controls were scored on the true labels, so they show no leak. Repeat them.",
            )
        if (controls["beats_chance"] == "cannot tell").all():
            return Check(
                name, "not checkable", f"With false labels, {_highest(controls)}; too few subjects to test it."
            )
        return Check(name, "passed", f"With false labels, no control beats chance: {_highest(controls)}.")

    def _cue(self, name: str) -> Check:
        design, cues = self.design, _CUES[name]
        if design is None:
            return Check(name, "not checkable", _UNRECORDED.format({"subject": "score of this cue"}.get(name, name)))
        controls = self.models[self.models["by_stimulus"]]
        control = (
            f"; with a false label for each stimulus, {_highest(controls)}"
            if name == "stimulus" and len(controls)
            else ""
        )
        if explaining := [cue for cue in self._explaining() if cue in cues]:
            assumed = name == "order" and design.order_assumed
            doubt = "if the files are listed in order, " * assumed + _DOUBTS[explaining[0]]
            hint = " If they are not, number the trials in the manifest's column trial." * assumed
            return Check(name, "failed", f"{_capital(design.finding(explaining[0]))}{control}.{hint}", doubt)
        if telling := [cue for cue in design.telling() if cue in cues]:
            best = self.ranked.iloc[0]["kind"]
            return Check(name, "passed", f"{_capital(design.finding(telling[0]))}, clearly less than {best}{control}.")
        status, sentence = _without_finding(name, design)
        return Check(name, status, f"{sentence}{control}.")

    def _probed(self, name: str, probe: Probe) -> tuple[Row, Row] | Check:
        """Return a probe and the row that it repeats, or else why the check cannot be made."""
        found = next((row for row in self.field.probes if row.settings["audit.probe"] == probe), None)
        whole = self.ranked[self.ranked["kind"] == (found.settings["model"] if found else "")]
        if found and len(whole):
            if whole.iloc[0]["beats_chance"] == "yes":
                return found, self.rows[whole.iloc[0]["model"]]
            return Check(
                name,
                "not checkable",
                f"{found.settings['model']} is not shown to beat chance, so there is no score to explain.",
            )
        data = next((run.data for run in self.runs if run.data["recipe"]["bands"]), None)
        reason = data and obstacle(probe, data["recipe"]["bands"], list(map(Channel.from_json, data["channels"])))
        return Check(name, "not checkable", reason or "experiment=benchmark checks this on its best baseline.")

    def _loses_most(self, probe: Row, whole: Row) -> bool:
        """Whether the probe keeps less than half of the lead over chance, and luck does not explain its loss."""
        part, full = self.field.scored(probe), self.scores[whole.name]
        p = statistics.p_value((full.leads - part.leads).dropna().to_numpy(), full.shared(part), sides=1)
        return bool(part.leads.mean() < _MOST * full.leads.mean() and p < statistics.ALPHA)

    def _score(self, row: Row) -> str:
        return f"{percent(self.field.scored(row).means['balanced_accuracy'])}%"

    def _muscle(self) -> Check:
        low, high = self._probed("muscle", "low_bands"), self._probed("muscle", "high_bands")
        if isinstance(low, Check) or isinstance(high, Check):
            return next(each for each in (low, high) if isinstance(each, Check))
        sentence = (
            f"{low[1].settings['model']} has {self._score(low[1])} balanced accuracy on all bands, "
            f"{self._score(low[0])} below {LOW_HERTZ} Hz and {self._score(high[0])} above {HIGH_HERTZ} Hz"
        )
        if self._loses_most(*low) and not self._loses_most(*high):
            doubt = "they rest on the high bands, where muscles show"
            return Check(
                "muscle", "failed", f"{sentence}, so the score rests on the high bands, where muscles show.", doubt
            )
        return Check("muscle", "passed", f"{sentence}.")

    def _eyes(self) -> Check:
        if isinstance(found := self._probed("eyes", "without_eyes"), Check):
            return found
        probe, whole = found
        kept = {channel["name"] for channel in probe.runs[0].data["channels"]}
        dropped = [channel["name"] for channel in whole.runs[0].data["channels"] if channel["name"] not in kept]
        scores = f"from {self._score(whole)} to {self._score(probe)} balanced accuracy"
        sentence = f"Without {listing(dropped, 8)}, {whole.settings['model']} goes {scores}"
        if self._loses_most(probe, whole):
            doubt = "they rest on the channels beside the eyes"
            return Check("eyes", "failed", f"{sentence}, so the score rests on the channels beside the eyes.", doubt)
        return Check("eyes", "passed", f"{sentence}.")

    def _copies(self) -> Check:
        if self.design is None:
            return Check("copies", "not checkable", _UNRECORDED.format("search for altered copies"))
        if self.design.overlapping:
            pairs = counted(self.design.overlapping, "pair")
            sentence = f"Trials that have signal in common fall on two sides of a fold ({pairs})."
            return Check("copies", "failed", sentence, "parts of the test signal also train")
        short = self.design.too_short
        if short > _MOST * len(next(run for run in self.runs if run.design).trials):
            sentence = (
                "There is no exact copy, but most trials have too few seconds or channels to show an altered one."
            )
            return Check("copies", "not checkable", sentence)
        rest = f"; {counted(short, 'trial')} had too little signal to show an altered one" * bool(short)
        return Check("copies", "passed", f"No tested trial has a copy, exact or altered, among those that train{rest}.")

    def _lengths(self) -> Check:
        name, design = "trial lengths", self.design
        if design is None:
            return Check(name, "not checkable", _UNRECORDED.format("record of the classes' durations"))
        if not design.unequal_lengths:
            return Check(name, "passed", "The classes' trials last about equally long.")
        sentence = f"The classes' trials differ in duration ({design.lengths})"
        if any(run.data["recipe"]["smoothing"] != "none" for run in self.runs):
            doubt = "smoothing shows a trial's length, which differs between the classes"
            return Check(name, "failed", f"{sentence}, and smoothing can show that to a model.", doubt)
        return Check(name, "passed", f"{sentence}, but no features are smoothed, which would show it.")


def _without_finding(name: str, design: Design) -> tuple[Status, str]:
    """Describe a check none of whose cues is telling."""
    cue = design.cues[_CUES[name][0]]
    if cue.accuracy is None:
        hint = "; a manifest gives it in the column stimulus" * (name == "stimulus")
        return "not checkable", f"The data does not tell a trial's {_CUES[name][0]}{hint}"
    if name == "stimulus" and not design.stimuli_trained:
        return "passed", "No fold trains on a stimulus that it tests"
    if cue.telling is None:
        return "not checkable", f"There are too few test trials to tell whether the {name} gives the label away"
    source = {"stimulus": "The stimulus", "order": "A trial's position", "subject": "Knowing the subject"}[name]
    return (
        "passed",
        f"{source} alone does not clearly predict the label ({percent(cue.balanced_accuracy)}% balanced accuracy)",
    )


def _highest(controls: pd.DataFrame) -> str:
    row = controls.loc[controls["balanced_accuracy"].idxmax()]
    scores = percent(row["balanced_accuracy"]), percent(row["balanced_chance"])
    return f"{row['kind']} scores {scores[0]}% where chance is {scores[1]}%"


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
