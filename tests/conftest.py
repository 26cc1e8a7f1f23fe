import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """A folder of other people's genotype files, which cannot ship with herdsim."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("HERDSIM_PUBLIC_DATA", default))
    if not folder.is_dir():
        pytest.skip("set HERDSIM_PUBLIC_DATA to run the tests on public genotype files")
    return folder
