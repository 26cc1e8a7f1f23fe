"""A lineage, and the herds and genotypes of one census → that census's `Pedigree`."""

from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.inputs.animals import names_of
from herdsim.population.breeds import Breeds, breed_key
from herdsim.population.codes import Genotypes
from herdsim.population.ids.positions import positions
from herdsim.population.pedigree.generations import Numbers, marked, renumbered, with_ancestors
from herdsim.population.pedigree.linking import Lineage
from herdsim.population.pedigree.pedigree import UNKNOWN, Pedigree


def place_pedigree(
    lineage: Lineage,
    females: pl.DataFrame,
    herds: pl.DataFrame,
    bulls: pl.Series,
    breeds: Breeds | None,
    genotypes: Genotypes,
) -> Pedigree:
    """Give the animals of a lineage their farms, breeds and genotypes.

    Args:
        lineage: The checked links.
        females: The present animals, with their pedigree_row.
        herds: The farms, with the breed that the herds table states.
        bulls: The IDs of the catalogue's bulls.
        breeds: The population's breeds, if it has any.
        genotypes: Has the calls of the other relatives.
    """
    animal_rows = females["pedigree_row"].to_numpy(writable=True)
    bull_rows = lineage.rows_of_males(bulls)
    herd_id = lineage.herd_id
    farms = positions(names_of(herd_id), herds["herd_id"]).cast(pl.Int32).gather(herd_id.to_physical())
    farm = farms.fill_null(UNKNOWN).to_numpy(writable=True)

    breed = np.zeros(len(lineage.sire), np.int16)
    if breeds is not None:
        own = _positions_in(breeds, names_of(lineage.breed)).gather(lineage.breed.to_physical())
        of_farm = np.append(_positions_in(breeds, herds["breed"]).to_numpy(), np.int16(UNKNOWN))
        breed = own.fill_null(pl.Series(of_farm[farm])).to_numpy(writable=True)
        breed[animal_rows] = breeds.animals.to_numpy()
        breed[bull_rows] = _positions_in(breeds, breeds.bulls).to_numpy()

    is_placed = marked(np.concatenate([animal_rows, bull_rows]), len(farm))
    is_relative = ~is_placed[genotypes.relative_rows]
    chances = genotypes.relative_chances
    return Pedigree(
        lineage.ids,
        lineage.sire,
        lineage.dam,
        lineage.birth_year,
        lineage.male,
        breed,
        farm,
        animal_rows,
        bull_rows,
        genotypes.relative_rows[is_relative],
        genotypes.relative_codes[is_relative],
        chances.filter(~is_placed[chances["row"].to_numpy()]),
    )


def _positions_in(breeds: Breeds, names: pl.Series) -> pl.Series:
    position = {breed_key(name): index for index, name in enumerate(breeds.names)}
    return pl.Series([position.get(breed_key(name or ""), UNKNOWN) for name in names], dtype=pl.Int16)


def as_it_was(pedigree: Pedigree, year: int, among: Numbers | None = None) -> Pedigree:
    """The pedigree without the animals born after `year`, and so without all that their calls would tell.

    An animal with no year of birth is kept only as an ancestor of one that is kept. The population's own
    animals and bulls are always kept, with their ancestors.

    Args:
        pedigree: Has the rows of the animals that were present in that year.
        year: The year of the census.
        among: If given, any other row too is kept only as an ancestor.
    """
    was_born: NDArray[np.bool_] = (pedigree.birth_year > 0) & (pedigree.birth_year <= year)
    if among is not None:
        was_born &= marked(among, len(pedigree))[:-1]
    was_born[pedigree.animal_rows] = True
    was_born[pedigree.bull_rows] = True
    kept = np.flatnonzero(with_ancestors(was_born, pedigree.sire, pedigree.dam))
    row_of: Numbers = renumbered(kept, len(pedigree))
    relatives = row_of[pedigree.relative_rows]
    chances = pedigree.relative_chances
    chances = chances.with_columns(row=row_of[chances["row"].to_numpy()].astype(np.int64))
    return replace(
        pedigree,
        ids=pedigree.ids.gather(kept),
        sire=row_of[pedigree.sire[kept]],
        dam=row_of[pedigree.dam[kept]],
        birth_year=pedigree.birth_year[kept],
        male=pedigree.male[kept],
        breed=pedigree.breed[kept],
        farm=pedigree.farm[kept],
        animal_rows=row_of[pedigree.animal_rows],
        bull_rows=row_of[pedigree.bull_rows],
        relative_rows=relatives[relatives != UNKNOWN],
        relative_codes=pedigree.relative_codes[relatives != UNKNOWN],
        relative_chances=chances.filter(pl.col("row") != UNKNOWN),
    )
