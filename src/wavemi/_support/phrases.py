"""How numbers and long names are written in sentences."""

import math
from collections.abc import Collection

MISSING = "\N{EN DASH}"


def percent(share: float) -> str:
    return f"{share:.1%}"


def p_text(p: float | None) -> str:
    if p is None or math.isnan(p):
        return MISSING
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def p_clause(p: float) -> str:
    return f"p {p_text(p)}" if p < 0.001 else f"p = {p_text(p)}"


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def marked(text: str, marks: Collection[str]) -> str:
    return f"{text} ({'; '.join(marks)})" if marks else text


def shortened(text: str, limit: int) -> str:
    """Cut the middle out of a long name, whose ends tell it from its neighbours."""
    return text if len(text) <= limit else f"{text[: limit // 2]}…{text[-((limit - 1) // 2) :]}"


def duration(seconds: float) -> str:
    """In one unit, and to two figures, as an estimate deserves."""
    size, unit = (1, "second") if seconds < 90 else (60, "minute") if seconds < 5400 else (3600, "hour")
    return counted(round(float(f"{seconds / size:.2g}")), unit)
