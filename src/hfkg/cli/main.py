"""The `hfkg` command. It exits with 1 for bad data or a failed estimate, and 2 for a wrong call."""

import atexit
import errno
import gc
import glob
import io
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from hfkg.cli import demo, outlets, planning, plans, reading, runs, service, showing, sources
from hfkg.cli.help import Command, Group
from hfkg.cli.printing import NotePrinter, remark
from hfkg.errors import HfkgError, UsageError
from hfkg.progress import NOTES

app = typer.Typer(
    cls=Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)

_JOBS: dict[str, list[Any]] = {
    "Try it": [demo.demo],
    "Get data in": [sources.load, planning.link, outlets.outlets, sources.update, sources.validate],
    "Estimate": [runs.estimate, runs.total, runs.gauges],
    "Plan": [plans.plan, planning.whatif, planning.compare],
    "Get results out": [showing.show, service.report, reading.query, reading.export, service.serve],
    "Look after a store": [sources.info, runs.runs, sources.remove],
}
for job, commands in _JOBS.items():
    for command in commands:
        app.command(cls=Command, rich_help_panel=job)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"hfkg {version('hfkg')}")
        raise typer.Exit


@app.callback()
def _hfkg(
    context: typer.Context,
    store: Annotated[str | None, typer.Option(hidden=True)] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """A knowledge graph and state estimator for watersheds."""
    if store is not None:
        # Scripts also write `hfkg --store X load`, with the option before the command.
        context.default_map = {str(context.invoked_subcommand): {"store": store}}
        os.environ.pop("HFKG_STORE", None)


def main() -> None:
    """Run the command line, and turn each fault into one message."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    # A command makes millions of objects and next to no cycles, so collecting often is wasted.
    gc.set_threshold(500_000, 50, 100)
    # Nor is the last collection, as Python exits, worth its third of a second.
    atexit.register(gc.freeze)
    # Threads that call Arrow or Oxigraph in short bursts would wait 5 ms for each turn.
    sys.setswitchinterval(0.0005)
    # The dense blocks are small, and --jobs has the cores: BLAS's own threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.platform == "linux":
        # With one allocator, NumPy can use what Arrow has freed.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    NOTES.addHandler(printer := NotePrinter())
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("default", message="The run .* is stale|The correction ")
            warnings.showwarning = lambda message, *_, **__: remark("warning", message)
            try:
                app(_arguments(), prog_name="hfkg")
            finally:
                sys.stdout.flush()
    except HfkgError as error:
        remark("error", error)
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except MemoryError:
        remark("error", "There is not enough memory. Use a part of the data, or a larger machine.")
        sys.exit(1)
    except OSError as error:
        # Windows reports a pipe that its reader has closed as an invalid argument.
        closed = (errno.EPIPE, errno.EINVAL) if sys.platform == "win32" else (errno.EPIPE,)
        is_closed = error.errno in closed and error.filename is None
        if not is_closed and error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        _abandon_output()
        if not is_closed:
            remark("error", f"The output cannot be written: {error.strerror}.")
        sys.exit(1)
    finally:
        NOTES.removeHandler(printer)


def _arguments() -> list[str]:
    """The call's words. Windows' shells leave `*.csv` and `~` for the program to expand."""
    words = []
    for word in sys.argv[1:]:
        # Typer's own expansion would also rewrite `$path` in SPARQL, and `loads[1].csv`.
        if sys.platform != "win32" or "{" in word or os.path.lexists(word):
            words.append(word)
        else:
            word = os.path.expandvars(os.path.expanduser(word))  # noqa: PTH111
            pattern = word.replace("[", "[[]")
            words += sorted(glob.glob(pattern, recursive=True)) or [word]  # noqa: PTH207
    return words


def _abandon_output() -> None:
    """Drop what cannot be written, or Python tries again as it exits, and complains."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
