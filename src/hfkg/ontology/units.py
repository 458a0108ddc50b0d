"""Units of mass. Every load is a mass in one time step, which is a year in a watershed."""

from hfkg.ontology.names import local_name, term

POUND = term("unit:LB")
KILOGRAM = term("unit:KiloGM")
TONNE = term("unit:TONNE")

KILOGRAMS = {POUND: 0.45359237, KILOGRAM: 1.0, TONNE: 1000.0}
_SYMBOLS = {POUND: "lb", KILOGRAM: "kg", TONNE: "t"}


def symbol(unit: str) -> str:
    """The short name of a unit, given its IRI."""
    return _SYMBOLS.get(unit) or local_name(unit)
