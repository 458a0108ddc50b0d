"""The one class that a program needs. Each method imports its own heavy packages."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hfkg.api import selection
from hfkg.api.reports import LoadReport, Run
from hfkg.api.runs import describe_run
from hfkg.store import open_store

if TYPE_CHECKING:
    import pandas as pd
    import rdflib

    from hfkg.shapes.findings import Finding

Paths = str | Path | Iterable[str | Path]
Words = str | Iterable[str]


def _paths(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))


def _words(words: Words) -> tuple[str, ...]:
    return (words,) if isinstance(words, str) else tuple(map(str, words))


class Model:
    """A watershed, or any other engineering system, in a store.

    Args:
        store: A folder or the URL of a SPARQL server. By default `HFKG_STORE`, or `./hfkg-store`.
    """

    def __init__(self, store: str | Path | None = None) -> None:
        self._store = open_store(store or os.environ.get("HFKG_STORE") or "hfkg-store")

    def load(
        self,
        paths: Paths,
        *,
        columns: Mapping[str, Words] | None = None,
        values: Mapping[str, object] | None = None,
        layer: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> LoadReport:
        """Load files or folders, all or none. Loading the same again changes nothing.

        Args:
            paths: Files or folders, in any order. Each file is recognised by its content.
            columns: The header to read as a column, as in `{"river": "MY_ID"}`. It may be the
                difference of two, as in `"tn - tn_point"`. An empty one hides the column.
            values: A value for a column that a table lacks or leaves blank, as in
                `{"operand": "nitrogen"}`.
            layer: The one layer or sheet to read, of each file that has it.
            jobs: How many local workers help. By default one for each core, up to four.
            scheduler: The address of a Dask scheduler, whose workers help instead.
        """
        from hfkg.api.loading import load
        from hfkg.executors import open_executor
        from hfkg.loaders.tabular import Hints

        named = {name: _words(headers) for name, headers in (columns or {}).items()}
        with open_executor(jobs, scheduler):
            return load(self._store, _paths(paths), Hints.of(named, values or {}, layer))

    def update(self, update: str | Path, *, name: str | None = None) -> LoadReport:
        """Correct loaded facts by a SPARQL Update, which is kept and applied after each load.

        Args:
            update: A file, or the text of the update. hfkg's prefixes need no declaration.
            name: What `info` and `remove` call it. By default the file's name. A correction of
                that name is replaced.
        """
        from hfkg.api.correcting import update as correct

        return correct(self._store, update, name)

    def remove(self, names: Words) -> None:
        """Take loaded files, corrections or runs out, by the names that `info` shows.

        Args:
            names: The files, linked tables, corrections or runs to take out.
        """
        from hfkg.api.loading import remove

        remove(self._store, _words(names))

    def validate(
        self,
        *,
        shapes: Paths = (),
        engine: str | None = None,
        reason: bool = False,
        run: str | None = None,
    ) -> list[Finding]:
        """What is wrong with the store, by hfkg's shapes and those in the files `shapes`.

        Args:
            shapes: Files of more SHACL shapes to apply.
            engine: `shacl`, which is fast, or `pyshacl`. By default the first that is installed.
            reason: Whether to check OWL consistency too. That needs Java and the extra `reason`.
            run: The run to check with the model. By default the latest.
        """
        from hfkg.api.validating import validate

        return validate(self._store, _paths(shapes), engine, reason, run)

    def estimate(
        self,
        *,
        method: str | None = None,
        scenarios: Words = (),
        run: str | None = None,
        without: Words = (),
        folds: int = 0,
        seed: int = 0,
        alpha: float | None = None,
        beta: float | None = None,
        robust: bool = False,
        uncertainty: bool = True,
        settings: str | Path | Mapping[str, Any] | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        operands: Words = (),
    ) -> Run:
        """Estimate every flow, and store the result as a run.

        Args:
            method: One of those that `hfkg estimate --help` lists, such as `calibrated`, which
                learns from the stations. By default `sector`, or `general` if there are no rivers.
            scenarios: Scenarios or years, one for each step, or `all`. By default the fullest.
            run: A name for the run. An older run of that name is replaced.
            without: Kinds of measurement to withhold, such as `eot` or `station`.
            folds: Cross-validate over the stations in this many folds. With 0, do not.
            seed: The seed of the folds and of sampled deviations.
            alpha: The penalty on squared flows, in place of the method's own.
            beta: The penalty on squared stocks, in place of the method's own.
            robust: Whether to lower the weight of outliers, by Huber's loss.
            uncertainty: Whether to work out deviations and normalised residuals.
            settings: Deviations of measurements: a TOML file, or what such a file would hold.
            jobs: How many local workers help. By default one for each core, up to four.
            scheduler: The address of a Dask scheduler, whose workers help instead.
            operands: Only these pollutants. By default all, but for CAST's and the USGS's sediment.
        """
        from hfkg.api.estimating import default_method, run_estimate
        from hfkg.estimator.options import Options, read_settings
        from hfkg.executors import open_executor

        options = Options(
            method=default_method(self._store) if method is None else method,
            scenarios=_words(scenarios),
            without=_words(without),
            folds=folds,
            seed=seed,
            alpha=alpha,
            beta=beta,
            robust=robust,
            uncertainty=uncertainty,
            settings=read_settings(settings),
            operands=_words(operands),
        )
        with open_executor(jobs, scheduler) as executor:
            return run_estimate(self._store, options, run, executor)

    def link(
        self,
        paths: Paths,
        *,
        key: str | None = None,
        by: str | None = None,
        everything: bool = False,
    ) -> LoadReport:
        """Attach tables keyed by county, state, basin or segment.

        Args:
            paths: Tables, or folders of them.
            key: The column that names the places. By default it is recognised.
            by: What the keys name, such as `county` or `state`. By default it is recognised.
            everything: Whether to keep every figure of BEA's and the Census Bureau's tables.
        """
        from hfkg.api.linking import link

        return link(self._store, _paths(paths), key, by, everything)

    def whatif(
        self,
        scale: float,
        *,
        sectors: Words = (),
        operands: Words = (),
        places: Words = (),
        query: str | Path | None = None,
        parameters: Mapping[str, object] | None = None,
        run: str | None = None,
        name: str | None = None,
    ) -> Run:
        """Scale some sources of `run`, and store what follows as the run `name`.

        Args:
            scale: What to multiply the chosen sources by: 0.8 is 20% less.
            sectors: Only the sources of these sectors.
            operands: Only the sources of these operands.
            places: Only the sources in these regions or segments.
            query: Only what the first column of this query names: a named query, a file or text.
            parameters: Values for the query's parameters.
            run: The run to start from. By default the latest estimate.
            name: A name for the new run.
        """
        from hfkg.api.projecting import whatif
        from hfkg.planning.choosing import Choice

        choice = Choice(_words(sectors), _words(operands), _words(places))
        return whatif(self._store, scale, choice, query, parameters or {}, run, name)

    def plan(
        self,
        cuts: Mapping[str, float | str] | None = None,
        *,
        targets: bool = False,
        budget: float | None = None,
        operand: str | None = None,
        evaluate: str | Path | None = None,
        places: Words = (),
        stage: str | None = None,
        only: Words = (),
        exclude: Words = (),
        limits: str | Path | None = None,
        confidence: float | None = None,
        spread: float = 0.2,
        run: str | None = None,
        name: str | None = None,
    ) -> Run:
        """Find the cheapest practices, or score a plan, and store the result as the run `name`.

        Give one of `cuts`, `targets`, `budget` and `evaluate`.

        Args:
            cuts: The cut in each operand, as an amount or as text such as "10%" or "500 kg".
            targets: Close the gap to each linked target.
            budget: Cut as much of `operand` as these dollars a year can buy.
            operand: What a budget cuts. With `targets`, only the targets for this operand count.
            evaluate: A file with a plan to score, in the form of the export `plan`.
            places: Act and count only in these places.
            stage: Where cuts count: `eos` (edge of stream), or by default `eot` (edge of tide).
            only: Use only these practices or groups.
            exclude: Do not use these practices or groups.
            limits: A table of what is in place and the most that can be adopted, or "none". By
                default, modest limits are assumed, and the summary's notes state them.
            confidence: Meet each goal with this probability, such as 0.9.
            spread: For `confidence`, the relative standard deviation of each group's efficiencies.
            run: The run to start from. By default the latest estimate.
            name: A name for the new run.
        """
        from hfkg.api.planning import plan
        from hfkg.planning.plans.request import Request

        request = Request(
            cuts=dict(cuts or {}),
            targets=targets,
            budget=budget,
            operand=operand,
            evaluate=None if evaluate is None else Path(evaluate),
            places=_words(places),
            stage=stage and stage.lower(),
            only=_words(only),
            exclude=_words(exclude),
            limits=limits,
            confidence=confidence,
            spread=spread,
        )
        return plan(self._store, request, run, name)

    def compare(
        self, first: str, second: str, *, by: Words = (), stage: str = "eot"
    ) -> pd.DataFrame:
        """The loads of two runs side by side, by one geography, by sector, or by both.

        Args:
            first: The run to measure from.
            second: The run to set beside it.
            by: `sector`, a geography such as `state` or `county`, or one of each.
            stage: `applied`, `eos` (edge of stream) or `eot` (edge of tide).
        """
        from hfkg.api.projecting import compare

        with self._store.reading() as snapshot:
            return compare(snapshot, first, second, _words(by), stage)

    def show(
        self,
        place: str = "",
        *,
        run: str | None = None,
        scenario: str | None = None,
        operands: Words = (),
    ) -> dict[str, Any]:
        """A place's loads, ranges, ranks, targets and trend, as `hfkg show --json` prints them.

        Args:
            place: A county, state, basin or river, by id or name. By default the whole watershed.
            run: The run to read. By default the latest.
            scenario: One of the run's scenarios or years. By default its last.
            operands: Only these pollutants.
        """
        from hfkg.api.showing import show

        with self._store.reading() as snapshot:
            year = None if scenario is None else str(scenario)
            return show(snapshot, str(place), run, year, _words(operands))

    def query(
        self,
        query: str | Path,
        parameters: Mapping[str, object] | None = None,
        *,
        run: str | None = None,
        allow_service: bool = False,
    ) -> pd.DataFrame | bool | rdflib.Graph:
        """Run a named query, a file or SPARQL text: a table, ASK's answer, or a graph.

        Args:
            query: A name that `hfkg query --list` shows, a file, or SPARQL text.
            parameters: Values for its parameters or variables: text, numbers, or `<IRI>`.
            run: The run to read. By default the latest.
            allow_service: Whether SERVICE may call other endpoints.
        """
        import pandas as pd
        import pyoxigraph as ox

        from hfkg.api.answers import rdflib_graph, table_of
        from hfkg.api.querying import ask

        with self._store.reading() as snapshot:
            answer, label = ask(snapshot, query, parameters or {}, run, allow_service)
            if isinstance(answer, ox.QuerySolutions):
                columns, rows = table_of(answer, **label)
                return pd.DataFrame(rows, columns=columns)
            if isinstance(answer, ox.QueryBoolean):
                return bool(answer)
            return rdflib_graph(answer.serialize(format=ox.RdfFormat.N_TRIPLES) or b"")

    def export(self, what: str, *, run: str | None = None) -> pd.DataFrame:
        """A table, such as flows, stocks or incidence. `hfkg export --help` lists them.

        Args:
            what: The table's name.
            run: The run to read. By default the latest.
        """
        from hfkg.api.exporting import export_table

        with self._store.reading() as snapshot:
            return export_table(snapshot, what, run)

    def write(
        self, what: str, path: str | Path, *, run: str | None = None, excel: bool = False
    ) -> None:
        """Write a table, or the RDF dataset ("graph"), in the format that the ending names.

        Args:
            what: A table's name, `graph`, or `xml` for the HFGT toolbox's format.
            path: The file to write. One that exists is replaced.
            run: The run to read. By default the latest.
            excel: Write a `.csv` file in which Excel keeps accents and the digits of ids.
        """
        from hfkg.api.exporting import write_export

        with self._store.reading() as snapshot:
            write_export(snapshot, what, Path(path), run, excel=excel)

    def graph(self, *, run: str | None = None) -> rdflib.Graph:
        """The ontology, the model and one run, as one rdflib graph.

        Args:
            run: The run to read. By default the latest.
        """
        from hfkg.api.answers import rdflib_graph
        from hfkg.api.exporting import dataset

        with self._store.reading() as snapshot:
            return rdflib_graph(b"".join(ntriples for _, ntriples in dataset(snapshot, run)))

    def total(
        self,
        places: Words = (),
        *,
        stage: str = "eot",
        sector: str | None = None,
        run: str | None = None,
    ) -> pd.DataFrame:
        """The load of any regions or segments together, with its exact standard deviation.

        Args:
            places: Regions or segments, by id, by name or as `county:1`. With none, everything.
            stage: `applied`, `eos` (edge of stream), `eot` (edge of tide), or `river` for what
                leaves a river segment.
            sector: One sector, in place of all.
            run: The run to read. By default the latest.
        """
        from hfkg.api.totals import Totals

        with self._store.reading() as snapshot:
            return Totals(snapshot, run, _words(places), stage, sector).table()

    def gauges(
        self,
        places: Words = (),
        *,
        stage: str = "eot",
        sector: str | None = None,
        limit: int = 10,
        run: str | None = None,
    ) -> pd.DataFrame:
        """The river segments where one more gauge would cut that total's deviation most.

        Args:
            places: Regions or segments, by id, by name or as `county:1`. With none, everything.
            stage: `applied`, `eos` (edge of stream), `eot` (edge of tide), or `river` for what
                leaves a river segment.
            sector: One sector, in place of all.
            limit: How many segments to list for each operand.
            run: The run to read. By default the latest.
        """
        from hfkg.api.totals import Totals

        with self._store.reading() as snapshot:
            return Totals(snapshot, run, _words(places), stage, sector).gauges(limit)

    def runs(self) -> list[Run]:
        """The stored runs, oldest first."""
        with self._store.reading() as snapshot:
            return [describe_run(graph, snapshot) for graph in selection.run_graphs(snapshot)]

    def info(self) -> list[dict[str, Any]]:
        """The store's graphs: each one's name, role, IRI, triples, and what it holds."""
        with self._store.reading() as snapshot:
            return [
                {"name": g.name, "role": "correction" if g.is_correction else g.role}
                | {"iri": g.iri, "triples": g.triples, "holds": g.meta.get("recognised", [])}
                for g in snapshot.graphs
            ]
