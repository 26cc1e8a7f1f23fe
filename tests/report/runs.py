"""Small simulated populations with awkward names, each run through the pipeline once for all tests."""

import csv
import shutil

import polars as pl
import yaml

from tests.support import once, run_steps

SCRIPT = "</script><img src=x onerror=alert(1)>"
LETHAL, COMMON, WANTED = SCRIPT, "../x", "=1+1"
TODAY, BAN, BEST = "=1+1", "</script><b>$^$", "../x"
FARMS = [SCRIPT, "=1+1", "../x", "007", *(f"F{number:02d}" for number in range(10))]
REGIONS = ["</script><i>", "=1+1", "../x", "all"]
COWS = 50
SMALL_BREED, LARGE_BREED, UNTESTED = "</script><i>J", "=1+1", "untested"
# ID, merit, share, and the named allele's copies at each of the three loci.
BULLS = [
    ("</script>", 300, 1, (1, 0, 2)),
    ("=1+1", 280, 2, (0, 1, 2)),
    ("../x", 200, 12, (0, 0, 2)),
    ("B4", 150, 12, (0, 0, 2)),
]
NEW_BULL = ("B5", 320, 30, (1, 0, 2))
UNTESTED_DAUGHTERS = ["<b>daughter", "daughter2"]
OWN_SIRE = "loop"


def cow_id(farm, number):
    return f"cow{FARMS.index(farm):02d}x{number:02d}"


def write_inputs(folder, carriers, bulls):
    """`carriers` gives, by farm, how many of its first cows carry the lethal."""
    folder.mkdir(parents=True, exist_ok=True)

    def table(name, *rows):
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)

    cows = [(farm, number) for farm in FARMS for number in range(COWS)]
    table(
        "animals.csv",
        ["animal_id", "herd_id", "region", "age"],
        *([cow_id(farm, n), farm, REGIONS[FARMS.index(farm) % 4], 2 + n % 6] for farm, n in cows),
    )
    loci = [LETHAL, COMMON, WANTED]
    table("bulls.csv", ["bull_id", "name", "merit", "share"], *([b[0], SCRIPT, b[1], b[2]] for b in bulls))
    table(
        "loci.csv",
        ["locus", "variant_id", "allele", "goal", "effect", "cost"],
        [LETHAL, "snp0", "C", "eliminate", "embryo_lethal", 200],
        [COMMON, "snp1", "C", "eliminate", "neutral", ""],
        [WANTED, "snp2", "C", "introduce", "neutral", ""],
    )
    copies = {cow_id(farm, n): (int(n < carriers[farm]), (n % 5 + 1) // 3, n % 3) for farm, n in cows}
    copies |= {bull[0]: bull[3] for bull in bulls}
    lines = [
        "##fileformat=VCFv4.2",
        *(f"##contig=<ID={index + 1}>" for index in range(len(loci))),
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        "\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *copies]),
    ]
    for index in range(len(loci)):
        calls = [("0/0", "0/1", "1/1")[animal[index]] for animal in copies.values()]
        lines.append("\t".join([str(index + 1), "100", f"snp{index}", "A", "C", ".", ".", ".", "GT", *calls]))
    (folder / "calls.vcf").write_text("\n".join(lines) + "\n", encoding="utf-8")


def run(folder, config):
    inputs = {"genotypes": "calls.vcf", "animals": "animals.csv", "loci": "loci.csv", "batches": 1}
    (folder / "config.yaml").write_text(yaml.safe_dump(inputs | config, sort_keys=False), encoding="utf-8")
    run_steps(folder / "config.yaml")


@once
def seasons(base):
    """2025, a better 2026, and a 2027 in which a carrier bull takes over and farm 007 is no longer clean."""
    folder = base / "seasons"
    stories = [
        (2025, dict.fromkeys(FARMS, 10), BULLS, 1, 18),
        (2026, dict.fromkeys(FARMS, 10) | {"007": 0}, BULLS, 1, 17),
        (2027, dict.fromkeys(FARMS, 16), [*BULLS, NEW_BULL], 3, 18),
    ]
    finished = []
    for year, carriers, bulls, ban_from, deadline in stories:
        write_inputs(folder, carriers, bulls)
        config = {
            "title": SCRIPT,
            "bulls": "bulls.csv",
            "census_year": year,
            "years": 20,
            "replicates": 100,
            "thresholds": [0.05, 0],
            "history": "history",
            "alerts": {"year_slipped": 2, "frequency_rose": 0.01, "new_carrier_bull": True},
            "scenarios": {
                TODAY: {},
                BAN: {"sires": {"policy": "exclude_carriers", "from_year": ban_from}},
                BEST: {
                    "sires": {
                        "policy": "optimised",
                        "deadline": {
                            "year": deadline,
                            "threshold": 0.05,
                            "margin": 0.2,
                            "loci": {WANTED: None},
                        },
                    },
                    "management": {"avoid_carrier_matings": {"from_year": 2}},
                },
            },
        }
        run(folder, config)
        kept = shutil.copytree(folder / "results", folder / str(year), ignore=shutil.ignore_patterns("work"))
        finished.append(kept)
    return finished


@once
def bare(base):
    """No census year, regions, bulls or history; one scenario and one replicate."""
    folder = base / "bare"
    write_inputs(folder, dict.fromkeys(FARMS, 10), [])
    animals = folder / "animals.csv"
    animals.write_text(animals.read_text(encoding="utf-8").replace("region", "note", 1), encoding="utf-8")
    scenarios = {"clean": {"sires": {"policy": "sequence", "genotypes": [1]}}}
    run(folder, {"replicates": 1, "years": 15, "thresholds": [0.05, 0], "scenarios": scenarios})
    return folder / "results"


@once
def breeds(base):
    """The lethal lives on the first two farms, of a breed of their own. A large farm is untested."""
    folder = base / "private (1)"
    bulls = [*BULLS, NEW_BULL, ("B6", 100, 5, (0, 0, 1))]
    write_inputs(folder, dict.fromkeys(FARMS, 0) | dict.fromkeys(FARMS[:2], 20), bulls)

    def add(name, **columns):
        table = pl.read_csv((folder / name).read_bytes(), infer_schema=False)
        (folder / name).write_text(table.with_columns(**columns).write_csv(), encoding="utf-8")

    def breed(column, small):
        return pl.when(pl.col(column).is_in(small)).then(pl.lit(SMALL_BREED)).otherwise(pl.lit(LARGE_BREED))

    add("animals.csv", breed=breed("herd_id", FARMS[:2]))
    add("bulls.csv", breed=breed("bull_id", ["</script>", "B5", "B4"]))
    add("loci.csv", target=pl.Series([0.08, None, None]))
    herds = f"herd_id,region,main_size,breed\n007,all,{COWS},\n{UNTESTED},all,800,{LARGE_BREED}\n"
    (folder / "herds.csv").write_text(herds, encoding="utf-8")
    calls = (folder / "calls.vcf").read_text(encoding="utf-8")
    for lab in ("north", "south"):
        (folder / lab).mkdir()
        # A near miss is a major warning, which names the file.
        (folder / lab / "calls.vcf").write_text(calls.replace("cow00x00", "COW00X00"), encoding="utf-8")
    penalty = {"policy": "penalty", "penalty": {LETHAL: 500}, "max_share": 0.5}
    config = {
        "genotypes": ["north/calls.vcf", "south/calls.vcf"],
        "bulls": "bulls.csv",
        "herds": "herds.csv",
        "census_year": 2025,
        "years": 40,
        "replicates": 100,
        "thresholds": [0.05, 0],
        "scenarios": {TODAY: {}, BEST: {"sires": penalty, "future_bulls": {"model": "bred"}}},
    }
    run(folder, config)
    return folder / "results"


@once
def decided(base):
    """Prices, a pedigree with untested daughters, mating lists, and sweeps of one key and of two."""
    folder = base / "decided"
    write_inputs(folder, dict.fromkeys(FARMS, 10), [*BULLS, NEW_BULL])
    animals = pl.read_csv((folder / "animals.csv").read_bytes(), infer_schema=False)
    row = pl.int_range(pl.len()) % COWS
    animals = animals.with_columns(sire_id=pl.when(row < 20).then(pl.lit("B5")))
    daughters = pl.DataFrame({"animal_id": UNTESTED_DAUGHTERS, "herd_id": "007", "region": "all", "age": "2"})
    daughters = daughters.with_columns(sire_id=pl.lit("B5"))
    impossible = daughters.head(1).with_columns(animal_id=pl.lit(OWN_SIRE), sire_id=pl.lit(OWN_SIRE))
    (folder / "animals.csv").write_text(
        pl.concat([animals, daughters, impossible]).write_csv(), encoding="utf-8"
    )
    calls = (folder / "calls.vcf").read_text(encoding="utf-8")
    (folder / "calls.vcf").write_text(calls.replace("GT\t0/1", "GT\t./1", 1), encoding="utf-8")
    loci = (folder / "loci.csv").read_text(encoding="utf-8")
    (folder / "loci.csv").write_text(
        loci.replace("eliminate,neutral,", "eliminate,neutral,0"), encoding="utf-8"
    )
    config = {
        "bulls": "bulls.csv",
        "census_year": 2025,
        "years": 15,
        "replicates": 40,
        "thresholds": [0.05],
        "merit_value": 0.01,
        "economics": {"test_cost": 1, "currency": "<b>$"},
        "mating_list": {"scenario": TODAY},
        "scenarios": {
            TODAY: {},
            BAN: {"sires": {"policy": "exclude_carriers"}},
            "curve": {
                "management": {"avoid_carrier_matings": True},
                "sweep": {"management.tested_share": [1, 0]},
            },
            "grid": {
                "sires": {"policy": "penalty"},
                "sweep": {"sires.penalty": [0, 50, 500], "sires.max_share": [0.5, 1]},
            },
        },
    }
    run(folder, config)
    return folder / "results"
