import shutil

import pytest

import hfkg
from tests.planning.valley import FILES
from tests.watersheds import loaded


@pytest.fixture(scope="session")
def valley_original(made_once):
    return made_once("valley", lambda folder: loaded(folder, **FILES).estimate(run="base"))


@pytest.fixture
def valley(valley_original, tmp_path):
    """The valley with its run `base`, in the test's own folder `hfkg-store`."""
    return hfkg.Model(shutil.copytree(valley_original / "store", tmp_path / "hfkg-store"))
