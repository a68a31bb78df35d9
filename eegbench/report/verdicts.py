"""What a ranking shows, in plain sentences."""

from collections import defaultdict
from math import isclose

import numpy as np

from eegbench.comparison.conditions import Conditions
from eegbench.comparison.decision import winner
from eegbench.comparison.ranking import Pair, Ranking
from eegbench.comparison.rows import Row
from eegbench.comparison.statistics import FEWEST_SUBJECTS
from eegbench.core.terminal import percent
from eegbench.core.text import counted, enumerated, listing
from eegbench.report.design import limits, meaning_of_chance
from eegbench.report.words import ACCESS, amount, p_text, points, title
from eegbench.runs import naming
from eegbench.runs.run import Run
from eegbench.tasks.registry import CLASSIFICATION
from eegbench.training.budget import InSteps

MOST_PAIRS = 105
"""Those of fifteen rows. Further ones get no sentence and no line on a page, and are in pairs.csv."""
LEAKY = "Leaky: windows of the same trials trained and tested, so these figures are not ranked."
_FEW_PAIRS = 3
_FEW_NAMES = 4
_MOST_NAMES = 100


def all_verdicts(ranking: Ranking, *, brief: bool = False) -> list[str]:
    """If `brief`, only the leading pairs get a sentence, and long lists of rows are cut short."""
    names = _FEW_NAMES if brief else _MOST_NAMES
    sentences = [LEAKY] if ranking.leaky else _about_pairs(ranking, _FEW_PAIRS if brief else MOST_PAIRS)
    if not ranking.leaky or ranking.controls:
        sentences += _about_chance(ranking, names) + unequal_classes(ranking)
    sentences += caveats(ranking, brief=brief)
    if _has_rivals(ranking):
        sentences += untrained(ranking, names)
    if ranking.runs[0].summary.simulated:
        sentences.append("The data is simulated: none of this says anything about real EEG.")
    return sentences


def caveats(ranking: Ranking, *, brief: bool = False) -> list[str]:
    """Return those of the verdicts that belong in the shortest answer."""
    design = ranking.design
    sentences = limits(design) if design and not ranking.leaky else []
    sentences += meaning_of_chance(design)
    sentences += _about_the_intervals(ranking)
    if _has_rivals(ranking):
        sentences += [] if brief else _training_steps(ranking)
        sentences += _unequal_access(ranking, _FEW_NAMES if brief else _MOST_NAMES)
    return sentences


def _has_rivals(ranking: Ranking) -> bool:
    return not ranking.leaky and len(ranking.ranked) > 1


def _about_the_intervals(ranking: Ranking) -> list[str]:
    scored = ranking.results[0].scored
    sentences = []
    if scored.shared.too_few_stimuli:
        sentences.append(
            "Each class is tested on one stimulus, so the intervals hold for these stimuli only. Whether a model would "
            "beat chance on others cannot be told."
        )
    if lacking := int(scored.subjects[scored.scale].isna().sum()):
        sentences.append(
            f"Balanced accuracy leaves out {counted(lacking, 'subject')} of whom only one class is tested."
        )
    return sentences


def about_the_winner(ranking: Ranking) -> list[str]:
    best = winner(ranking)
    if best is None or len(ranking.ranked) < 3:  # of two, their own verdict says it
        return []
    access = {result.row.run.access for result in ranking.ranked}
    same_evidence = len(access) == 1 and np.allclose([result.seconds for result in ranking.ranked], best.seconds)
    but = "" if same_evidence else ", but the rows did not all have the same evidence"
    return [f"{best.row.name} is the winner: it is ahead of each other row in a test of its own{but}."]


def _about_pairs(ranking: Ranking, most: int) -> list[str]:
    """Say how the leading model stands to each other, and which other pairs differ."""
    if not ranking.pairs:
        return []
    too_few = ranking.pairs[0].difference.too_few
    if too_few == "subjects":
        subjects = ranking.results[0].scored.subjects[ranking.metric].count()
        return [
            f"There are too few subjects to tell these models apart: {subjects}, where it takes at least "
            f"{FEWEST_SUBJECTS}."
        ]
    if too_few == "stimuli":
        return ["There are too few test stimuli to tell these models apart."]
    sentences = about_the_winner(ranking)
    for pair in ranking.pairs[:most]:
        first = pair.first.row.name
        second = pair.second.row.name
        gap = points(pair.difference.mean, pair.metric)
        if pair.first_is_ahead:
            sentences.append(f"{first} is ahead of {second} {lead(pair)}")
        elif not (ranking.best_baseline or ranking.references) and pair.first is not ranking.pairs[0].first:
            continue
        elif pair.difference.is_shown:
            sentences.append(
                f"{first} leads {second} by {gap} in a test of their own ({p_text(pair.difference.p)}), which the "
                f"correction for {len(ranking.pairs)} pairs weakens to {p_text(pair.corrected_p)}{_end(pair)}"
            )
        else:
            p = p_text(pair.corrected_p)
            sentences.append(f"{first} and {second} cannot be told apart ({gap}, {p}){_end(pair)}{detectable(pair)}")
    if rest := ranking.pairs[most:]:
        shown = sum(pair.first_is_ahead for pair in rest)
        sentences.append(f"Further pairs that are shown to differ: {shown:,} of {len(rest):,}. See pairs.csv.")
    return sentences


def lead(pair: Pair) -> str:
    """End a sentence on a significant lead."""
    return f"by {points(pair.difference.mean, pair.metric)} ({p_text(pair.corrected_p)}){_end(pair)}"


def detectable(pair: Pair) -> str:
    """Say, after a lead that is not shown, how large it would have had to be."""
    smallest = pair.difference.detectable
    return f" This study would reliably find a lead of {points(smallest, pair.metric)} or more." if smallest > 0 else ""


def _end(pair: Pair) -> str:
    return f", but {unequal(pair)}." if unequal(pair) else "."


def unequal(pair: Pair) -> str:
    """Say what, besides the model, differs between two rows."""
    parts = []
    for one, other in ((pair.first.row, pair.second.row), (pair.second.row, pair.first.row)):
        parts += [f"only {one.name} {ACCESS[kind]}" for kind in one.run.access.beyond(other.run.access)]
    if not isclose(pair.first.seconds, pair.second.seconds, rel_tol=1e-5):
        parts.append(f"they decide on {pair.first.seconds:.3g} s and on {pair.second.seconds:.3g} s")
    return ", and ".join(parts)


def _unequal_access(ranking: Ranking, most: int) -> list[str]:
    rows = [result.row for result in ranking.ranked]
    sentences = []
    for kind in dict.fromkeys(kind for row in rows for kind in row.run.access.granted()):
        names = [row.name for row in rows if kind in row.run.access.granted()]
        if len(names) < len(rows):
            who = names[0] if len(names) == 1 else f"each of {_some(names, most)}"
            sentences.append(f"Unlike the other rows, {who} {ACCESS[kind]}.")
    return sentences


def _about_chance(ranking: Ranking, most: int) -> list[str]:
    if ranking.subjects < FEWEST_SUBJECTS:
        return ["There are too few subjects to tell whether any model beats chance."]
    judged = [] if ranking.leaky else ranking.ranked
    findings = {
        "Better than chance": [result.row for result in judged if result.beats_chance == "yes"],
        "Not shown to be better than chance": [result.row for result in judged if result.beats_chance == "no"],
        "Too few subjects or test stimuli to tell from chance": [
            result.row for result in judged if result.beats_chance == "cannot tell"
        ],
    }
    return _lists(findings, most) + about_controls(ranking)


def about_controls(ranking: Ranking) -> list[str]:
    above = [control.row for control in ranking.controls if control.beats_chance_among_all]
    findings = {
        "Better than chance with shuffled labels, so look for a leak": [row for row in above if not row.by_stimulus],
        "Better than chance by recognising the stimulus": [row for row in above if row.by_stimulus],
    }
    return _lists(findings, _MOST_NAMES)


def _lists(findings: dict[str, list[Row]], most: int) -> list[str]:
    return [f"{text}: {_some([row.name for row in rows], most)}." for text, rows in findings.items() if rows]


def _some(names: list[str], most: int) -> str:
    return listing(names, most, "; " if any("," in name for name in names) else ", ")


def unequal_classes(ranking: Ranking) -> list[str]:
    """Explain a leader that beats chance with an accuracy below the chance level beside it."""
    if ranking.task is not CLASSIFICATION:
        return []
    leader = ranking.results[0]
    chance = leader.chance(ranking.metric)
    balanced_chance = leader.chance("balanced_accuracy")
    if leader.beats_chance != "yes" or leader.score("accuracy") > chance or chance <= balanced_chance:
        return []
    whose = "session's" if leader.row.run.sessions_train else "subject's"
    return [
        f"The test classes are unequal: always naming each {whose} commonest would score {percent(chance)}%. "
        f"So chance is tested on balanced accuracy, where {leader.row.model} has "
        f"{percent(leader.score('balanced_accuracy'))}% against {percent(balanced_chance)}%."
    ]


def _training_steps(ranking: Ranking) -> list[str]:
    steps = [
        f"{result.row.name} {result.learning.steps:,.0f}" for result in ranking.ranked if result.learning.steps > 0
    ]
    return [f"Mean training steps in a fold: {listing(steps, 30)}."] if steps else []


def untrained(ranking: Ranking, most: int = _MOST_NAMES) -> list[str]:
    """Name the rows that more training might lift."""
    sentences = []
    plain = ranking.task.plain
    unfitted = [
        f"{result.row.name} ({amount(result.learning.fit_score, plain)} {title(plain)} in training)"
        for result in ranking.ranked[1:]
        if result.learning.has_not_fitted
    ]
    if unfitted:
        who = enumerated(unfitted) if len(unfitted) <= most else listing(unfitted, most)
        its, it = ("its", "it") if len(unfitted) == 1 else ("their", "they")
        sentences.append(f"{who} had not fitted {its} training data, so {it} may be untrained rather than beaten.")
    rising = defaultdict(list)
    for result in ranking.ranked:
        if result.learning.still_improves:
            rising[result.row.run.settings.budget].append(result.row.name)
    for budget, names in rising.items():
        was, its = ("was", "its") if len(names) == 1 else ("were", "their")
        if isinstance(budget, InSteps):
            longer = f"steps={4 * budget.steps}"
        else:
            longer = f"trainer.max_epochs={4 * budget.epochs}"
        who = enumerated(names) if len(names) <= most else listing(names, most)
        sentences.append(f"{who} {was} still improving when {its} training ended. Try {longer}.")
    return sentences


def other_conditions(run: Run, reference: Run) -> str:
    """Say why a run is not ranked with another, or nothing if it is."""
    aspects = Conditions.of(run).differences(Conditions.of(reference))
    if not aspects:
        return ""
    ours = naming.flat(run.config) | {"data": run.data["origin"]}
    theirs = naming.flat(reference.config) | {"data": reference.data["origin"]}
    details = []
    for key, value in ours.items():
        group = key.partition(".")[0]
        if group not in (*naming.OF_A_COLUMN, "folds", "data") or value == theirs.get(key, value):
            continue
        same_choice = ours["dataset"] == theirs["dataset"] and ours[group] == theirs[group]
        if key == group or same_choice:  # another data set or split has other settings as a matter of course
            details.append(f"{key}: {value} against {theirs[key]}")
    if run.summary.folds_done != reference.summary.folds_done:
        details.append(f"{run.summary.folds_done} folds against {reference.summary.folds_done}")
    text = "different " + " and ".join(aspect.replace("_", " ") for aspect in aspects)
    return f"{text} ({'; '.join(details)})" if details else text
