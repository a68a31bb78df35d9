"""Remake the tables and the chart of docs/leaderboard.md.

python -m scripts.leaderboard DATA     DATA holds eegmmidb/, eegmat/ and sam40/; --download fetches the first two
"""

import argparse
import re
import time
from pathlib import Path

import eegbench
from eegbench.pictures import canvas
from scripts.leaderboard import chart, page
from scripts.leaderboard.runs import NETWORKS, SUBJECTS, OpenSet

DOCS = Path(__file__).parents[2] / "docs"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--subjects", choices=["listed", "all"], default="listed", help="listed: those of the page")
    parser.add_argument("--sets", nargs="+", choices=list(SUBJECTS), default=list(SUBJECTS))
    parser.add_argument("--networks", nargs="+", default=NETWORKS, help="those that are tested across subjects")
    parser.add_argument("--download", action="store_true")
    parser.add_argument("--output-dir", type=Path, default=Path("outputs"))
    arguments = parser.parse_args()

    folder = arguments.output_dir / f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_leaderboard"
    sets = {
        name: OpenSet(name, arguments.data / name, arguments.subjects == "all", arguments.download, folder)
        for name in arguments.sets
    }
    for each in sets.values():
        each.require_files()
    boards = {name: each.across_subjects(arguments.networks) for name, each in sets.items()}
    parts = [page.across_subjects(name, columns) for name, columns in boards.items()]
    if "sam40" in sets:
        parts.append(page.adapted("sam40", sets["sam40"].adapted()))
    if "eegmat" in sets:
        parts.append(page.shortcuts("eegmat", sets["eegmat"].shortcuts()))

    with canvas.drawing():
        canvas.save(chart.draw(boards), DOCS / "images" / "leaderboard.png")
    file = DOCS / "leaderboard.md"
    start, _, end = re.split(r"<!-- /?tables -->", file.read_text(encoding="utf-8"))
    file.write_text(start + "\n\n".join(["<!-- tables -->", *parts, "<!-- /tables -->"]) + end, encoding="utf-8")
    print(f"\nThe tables are in {file}, and the runs in {folder}.")


if __name__ == "__main__":
    try:
        main()
    except eegbench.UserError as error:
        raise SystemExit(f"error: {error}") from None
