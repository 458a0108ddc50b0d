import pytest

from tests.gis.files import write
from tests.terrain.valleys import CHAIN, FORK


@pytest.fixture
def fork(tmp_path):
    return write(tmp_path / "fork.gpkg", FORK.values(), river=list(FORK))


@pytest.fixture
def chain(tmp_path):
    return write(tmp_path / "chain.gpkg", CHAIN.values(), river=list(CHAIN))
