"""Genotype files and tables → coded calls → farms and the bull catalogue."""


rule read_genotypes:
    input:
        input_files,
    output:
        LAYOUT.calls,
    log:
        LAYOUT.logs / "read_genotypes.log",
    benchmark:
        LAYOUT.logs / "read_genotypes.tsv"
    resources:
        mem_mb=reading_mb,
        runtime=an_hour,
    message:
        "Reading the genotypes"
    shell:
        "{STEP} {log:q} {threads} read_genotypes"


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
    message:
        "Taking checksums of the inputs"
    shell:
        "{STEP} {log:q} {threads} checksums"


checkpoint build_population:
    input:
        LAYOUT.calls,
        input_files,
    output:
        directory(LAYOUT.population),
    log:
        LAYOUT.logs / "build_population.log",
    benchmark:
        LAYOUT.logs / "build_population.tsv"
    resources:
        mem_mb=reading_mb,
        runtime=an_hour,
    message:
        "Building the farms and the bull catalogue"
    shell:
        "{STEP} {log:q} {threads} build_population"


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
    message:
        "Tabulating what was read"
    shell:
        "{STEP} {log:q} {threads} describe_population"
