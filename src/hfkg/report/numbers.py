"""Numbers in words that people read at a glance."""

from math import isinf, isnan

_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))


def figure(value: float | None) -> str:
    """A number for a table: whole and grouped if large, else to three digits. Blank if unknown."""
    if value is None or isnan(value):
        return ""
    if isinf(value):
        return "unbounded"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}"


def spoken(value: float | None) -> str:
    """A number for a sentence or a legend, such as 253.6 million."""
    if value is None or isnan(value) or isinf(value):
        return figure(value) or "unknown"
    rounded = float(f"{value:.4g}")
    for size, word in _SCALES:
        if abs(rounded) >= size:
            return f"{rounded / size:,.4g} {word}"
    return figure(rounded)


def rough(value: float | None) -> str:
    """A standard deviation, to the two digits that mean anything."""
    return figure(value if value is None else float(f"{value:.2g}"))


def percent(share: float | None, sign: str = "") -> str:
    """A share, with enough decimals that a small one does not read as none."""
    if share is None or isnan(share) or isinf(share):
        return figure(share)
    size = abs(share)
    if size < 0.00005:
        return "<0.01%" if size else "0%"
    return f"{share:{sign},.{0 if size >= 0.0995 else 1 if size >= 0.001 else 2}%}"
