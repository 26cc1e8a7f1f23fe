import numpy as np
import polars as pl
import pytest
import yaml

from herdsim.commands.example.genotype_files import write_bed
from herdsim.commands.example.past import simulate_past
from herdsim.commands.example.variants import ExampleVariant

START = 2012
LOCI = 24


class Records:
    """A simulated past of neutral loci, whose animals and genotypes a test may alter."""

    def __init__(self, loci=LOCI):
        rng = np.random.default_rng(1)
        self.past = simulate_past(3, 2, rng)
        self.sites = [
            ExampleVariant(f"L{i:02}", i % 29 + 1, 100 + i // 29 * 10**7, "A", "C", (0.2, 0.4, 0))
            for i in range(loci)
        ]
        self.animals = self.past.animals
        cows, sires = zip(*(self.past.copies(site, rng) for site in self.sites), strict=True)
        self.cows, self.sires = np.array(cows), np.array(sires)

    def write(self, folder, animals=None, cows=None, sires=None, **settings):
        folder.mkdir(exist_ok=True)
        ids = pl.concat([self.animals["animal_id"], self.past.sire_ids])
        copies = np.hstack([self.cows if cows is None else cows, self.sires if sires is None else sires])
        write_bed(folder, pl.select(family=0, id=ids, sex=0), zip(self.sites, copies, strict=True))
        (self.animals if animals is None else animals).write_csv(folder / "animals.csv")
        (folder / "loci.csv").write_text(
            "locus,variant_id,allele\n" + "".join(f"{site.name},{site.name},C\n" for site in self.sites)
        )
        config = {
            "genotypes": "genotypes.bed",
            "animals": "animals.csv",
            "loci": "loci.csv",
            "census_year": 2025,
            "replicates": 60,
            "future_bulls": {"model": "bred"},
            "mating": {"Crossbred": {"Friesian": 1, "Jersey": 1}},
        }
        (folder / "config.yaml").write_text(yaml.safe_dump(config | settings))
        return folder / "config.yaml"


@pytest.fixture(scope="package")
def records():
    return Records()
