"""Say which step of a long job is under way, to whoever listens to the logger `hfkg`."""

import logging

LOGGER = logging.getLogger("hfkg")


def progress(step: str) -> None:
    """Announce a step, in a few words that start with a small letter."""
    LOGGER.info("%s", step)
