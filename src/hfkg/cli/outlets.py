"""`hfkg outlets`: from polygons, terrain and streams to a river network."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hfkg.cli.working import working
from hfkg.errors import UsageError

if TYPE_CHECKING:
    from hfkg.terrain import Network

_DISAGREEMENTS_SHOWN = 10


def outlets(
    polygons: Annotated[
        Path, typer.Argument(help="Land or river segments: a vector file, or a GeoTIFF of ids.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The GeoPackage to write.")],
    layer: Annotated[str | None, typer.Option(help="The layer of the polygons.")] = None,
    id_field: Annotated[
        str | None, typer.Option("--id", help="The column that names each polygon's segment.")
    ] = None,
    dem: Annotated[Path | None, typer.Option(help="A GeoTIFF of elevation.")] = None,
    accumulation: Annotated[
        Path | None, typer.Option(help="A GeoTIFF of flow accumulation.")
    ] = None,
    streams: Annotated[Path | None, typer.Option(help="A vector file of stream lines.")] = None,
    streams_layer: Annotated[str | None, typer.Option(help="The layer of the streams.")] = None,
    estuary: Annotated[
        Path | None, typer.Option(help="A vector file of the estuary or its shore.")
    ] = None,
    store: Annotated[str | None, typer.Option(help="Not used by this command.")] = None,
) -> None:
    """Find each river segment's outlet and downstream neighbour, for `hfkg load`."""
    _check_output(output, [polygons, streams, estuary])

    from hfkg.terrain import derive_network

    with working("Finding outlets"):
        network = derive_network(
            polygons,
            layer=layer,
            id_field=id_field,
            dem=dem,
            accumulation=accumulation,
            streams=streams,
            streams_layer=streams_layer,
            estuary=estuary,
        )
        network.write(output)
    _report(network, output)


def _check_output(output: Path, inputs: list[Path | None]) -> None:
    if output.suffix.lower() != ".gpkg":
        raise UsageError(f"The output is a GeoPackage, so {output} must end in .gpkg.")
    if not output.parent.is_dir():
        raise UsageError(f"The folder {output.parent} does not exist.")
    if output.exists() and any(path and path.exists() and output.samefile(path) for path in inputs):
        raise UsageError(f"{output} is one of the inputs. Write to another file.")


def _report(network: "Network", output: Path) -> None:
    def tally(methods: list[str]) -> str:
        return ", ".join(f"{name} {count:,}" for name, count in Counter(methods).most_common())

    count, terminal = len(network.rivers), network.downstreams.count("")
    typer.echo(f"Wrote {output}: {count:,} river segments, {terminal:,} draining to the sea.")
    typer.echo(f"Outlets by: {tally(network.located_by)}.")
    typer.echo(f"Links by: {tally(network.linked_by)}.")
    for note in network.notes:
        typer.echo(note)
    if network.disagreements:
        typer.echo(
            f"The sources disagree on {len(network.disagreements):,} of the links "
            "(see the column disagreement of the layer links):"
        )
    for river in list(network.disagreements)[:_DISAGREEMENTS_SHOWN]:
        row = network.rivers.index(river)
        target = {"": "the sea", None: "none"}.get(
            network.downstreams[row], network.downstreams[row]
        )
        typer.echo(
            f"  {river} -> {target} ({network.linked_by[row]}); {network.disagreements[river]}"
        )
    for warning in network.warnings:
        typer.echo(f"Warning: {warning}", err=True)
