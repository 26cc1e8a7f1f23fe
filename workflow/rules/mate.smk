# With `mating_list`: a scenario's bulls → each farm's quotas → batches of farms' lists → matings/.


rule plan_matings:
    input:
        population,
        LAYOUT.farms,
        LAYOUT.plan(LAYOUT.scenarios[LAYOUT.mating_scenario]),
    output:
        directory(LAYOUT.mating_plan),
    log:
        LAYOUT.logs / "plan_matings.log",
    benchmark:
        LAYOUT.logs / "plan_matings.tsv"
    priority: 1  # it finds the faults in the lists' input, which should not wait for the simulation
    resources:
        mem_mb=farms_mb,
        runtime=an_hour,
    params:
        step=step,
    message:
        "Sharing the bulls among the farms"
    shell:
        "{params.step} {log:q} {threads} plan_matings"


rule list_matings:
    input:
        population,
        LAYOUT.farms,
        LAYOUT.mating_plan,
    output:
        directory(LAYOUT.mating_batch("{farms}")),
    log:
        LAYOUT.mating_logs / "farms-{farms}.log",
    benchmark:
        LAYOUT.mating_logs / "farms-{farms}.tsv"
    resources:
        mem_mb=lambda wildcards, attempt: batching.mating_mb(LAYOUT, wildcards.farms, attempt),
        runtime=lambda wildcards, attempt: batching.mating_minutes(LAYOUT, wildcards.farms, attempt),
    params:
        step=step,
    message:
        "Making the mating lists of farms {wildcards.farms}"
    shell:
        "{params.step} {log:q} {threads} list_matings {wildcards.farms}"


rule join_matings:
    input:
        all_mating_batches,
        population,
        LAYOUT.mating_plan,
    output:
        directory(LAYOUT.matings),
    log:
        LAYOUT.logs / "join_matings.log",
    benchmark:
        LAYOUT.logs / "join_matings.tsv"
    resources:
        mem_mb=whole_mb,
        runtime=an_hour,
    params:
        step=step,
    message:
        "Writing the mating lists"
    shell:
        "{params.step} {log:q} {threads} join_matings"
