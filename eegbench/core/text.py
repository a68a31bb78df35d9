"""Names from the data: their order, and how they are shown."""

import re
from collections.abc import Iterable


def natural_key(name: str) -> tuple[list[tuple[int, str]], str]:
    """Sort key under which `s2` comes before `S10`."""
    parts = re.split(r"([0-9]+)", name.casefold())
    digits = [part.lstrip("0") for part in parts]
    return [(len(digits[i]), digits[i]) if i % 2 else (0, part) for i, part in enumerate(parts)], name


def printable(text: str) -> str:
    """Replace control characters, with which a label could rewrite the screen."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)


def words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def listing(items: Iterable[object], most: int = 12, separator: str = ", ") -> str:
    """Join items with commas, cutting a long list short."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return separator.join(texts[:most]) + more


def enumerated(items: Iterable[object]) -> str:
    """List all, as in `a, b and c`."""
    texts = list(map(str, items))
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "es" if noun.endswith(("s", "tch")) else "s")


def duration(seconds: float) -> str:
    if seconds < 90:
        return counted(max(5, 5 * round(seconds / 5)), "second")
    return counted(round(seconds / 60), "minute") if seconds < 5400 else f"{seconds / 3600:,.1f} hours"
