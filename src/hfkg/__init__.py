"""A knowledge graph and state estimator for watersheds.

The names in `__all__` are the public API. Every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hfkg.errors import EstimateError, HfkgError, InputError, StoreError, UsageError

if TYPE_CHECKING:
    from hfkg.api.model import Model
    from hfkg.api.reports import LoadedFile, LoadReport, Run, StaleRunWarning
    from hfkg.report.writing import write_report
    from hfkg.shapes.findings import Finding

__all__ = [
    "EstimateError",
    "Finding",
    "HfkgError",
    "InputError",
    "LoadReport",
    "LoadedFile",
    "Model",
    "Run",
    "StaleRunWarning",
    "StoreError",
    "UsageError",
    "write_report",
]

_HOMES = {"Model": "api.model", "Finding": "shapes.findings", "write_report": "report.writing"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `hfkg --help` starts at once."""
    if name not in __all__:
        raise AttributeError(f"module 'hfkg' has no attribute {name!r}")
    return getattr(import_module(f"hfkg.{_HOMES.get(name, 'api.reports')}"), name)
