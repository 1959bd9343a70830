SECTIONS.append("networks")
NETWORKS = CONFIG.study("networks")


rule networks:
    """Hold the event simulator and QNA against the truth, and test the models that logs give."""
    input:
        **CONFIG.datasets.model_dump(
            include={"production", "loans_earlier", "loans_later"},
            exclude_none=True,
        ),
    output:
        directory(f"{OUT}/report/networks"),
    params:
        settings=NETWORKS.model_dump(),
        seed=CONFIG.seed,
    log:
        f"{OUT}/logs/networks.log",
    benchmark:
        f"{OUT}/benchmarks/networks.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **resources(1500, 10 + NETWORKS.networks + NETWORKS.logs * (0.2 + NETWORKS.cases / 5e4)),
    script:
        "../scripts/networks.py"
