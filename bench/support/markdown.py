"""Tables for the docs."""
from __future__ import annotations

import math
import statistics
from typing import Iterable, Sequence


def figure(value: float, digits: int = 3) -> str:
    """Format a number with so many significant digits, or all that stand before its point, and no exponent."""
    if not math.isfinite(value):
        return "none"
    places = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{max(places, 0)}f}"


def typical(values: Iterable[float]) -> str:
    """Format the median and the range of those values that are numbers."""
    known = [value for value in values if not math.isnan(value)]
    if not known:
        return "none"
    middle = f"**{figure(statistics.median(known))}**"
    return f"{middle} ({figure(min(known))} to {figure(max(known))})" if len(known) > 1 else middle


def over_cases(count: int) -> str:
    """Open a headline whose figures come from `typical`."""
    return "In this one case" if count == 1 else f"In the median (and range) of these {count} cases"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print()
    for cells in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(cells), "|")


def shape_of(sizes: Sequence[int]) -> str:
    return "×".join(map(str, sizes))
