if CONFIG.datasets.volumes:
    SECTIONS.append("volumes")


rule volumes:
    """Forecast each day of a real history's last months from the days before, beside the four-week mean."""
    input:
        CONFIG.datasets.volumes or [],
    output:
        directory(f"{OUT}/report/volumes"),
    params:
        settings=CONFIG.study("volumes").model_dump(),
    log:
        f"{OUT}/logs/volumes.log",
    benchmark:
        f"{OUT}/benchmarks/volumes.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **resources(1000, 5 + 2 * CONFIG.study("volumes").months),
    script:
        "../scripts/volumes.py"
