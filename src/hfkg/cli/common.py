"""Options that several commands share, and the way they open a store."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from hfkg.api.model import Model


class Format(StrEnum):
    """How a table is printed."""

    table = "table"
    csv = "csv"
    json = "json"


StoreOption = Annotated[
    str,
    typer.Option(
        "--store", envvar="HFKG_STORE", metavar="FOLDER|URL", help="A folder or a SPARQL server."
    ),
]
JobsOption = Annotated[int | None, typer.Option(help="Local workers; by default one a core.")]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask cluster.")
]
RunOption = Annotated[
    str | None,
    typer.Option("--run", metavar="NAME", help="The run to read, by default the latest."),
]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the table.")]
DEFAULT_STORE = "hfkg-store"


def open_model(store: str) -> "Model":
    """The model in the store."""
    from hfkg.api.model import Model

    return Model(store)
