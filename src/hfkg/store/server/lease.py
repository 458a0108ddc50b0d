"""The writer's lock on a server, which lapses when its holder dies."""

import random
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hfkg.errors import StoreError
from hfkg.store.server.catalogue import Catalogue

LEASE_SECONDS = 60.0


@contextmanager
def lease(catalogue: Catalogue) -> Iterator[str]:
    """Wait for the lock and keep it fresh. Gives the claim, on which a commit is conditional."""
    claim = f"{catalogue.prefix}claim/{secrets.token_hex(12)}"
    done = threading.Event()
    renewal = threading.Thread(target=_renew, args=(catalogue, claim, done), daemon=True)
    try:
        _acquire(catalogue, claim)
        renewal.start()
        yield claim
    finally:
        done.set()
        if renewal.is_alive():
            renewal.join()
        with suppress(StoreError):
            catalogue.forget(claim, "claim")


def _acquire(catalogue: Catalogue, claim: str) -> None:
    """Write a claim, then look for others. Of two rivals at least one sees the other."""
    while True:
        if not _live_claims(catalogue):
            catalogue.record(claim, "claim", str(catalogue.endpoint.connection.now()))
            if _live_claims(catalogue) == {claim}:
                return
            catalogue.forget(claim, "claim")
        time.sleep(random.SystemRandom().uniform(0.05, 0.5))


def _live_claims(catalogue: Catalogue) -> set[str]:
    facts = catalogue.facts("claim")
    now = catalogue.endpoint.connection.now()
    live = {claim for claim, renewed in facts if now - int(renewed) <= LEASE_SECONDS}
    for lapsed in {claim for claim, _ in facts} - live:
        catalogue.forget(lapsed, "claim")
    return live


def _renew(catalogue: Catalogue, claim: str, done: threading.Event) -> None:
    while not done.wait(LEASE_SECONDS / 6):
        # If the claim lapses all the same, the commit finds out.
        with suppress(StoreError):
            catalogue.record(claim, "claim", str(catalogue.endpoint.connection.now()), given=claim)
