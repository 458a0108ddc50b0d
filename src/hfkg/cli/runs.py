"""The commands that make runs and ask how sure they are."""

import json
from pathlib import Path
from typing import Annotated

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
from hfkg.cli.printing import print_frame, print_table
from hfkg.cli.run_summary import print_remarks, print_summary
from hfkg.cli.working import working

Places = Annotated[
    list[str] | None,
    typer.Argument(help="Ids of regions or segments. With none, the whole watershed."),
]
Stage = Annotated[str, typer.Option(help="applied, eos, eot, or river for a segment's outflow.")]
Sector = Annotated[str | None, typer.Option(help="One sector, in place of all.")]


def estimate(
    method: Annotated[
        str | None,
        typer.Option(
            help="sector spreads the inputs over the rivers, and calibrated learns their errors "
            "from stations. Also paper, paper-printed, general and min-cost. By default sector, "
            "or general if the store has no rivers."
        ),
    ] = None,
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            help="A scenario or year; repeat it for several, or write all. By default the fullest."
        ),
    ] = None,
    operand: Annotated[
        list[str] | None,
        typer.Option(
            help="A pollutant; repeat it for several. By default all but CAST's sediment."
        ),
    ] = None,
    run: Annotated[str | None, typer.Option(metavar="NAME", help="A name for the run.")] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND", help="Withhold a kind: applied, eos, eot, station, ..."),
    ] = None,
    folds: Annotated[
        int, typer.Option(help="Cross-validate over stations, in this many folds.")
    ] = 0,
    seed: Annotated[int, typer.Option(help="The seed of folds and of sampled deviations.")] = 0,
    alpha: Annotated[float | None, typer.Option(help="The penalty on squared flows.")] = None,
    beta: Annotated[float | None, typer.Option(help="The penalty on squared stocks.")] = None,
    robust: Annotated[
        bool, typer.Option("--robust", help="Lower the weight of outliers (Huber's loss).")
    ] = False,
    uncertainty: Annotated[bool, typer.Option(help="Work out deviations and residuals.")] = True,
    settings: Annotated[Path | None, typer.Option(help="A TOML file of deviations.")] = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Print the diagnostics too.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
    store: StoreOption = DEFAULT_STORE,
) -> None:
    """Estimate every flow, store the result as a run, and print the totals."""
    with working("Estimating"):
        made = open_model(store).estimate(
            method=method,
            scenarios=scenario or (),
            run=run,
            without=without or (),
            folds=folds,
            seed=seed,
            alpha=alpha,
            beta=beta,
            robust=robust,
            uncertainty=uncertainty,
            settings=settings,
            jobs=jobs,
            scheduler=scheduler,
            operands=operand or (),
        )
    if as_json:
        print(json.dumps(made.summary, indent=2))
    else:
        print_summary(made.summary, verbose=verbose)
    print_remarks(made.summary)


def runs(style: FormatOption = Format.table, store: StoreOption = DEFAULT_STORE) -> None:
    """List the runs, oldest first. One is stale if something that it read has changed since."""
    rows = [
        [
            run.name,
            run.method,
            ", ".join(run.scenarios),
            run.created,
            "stale" if run.stale else "current",
            run.kind,
            run.why_stale,
        ]
        for run in open_model(store).runs()
    ]
    print_table(
        ["run", "method", "scenarios", "created", "state", "kind", "why_stale"], rows, style
    )


def total(
    places: Places = None,
    stage: Stage = "eot",
    sector: Sector = None,
    run: RunOption = None,
    style: FormatOption = Format.table,
    store: StoreOption = DEFAULT_STORE,
) -> None:
    """Give the load of any places together, with its exact standard deviation."""
    with working("Solving"):
        table = open_model(store).total(places or (), stage=stage, sector=sector, run=run)
    print_frame(table, style)


def gauges(
    places: Places = None,
    stage: Stage = "eot",
    sector: Sector = None,
    limit: Annotated[int, typer.Option(min=1, help="How many segments for each operand.")] = 10,
    run: RunOption = None,
    style: FormatOption = Format.table,
    store: StoreOption = DEFAULT_STORE,
) -> None:
    """Rank the river segments where one more gauge would cut a total's deviation most."""
    with working("Solving"):
        model = open_model(store)
        table = model.gauges(places or (), stage=stage, sector=sector, limit=limit, run=run)
    print_frame(table, style)
