"""How readers hand work to whoever can show its progress, and spread it over processes."""

from collections.abc import Callable, Sequence
from typing import Any

Mapper = Callable[[Callable[[Any], Any], Sequence[Any], str], list[Any]]
"""Applies a function to items, and returns the results in order. The text names the work."""


def in_turn(work: Callable[[Any], Any], items: Sequence[Any], description: str) -> list[Any]:
    return list(map(work, items))
