"""A store on a SPARQL server: Oxigraph's, or Virtuoso."""

from hfkg.store.server.store import ServerStore

__all__ = ["ServerStore"]
