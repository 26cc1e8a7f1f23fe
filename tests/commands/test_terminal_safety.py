"""What a command says on a machine without Slurm, and of text that a terminal would obey."""

import importlib.util
import shutil

import pytest

from herdsim.findings import HerdsimError
from tests.support import RELEASE, ROOT, snakemake

OBEYED = "\x1b]0;title\x07\x1b[2J\x9b31m\u202e"


@pytest.fixture
def config(tmp_path):
    return shutil.copytree(RELEASE / "inputs", tmp_path / "in") / "config.yaml"


def test_the_slurm_profile_says_what_the_machine_lacks(config, in_process, tmp_path, monkeypatch):
    if importlib.util.find_spec("snakemake_executor_plugin_slurm"):
        pytest.skip("the plugin looks for a controller as soon as it is loaded")
    monkeypatch.setenv("PATH", str(tmp_path))
    output = in_process("run", config, "--profile", "slurm", code=1)
    assert output.startswith("herdsim: this machine has no `sbatch`")
    assert output.count("\n") == 1
    assert "no `sbatch`" in snakemake("--profile", "profiles/slurm", "--dry-run", cwd=ROOT, code=1)

    (tmp_path / "sbatch").touch(0o755)
    assert "pip install '.[slurm]'" in in_process("run", config, "--profile", "slurm", code=1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "sbatch"]


def test_control_characters_in_a_table_or_a_config_are_spelled_out(config, in_process):
    animals = config.parent / "animals.csv"
    animals.write_text(animals.read_text().replace(",N1,", f",N{OBEYED}1,"))
    outputs = [in_process("check", config, code=1)]
    with config.open("a") as text:
        text.write('"\\e[2Jkey\\r": 1\n')
    outputs += [in_process(name, config, code=1) for name in ("check", "run")]
    for output in outputs:
        assert "\\x1b" in output
        assert not set(output) & set("\x1b\x07\x9b\u202e\r")
    assert str(HerdsimError("a\x1b[2J\nb")) == "a\\x1b[2J\nb"


def test_control_characters_in_a_files_name_are_spelled_out(config, in_process):
    (config.parent / "calls.vcf").rename(config.parent / "\x1b[2J.vcf")
    output = in_process("check", config, "--config", "genotypes=*.vcf")
    assert "\\x1b[2J.vcf" in output
    assert "\x1b" not in output
