# The command, inputs and resources that the rules share.


def step(wildcards, output):
    # Snakemake reruns a job whose params change, but not for a function of its output: this one names the run.
    return hooks.command(LAYOUT)


def input_files(wildcards):
    if LAYOUT.imported:
        return list(LAYOUT.inputs)
    # Changes to them are tracked by the names of the work files, not by their dates.
    return [ancient(path) for path in LAYOUT.inputs if not has_wildcard(path)]


def population(wildcards):
    return checkpoints.build_population.get().output[0]


def all_inferred(wildcards):
    population(wildcards)
    return [LAYOUT.inferred(LAYOUT.inference_key(), loci) for loci in batching.locus_batches(LAYOUT)]


def scenario_of(wildcards):
    return LAYOUT.config["scenarios"][LAYOUT.scenario_with(wildcards.key)]


def simulation_kernel(wildcards):
    return ancient(LAYOUT.compiled(kernels_of(scenario_of(wildcards)).simulation))


def kernels_for_plan(wildcards):
    # Only breeding bulls is sure to run the simulation, so any other plan can be made while that compiles.
    scenario = scenario_of(wildcards)
    kernels = [ancient(LAYOUT.compiled(kernels_of(scenario).projection))]
    if scenario["future_bulls"]["model"] == "bred":
        kernels.append(simulation_kernel(wildcards))
    return kernels


def all_batches(wildcards):
    population(wildcards)
    return [
        LAYOUT.batch(key, farms) for key in LAYOUT.scenarios.values() for farms in batching.batches(LAYOUT)
    ]


def all_mating_batches(wildcards):
    population(wildcards)
    return [LAYOUT.mating_batch(farms) for farms in batching.mating_batches(LAYOUT)]


def mating_lists(wildcards):
    return [] if LAYOUT.mating_scenario is None else [LAYOUT.matings]


def reading_mb(wildcards, attempt):
    return batching.reading_mb(LAYOUT, attempt)


def whole_mb(wildcards, attempt):
    return batching.whole_mb(LAYOUT, attempt)


def farms_mb(wildcards, attempt):
    return batching.farms_mb(LAYOUT, attempt)


def planning_mb(wildcards, attempt):
    # A plan may read any animal's samples.
    return max(whole_mb(wildcards, attempt), farms_mb(wildcards, attempt))


def an_hour(wildcards, attempt):
    return 60 * 2 ** (attempt - 1)
