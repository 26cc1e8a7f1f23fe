"""`future_bulls` → how each breed's new bulls are bred, and what the user should know of that."""

from collections.abc import Sequence

import numpy as np

from herdsim import limits
from herdsim.config.future_bulls import FutureBulls
from herdsim.findings import Finding, HerdsimError, counted
from herdsim.loci import Locus
from herdsim.model.arrays import MAIN, Breeding, Draws, Farms, Floats
from herdsim.planning.catalogue import Catalogue
from herdsim.planning.imports import import_frequencies, import_shares
from herdsim.planning.merit import effects_on_merit, merit_spread

FEW_COWS = 500  # a breed with fewer is no stand-in for the herds that AI bulls come from


def breeding_for(
    future: FutureBulls, catalogue: Catalogue, farms: Farms, loci: Sequence[Locus], years: int
) -> Breeding:
    """Fill in the defaults of `future_bulls` for each breed whose bulls are used.

    Args:
        future: The scenario's keys.
        catalogue: Today's bulls. Any teams that are already ordered serve before the first is replaced.
        farms: The cows that new bulls are bred from.
        loci: The run's loci.
        years: How many are simulated.

    Returns:
        The breeding with no penalty yet. Its `merit_sd` is 0 where nothing says what it is.
    """
    future = future.model_copy(update={"model": "bred"}).with_defaults()
    cows = farms.head[:, MAIN].sum(axis=0)
    today = catalogue.today
    per_year = np.zeros(farms.breeds, np.int64)
    merit_sd = np.zeros(farms.breeds)
    for breed in catalogue.teams:
        _check_nucleus(cows[breed], catalogue, breed)
        per_year[breed] = future.per_year or _intake_keeping_size(today[breed], future)
        merit_sd[breed] = merit_spread(catalogue, breed).sd if future.merit_sd is None else future.merit_sd

    ordered_years = 0 if catalogue.first_teams is None else len(catalogue.first_teams)
    first_entry = ordered_years + (1 if future.shares_from == "last_season" else 2)
    bulls = catalogue.listed + per_year.sum() * (years - first_entry + 1)
    if bulls > limits.MAX_BULLS:
        raise HerdsimError(
            f"future_bulls: {per_year.sum():,} new bulls a year make {bulls:,} in {years} years with "
            f"today's, and the limit is {limits.MAX_BULLS:,}. Lower per_year or years."
        )
    return Breeding(
        working_years=future.working_years or 0,
        turnover=future.turnover or 0.0,
        first_entry=first_entry,
        first_calves_at=future.first_calves_at,
        candidates=future.candidates,
        sires_of_sons=future.sires_of_sons,
        nucleus_cows=future.nucleus_cows,
        per_year=per_year,
        merit_sd=merit_sd,
        merit_effect=effects_on_merit(loci),
        penalty=np.zeros((farms.breeds, farms.loci)),
        import_share=import_shares(future.imports, catalogue),
        import_freq=import_frequencies(future.imports, catalogue, loci),
    )


def _intake_keeping_size(shares: Floats, future: FutureBulls) -> int:
    """The number of new bulls a year that keeps the effective size, 1 / Σ share², of a team with `shares`.

    With n new bulls a year that size settles at n × working_years. Under a turnover τ the intakes have the
    shares τ, τ(1 − τ), τ(1 − τ)² and so on, and it settles at n × (2 − τ) / τ.
    """
    effective_size = 1 / (shares**2).sum()
    if future.working_years:
        intake = effective_size / future.working_years
    else:
        assert future.turnover is not None
        intake = effective_size * future.turnover / (2 - future.turnover)
    return int(np.clip(round(round(intake, 9)), 1, limits.MAX_PER_YEAR))


def _check_nucleus(cows: int, catalogue: Catalogue, breed: int) -> None:
    untested_cows_stand_in = cows == 0 and bool(catalogue.breed_names)
    if cows >= limits.MIN_NUCLEUS or untested_cows_stand_in:
        return
    other = "mate them to another breed's bulls under `mating`, " if catalogue.breed_names else ""
    raise HerdsimError(
        f"future_bulls: a nucleus of {counted(cows, catalogue.of_breed(breed) + 'cow')} is too small to "
        f"breed from: it takes {limits.MIN_NUCLEUS}. List more cows, {other}or use "
        "future_bulls: {model: frozen}."
    )


def nucleus_findings(catalogue: Catalogue, farms: Farms) -> list[Finding]:
    """Warn of each breed in the `catalogue` whose cows on the `farms` are too few to stand for a nucleus."""
    findings = []
    for breed in catalogue.teams:
        cows = farms.head[:, MAIN, breed]
        name = catalogue.of_breed(breed)
        if not cows.any():
            message = (
                f"New {name}bulls need {name}mothers, and no cow is of that breed. Untested cows stand in, "
                "at a frequency guessed from its bulls and from the other breeds. List some cows of the "
                "breed."
            )
            findings.append(Finding("major", "nucleus_guessed", message))
        elif cows.sum() < FEW_COWS or np.count_nonzero(cows) == 1:
            message = (
                f"New {name}bulls are bred from the run's {counted(cows.sum(), name + 'cow')} on "
                f"{counted(int((cows > 0).sum()), 'farm')}, so they take on those cows' frequencies. If "
                "your bulls come from a wider population, add herds like those that breed them."
            )
            findings.append(Finding("warning", "small_nucleus", message))
    return findings


def bought_findings(breeding: Breeding, draws: Draws, breed_names: list[str]) -> list[Finding]:
    """What only running the nucleus shows: carriers bought in spite of a ban, and a nucleus that dwindles.

    Args:
        breeding: How the bulls were bred.
        draws: What came of it.
        breed_names: Empty in a run without breeds.
    """
    findings = []
    for breed in np.flatnonzero(breeding.per_year).tolist():
        name = f"{breed_names[breed]} " if breed_names else ""
        first = max(breeding.from_year, breeding.first_entry)
        carriers = draws.carriers_bought[first:, breed]
        if np.isinf(breeding.penalty[breed]).any() and carriers.any():
            message = (
                f"Too few {name}candidates were free of the banned variants, so the least affected were "
                f"bought: {_percent(carriers.mean())} of all new {name}bulls, and "
                f"{_percent(carriers.max())} in year {first + carriers.argmax()}. Raise "
                "future_bulls.candidates, or ban fewer variants."
            )
            findings.append(
                Finding("warning" if carriers.max() > 0.01 else "note", "carriers_bought", message)
            )
        dwindled = (draws.fewest_cows[:, breed] < limits.MIN_NUCLEUS / 2).mean()
        if dwindled:
            message = (
                f"The {name}nucleus fell below {limits.MIN_NUCLEUS // 2} cows in {_percent(dwindled)} of "
                "the simulations, so its few or last cows mothered the later bulls. Raise "
                "future_bulls.nucleus_cows, or use a management that holds a herd's size."
            )
            findings.append(Finding("major" if dwindled > 0.05 else "warning", "nucleus_dwindled", message))
    return findings


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"
