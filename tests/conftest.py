import compileall
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from herdsim.commands.cli import main
from tests.support import RELEASE, ROOT, Finished, herdsim, once

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


def pytest_sessionstart():
    # Under PYTHONDONTWRITEBYTECODE, every job of every run would otherwise compile the package again.
    compileall.compile_dir(ROOT / "herdsim", quiet=1)


@pytest.fixture(scope="session")
def public_data():
    """A folder of other people's genotype files, which cannot ship with herdsim."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("HERDSIM_PUBLIC_DATA", default))
    if not folder.is_dir():
        pytest.skip("set HERDSIM_PUBLIC_DATA to run the tests on public genotype files")
    return folder


@once
def first_run(base):
    folder = shutil.copytree(RELEASE, base / "first run {2025}", dirs_exist_ok=True)
    (folder / "output.txt").write_text(herdsim("run", "inputs/config.yaml", cwd=folder))
    return Finished(folder / "inputs" / "config.yaml", folder)


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """One whole `herdsim run`, over the results and history that 1.0.0 left. Read it; change `again`."""
    return first_run(tmp_path_factory.getbasetemp())


@pytest.fixture
def again(finished, tmp_path):
    """A copy of that run to go on from, with the same inputs."""
    for name in ("results", "history"):
        shutil.copytree(finished.folder / name, tmp_path / name)
    return Finished(finished.config, tmp_path)


@pytest.fixture
def in_process(capfd, monkeypatch, tmp_path):
    """Run a command in tmp_path without the second that a new interpreter costs. Returns all it printed."""

    def run(*arguments, code=0):
        monkeypatch.chdir(tmp_path)
        returned, output = main(list(map(str, arguments))), "".join(capfd.readouterr())
        assert returned == code, output
        return output

    return run
