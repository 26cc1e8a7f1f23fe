import pytest

from tests.report import runs


@pytest.fixture(scope="session")
def seasons(tmp_path_factory):
    return runs.seasons(tmp_path_factory.getbasetemp())
