"""The faults that hfkg reports. Each message names the cause and the place."""


class HfkgError(Exception):
    """The root of every fault that is not a bug in hfkg."""


class InputError(HfkgError):
    """A file, query or graph cannot be used as it stands."""


class UsageError(HfkgError):
    """A call asks for something that does not exist, or for options that exclude each other."""


class StoreError(HfkgError):
    """The store cannot be read or written."""


class EstimateError(HfkgError):
    """The program has no answer, or the solver could not reach it."""


def some(names: list[str], most: int = 5) -> str:
    """List the first few names for a message, and count the rest."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
