"""Small made-up populations on disk, and running herdsim on them as a user does."""

import os
import pickle
import re
import shutil
import subprocess
import sys
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import yaml
from filelock import FileLock

from herdsim.commands.pipeline.__main__ import run_step
from herdsim.commands.pipeline.batching import batches, locus_batches, mating_batches
from herdsim.commands.pipeline.keys import lay_out
from herdsim.config import load_config

ROOT = Path(__file__).parents[1]
RELEASE = ROOT / "tests" / "release_1_0_0"
CALLS = {0: "0/0", 1: "0/1", 2: "1/1", None: "./."}


def write_inputs(folder, farms, bulls, loci=None, **settings):
    """`farms` maps a farm to groups of (age, dosages, head), and `bulls` a bull to (merit, dosages).

    A farm's region is the first letter of its name. Returns the config's path.
    """
    loci = loci or {"L": {}}
    animals = [
        (farm, age, dosages) for farm, groups in farms.items() for age, dosages, n in groups for _ in range(n)
    ]
    ids = [f"cow{i}" for i in range(len(animals))]
    dosages = [animal[2] for animal in animals] + [bull[1] for bull in bulls.values()]
    lines = ["##fileformat=VCFv4.2", '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">']
    lines += [f"##contig=<ID={i + 1}>" for i in range(len(loci))]
    lines.append(
        "\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *ids, *bulls])
    )
    for i, (name, locus) in enumerate(loci.items()):
        alleles = ["C", "A"] if locus.get("goal") == "introduce" else ["A", "C"]
        lines.append(
            "\t".join(
                [str(i + 1), "100", name, *alleles, ".", ".", ".", "GT", *(CALLS[d[i]] for d in dosages)]
            )
        )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "calls.vcf").write_text("\n".join(lines) + "\n")
    tables = {
        "animals": [
            {"animal_id": name, "herd_id": farm, "region": farm[0], "age": age}
            for name, (farm, age, _) in zip(ids, animals, strict=True)
        ],
        "bulls": [{"bull_id": name, "merit": merit} for name, (merit, _) in bulls.items()],
        "loci": [{"locus": name, "variant_id": name, "allele": "C"} | locus for name, locus in loci.items()],
    }
    for name, rows in tables.items():
        pl.DataFrame(rows).write_csv(folder / f"{name}.csv")
    config = {"genotypes": "calls.vcf"} | {name: f"{name}.csv" for name in tables} | settings
    (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    return folder / "config.yaml"


def herd(carriers, clean, cows=40):
    """A farm of mixed ages, a quarter of it with the first genotype, and 0.45 heifers a cow."""
    ages = [(age, cows // 5) for age in range(2, 7)] + [(age, cows * 9 // 40) for age in (0, 1)]
    return [group for age, n in ages for group in ((age, carriers, n // 4), (age, clean, n - n // 4))]


def command(*arguments):
    return [sys.executable, "-m", "herdsim", *map(str, arguments)]


def herdsim(*arguments, cwd, code=0, **options):
    done = subprocess.run(
        command(*arguments), cwd=cwd, capture_output=True, text=True, timeout=900, **options
    )
    output = done.stdout + done.stderr
    assert done.returncode == code, output
    assert "Traceback" not in output
    return output


def snakemake(*arguments, cwd, code=0):
    called = [sys.executable, "-m", "snakemake", *map(str, arguments)]
    # One stream, to keep the order in which a user sees the lines.
    done = subprocess.run(called, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == code, done.stdout
    assert "Traceback" not in done.stdout
    return done.stdout


@dataclass(frozen=True)
class Finished:
    config: Path
    folder: Path  # the working directory

    @property
    def outdir(self):
        return self.folder / "results"

    def run(self, *arguments, **options):
        return herdsim("run", self.config, *arguments, cwd=self.folder, **options)

    def last_log(self):
        return (self.outdir / "logs" / "snakemake.log").read_text().rpartition("==== herdsim run")[2]


def once(make):
    """For a costly `make(folder)`, called with pytest's base folder: one call serves every xdist worker."""

    def shared(base):
        folder = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
        made = folder / f"{make.__name__}.pickle"
        with FileLock(made.with_suffix(".lock")):
            if not made.exists():
                made.write_bytes(pickle.dumps(make(folder)))
            return pickle.loads(made.read_bytes())

    return shared


def run_steps(config):
    """Do a run's jobs in this process, which spares Snakemake's start-up and each job's."""
    with chdir(config.parent):
        layout = lay_out(load_config(config))
        layout.save()
        for step in ("read_genotypes", "read_animals", "checksums", "build_population"):
            run_step(layout, step)
        for loci in locus_batches(layout):
            run_step(layout, "infer_genotypes", layout.inference_key(), loci)
        run_step(layout, "prepare_farms")
        for key in set(layout.scenarios.values()):
            run_step(layout, "plan_sires", key)
            for farms in batches(layout):
                run_step(layout, "simulate", key, farms)
        if layout.mating_scenario is not None:
            run_step(layout, "plan_matings")
            for farms in mating_batches(layout):
                run_step(layout, "list_matings", farms)
            run_step(layout, "join_matings")
        archive = ["archive"] if layout.config["history"] else []
        for step in ("describe_population", "aggregate", "page", "workbook", "figures", *archive, "publish"):
            run_step(layout, step)


def tables_in(outdir):
    return {path.name: path.read_bytes() for path in sorted((outdir / "tables").iterdir())}


def module_workflow(folder):
    """The manual's workflow that imports herdsim's, on simulated farms. Returns its settings for herdsim."""
    shutil.copytree(RELEASE / "inputs", folder / "exports")
    manual = (ROOT / "docs" / "workflows.md").read_text()
    (folder / "Snakefile").write_text(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[0])
    settings = yaml.safe_load((folder / "exports" / "config.yaml").read_text())
    settings |= {key: f"exports/{settings[key]}" for key in ("genotypes", "loci", "bulls")}
    settings["animals"] = "prepared/animals.csv"
    (folder / "config.yaml").write_text(yaml.safe_dump({"herdsim": settings}, sort_keys=False))
    return settings
