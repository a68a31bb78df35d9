"""Text and tables as CSV, Markdown and LaTeX. Each escapes names its own way."""

import re
from typing import Any

import pandas as pd

from eegbench.core.text import printable
from eegbench.report.words import Table

LATEX_NEEDS = r"% Needs \usepackage{booktabs} and \usepackage{graphicx}."
FIGURES_START = r"% Written by eegbench. Needs \usepackage{graphicx}."
FITTING = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
"""Opens a group that shrinks a table to the width of the text."""

_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "±": r"$\pm$",
        "↑": r"$^\uparrow$",
        "↓": r"$^\downarrow$",
        "†": r"$^\dagger$",
        "‡": r"$^\ddagger$",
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

    texts = table.select_dtypes(exclude="number").map(inert)
    return str(table.assign(**texts).rename(columns=inert).to_csv(index=False, lineterminator="\n"))


def csv_file(table: pd.DataFrame) -> str:
    """The mark at its start makes Excel read the file as UTF-8."""
    return "\ufeff" + csv(table)


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*<>|&$~]|(?<![^\W_])_|_(?![^\W_])|\](?=[(\[])", r"\\\g<0>", printable(text)).replace("\n", " ")


def markdown_table(header: list[str], rows: list[list[str]], left: int) -> str:
    return markdown_grid(list(map(markdown_text, header)), [list(map(markdown_text, row)) for row in rows], left)


def markdown_grid(header: list[str], rows: list[list[str]], left: int) -> str:
    """The cells are Markdown already."""
    rule = ["---" if index < left else "---:" for index in range(len(header))]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in printable(text))


def latex_figure(file: str, caption: str) -> str:
    lines = [r"\begin{figure}", r"\centering", FITTING, rf"\includegraphics{{{file}}}}}"]
    lines += [rf"\caption{{{latex_text(caption)}}}", rf"\label{{fig:{file.removesuffix('.pdf')}}}"]
    return "\n".join([*lines, r"\end{figure}", ""])


def latex_float(caption: str, tables: list[Table]) -> str:
    lines = [r"\begin{table}", r"\centering", rf"\caption{{{latex_text(caption)}}}"]
    for header, rows, left in tables:
        first, *rest = (" & ".join(map(latex_text, row)) + r" \\" for row in (header, *rows))
        lines += [r"\par\medskip", FITTING]
        lines += [rf"\begin{{tabular}}{{{'l' * left}{'r' * (len(header) - left)}}}", r"\toprule", first, r"\midrule"]
        lines += [*rest, r"\bottomrule", r"\end{tabular}}"]
    return "\n".join([*lines, r"\end{table}", ""])
