# Farms and bulls → each scenario's sire plan → batches of simulated farms → the tables.


rule plan_sires:
    input:
        kernels_for_plan,
        population,
        LAYOUT.farms,
    output:
        directory(LAYOUT.plan("{key}")),
    log:
        LAYOUT.logs / "scenario-{key}/plan.log",
    benchmark:
        LAYOUT.logs / "scenario-{key}/plan.tsv"
    priority: 1
    resources:
        mem_mb=planning_mb,
        runtime=an_hour,
    params:
        step=step,
    message:
        "Planning the sires of a scenario"
    shell:
        "{params.step} {log:q} {threads} plan_sires {wildcards.key}"


rule compile_kernels:
    output:
        LAYOUT.compiled("{kernel}"),
    log:
        LAYOUT.logs / "compile_kernels/{kernel}.log",
    benchmark:
        LAYOUT.logs / "compile_kernels/{kernel}.tsv"
    priority: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        step=step,
    message:
        "Compiling the model, if this is its first use"
    shell:
        "{params.step} {log:q} {threads} compile_kernels {wildcards.kernel}"


rule simulate:
    input:
        simulation_kernel,
        population,
        LAYOUT.farms,
        LAYOUT.plan("{key}"),
    output:
        LAYOUT.batch("{key}", "{farms}"),
    log:
        LAYOUT.logs / "scenario-{key}/farms-{farms}.log",
    benchmark:
        LAYOUT.logs / "scenario-{key}/farms-{farms}.tsv"
    resources:
        mem_mb=lambda wildcards, attempt: batching.simulate_mb(LAYOUT, wildcards.farms, attempt),
        runtime=lambda wildcards, attempt: batching.simulate_minutes(
            LAYOUT, wildcards.key, wildcards.farms, attempt
        ),
    params:
        step=step,
    message:
        "Simulating farms {wildcards.farms} in a scenario"
    shell:
        "{params.step} {log:q} {threads} simulate {wildcards.key} {wildcards.farms}"


rule aggregate:
    input:
        all_batches,
        [LAYOUT.plan(key) for key in LAYOUT.scenarios.values()],
        LAYOUT.population_tables,
        LAYOUT.farms,
        LAYOUT.checksums,
        mating_lists,
    output:
        temp(directory(LAYOUT.staged("run"))),
    log:
        LAYOUT.logs / "aggregate.log",
    benchmark:
        LAYOUT.logs / "aggregate.tsv"
    threads: 2
    resources:
        mem_mb=whole_mb,
        runtime=an_hour,
    params:
        step=step,
    message:
        "Writing the tables"
    shell:
        "{params.step} {log:q} {threads} aggregate"
