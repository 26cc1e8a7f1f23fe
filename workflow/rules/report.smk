# The tables → the page, workbook and figures; then all of them → outdir, together.


rule page:
    input:
        LAYOUT.staged("run"),
    output:
        temp(directory(LAYOUT.staged("page"))),
    log:
        LAYOUT.logs / "page.log",
    benchmark:
        LAYOUT.logs / "page.tsv"
    resources:
        mem_mb=whole_mb,
        runtime=an_hour,
    message:
        "Writing the report"
    shell:
        "{STEP} {log:q} {threads} page"


rule workbook:
    input:
        LAYOUT.staged("run"),
    output:
        temp(directory(LAYOUT.staged("workbook"))),
    log:
        LAYOUT.logs / "workbook.log",
    benchmark:
        LAYOUT.logs / "workbook.tsv"
    resources:
        mem_mb=whole_mb,
        runtime=an_hour,
    message:
        "Writing the workbook"
    shell:
        "{STEP} {log:q} {threads} workbook"


rule figures:
    input:
        LAYOUT.staged("run"),
    output:
        temp(directory(LAYOUT.staged("figures"))),
    log:
        LAYOUT.logs / "figures.log",
    benchmark:
        LAYOUT.logs / "figures.tsv"
    resources:
        mem_mb=whole_mb,
        runtime=an_hour,
    message:
        "Drawing the figures"
    shell:
        "{STEP} {log:q} {threads} figures"


rule archive:
    input:
        LAYOUT.staged("run"),
        rules.page.output,
        rules.workbook.output,
        rules.figures.output,
    output:
        temp(LAYOUT.staged("archived")),
    log:
        LAYOUT.logs / "archive.log",
    benchmark:
        LAYOUT.logs / "archive.tsv"
    localrule: True
    resources:
        mem_mb=1000,
        runtime=an_hour,
    message:
        "Archiving the run"
    shell:
        "{STEP} {log:q} {threads} archive"


rule publish:
    input:
        rules.archive.input,
        rules.archive.output if LAYOUT.config["history"] else [],
    output:
        report(update(LAYOUT.outdir / "report.html"), category="Results"),
        report(LAYOUT.outdir / "report.xlsx", category="Results"),
        report(directory(LAYOUT.outdir / "figures"), patterns=["{figure}.svg"], category="Figures"),
        [LAYOUT.outdir / "tables" / name for name in TABLES],
        [LAYOUT.outdir / "checks" / name for name in CHECKS],
        LAYOUT.outdir / "summary.json",
        LAYOUT.outdir / "run.json",
        LAYOUT.published,
    log:
        LAYOUT.logs / "publish.log",
    benchmark:
        LAYOUT.logs / "publish.tsv"
    localrule: True
    resources:
        mem_mb=500,
        runtime=an_hour,
    message:
        "Putting the results in place"
    shell:
        "{STEP} {log:q} {threads} publish"
