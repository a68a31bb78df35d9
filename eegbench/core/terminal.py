"""What the terminal shows. Names from the data are always printed as plain text."""

import io
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Table

from eegbench.core.errors import Findings, condensed
from eegbench.core.text import duration, printable

T = TypeVar("T")
_MOST_FINDINGS = 12
# Between two reports of progress.
_BAR_SECONDS = 0.25
LINE_SECONDS = 30.0


def percent(share: float | None) -> str:
    return "-" if share is None or share != share else f"{100 * share:z.1f}"


class Terminal:
    """Prints, and keeps what it printed for the run's log."""

    def __init__(self, *, quiet: bool = False, stderr: bool = False) -> None:
        stream = sys.stderr if stderr else sys.stdout
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")  # a legacy code page may lack µ, or a subject's name
        width = None if stream.isatty() else 200
        self.console = Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width, quiet=quiet)
        self._log: list[str] = []
        self._muted = False
        self._said: set[str] | None = None

    def muted(self, said: set[str] | None = None) -> "Terminal":
        """Return a terminal that keeps a log of its own, and shows progress bars.

        Given a set that several share, it also shows the facts, notes and warnings that are not yet in that.
        """
        other = Terminal()
        other.console = self.console
        other._muted = True
        other._said = said
        return other

    def say(self, text: str = "", style: str | None = None, indent: int = 0) -> None:
        """Print text. On a screen it breaks between words, so that a path stays whole, and goes on at `indent`."""
        self._log.append(printable(text) + "\n")
        if not self._muted:
            self._print(text, style, indent)

    def _say_once(self, text: str, style: str | None = None, indent: int = 0) -> None:
        self.say(text, style, indent)
        if self._said is not None and text not in self._said:
            self._said.add(text)
            self._print(text, style, indent)

    def _print(self, text: str, style: str | None, indent: int) -> None:
        lines = printable(text).split("\n")
        if self.console.is_terminal:
            rules: Any = {"subsequent_indent": " " * indent, "break_long_words": False, "break_on_hyphens": False}
            lines = [textwrap.fill(line, self.console.width, **rules) for line in lines]
        self.console.print("\n".join(lines), style=style, soft_wrap=True)

    def verbatim(self, text: str) -> None:
        """Print text that has its own layout."""
        self._log.append(text + "\n")
        if not self._muted:
            self.console.print(text, soft_wrap=True)

    def record(self, text: str) -> None:
        """Keep text for the log only."""
        self._log.append(text)

    def warn(self, text: str) -> None:
        self._say_once(f"warning: {text}", "yellow")

    def findings(self, findings: Findings) -> None:
        for kind, texts, style in (("note", findings.notes, "dim"), ("warning", findings.warnings, "yellow")):
            distinct = condensed(texts, most_alike=2)
            for text in distinct[:_MOST_FINDINGS]:
                self._say_once(f"{kind}: {text}", style)
            if rest := distinct[_MOST_FINDINGS:]:
                self._say_once(f"and {len(rest)} more {kind}s; a run keeps them all in results.json", style)

    def facts(self, facts: Mapping[str, str]) -> None:
        width = max(map(len, facts))
        say = self.say if self._said else self._say_once  # of a sweep, the first job's will do
        for name, text in facts.items():
            say(f"{name:<{width}}  {text}", indent=width + 2)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1, footer: int = 0) -> None:
        """Print a table whose first `left` columns are text, with a rule above its last `footer` rows."""
        table = Table(box=box.HORIZONTALS, pad_edge=False, show_edge=False)
        for index, heading in enumerate(header):
            table.add_column(printable(heading), justify="left" if index < left else "right", overflow="fold")
        body = list(rows)
        for index, row in enumerate(body, 1):
            table.add_row(*map(printable, row), end_section=index == len(body) - footer)
        self.say()
        if not self._muted and not self.console.quiet:
            self.console.print(table)
        plain = Console(markup=False, highlight=False, emoji=False, width=200, color_system=None, force_jupyter=False)
        with plain.capture() as captured:
            plain.print(table)
        self._log.append(captured.get())
        self.say()

    def track(self, items: Sequence[T], description: str) -> Iterable[T]:
        with self.progress(description, len(items)) as show:
            for done, item in enumerate(items, 1):
                yield item
                show(done)

    @contextmanager
    def progress(self, description: str, total: float) -> Iterator[Callable[[float], None]]:
        """Yield a function that takes how much is done. A screen gets a bar, and a log file a line now and then."""
        console = self.console
        started = time.monotonic()
        live = (console.is_terminal or console.is_jupyter) and not console.quiet
        shown = started
        columns = TextColumn(description), BarColumn(), TaskProgressColumn(), TextColumn("{task.description}")
        bar = Progress(*columns, console=console, transient=True, auto_refresh=False)  # a thread would rule out forks
        task = bar.add_task("", total=total)

        def show(done: float) -> None:
            nonlocal shown
            if (now := time.monotonic()) - shown < (_BAR_SECONDS if live else LINE_SECONDS) or not 0 < done < total:
                return
            shown = now
            left = f"about {duration((now - started) * (total - done) / done)} left"
            if live:
                bar.start()
                bar.update(task, completed=done, description=left, refresh=True)
            else:
                console.print(f"{description}: {done / total:.0%} done, {left}")

        try:
            yield show
        finally:
            if bar.live.is_started:
                bar.stop()

    def save(self, path: Path) -> None:
        path.write_text("".join(self._log), encoding="utf-8")
