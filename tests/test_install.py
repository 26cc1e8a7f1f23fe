"""herdsim installed away from the checkout, from what is committed."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT, module_workflow

pytestmark = pytest.mark.install


def test_a_wheel_and_a_git_url_both_run_the_example(tmp_path):
    folder = tmp_path / "with a space"
    folder.mkdir()
    scripts = folder / "my env" / "bin"

    def call(*arguments):
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        environment["HERDSIM_CACHE"] = str(folder / "cache")
        subprocess.run(list(map(str, arguments)), cwd=folder, env=environment, check=True)

    call(sys.executable, "-m", "venv", scripts.parent)
    pip, url = [scripts / "python", "-m", "pip", "--quiet"], f"git+{ROOT.as_uri()}"
    call(*pip, "wheel", "--no-deps", url)
    for number, source in enumerate([next(folder.glob("herdsim-*.whl")), url]):
        call(*pip, "uninstall", "--yes", "herdsim")
        call(*pip, "install", "--constraint", ROOT / "constraints.txt", source)
        package = next(scripts.parent.glob("lib/*/site-packages/herdsim"))
        installed = sorted(package.rglob("*"))
        call(scripts / "herdsim", "example", f"my herds {number}")
        call(scripts / "herdsim", "run", f"my herds {number}/config.yaml", "--config", f"outdir=out {number}")
        assert "HH1" in (folder / f"out {number}" / "report.html").read_text()
        assert sorted(package.rglob("*")) == installed  # so a read-only install would do

    (theirs := folder / "their workflow").mkdir()
    module_workflow(theirs)
    # Not their last rule: Snakemake cannot start a `run:` from a Python with a space in its path.
    where = ["--directory", theirs, "--snakefile", theirs / "Snakefile"]
    call(scripts / "python", "-m", "snakemake", "herdsim_all", "--cores", 2, *where)
    assert "N1" in (theirs / "results" / "tables" / "elimination.csv").read_text()
