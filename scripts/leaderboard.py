"""Make the tables of docs/leaderboard.md: every applicable model on the two open data sets.

python -m scripts.leaderboard DATA     DATA holds eegmmidb/ and eegmat/; add --download to fetch them
"""

import argparse
import re
from pathlib import Path

import eegbench
from eegbench.comparison import exports
from eegbench.comparison import tables as comparison_tables
from eegbench.comparison.groups import Group
from eegbench.terminal import percent

SUBJECTS = {"eegmmidb": [1, 2, 3, 4, 26, 38, 40, 50], "eegmat": list(range(18))}
PROTOCOLS = {
    "loso": (["trainer.max_epochs=5"], ["majority", "linear", "dgcnn", "cugcn", "cagten", "mvgt"]),
    "supervised_da": (
        ["trainer.max_epochs=10", "dataset.block_seconds=12", "split.rotations=1"],
        ["linear", "cagten", "vbhgnn"],
    ),
}
SEEDS = (0, 1, 2)
CONTROL_SEEDS = {"eegmmidb": SEEDS, "eegmat": SEEDS[:1]}  # with eight subjects, one shuffle is too noisy
PAGE = Path(__file__).parents[1] / "docs" / "leaderboard.md"


def control(runs: list[eegbench.Run]) -> str:
    row = eegbench.compare(runs).models.iloc[0]
    return f"{percent(row['accuracy'])} [{percent(row['accuracy_low'])}, {percent(row['accuracy_high'])}]"


def section(group: Group, controls: dict[str, list[eegbench.Run]]) -> str:
    header, rows, _ = comparison_tables.tables(group)[0]
    kept = [header.index(name) for name in ("model", "accuracy", "macro-F1", "beats chance", "peek gap")]
    body = [[*(row[i] for i in kept), control(controls[row[0]])] for row in rows]
    table = exports.markdown_table([*(header[i] for i in kept), "shuffled labels"], body, 1)
    return "\n\n".join([f"### {group.title}", table, " ".join(group.verdicts)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--download", action="store_true")
    parser.add_argument("--output-dir", default="outputs")
    arguments = parser.parse_args()

    sections = []
    for split, (protocol, models) in PROTOCOLS.items():
        for dataset, subjects in SUBJECTS.items():
            settings = {
                "dataset": dataset,
                "dataset__root": arguments.data / dataset,
                "dataset__subjects": subjects,
                "dataset__download": arguments.download,
                "output_dir": arguments.output_dir,
                "pictures": False,
            }
            words = [f"split={split}", "normalize=subject", *protocol]
            runs, controls = [], {}
            for model in models:
                own = [*words, f"model={model}"]
                runs += [eegbench.run(*own, "audit.peek=true", f"seed={seed}", **settings) for seed in SEEDS]
                controls[model] = [
                    eegbench.run(*own, "audit.shuffle_labels=true", f"seed={seed}", **settings)
                    for seed in CONTROL_SEEDS[dataset]
                ]
            sections.append(section(eegbench.compare(runs).groups[0], controls))

    start, _, end = re.split(r"<!-- /?tables -->", PAGE.read_text(encoding="utf-8"))
    tables = "\n\n".join(["<!-- tables -->", *sections, "<!-- /tables -->"])
    PAGE.write_text(start + tables + end, encoding="utf-8")


if __name__ == "__main__":
    main()
