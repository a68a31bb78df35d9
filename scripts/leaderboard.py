"""Make the tables of docs/leaderboard.md: `experiment=benchmark` and `experiment=shortcuts` on the open data sets.

python -m scripts.leaderboard DATA     DATA holds eegmmidb/, eegmat/ and sam40/; --download fetches the first two
"""

import argparse
import re
from pathlib import Path
from typing import Any

import eegbench
from eegbench.comparison.exports import markdown_table
from eegbench.comparison.statistics import span
from eegbench.terminal import percent

SUBJECTS = {"eegmmidb": [1, 2, 3, 4, 26, 38, 40, 50], "eegmat": list(range(18)), "sam40": list(range(1, 13))}
MODELS = "majority,linear,svm,riemann,dgcnn,rgnn,dann,eegnet,tsception,cugcn,cagten,mvgt"
BUDGET = ("benchmark.budget=1", "benchmark.controls=[riemann]", "pictures=false")
# sam40 has three recordings of each class, so with three parts every role gets both classes.
ADAPTING = ("model=majority,linear,riemann,vbhgnn", "split=supervised_da", "split.n_folds=3", "split.rotations=1")
NORMALISATIONS = ("train", "subject")
PAGE = Path(__file__).parents[1] / "docs" / "leaderboard.md"


def section(title: str, words: tuple[str, ...], data: dict[str, Any]) -> str:
    """Run a benchmark under each normalisation, and join their tables."""
    found = {name: eegbench.benchmark(*words, *BUDGET, normalize=name, **data) for name in NORMALISATIONS}
    groups = [comparison.groups[0] for comparison in found.values()]
    tables = [group.models.set_index("model") for group in groups]
    rows = []
    for name in tables[0].index:
        scores = [table.loc[name] for table in tables]
        cells = [f"{percent(each.accuracy)}{span(each.accuracy_low, each.accuracy_high)}" for each in scores]
        marked = re.sub(r" split=\S+", "", name) + " \u2020" * groups[0].runs[name][0].unsupervised
        rows.append([marked, *cells, f"{sum(each.fold_seconds for each in scores) / len(scores):.1f}"])
    table = markdown_table(["model", *(f"normalize={name}" for name in found), "seconds a fold"], rows, 1)
    verdicts = [f"- Under `normalize={name}`: {' '.join(each.recommendation)}" for name, each in found.items()]
    stretch = f"{len(groups[0].subjects)} subjects; every row decides on {tables[0]['decision_seconds'].max():g} s."
    return "\n\n".join([f"### {title}", stretch, table, "\n".join(verdicts)])


def shortcuts(data: dict[str, Any]) -> str:
    table = eegbench.shortcuts(model="linear", **data)
    rows = [
        [
            row.protocol,
            percent(row.accuracy),
            f"{100 * row.gain:+.1f}{span(row.gain_low, row.gain_high)}" * bool(row.Index),
        ]
        for row in table.itertuples()
    ]
    title = f"### What shortcuts would claim for linear on {data['dataset']}"
    return f"{title}\n\n{markdown_table(['protocol', 'accuracy on 1 s', 'gain in points'], rows, 1)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", nargs="+", choices=list(SUBJECTS), default=list(SUBJECTS))
    parser.add_argument("--download", action="store_true")
    parser.add_argument("--output-dir", default="outputs")
    arguments = parser.parse_args()

    def data(name: str) -> dict[str, Any]:
        chosen = {"dataset": name, "dataset__root": arguments.data / name, "dataset__subjects": SUBJECTS[name]}
        fetching = {} if name == "sam40" else {"dataset__download": arguments.download}
        return chosen | fetching | {"output_dir": arguments.output_dir}

    for name in arguments.sets:  # so that missing files are reported at once
        eegbench.run(model="majority", pictures=False, quiet=True, **data(name))
    parts = [section(f"{name}, across subjects", (f"model={MODELS}",), data(name)) for name in arguments.sets]
    if "sam40" in arguments.sets:
        parts.append(section("sam40, adapted to the subject", ADAPTING, data("sam40")))
    if "eegmat" in arguments.sets:
        parts.append(shortcuts(data("eegmat")))
    start, _, end = re.split(r"<!-- /?tables -->", PAGE.read_text(encoding="utf-8"))
    PAGE.write_text(start + "\n\n".join(["<!-- tables -->", *parts, "<!-- /tables -->"]) + end, encoding="utf-8")


if __name__ == "__main__":
    try:
        main()
    except eegbench.UserError as error:
        raise SystemExit(f"error: {error}") from None
