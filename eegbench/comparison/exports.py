"""A comparison for spreadsheets, Markdown, LaTeX and the browser. Each escapes names its own way."""

import base64
import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from eegbench.comparison.groups import Comparison, Group
from eegbench.comparison.tables import METHOD, Table, apart, checklist, page_tables
from eegbench.errors import UserError
from eegbench.results.scores import TITLES
from eegbench.storage import require_writable, write_text
from eegbench.terminal import percent
from eegbench.text import listing, printable

LATEX_NEEDS = r"% Needs \usepackage{booktabs} and \usepackage{graphicx}."
_MOST_PAIRS_DRAWN = 21
_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "±": r"$\pm$", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "},
}


def csv(table: pd.DataFrame) -> str:
    """Write CSV in which no name can be taken for a formula by a spreadsheet."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    return str(table.map(inert).to_csv(index=False, lineterminator="\n"))


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*<>|&$~]|(?<![^\W_])_|_(?![^\W_])|\](?=[(\[])", r"\\\g<0>", printable(text)).replace("\n", " ")


def markdown_table(header: list[str], rows: list[list[str]], left: int) -> str:
    rule = ["---" if index < left else "---:" for index in range(len(header))]
    cells = [list(map(markdown_text, header)), rule, *(list(map(markdown_text, row)) for row in rows)]
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def markdown(comparison: Comparison) -> str:
    blocks = [markdown_text(text) for text in (*comparison.recommendation, METHOD, *comparison.notes)]
    for group in comparison.groups:
        blocks += [
            f"## {markdown_text(group.title)}",
            *map(markdown_text, filter(None, [*apart(group), group.evidence])),
        ]
        blocks += [markdown_table(*table) for table in page_tables(group)]
        blocks.append("\n".join(f"- {markdown_text(sentence)}" for sentence in group.verdicts))
        blocks += [markdown_table(*checklist(group))] * bool(group.checks)
    return "\n\n".join(blocks) + "\n"


def latex_float(caption: str, tables: list[Table]) -> str:
    def escaped(text: str) -> str:
        return "".join(_LATEX.get(sign, sign) for sign in printable(text))

    lines = [r"\begin{table}", r"\centering", rf"\caption{{{escaped(caption)}}}"]
    for header, rows, left in tables:
        first, *rest = (" & ".join(map(escaped, row)) + r" \\" for row in (header, *rows))
        lines += [r"\par\medskip", r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
        lines += [rf"\begin{{tabular}}{{{'l' * left}{'r' * (len(header) - left)}}}", r"\toprule", first, r"\midrule"]
        lines += [*rest, r"\bottomrule", r"\end{tabular}}"]
    return "\n".join([*lines, r"\end{table}", ""])


def latex(comparison: Comparison) -> str:
    floats = [
        latex_float(" ".join([f"{group.title}.", *apart(group), group.evidence, METHOD]), page_tables(group))
        for group in comparison.groups
    ]
    return "\n".join([LATEX_NEEDS, *floats])


def _paired_picture(group: Group) -> bytes | None:
    from eegbench.pictures import canvas, scores

    if group.pairs.empty:
        return None
    with canvas.drawing():
        figure = scores.paired_differences(group.subjects, group.pairs.head(_MOST_PAIRS_DRAWN), TITLES[group.metric])
        canvas.save(figure, buffer := io.BytesIO(), group.title)
    return buffer.getvalue()


def html(comparison: Comparison, paired: list[bytes | None]) -> str:
    """Render one page that holds its own pictures and loads nothing."""
    import jinja2

    def embedded(picture: bytes | Path) -> str:
        return (
            "data:image/png;base64,"
            + base64.b64encode(picture if isinstance(picture, bytes) else picture.read_bytes()).decode()
        )

    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    environment.filters |= {"embedded": embedded, "percent": percent}
    return environment.get_template("report.html").render(
        comparison=comparison,
        paired=paired,
        method=METHOD,
        tables=page_tables,
        titles=TITLES,
        apart=apart,
        pictures=lambda run: sorted((run.folder / "pictures").glob("*.png")),
    )


TEXT_FORMATS: dict[str, Callable[[Comparison], str]] = {
    "csv": lambda comparison: csv(comparison.models),
    "markdown": markdown,
    "latex": latex,
}


def save(comparison: Comparison, folder: Path) -> list[Path]:
    """Write every format into a folder, and return the files. It replaces an earlier comparison and nothing else."""
    paired = [_paired_picture(group) for group in comparison.groups]
    texts = {
        "report.html": html(comparison, paired),
        "comparison.md": markdown(comparison),
        "comparison.tex": latex(comparison),
        # The mark makes Excel read the file as UTF-8.
        **{f"{name}.csv": "\ufeff" + csv(getattr(comparison, name)) for name in ("models", "pairs", "subjects")},
    }
    report = folder / "report.html"
    old_pictures = list(folder.glob("paired_differences_*.png"))
    taken = [name for name in texts if (folder / name).exists()] + [path.name for path in old_pictures]
    if taken and not (report.is_file() and b'<meta name="generator" content="eegbench">' in report.read_bytes()):
        raise UserError(f"{folder} already holds {listing(taken)}. Choose another folder with --out.")
    require_writable(folder, "--out")
    for name, text in texts.items():
        write_text(folder / name, text)
    drawn = {folder / f"paired_differences_{number}.png": each for number, each in enumerate(paired, 1) if each}
    for path in old_pictures:
        path.unlink()
    for path, picture in drawn.items():
        path.write_bytes(picture)
    return [*(folder / name for name in texts), *drawn]
