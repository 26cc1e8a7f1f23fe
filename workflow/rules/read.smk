# Genotype files and tables → coded calls → farms and the bull catalogue.

# Large inputs are read ahead of compile_kernels; small ones after it starts, as it may take far longer.
LARGE_INPUTS = sum(size for size, *_ in LAYOUT.inputs.values()) > 50e6
READING_PRIORITY = 2 if LARGE_INPUTS else 0


rule read_genotypes:
    input:
        input_files,
    output:
        directory(LAYOUT.calls),
    log:
        LAYOUT.logs / "read_genotypes.log",
    benchmark:
        LAYOUT.logs / "read_genotypes.tsv"
    priority: READING_PRIORITY
    resources:
        mem_mb=reading_mb,
        runtime=an_hour,
    params:
        step=step,
    message:
        "Reading the genotypes"
    shell:
        "{params.step} {log:q} {threads} read_genotypes"


rule read_animals:
    input:
        input_files,
    output:
        directory(LAYOUT.animals),
    log:
        LAYOUT.logs / "read_animals.log",
    benchmark:
        LAYOUT.logs / "read_animals.tsv"
    priority: READING_PRIORITY
    resources:
        mem_mb=reading_mb,
        runtime=an_hour,
    params:
        step=step,
    message:
        "Reading the animals table"
    shell:
        "{params.step} {log:q} {threads} read_animals"


rule checksums:
    input:
        input_files,
    output:
        LAYOUT.checksums,
    log:
        LAYOUT.logs / "checksums.log",
    benchmark:
        LAYOUT.logs / "checksums.tsv"
    resources:
        mem_mb=500,
        runtime=an_hour,
    params:
        step=step,
    message:
        "Taking checksums of the inputs"
    shell:
        "{params.step} {log:q} {threads} checksums"


checkpoint build_population:
    input:
        LAYOUT.calls,
        LAYOUT.animals,
        input_files,
    output:
        directory(LAYOUT.population),
    log:
        LAYOUT.logs / "build_population.log",
    benchmark:
        LAYOUT.logs / "build_population.tsv"
    priority: READING_PRIORITY
    resources:
        mem_mb=reading_mb,
        runtime=an_hour,
    params:
        step=step,
    message:
        "Building the farms and the bull catalogue"
    shell:
        "{params.step} {log:q} {threads} build_population"


rule describe_population:
    input:
        population,
    output:
        directory(LAYOUT.population_tables),
    log:
        LAYOUT.logs / "describe_population.log",
    benchmark:
        LAYOUT.logs / "describe_population.tsv"
    resources:
        mem_mb=whole_mb,
        runtime=an_hour,
    params:
        step=step,
    message:
        "Tabulating what was read"
    shell:
        "{params.step} {log:q} {threads} describe_population"
