"""Small populations, written as the text of their tables."""

import numpy as np
import polars as pl

from herdsim.config import Config
from herdsim.inputs.genotypes.calls import Calls, FileCalls, Site
from herdsim.loci import MISSING, Locus
from herdsim.population.building import build_population

X = MISSING
LOCI = [Locus("HH1", "T", "rs1")]
ANIMALS = "animal_id,herd_id,age\nc1,f1,3\nc2,f1,0\nc3,f2,5\n"
CODES = {"c1": 1, "c2": 0, "c3": 1}


def file_calls(codes, path="a.vcf", loci=("HH1",), families=None, male=None):
    """`codes` gives each sample's code, or its list of codes; as a dict, or as pairs if IDs repeat."""
    pairs = list(codes.items() if isinstance(codes, dict) else codes)
    samples = pl.DataFrame(
        {
            "sample_id": [sample for sample, _ in pairs],
            "family_id": families or [None] * len(pairs),
            "male": male or [None] * len(pairs),
        },
        schema={"sample_id": pl.String, "family_id": pl.String, "male": pl.Boolean},
    )
    sites = [Site(name, "rs1", str(index + 1), 1000, ("C", "T")) for index, name in enumerate(loci)]
    array = np.array([code for _, code in pairs], np.int8).reshape(len(pairs), len(loci))
    return FileCalls(path, "vcf", samples, sites, array)


def write_config(folder, **keys):
    """A config in which each table that is given as text or bytes is a file."""
    for kind in ("animals", "bulls", "herds", "loci", "pedigree"):
        if isinstance(content := keys.get(kind), str | bytes):
            keys[kind] = folder / f"{kind}.csv"
            keys[kind].write_bytes(content.encode() if isinstance(content, str) else content)
    return Config(**keys)


def build(folder, files=CODES, loci=LOCI, animals=ANIMALS, frames=None, **keys):
    files = [file_calls(files)] if isinstance(files, dict) else files
    return build_population(write_config(folder, animals=animals, **keys), loci, Calls(files, []), frames)


def found(reading, topic):
    """The only finding on a topic."""
    [finding] = [finding for finding in reading.findings if finding.topic == topic]
    return finding


def errors(reading):
    return "\n".join(finding.message for finding in reading.findings if finding.severity == "error")


def topics(reading):
    return {finding.topic for finding in reading.findings}


def codes_by_id(reading):
    assert errors(reading) == ""
    population = reading.population
    ids = [*population.animals["animal_id"], *population.bulls["bull_id"]]
    codes = np.concatenate([population.codes, population.bull_codes])
    return dict(zip(ids, codes[:, 0].tolist() if codes.shape[1] == 1 else codes.tolist(), strict=True))
