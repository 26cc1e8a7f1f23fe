"""Sizes beyond which a run is refused, before any memory is allocated for it."""

MAX_CONFIG_BYTES = 5_000_000
MAX_REPEATED_VALUES = 200_000  # that the aliases of a config stand for
MAX_SCENARIOS = 100  # as written, with a sweep as one
MAX_NAME_LENGTH = 100  # of a scenario
MAX_SWEEP_CELLS = 400  # in all the sweeps of a config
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

# A small file must stay cheap to read. Below these sizes, nothing is refused for how far it expands.
SMALL_TABLE_BYTES = 16_000_000
SMALL_TABLE_CELLS = 4_000_000
SMALL_LINE_BYTES = 8_000_000
SMALL_GENOTYPE_BYTES = 256_000_000
# Unpacked bytes for each packed byte. IDs differ from each other, so a table or a line packs far less well.
MAX_EXPANSION = 200
MAX_GENOTYPE_EXPANSION = 2_000  # calls of rare variants pack well, though gzip cannot pass 1,032
MAX_CELLS_PER_VALUE = 20  # in the rectangle that a table's values span
MAX_LINE_BYTES = 1_000_000_000
MAX_COLUMNS = 100_000
MAX_RECORDS_PER_LOCUS = 1_000  # in one genotype file
