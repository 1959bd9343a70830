SECTIONS.append("cost_example")
COST_EXAMPLE = CONFIG.study("cost_example")


rule cost_example:
    """Find the cheapest servers and service rate with the trained networks, and check it by simulation."""
    input:
        models_of("ggc"),
    output:
        directory(f"{OUT}/report/cost_example"),
    params:
        settings=COST_EXAMPLE.model_dump(),
        models=models_folder,
        seed=CONFIG.seed,
    log:
        f"{OUT}/logs/cost_example.log",
    benchmark:
        f"{OUT}/benchmarks/cost_example.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **resources(800, 5 + COST_EXAMPLE.steps / 50),
    script:
        "../scripts/cost_example.py"
