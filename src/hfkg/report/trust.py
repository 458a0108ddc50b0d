"""What a report says of how sure its figures are."""

from typing import Any

from scipy.special import bdtr

from hfkg.errors import some
from hfkg.report.contents import Contents
from hfkg.report.numbers import percent

_BY_CHANCE = 0.025


def has_deviations(contents: Contents) -> bool:
    """Whether the run states any."""
    return bool(contents.moved.stddev.notna().any())


def on_deviations(contents: Contents) -> str:
    """What the run's standard deviations mean, and what they do not."""
    summary = contents.run.summary
    if contents.run.method == "whatif":
        return (
            f"This is a what-if, and no estimate. {_change(summary['change'])} It has no standard "
            "deviations, and is no surer than that run."
        )
    if not has_deviations(contents):
        return (
            "This run states no standard deviations, so it cannot say. A close fit shows only "
            "that it reproduces its inputs."
        )
    text = "The standard deviations measure agreement with the inputs, under assumed errors."
    if any(line["kind"] == "eot-total" and line["used"] for line in summary.get("fit", ())):
        whose = "CAST" if contents.from_cast else "the input"
        return (
            f"{text} The total is pinned to {whose}'s own reported total, which is why its "
            f"deviation is so small. They do not measure {whose}'s error against real rivers, "
            "which can be far larger."
        )
    if contents.from_cast:
        return f"{text} They do not measure CAST's error against real rivers."
    return f"{text} An error that the inputs share does not show in them."


def _change(change: dict[str, Any]) -> str:
    chosen = [*change["sectors"], *change["operands"], *change["places"]]
    chosen += ["chosen by a query"] * bool(change["query"])
    which = f" ({some(chosen, 8)})" if chosen else ""
    return (
        f"It multiplies {change['sources']:,} sources of the run {change['base']}{which} by "
        f"{change['scale']:g}, and carries the change down the rivers."
    )


def on_stations(contents: Contents, operand: str) -> str:
    """How the run compares with loads measured in rivers, by the hardest test that it has."""
    summary = contents.run.summary
    if contents.run.method == "whatif":
        return "A what-if cannot be checked against them."
    if line := _first(summary.get("held_out", ()), operand=operand):
        text = f"{_error(line)} that the fit did not see."
        if line["coverage_90"] is not None:
            text += f" Its 90% intervals held {percent(line['coverage_90'])} of them"
            held = round(line["coverage_90"] * line["count"])
            too_few = bdtr(held, line["count"], 0.9) < _BY_CHANCE
            text += ", so the stated deviations are too small." if too_few else "."
        return text
    if line := _first(summary.get("fit", ()), operand=operand, kind="station"):
        if line["used"]:
            return f"{_error(line)}. The fit saw them, so expect larger errors elsewhere."
        return f"{_error(line)} that the fit did not use."
    return "Not checked against any load measured in a river."


def _first(lines: Any, **wanted: str) -> dict[str, Any] | None:
    found = (line for line in lines if wanted.items() <= line.items())
    return next((line for line in found if line["median_error"] is not None), None)


def _error(line: dict[str, Any]) -> str:
    loads = f"{line['count']:,} station load{'s' * (line['count'] != 1)}"
    return f"Off by a median of {percent(line['median_error'])} at {loads}"
