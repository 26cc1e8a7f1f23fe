"""The accuracy and speed of `herdsim.carriers`.

For its scores on a real pedigree: python -m benchmarks.peeling FILE. That is a CSV with animal_id, sire_id,
dam_id, sex (female or male) and birth_year, through which simulated alleles are dropped.
"""

import resource
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
import yaml
from numpy.typing import NDArray

import herdsim
from benchmarks.herd_book import NOBODY, Breeders, SimulatedHerdBook, young_stock_on_some_farms
from herdsim.model.peeling import plain

FOUNDERS = 0.05


def brier_scores(path: Path, loci: int = 80, seed: int = 1) -> dict[str, float]:
    """Over the untested animals, when the sires and the youngest tenth of the females are tested."""
    rng = np.random.default_rng(seed)
    animals = pl.read_csv(path, infer_schema=False).cast({"birth_year": pl.Int64})
    rows = {name: row for row, name in enumerate(animals["animal_id"])}
    parents = np.array([[rows.get(name, NOBODY) for name in animals[role]] for role in ("sire_id", "dam_id")])
    dosages = _dropped_alleles(animals, parents, loci, rng)
    born = animals["birth_year"].fill_null(0).to_numpy()
    females = np.flatnonzero(animals["sex"] == "female")
    tested = np.isin(np.arange(len(born)), parents[0])
    tested[females[np.argsort(born[females], kind="stable")[-len(females) // 10 :]]] = True

    names = [f"L{number:03}" for number in range(loci)]
    words = pl.Series(["free", "carrier", "homozygous", None])
    statuses = {
        name: words.gather(np.where(tested, own, 3)) for name, own in zip(names, dosages.T, strict=True)
    }
    pedigree = animals.select("animal_id", "sire_id", "dam_id", "sex", "birth_year").with_columns(**statuses)
    # Probabilities are given for present females and catalogue bulls, so every animal is listed as one.
    table = herdsim.carriers(
        {
            "loci": pl.DataFrame({"locus": names, "allele": "T"}),
            "pedigree": pedigree,
            "animals": animals.filter(sex="female").select("animal_id", herd_id=pl.lit("all")),
            "bulls": animals.filter(sex="male").select(bull_id="animal_id"),
        }
    )
    table = table.set_index("animal_id").loc[animals["animal_id"].filter(~tested).to_list(), names]
    chances = table.to_numpy()
    carries = dosages[~tested] > 0
    quarter = (chances > 0.2) & (chances < 0.3)
    return {
        "frequency alone": float(np.mean((1 - (1 - FOUNDERS) ** 2 - carries) ** 2)),
        "peeling": float(np.mean((chances - carries) ** 2)),
        "carriers among those given 20 to 30%": float(carries[quarter].mean()),
        "their mean probability": float(chances[quarter].mean()),
    }


def _dropped_alleles(
    animals: pl.DataFrame, parents: NDArray[np.int64], loci: int, rng: np.random.Generator
) -> NDArray[np.int8]:
    """[animal, locus]. A parent of the wrong sex, or no older than the calf, is not the true one."""
    born = animals["birth_year"].cast(float).to_numpy()
    sex = animals["sex"].to_numpy()
    parents = parents.copy()
    for parent, right_sex in zip(parents, ("male", "female"), strict=True):
        parent[(sex[parent] != right_sex) | (born[parent] >= born)] = NOBODY
    dosages = np.zeros((len(born), loci), np.int8)
    done = np.append(np.zeros(len(born), np.bool_), True)  # the last is NOBODY
    while not done.all():
        ready = np.flatnonzero(~done[:-1] & done[parents].all(axis=0))
        if not len(ready):  # an animal that is its own ancestor
            parents[:, np.argmin(done)] = NOBODY
        own = parents[:, ready]
        chance = np.where(own[:, :, None] == NOBODY, FOUNDERS, dosages[own] / 2)
        dosages[ready] = (rng.random(chance.shape) < chance).sum(axis=0)
        done[ready] = True
    return dosages


def error_on_loops(pedigrees: int = 100, size: int = 10, freq: float = 0.1) -> dict[str, float]:
    """Against exact enumeration, on closely inbred pedigrees in which three animals in ten are tested."""
    rng = np.random.default_rng(1)
    dosages = np.array(list(product(range(3), repeat=size)))
    errors = []
    for _ in range(pedigrees):
        joint = np.ones(len(dosages))
        truth: list[int] = []
        pedigree = []
        for animal in range(size):  # males have even rows, and the first four are founders
            rows = [None if animal < 4 else int(rng.choice(range(sex, animal, 2))) for sex in (0, 1)]
            sire, dam = (plain.Parent(row, 0.001, freq) for row in rows)
            paternal, maternal = (
                np.array([parent.transmission(each) for each in range(3)])[dosages[:, parent.row or 0]]
                for parent in (sire, dam)
            )
            both = paternal * maternal
            joint *= np.choose(
                dosages[:, animal], [1 - paternal - maternal + both, paternal + maternal - 2 * both, both]
            )
            truth.append(sum(rng.random() < (freq if row is None else truth[row] / 2) for row in rows))
            observed = np.eye(3)[truth[-1]].tolist() if rng.random() < 0.3 else None
            if observed:
                joint *= dosages[:, animal] == truth[-1]
            pedigree.append(plain.Individual((sire, dam), observed))
        exact = joint @ (dosages > 0) / joint.sum()
        peeled = 1 - np.array(plain.peel(pedigree, death=0, rounds=10))[:, 0]
        errors += np.abs(peeled - exact)[[animal.observed is None for animal in pedigree]].tolist()
    return {
        "mean error in the chance of carrying, points": 100 * float(np.mean(errors)),
        "its 99th percentile": 100 * float(np.quantile(errors, 0.99)),
    }


def against_alphapeel(folder: Path) -> dict[str, float | str]:
    """200,000 simulated animals and 20 loci, from files. AlphaPeel is told the founders' frequency."""
    program = shutil.which("AlphaPeel")
    if program is None:
        return {"skipped": "AlphaPeel is not on the PATH"}
    rng = np.random.default_rng(1)
    book = SimulatedHerdBook(
        rng, np.full((1, 20), FOUNDERS), False, Breeders(farms=307, cows=100, new_bulls=20)
    )
    tested = young_stock_on_some_farms(book, rng)
    config: dict[str, object] = {"census_year": book.year}
    for name, table in book.tables(tested).items():
        table.write_csv(folder / f"{name}.csv")
        config[name] = f"{name}.csv"
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    numbers = np.arange(1, len(tested) + 1)
    np.savetxt(folder / "pedigree.txt", np.column_stack([numbers, book.parents + 1]), "%d")
    np.savetxt(folder / "genotypes.txt", np.column_stack([numbers, book.dosages])[tested], "%d")
    (folder / "founders.txt").write_text("MF_1\n" + f"{FOUNDERS}\n" * 20)

    ours = [
        sys.executable,
        "-c",
        "import herdsim; herdsim.carriers('config.yaml').to_parquet('ours.parquet')",
    ]
    _cpu_seconds(ours, folder)  # compiles
    our_seconds = _cpu_seconds(ours, folder)
    files = [
        "-ped_file",
        "pedigree.txt",
        "-geno_file",
        "genotypes.txt",
        "-alt_allele_prob_file",
        "founders.txt",
    ]
    their_seconds = _cpu_seconds(
        [program, *files, "-method", "single", "-geno_prob", "-out_id_only", "-out_file", "theirs"], folder
    )

    scored = np.flatnonzero(book.present & ~tested)
    carries = book.dosages[scored] > 0
    our_chances = pl.read_parquet(folder / "ours.parquet").filter(
        pl.col("animal_id").is_in(book.ids.gather(scored).implode())
    )
    free = np.loadtxt(folder / "theirs.geno_prob.txt")[::3]
    their_chances = 1 - free[np.argsort(free[:, 0])][scored, 1:]
    return {
        "animals": len(tested),
        "herdsim, CPU s": our_seconds,
        "AlphaPeel, CPU s": their_seconds,
        "times as fast": their_seconds / our_seconds,
        "herdsim's Brier score": f"{np.mean((our_chances[:, 2:].to_numpy() - carries) ** 2):.5f}",
        "AlphaPeel's Brier score": f"{np.mean((their_chances - carries) ** 2):.5f}",
    }


def _cpu_seconds(command: list[str], folder: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


if __name__ == "__main__":
    for measure, value in brier_scores(Path(sys.argv[1])).items():
        print(f"{measure:<40} {value:.4f}")
