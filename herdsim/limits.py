"""Sizes beyond which a run is refused, before any memory is allocated for it."""

MAX_YEARS = 200
MAX_REPLICATES = 100_000
MAX_LOCI = 1_000
MAX_HERD_SIZE = 50_000  # the main and the replacement herd, each
MAX_BULLS = 60_000
MAX_AGE = 30
MAX_BREEDS = 50
MAX_PEDIGREE_ANIMALS = 150_000_000
MAX_GENERATIONS = 1_000  # the longest line of descent
MAX_PER_YEAR = 1_000  # new bulls of a breed, and sires of sons
MAX_CANDIDATES = 200  # for each bull bought
MIN_NUCLEUS = 10  # cows
# Region totals are kept for every replicate, year and locus, at 32 bytes each.
MAX_REPLICATE_YEAR_LOCI = 50_000_000
