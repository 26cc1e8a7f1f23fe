"""The shipped profile on a real, throwaway Slurm."""

import subprocess
from pathlib import Path

import pytest

from herdsim.config import load_config
from tests.support import command, herdsim, tables_in

pytestmark = pytest.mark.slurm

LOCAL = Path(__file__).parents[2] / ".venv" / "bin" / "herdsim"  # without the plugin
IMPATIENT = ["--slurm-init-seconds-before-status-checks", 2, "--seconds-between-status-checks", 2]


def test_slurm_gives_the_tables_of_a_local_run(tmp_path):
    herdsim("example", "simulated herds", "--herds", 12, cwd=tmp_path)
    config = ["simulated herds/config.yaml", "--config", "replicates=50"]
    settings = load_config(tmp_path / config[0])
    assert any(map(settings.breeds_bulls, settings.scenarios))
    assert settings.pedigree and settings.mating_list
    subprocess.run([LOCAL, "run", *config, "outdir=local"], cwd=tmp_path, check=True, capture_output=True)

    run = command(
        "run", *config, "outdir=cluster", "batches=2", "--profile", "slurm", "--slurm-no-account", *IMPATIENT
    )
    then_list = '"$@" && squeue --states=all --noheader --format="%T %m %l"'
    done = subprocess.run(
        [
            Path(__file__).with_name("with-slurm"),
            "timeout",
            "-k",
            "10",
            "1500",
            "bash",
            "-c",
            then_list,
            "-",
            *run,
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )

    assert done.returncode == 0, done.stderr
    jobs = [line.split() for line in done.stdout.splitlines() if line.startswith("COMPLETED")]
    expected = {
        "reading": 5,
        "compiling the simulation and the projection": 2,
        "peeling in two batches, and the farms": 3,
        "a plan and two batches for each scenario": 3 * len(settings.scenarios),
        "the mating lists: a plan, two batches and their join": 4,
        "the tables and reports": 4,
    }
    assert len(jobs) == sum(expected.values())
    assert not any(memory == "0" or limit == "UNLIMITED" for _, memory, limit in jobs)
    assert tables_in(tmp_path / "cluster") == tables_in(tmp_path / "local")
    lists = "matings/matings.parquet"
    assert (tmp_path / "cluster" / lists).read_bytes() == (tmp_path / "local" / lists).read_bytes()
