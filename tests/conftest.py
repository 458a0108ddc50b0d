import os
from pathlib import Path

import pytest

from tests.needs import need


@pytest.fixture(scope="session")
def data():
    """The folder of real public data."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("HFKG_DATA", default)).resolve()
    need(folder.is_dir(), "the real data; set HFKG_DATA to its folder")
    return folder
