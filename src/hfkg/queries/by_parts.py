"""The queries that are asked of one sub-basin at a time. `PartedView` says which may be."""

from hfkg.queries.catalogue import read_query


def _texts(**folders: str) -> list[str]:
    paths = (f"{folder}/{name}" for folder, names in folders.items() for name in names.split())
    return [read_query(path).text for path in paths]


# What a load, and an estimate without factors, ask only of shared things, if at all.
UNREAD_IN_LOADING = (
    *("est:value", "est:unit", "est:scenario", "est:stddev", "est:row", "prov:wasDerivedFrom"),
    *("ws:Outlet", "ws:Delivery", "geo:asWKT"),
)
UNREAD_IN_ESTIMATING = (
    *("hfgt:Capability", "ws:RiverSegment", "ws:Delivery", "ws:outlet", "ws:flowsTo"),
    *("ws:linksToEnd", "ws:delivery", "ws:factor"),
)


def of_loading() -> list[str]:
    """Those that check the facts and build the architecture, about in the order of their asking."""
    return _texts(
        facts="operands-and-sectors rival-links users-instances rivers land regions region-keys "
        "keyed-loads placed-loads factors load-sources source-sets extents amounts applications "
        "exports deliveries outside own-capabilities",
        model="on-request scenarios",
    )


def of_faults() -> list[str]:
    """Those that a load needs only where it suspects a fault."""
    return _texts(facts="origins", model="measurements")


def of_estimating(*, with_factors: bool) -> list[str]:
    """Those that give the matrices, likewise."""
    return _texts(
        model="capabilities assumptions incidence measurements measured-flows buffers kinds "
        "listed-flows methods on-request processes scenarios settings sources transfers-of"
        + " covariates factor-scopes factors metered"
        * with_factors,
        general="amounts costs equations horizon operand-nets quantities terms units",
        facts="names regions"
        + " combined-areas county-states land place-land places" * with_factors,
    )
