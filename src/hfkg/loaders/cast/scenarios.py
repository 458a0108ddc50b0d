"""Which scenario a column belongs to. Newer reports say so in the header, older ones elsewhere."""

import re

from hfkg.errors import InputError
from hfkg.loaders.facts import Facts
from hfkg.loaders.reader import Column, Layout, Table, Workbook
from hfkg.spelling import fold

_POUNDS = r"(?:[\s_]*[(\[]?(?:lbs?|pounds)(?:/y(?:ea)?r)?[)\]]?)?"
UNNAMED = "unnamed scenario"
DETAILS = Layout(
    "Scenario Details", Column("ScenarioName"), Column("ScenarioDescription", "BaseYear")
)


def take_scenario_details(book: Workbook) -> None:
    """Move the name of a workbook's only scenario to its properties, over a Read Me's glossary."""
    details = [table for table in book.tables if table.layout is DETAILS]
    book.tables = [table for table in book.tables if table.layout is not DETAILS]
    names = {name for table in details for name in table.text("ScenarioName")}
    book.properties["scenarioname"] = names.pop() if len(names) == 1 else ""


def scenario_pattern(words: str) -> str:
    """A regex for a header of these words, with or without `<scenario>_` before them."""
    return r"(?:(?P<scenario>.+?)[\s_]+)??" + r"[\s_.-]*".join(words.split()) + _POUNDS


def scenario_in(header: re.Match[str]) -> str:
    """The scenario that a header names, if any. One that lost its case gets CAST's back."""
    name = header["scenario"] or ""
    # R makes "2019 Progress" into X2019.Progress.
    name = re.sub(r"^X?(\d{4})[._](?=Progress)", r"\1 ", name)
    if header[0].isupper() or header[0].islower():
        name = name.replace("_", " ").title()
    return " ".join(name.split())


def scenario_columns(
    table: Table, book: Workbook, column: str, facts: Facts, figure: str = ""
) -> dict[str, str]:
    """The raw header of a column, for each scenario that has it with this folded name."""
    found: dict[str, str] = {}
    for header, match in table.matching(column):
        if figure not in fold(header[max(match.end("scenario"), 0) :]):
            continue
        scenario = scenario_in(match) or _stated(table, book, facts)
        if scenario in found:
            raise InputError(
                f"{table.where()}: the columns {found[scenario]!r} and {header!r} hold the same "
                "figure. Remove one."
            )
        found[scenario] = header
    return found


def _stated(table: Table, book: Workbook, facts: Facts) -> str:
    if name := book.properties.get("scenarioname"):
        return name
    year = re.search(r"(?<!\d)(?:19|20)\d\d(?!\d)", table.path.stem)
    note = (
        f"The file names no scenario, so its figures count as those of {year[0] if year else 'any'}"
    )
    note += ", the year in its name." if year else " year."
    if note not in facts.notes:
        facts.notes.append(note)
    return year[0] if year else UNNAMED
