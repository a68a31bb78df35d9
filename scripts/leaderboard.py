"""Make the tables of docs/leaderboard.md: `experiment=benchmark` on the open data sets.

python -m scripts.leaderboard DATA     DATA holds eegmmidb/ and eegmat/; add --download to fetch them
"""

import argparse
import re
from pathlib import Path

import eegbench
from eegbench.comparison import exports, tables
from eegbench.terminal import percent

SUBJECTS = {"eegmmidb": [1, 2, 3, 4, 26, 38, 40, 50], "eegmat": list(range(18))}
PAGE = Path(__file__).parents[1] / "docs" / "leaderboard.md"
COLUMNS = ("accuracy", "beats chance", "own samples", "whole trial")


def section(comparison: eegbench.Comparison) -> str:
    group = comparison.groups[0]
    header, rows, _ = tables.tables(group)[0]
    models = group.models.set_index("model")
    body = []
    for row in [row for row in rows if not models["control"][row[0]]]:
        name = row[0].removesuffix(" tuned")
        control = percent(models["accuracy"].get(f"{name} (control)"))
        body.append([name, *(row[header.index(column)] for column in COLUMNS), control])
    table = exports.markdown_table(["model", *COLUMNS, "shuffled labels"], body, 1)
    return "\n\n".join([f"### {group.title}", group.evidence, table, " ".join(comparison.recommendation)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", nargs="+", choices=list(SUBJECTS), default=list(SUBJECTS))
    parser.add_argument("--download", action="store_true")
    parser.add_argument("--output-dir", default="outputs")
    arguments = parser.parse_args()

    comparisons = [
        eegbench.benchmark(
            dataset=name,
            dataset__root=arguments.data / name,
            dataset__subjects=SUBJECTS[name],
            dataset__download=arguments.download,
            output_dir=arguments.output_dir,
        )
        for name in arguments.sets
    ]
    start, _, end = re.split(r"<!-- /?tables -->", PAGE.read_text(encoding="utf-8"))
    text = "\n\n".join(["<!-- tables -->", *map(section, comparisons), "<!-- /tables -->"])
    PAGE.write_text(start + text + end, encoding="utf-8")


if __name__ == "__main__":
    main()
