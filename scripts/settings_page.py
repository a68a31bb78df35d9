"""Write docs/settings.md from the comments in conf/: `python -m scripts.settings_page`."""

from collections.abc import Iterator
from pathlib import Path

from eegbench.config import explanation
from eegbench.config.explanation import CONF, EXPLAINED, Setting
from eegbench.report.exports import markdown_text

PAGE = Path(__file__).parents[1] / "docs" / "settings.md"
START = """\
# All settings

<!-- Written by `python -m scripts.settings_page`. Edit the comments in conf/, and run it again. -->

Type a setting after the command, as in `eegbench model=mvgt model.lr=0.003`. Put quotation marks around one that has
brackets, as in `"dataset.subjects=[1,2,3]"`. `null` means that nothing is set. `eegbench --help model=mvgt` prints the
settings of one choice, and `--cfg job` prints the values that a command would use."""
TITLES = {"model": "Models", "dataset": "Data sets", "split": "Splits", "augmentation": "Augmentations"}


def sections() -> Iterator[tuple[str, list[Setting]]]:
    """Yield some Markdown, and the settings that follow it."""
    general = explanation.settings_in(CONF / "config.yaml")
    yield "## General", [each for each in general if "." not in each.key]
    for part in dict.fromkeys(each.key.partition(".")[0] for each in general if "." in each.key):
        if part not in EXPLAINED:
            yield f"### {part}", explanation.shared_settings(part)
    benchmark = explanation.settings_in(CONF / "experiment" / "benchmark.yaml")
    yield (
        "### benchmark\n\nThese exist under [`experiment=benchmark`](benchmark.md).",
        [each for each in benchmark if each.key.startswith("benchmark.")],
    )
    for group in EXPLAINED:
        shared = explanation.shared_settings(group)
        every = "\n\nEvery choice has these settings. Its own table adds others, or gives other defaults."
        yield f"## {TITLES.get(group, group.capitalize())}{every if shared else ''}", shared
        for name, file in explanation.choices(group).items():
            yield f"### {group}={name}\n\n{explanation.summary_of(file)}", explanation.own_settings(group, file)


def table(settings: list[Setting]) -> str:
    def default(text: str) -> str:
        return text if text.startswith("(") else f"`{text}`" if len(text) <= 50 else "see `--cfg job`"

    rows = [f"| `{each.key}` | {default(each.default)} | {markdown_text(each.meaning)} |" for each in settings]
    return "\n".join(["| Setting | Default | Meaning |", "| --- | --- | --- |", *rows])


def page() -> str:
    blocks = [START]
    for text, settings in sections():
        blocks += [text, table(settings)] if settings else [text]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
