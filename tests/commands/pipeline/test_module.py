"""The workflow inside another one."""

import re
import shutil

import polars as pl
import pytest
import yaml

from herdsim import snakefile
from herdsim.commands.pipeline.importing import _folder, _named_files
from herdsim.config import Config
from herdsim.config.loading import validate
from herdsim.findings import HerdsimError
from tests.support import RELEASE, ROOT, module_workflow, snakemake, tables_in


def test_the_manuals_workflow_makes_its_inputs_and_redoes_only_what_changed(finished, tmp_path):
    settings = module_workflow(tmp_path)

    def jobs(*options):
        output = snakemake("--cores", 2, *options, cwd=tmp_path)
        return set(re.findall(r"^(\w+) +\d+$", output, re.MULTILINE))

    assert {"animals", "herdsim_publish", "slowest_farms"} <= jobs()
    assert tables_in(tmp_path / "results") == tables_in(finished.outdir)
    assert jobs("--dry-run") == set()

    settings["scenarios"]["today"] = {"management": {"calving_rate": 0.5}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump({"herdsim": settings}, sort_keys=False))
    planned = jobs("--dry-run")
    assert "herdsim_simulate" in planned
    assert not {"animals", "herdsim_read_genotypes", "herdsim_build_population"} & planned

    export = tmp_path / "exports" / "animals.csv"
    animals = pl.read_csv(export).filter(pl.col("herd_id") != "S3")
    animals.with_columns(sire_id=pl.lit("untested")).write_csv(export)
    settings |= {"merit_value": 1, "mating_list": {"max_share": 1}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump({"herdsim": settings}, sort_keys=False))
    jobs()
    assert set(pl.read_parquet(tmp_path / "results/matings/matings.parquet")["herd_id"]) == {"N1", "N2", "S1"}
    assert pl.read_csv(tmp_path / "results/tables/evidence.csv")["from_relatives"].max() > 0
    assert jobs("--dry-run") == set()
    units = pl.read_csv(tmp_path / "results/tables/elimination.csv").filter(level="herd")["unit"]
    assert set(units) == {"N1", "N2", "S1"}


def test_a_clones_snakefile_takes_herdsims_own_config_and_leaves_the_default_target(tmp_path):
    shutil.copytree(RELEASE / "inputs", tmp_path / "herds")
    (tmp_path / "Snakefile").write_text(f"""
configfile: "herds/config.yaml"
rule mine:
    output: touch("mine")
module herdsim:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: config
use rule * from herdsim as herdsim_*
""")
    assert "herdsim_" not in snakemake("--dry-run", cwd=tmp_path)
    assert "herdsim_read_animals" in snakemake("--dry-run", "herdsim_all", cwd=tmp_path)
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("include: {0}", "module herdsim:"),
        ("module h:\n    snakefile: {0}\nuse rule * from h", "module herdsim:"),
        (
            "module h:\n    snakefile: {0}\n    config: dict(loci='a')\n    prefix: 'p'\nuse rule * from h",
            "outdir",
        ),
    ],
)
def test_the_example_is_never_run_in_place_of_the_users_data(statement, message, tmp_path):
    (tmp_path / "Snakefile").write_text(statement.format(repr(snakefile())) + "\n")
    assert message in snakemake("--cores", 1, cwd=tmp_path, code=1)
    assert not (tmp_path / "results").exists()


def test_files_that_are_not_made_yet_are_asked_for_by_name(tmp_path, monkeypatch):
    def named(genotypes):
        values = {"loci": "loci.csv", "genotypes": genotypes}
        return list(map(str, _named_files(validate(Config, values, "", _folder(values, [tmp_path])))))

    monkeypatch.chdir(tmp_path)
    assert named(["a.vcf.gz", "b.bed"]) == ["a.vcf.gz", "b.bed", "b.bim", "b.fam", "loci.csv"]
    with pytest.raises(HerdsimError, match="expand"):
        named("chr*.vcf")
