SECTIONS.append("checks")


rule checks:
    """Check the fast kernel against SimPy and QBD, and show what the samplers cover."""
    output:
        directory(f"{OUT}/report/checks"),
    params:
        settings=CONFIG.study("checks").model_dump(),
        seed=CONFIG.seed,
    log:
        f"{OUT}/logs/checks.log",
    benchmark:
        f"{OUT}/benchmarks/checks.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **resources(1500, 10 + CONFIG.study("checks").simpy_customers / 1e5 + CONFIG.study("checks").laws / 1000),
    script:
        "../scripts/checks.py"
