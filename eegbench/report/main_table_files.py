"""The main table as Markdown, LaTeX and CSV."""

from collections.abc import Sequence
from itertools import groupby

from eegbench.report import markup
from eegbench.report.comparison import Comparison
from eegbench.report.main_table import Cell, Heading, MainTable

_BOLD = "The best of each column is bold."
# Of one LaTeX table, so that it stays readable and fits a page.
_MOST_COLUMNS = 6
_MOST_ROWS = 36


def texts(comparison: Comparison) -> dict[str, str]:
    """Return them by their files' names."""
    table = comparison.main
    if not table.columns:
        return {}
    files = {
        "main_table.md": markdown(table, comparison.across_verdicts),
        "main_table.tex": latex(table),
        "main_table.csv": markup.csv_file(table.numbers()),
    }
    if len(comparison.across):
        files["across.csv"] = markup.csv_file(comparison.across)
    return files


def caption(table: MainTable) -> str:
    return " ".join([table.notes[0], _BOLD, *table.notes[1:]] if len(table.rows) > 1 else table.notes)


def markdown(table: MainTable, verdicts: Sequence[str] = ()) -> str:
    def written(cell: Cell) -> str:
        text = markup.markdown_text(cell.text)
        return f"{f'**{text}**' if cell.is_best else text} {cell.marks}".strip()

    header = [
        "model",
        *(f"{markup.markdown_text(str(each))} {each.marks}".strip() for each in table.headings),
        *table.costs,
    ]
    rows = [[markup.markdown_text(label), *map(written, cells)] for label, cells in table.body]
    blocks = [markup.markdown_grid(header, rows, left=1), markup.markdown_text(caption(table))]
    if verdicts:
        blocks.append("\n".join(f"- {markup.markdown_text(sentence)}" for sentence in verdicts))
    return "\n\n".join(blocks) + "\n"


def latex(table: MainTable) -> str:
    """Return one float or, if the table is too large for a page, several."""
    labels = list(table.rows)
    floats: list[str] = []
    for column in range(0, len(table.columns), _MOST_COLUMNS):
        for row in range(0, len(labels), _MOST_ROWS):
            text = "Continued." if floats else caption(table)
            label = "" if floats else r"\label{tab:main}"
            lines = [r"\begin{table*}", r"\centering", rf"\caption{{{markup.latex_text(text)}}}{label}", r"\smallskip"]
            tabular = _tabular(table, labels[row : row + _MOST_ROWS], slice(column, column + _MOST_COLUMNS))
            floats.append("\n".join([*lines, markup.FITTING, *tabular, r"\end{table*}", ""]))
    return "\n".join([markup.LATEX_NEEDS, *floats])


def _tabular(table: MainTable, labels: Sequence[str], part: slice) -> list[str]:
    headings = table.headings[part]
    places = [*range(len(table.columns))[part], *range(-len(table.costs), 0)]

    def line(label: str, row: Sequence[Cell]) -> str:
        cells = [_latex_cell(row[place]) for place in places]
        return " & ".join([markup.latex_text(label), *cells]) + r" \\"

    protocols = [markup.latex_text(heading.protocol + heading.marks) for heading in headings]
    return [
        rf"\begin{{tabular}}{{l{'c' * len(headings)}{'r' * len(table.costs)}}}",
        r"\toprule",
        *_data_sets(headings),
        " & ".join(["model", *protocols, *table.costs]) + r" \\",
        r"\midrule",
        *(line(label, table.rows[label]) for label in labels),
        r"\midrule",
        *(line(label, row) for label, row in table.footer.items()),
        r"\bottomrule",
        r"\end{tabular}}",
    ]


def _data_sets(headings: Sequence[Heading]) -> list[str]:
    cells = []
    rules = []
    first = 2
    for dataset, own in groupby(heading.dataset for heading in headings):
        width = len(list(own))
        cells.append(rf"\multicolumn{{{width}}}{{c}}{{{markup.latex_text(dataset)}}}")
        rules.append(rf"\cmidrule(lr){{{first}-{first + width - 1}}}")
        first += width
    return [" & ".join(["", *cells]) + r" \\", " ".join(rules)]


def _latex_cell(cell: Cell) -> str:
    text = markup.latex_text(cell.text)
    marks = rf"\rlap{{{markup.latex_text(cell.marks)}}}" if cell.marks else ""  # so that the figures stay aligned
    return (rf"\textbf{{{text}}}" if cell.is_best else text) + marks
