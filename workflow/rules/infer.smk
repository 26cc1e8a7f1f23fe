# The pedigree and the tests → the untested animals' genotypes, by loci → the farms that the model runs on.


rule infer_genotypes:
    input:
        # The key covers the population's contents, so building it again with new prices changes nothing.
        lambda wildcards: ancient(population(wildcards)),
    output:
        directory(LAYOUT.inferred("{key}", "{loci}")),
    log:
        LAYOUT.logs / "inferred-{key}/loci-{loci}.log",
    benchmark:
        LAYOUT.logs / "inferred-{key}/loci-{loci}.tsv"
    priority: 1
    resources:
        mem_mb=lambda wildcards, attempt: batching.peeling_mb(LAYOUT, attempt),
        runtime=lambda wildcards, attempt: batching.peeling_minutes(LAYOUT, wildcards.loci, attempt),
    params:
        step=step,
    message:
        "Inferring genotypes from the pedigree at loci {wildcards.loci}"
    shell:
        "{params.step} {log:q} {threads} infer_genotypes {wildcards.key} {wildcards.loci}"


rule prepare_farms:
    input:
        population,
        all_inferred,
    output:
        directory(LAYOUT.farms),
    log:
        LAYOUT.logs / "prepare_farms.log",
    benchmark:
        LAYOUT.logs / "prepare_farms.tsv"
    priority: 1
    resources:
        mem_mb=farms_mb,
        runtime=an_hour,
    params:
        step=step,
    message:
        "Working out each animal's chance of being a carrier"
    shell:
        "{params.step} {log:q} {threads} prepare_farms"
