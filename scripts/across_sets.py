"""Remake the tables "Across data sets" of docs/leaderboard.md.

python -m scripts.across_sets DATA     DATA holds eegmat/ and sam40/
"""

import argparse
import re
import time
from itertools import permutations, product
from pathlib import Path
from typing import Any

import eegbench
from eegbench.report import main_table_files
from eegbench.report.comparison import compare
from scripts.leaderboard import BASELINES, DOCS, SECONDS, SUBJECTS, without_times

CLASSES = {"sam40": "all", "eegmat": {"rest": "relax", "arithmetic": "arithmetic"}}
NORMALISATIONS = {"train": "As the data comes", "subject": "Each person standardised"}
ADAPTED = product(("dgcnn", "cugcn"), ("none", "dann", "mmd", "coral"))
MODELS = [
    *([f"model={name}"] for name in (*BASELINES, "msmda")),
    *([f"model={name}", f"adaptation={term}"] for name, term in ADAPTED),
]


def _settings(group: str, name: str, data: Path) -> dict[str, Any]:
    return {
        group: name,
        f"{group}__root": data / name,
        f"{group}__subjects": SUBJECTS[name],
        f"{group}__classes": CLASSES[name],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--output-dir", type=Path, default=Path("outputs"))
    arguments = parser.parse_args()

    folder = arguments.output_dir / f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_across_sets"
    parts = []
    for normalize, title in NORMALISATIONS.items():
        for number, ((train, test), model) in enumerate(product(permutations(CLASSES), MODELS)):
            eegbench.run(
                *model,
                **_settings("dataset", train, arguments.data),
                **_settings("test_dataset", test, arguments.data),
                normalize=normalize,
                pictures=False,
                output_dir=arguments.output_dir,
                hydra__run__dir=folder / normalize / str(number),
            )
        table = compare([folder / normalize], seconds=SECONDS, baselines=BASELINES).main
        parts.append(f"### {title}\n\n{main_table_files.markdown(without_times(table), [])}")
    file = DOCS / "leaderboard.md"
    start, _, end = re.split(r"<!-- /?across -->", file.read_text(encoding="utf-8"))
    file.write_text(start + "\n\n".join(["<!-- across -->", *parts, "<!-- /across -->"]) + end, encoding="utf-8")
    print(f"\nThe tables are in {file}, and the runs in {folder}.")


if __name__ == "__main__":
    main()
