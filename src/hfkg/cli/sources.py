"""The commands that fill, check and describe a store."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hfkg.cli.common import (
    DEFAULT_STORE,
    Format,
    FormatOption,
    JobsOption,
    RunOption,
    SchedulerOption,
    StoreOption,
    open_model,
)
from hfkg.cli.printing import print_table, remark, say
from hfkg.cli.working import working
from hfkg.errors import UsageError

if TYPE_CHECKING:
    from hfkg.api.reports import LoadReport


def load(
    paths: Annotated[
        list[Path], typer.Argument(help="Files or folders, in any order.", readable=False)
    ],
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=HEADER", help="Read a header as a column: river=MY_ID."),
    ] = None,
    value: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Fill a column: operand=nitrogen."),
    ] = None,
    layer: Annotated[str | None, typer.Option(help="Read only this layer or sheet.")] = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    store: StoreOption = DEFAULT_STORE,
) -> None:
    """Load CAST reports, networks, sources, stations, polygons or RDF: all of them, or none."""
    columns, values = _by_name("--column", column), _by_name("--set", value)
    if twice := [name for name, given in values.items() if len(set(given)) > 1]:
        raise UsageError(f"--set gives {twice[0]} two values. Load each file in its own call.")
    with working("Loading"):
        report = open_model(store).load(
            paths,
            columns=columns,
            values={name: own[0] for name, own in values.items()},
            layer=layer,
            jobs=jobs,
            scheduler=scheduler,
        )
    print_load(report)


def _by_name(option: str, pairs: list[str] | None) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for pair in pairs or ():
        name, equals, text = pair.partition("=")
        if not (name and equals):
            raise UsageError(f"{option} takes a name, = and a text, and {pair!r} is not that.")
        found.setdefault(name, []).append(text)
    return found


def update(
    given: Annotated[str, typer.Argument(metavar="FILE|TEXT", help="A SPARQL Update.")],
    name: Annotated[
        str | None,
        typer.Option(help="What 'info' and 'remove' call it; by default the file's name."),
    ] = None,
    store: StoreOption = DEFAULT_STORE,
) -> None:
    """Correct loaded facts. The correction is kept by name, and applied again after each load."""
    with working("Correcting"):
        report = open_model(store).update(given, name=name)
    print_load(report)


def print_load(report: "LoadReport") -> None:
    """Say what was recognised, what was left out and why."""
    for file in report.files:
        say(f"{file.name}: {file.outcome}")
        for phrase in (*file.recognised, *file.notes):
            say(f"  {phrase}")
        for warning in file.warnings:
            remark("warning", f"{file.name}: {warning}")
    for note in report.notes:
        say(note)
    for warning in report.warnings:
        remark("warning", warning)


def remove(
    names: Annotated[list[str], typer.Argument(help="Names as 'hfkg info' shows them.")],
    store: StoreOption = DEFAULT_STORE,
) -> None:
    """Take loaded files, linked tables, corrections or runs out of the store."""
    with working("Removing"):
        open_model(store).remove(names)
    say(f"Removed {', '.join(names)}.")


def validate(
    shapes: Annotated[list[Path] | None, typer.Option(help="More SHACL shapes to apply.")] = None,
    engine: Annotated[str | None, typer.Option(help="shacl (fast) or pyshacl.")] = None,
    reason: Annotated[
        bool, typer.Option("--reason", help="Also check OWL consistency. Needs Java.")
    ] = False,
    run: RunOption = None,
    store: StoreOption = DEFAULT_STORE,
) -> None:
    """Check the store against the shapes. Exits with 1 if it breaks one."""
    with working("Validating"):
        model = open_model(store)
        findings = model.validate(shapes=shapes or (), engine=engine, reason=reason, run=run)
    for finding in findings:
        say(finding.sentence if finding.severe else f"Warning: {finding.sentence}")
    if any(finding.severe for finding in findings):
        raise typer.Exit(1)
    say("The graph conforms" + (", and is consistent." if reason else "."))


def info(style: FormatOption = Format.table, store: StoreOption = DEFAULT_STORE) -> None:
    """Show what the store holds."""
    graphs = open_model(store).info()
    if style is not Format.table:
        rows = [
            [g["name"], g["role"], g["iri"], g["triples"], "; ".join(g["holds"])] for g in graphs
        ]
        print_table(["name", "role", "iri", "triples", "holds"], rows, style)
        return
    for graph in graphs:
        say(f"{graph['name']} ({graph['role']}, {graph['triples']:,} triples)")
        for phrase in graph["holds"]:
            say(f"  {phrase}")
    say(
        f"{sum(g['triples'] for g in graphs):,} triples in all."
        if graphs
        else "The store is empty."
    )
