"""What all pictures share: the style, colours that colour-blind readers can tell apart, and saving."""

import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from eegbench.core.text import printable

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")  # Okabe and Ito
GREY = "#666666"
COLUMN = 4.2  # inches: in a journal's column of 3.4, text of 10 points then has 8
_INSTEAD = "Comment"


@contextmanager
def drawing(points: int = 10) -> Iterator[None]:
    """Set the style. Names are drawn as they are, never as mathematics, and a missing glyph is no error."""
    style: Any = {
        "text.parse_math": False,
        "text.usetex": False,
        "font.size": points,
        "axes.titlesize": points,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "pdf.fonttype": 42,  # journals refuse the default, type 3
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(width: float, height: float, title: str) -> Figure:
    figure = Figure((width, height), dpi=120, layout="constrained")
    figure.suptitle(title, fontweight="bold")
    return figure


def save(figure: Figure, target: Path | BinaryIO, caption: str = "", pdf: bool = False) -> None:
    """Write a PNG, or a PDF if that is asked for or the file is so named."""
    if caption:
        figure.supxlabel(textwrap.fill(printable(caption), int(15 * figure.get_figwidth())), fontsize=8, color=GREY)
    if pdf or getattr(target, "suffix", "") == ".pdf":
        figure.savefig(target, format="pdf", metadata={"CreationDate": None})
        return
    remark = {_INSTEAD: str(figure.get_label())} if figure.get_label() else None
    # `savefig` would draw it twice.
    FigureCanvasAgg(figure).print_png(target, metadata=remark, pil_kwargs={"compress_level": 3})


def instead_of(picture: Path) -> str:
    """Return the sentence that a report gives in place of a picture that shows nothing: its figure's label."""
    with suppress(OSError), Image.open(picture) as image:
        return str(image.info.get(_INSTEAD, ""))
    return ""


def short(name: object, most: int = 24) -> str:
    text = printable(str(name))
    return text if len(text) <= most else text[: most - 1] + "…"
