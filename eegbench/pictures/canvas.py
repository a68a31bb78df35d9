"""What all pictures share: the style, colours that colour-blind readers can tell apart, and saving."""

import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from eegbench.text import printable

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")  # Okabe and Ito
GREY = "#666666"


@contextmanager
def drawing() -> Iterator[None]:
    """Set the style. Names are drawn as they are, never as mathematics, and a missing glyph is no error."""
    style: Any = {
        "text.parse_math": False,
        "text.usetex": False,
        "font.size": 10,
        "axes.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(width: float, height: float, title: str) -> Figure:
    figure = Figure((width, height), dpi=120, layout="constrained")
    figure.suptitle(title, fontweight="bold")
    return figure


def save(figure: Figure, target: Path | BinaryIO, caption: str = "") -> None:
    if caption:
        figure.supxlabel(textwrap.fill(printable(caption), int(15 * figure.get_figwidth())), fontsize=8, color=GREY)
    FigureCanvasAgg(figure).print_png(target, pil_kwargs={"compress_level": 3})  # `savefig` would draw it twice


def short(name: object, most: int = 24) -> str:
    text = printable(str(name))
    return text if len(text) <= most else text[: most - 1] + "…"
