"""Which model to use, in plain words. A plain baseline keeps its place unless another model is shown to beat it."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from eegbench.comparison.groups import Group
from eegbench.comparison.learning import untrained
from eegbench.comparison.statistics import ALPHA, p_text, subjects_needed
from eegbench.comparison.verdicts import corrected, lead, lopsided, reach
from eegbench.results.scores import TITLES
from eegbench.terminal import percent
from eegbench.text import counted, listing


def recommend(group: Group, baselines: Collection[str]) -> list[str]:
    """`group` has one ranked row for each model, and a pair for each against the best of the `baselines`."""
    models = group.models.assign(kind=[group.runs[name][0].config["model"]["name"] for name in group.models["model"]])
    models["shown"] = corrected(models) < ALPHA
    ranked, controls = models[~models["control"]], models[models["control"] & ~models.get("by_stimulus", np.False_)]
    leaking = controls.loc[controls["shown"], "kind"]
    if len(leaking):
        others = [check.doubt for check in group.checks if check.status == "failed" and check.name != "false labels"]
        besides = [f"Besides, {'; '.join(others)}."] * bool(others)
        return [
            f"Trust none of these scores yet: with shuffled labels, {listing(leaking)} still beat chance.",
            *besides,
        ]

    sentences = _choice(group, ranked, ranked[ranked["kind"].isin(list(baselines))]) + lopsided(ranked.iloc[0])
    if doubts := [check.doubt for check in group.checks if check.status == "failed"]:
        choice = sentences[0].replace("Use ", "If you accept that, use ", sentences[0].startswith("Use "))
        sentences[:1] = [f"These scores may not measure what the labels mean: {'; '.join(doubts)}.", choice]
    sentences += untrained(models, any(runs[0].config.get("steps") for runs in group.runs.values()))
    if group.runs[ranked["model"].iloc[0]][0].summary.simulated:
        sentences.append("The data is simulated, so this is a rehearsal.")
    return sentences


def _choice(group: Group, ranked: pd.DataFrame, plain: pd.DataFrame) -> list[str]:
    def scored(row: pd.Series) -> str:
        return f"{percent(row[group.metric])}% {TITLES[group.metric]} on {row['decision_seconds']:.3g} s"

    leader, subjects = ranked.iloc[0], len(group.subjects)
    contenders = ranked[ranked["kind"] != "majority"]
    highest = f"{leader['kind']} scores highest ({scored(leader)}, against {percent(leader['chance'])}% by chance)"
    working = contenders[contenders["shown"]]
    if working.empty and subjects < (needed := subjects_needed(max(1, len(contenders)), sides=1)):
        return [
            f"No model can be recommended from {counted(subjects, 'subject')}: it takes {needed}. So far {highest}."
        ]
    if working.empty:
        return [f"No model is shown to beat chance on this data, so none can be recommended. So far {highest}."]
    if not 0 < len(plain) < len(ranked):
        best = working.iloc[0]
        return [f"Use {best['kind']} ({scored(best)}): it scores highest of those that are shown to beat chance."]

    baseline = plain.iloc[0]
    ahead = group.pairs[group.pairs["second"] == baseline["model"]]
    for pair in ahead[(ahead["p_holm"] < ALPHA) & (ahead["effect_size"] > 0)].itertuples():
        if pair.first in set(working["model"]):
            winner = ranked.set_index("model").loc[pair.first]
            return [
                f"Use {winner['kind']} ({scored(winner)}). It is ahead of the best plain baseline, {baseline['kind']}, "
                + lead(pair)
            ]
    if baseline["model"] not in set(working["model"]):
        best = working.iloc[0]
        return [
            f"Use {best['kind']} ({scored(best)}): it is shown to beat chance, and the best plain baseline, "
            f"{baseline['kind']} ({percent(baseline[group.metric])}%), is not. Their difference is not established."
        ]
    choice = f"Use {baseline['kind']} ({scored(baseline)}), a plain baseline: "
    if ahead.empty or percent(ahead.iloc[0]["difference"]) == "0.0":
        return [choice + "no network scores higher here."]
    pair = ahead.iloc[0]
    return [
        choice + "no network is shown to beat it.",
        f"{leader['kind']} scores {percent(pair['difference'])} points higher (95% interval {percent(pair['low'])} to "
        f"{percent(pair['high'])}; {p_text(pair['p_holm'])}), which {counted(subjects, 'subject')} do not establish."
        + reach(pair),
    ]
