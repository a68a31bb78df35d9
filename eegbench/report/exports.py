"""A comparison for spreadsheets, Markdown, LaTeX and the browser."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from eegbench.core.errors import UserError
from eegbench.core.storage import require_writable, write_text
from eegbench.core.text import listing, printable
from eegbench.report import main_table_files, methods
from eegbench.report.commands import commands
from eegbench.report.comparison import Comparison
from eegbench.report.markup import (
    FIGURES_START,
    LATEX_NEEDS,
    csv,
    csv_file,
    latex_float,
    latex_text,
    markdown_table,
    markdown_text,
)
from eegbench.report.tables import apart, checklist, method, page_tables, paper_tables

_REPEAT = "To repeat the runs:"
_OURS_OF_0_2 = r"report\.html|comparison\.(md|tex)|(models|pairs|subjects)\.csv|paired_differences_\d+\.png"
_OURS_OF_0_3 = rf"{_OURS_OF_0_2}|methods\.(md|tex)|references\.bib|(scores|design|paired_differences)_\d+\.(png|pdf)"
_OURS = rf"{_OURS_OF_0_3}|main_table\.(csv|md|tex)|main_chart\.(png|pdf)|across\.csv"
_OUR_FIGURE = r"\\includegraphics\{((?:line|subjects|confusion|predicted|tsne)_\d[\w-]*\.pdf)\}"


def markdown(comparison: Comparison) -> str:
    blocks = [
        markdown_text(text) for text in (*comparison.recommendation, method(*comparison.groups), *comparison.notes)
    ]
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


def latex(comparison: Comparison) -> str:
    titles = [group.title for group in comparison.groups]
    floats = []
    for group in comparison.groups:
        what_differs = apart(group) if titles.count(group.title) > 1 else []
        caption = " ".join([f"{group.title}.", *what_differs, group.evidence, method(group)])
        floats.append(latex_float(caption, paper_tables(group)))
    return "\n".join([LATEX_NEEDS, *floats])


def methods_markdown(comparison: Comparison) -> str:
    lines = [f"    {' '.join(printable(line).splitlines())}" for line in commands(*comparison.groups)]
    blocks = ["## Methods", *methods.paragraphs(comparison, markdown_text), _REPEAT, "\n".join(lines)]
    return "\n\n".join(blocks) + "\n"


def methods_latex(comparison: Comparison) -> str:
    def cite(passage: methods.Passage) -> str:
        return rf"~\cite{{{','.join(reference.key for reference in passage.references)}}}"

    lines = [latex_text(line).replace("'", r"\textquotesingle{}") for line in commands(*comparison.groups)]
    blocks = [r"% Needs \bibliography{references}.", *methods.paragraphs(comparison, latex_text, cite), _REPEAT]
    blocks += [rf"\begin{{flushleft}}\small\ttfamily {line}\end{{flushleft}}" for line in lines]
    return "\n\n".join(blocks) + "\n"


TEXT_FORMATS: dict[str, Callable[[Comparison], str]] = {
    "csv": lambda comparison: csv(comparison.models),
    "markdown": markdown,
    "latex": latex,
}


def save(comparison: Comparison, folder: Path, *, figures: bool = False) -> list[Path]:
    """Write every format into a folder, and return the files. It replaces an earlier comparison and nothing else.

    A paper's `figures` take seconds, and so are drawn on request.
    """
    from eegbench.report import figures as of_a_paper
    from eegbench.report import page  # it loads Matplotlib

    charts = [page.charts(group) for group in comparison.groups]
    main_chart = page.main_chart(comparison)
    texts = {
        "report.html": page.render(comparison, charts, main_chart),
        **main_table_files.texts(comparison),
        "comparison.md": markdown(comparison),
        "comparison.tex": latex(comparison),
        **{f"{name}.csv": csv_file(getattr(comparison, name)) for name in ("models", "pairs", "subjects")},
        "methods.md": methods_markdown(comparison),
        "methods.tex": methods_latex(comparison),
        "references.bib": methods.bibtex(comparison),
    }
    pictures = main_chart | {
        name.replace(".", f"_{number}."): picture
        for number, of_group in enumerate(charts, 1)
        for name, picture in of_group.items()
    }
    drawn = of_a_paper.files(comparison) if figures else {}
    pictures |= drawn
    present = _earlier_comparison(folder) + _earlier_figures(folder, drawn)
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
    written = _OURS if b'id="main"' in report else _OURS_OF_0_3 if b'id="methods' in report else _OURS_OF_0_2
    if taken := [name for name in present if not (is_ours and re.fullmatch(written, name))]:
        raise _already_there(folder, taken)
    return present


def _earlier_figures(folder: Path, wanted: Iterable[str]) -> list[str]:
    """Likewise for a paper's figures, which are those that our figures.tex includes."""
    index = folder / "figures.tex"
    text = index.read_text(encoding="utf-8", errors="replace") if index.is_file() else ""
    ours = [index.name, *re.findall(_OUR_FIGURE, text)] if text.startswith(FIGURES_START) else []
    if taken := [name for name in wanted if name not in ours and (folder / name).exists()]:
        raise _already_there(folder, taken)
    return [name for name in ours if (folder / name).is_file()]


def _already_there(folder: Path, names: list[str]) -> UserError:
    return UserError(f"{folder} already holds {listing(names)}. Choose another folder with --out.")
