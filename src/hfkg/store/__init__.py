"""Named graphs, in a folder or on a SPARQL server."""

from pathlib import Path

from hfkg.store.base import Store


def open_store(location: str | Path) -> Store:
    """The store in a folder, or at an http(s) URL. Nothing is touched until it is used."""
    if isinstance(location, str) and "://" in location:
        from hfkg.store.server import ServerStore

        return ServerStore(location)

    from hfkg.store.folder import FolderStore

    return FolderStore(Path(location).expanduser())
