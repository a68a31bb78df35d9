"""A comparison for spreadsheets, Markdown, LaTeX and the browser. Each escapes names its own way."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from eegbench.errors import UserError
from eegbench.report import methods
from eegbench.report.commands import commands
from eegbench.report.comparison import Comparison
from eegbench.report.tables import METHOD, apart, checklist, page_tables
from eegbench.report.words import Table
from eegbench.storage import require_writable, write_text
from eegbench.text import listing, printable

LATEX_NEEDS = r"% Needs \usepackage{booktabs} and \usepackage{graphicx}."
_REPEAT = "To repeat the runs:"
_OURS_OF_0_2 = r"report\.html|comparison\.(md|tex)|(models|pairs|subjects)\.csv|paired_differences_\d+\.png"
_OURS = rf"{_OURS_OF_0_2}|methods\.(md|tex)|references\.bib|(scores|design|paired_differences)_\d+\.(png|pdf)"
_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "±": r"$\pm$",
        "µ": r"$\mu$",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "\n": " ",
    },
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
        if group.checks:
            blocks.append(markdown_table(*checklist(group)))
    return "\n\n".join(blocks) + "\n"


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in printable(text))


def latex_float(caption: str, tables: list[Table]) -> str:
    lines = [r"\begin{table}", r"\centering", rf"\caption{{{latex_text(caption)}}}"]
    for header, rows, left in tables:
        first, *rest = (" & ".join(map(latex_text, row)) + r" \\" for row in (header, *rows))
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


def methods_markdown(comparison: Comparison) -> str:
    blocks = []
    for group in comparison.groups:
        blocks += [f"## {markdown_text(group.title)}", methods.text(group, markdown_text), _REPEAT]
        blocks.append("\n".join(f"    {' '.join(printable(line).splitlines())}" for line in commands(group)))
    return "\n\n".join(blocks) + "\n"


def methods_latex(comparison: Comparison) -> str:
    def cite(passage: methods.Passage) -> str:
        return rf"~\cite{{{','.join(reference.key for reference in passage.references)}}}"

    blocks = [r"% Needs \bibliography{references}."]
    for group in comparison.groups:
        lines = [latex_text(line).replace("'", r"\textquotesingle{}") for line in commands(group)]
        blocks += [f"{methods.text(group, latex_text, cite)} {_REPEAT}"]
        blocks += [rf"\begin{{flushleft}}\small\ttfamily {line}\end{{flushleft}}" for line in lines]
    return "\n\n".join(blocks) + "\n"


TEXT_FORMATS: dict[str, Callable[[Comparison], str]] = {
    "csv": lambda comparison: csv(comparison.models),
    "markdown": markdown,
    "latex": latex,
}


def save(comparison: Comparison, folder: Path) -> list[Path]:
    """Write every format into a folder, and return the files. It replaces an earlier comparison and nothing else."""
    from eegbench.report import page  # it loads Matplotlib

    charts = [page.charts(group) for group in comparison.groups]
    texts = {
        "report.html": page.render(comparison, charts),
        "comparison.md": markdown(comparison),
        "comparison.tex": latex(comparison),
        # The mark makes Excel read the file as UTF-8.
        **{f"{name}.csv": "\ufeff" + csv(getattr(comparison, name)) for name in ("models", "pairs", "subjects")},
        "methods.md": methods_markdown(comparison),
        "methods.tex": methods_latex(comparison),
        "references.bib": methods.bibtex(comparison.groups),
    }
    pictures = {
        name.replace(".", f"_{number}."): picture
        for number, of_group in enumerate(charts, 1)
        for name, picture in of_group.items()
    }
    present = _earlier_comparison(folder)
    require_writable(folder, "--out")
    for name, text in texts.items():
        write_text(folder / name, text)
    for name in set(present) - set(texts):
        (folder / name).unlink()
    for name, picture in pictures.items():
        (folder / name).write_bytes(picture)
    return [folder / name for name in (*texts, *pictures)]


def _earlier_comparison(folder: Path) -> list[str]:
    """Return the files of one that is in the folder. Refuse a folder in which such files are somebody's own."""
    present = sorted(path.name for path in folder.glob("*") if re.fullmatch(_OURS, path.name))
    report = (folder / "report.html").read_bytes() if (folder / "report.html").is_file() else b""
    is_ours = b'<meta name="generator" content="eegbench">' in report
    # An earlier release's report vouches only for the files that it wrote, so a user's own references.bib is safe.
    written = _OURS if b'id="methods' in report else _OURS_OF_0_2
    if taken := [name for name in present if not (is_ours and re.fullmatch(written, name))]:
        raise UserError(f"{folder} already holds {listing(taken)}. Choose another folder with --out.")
    return present
