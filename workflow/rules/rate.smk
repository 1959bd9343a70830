SECTIONS.append("rate")
RATE = CONFIG.study("rate")


rule rate_experiments:
    """Fit arrival rates to the waits of the true model, and of a queue with a hidden second server."""
    output:
        f"{OUT}/rate/experiments.json",
    params:
        settings=RATE.model_dump(),
        seed=CONFIG.seed,
    log:
        f"{OUT}/logs/rate/experiments.log",
    benchmark:
        f"{OUT}/benchmarks/rate_experiments/all.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **resources(
            600 + RATE.long_run / 5000,
            5 + (RATE.runs + RATE.mismatch_runs) * RATE.draws / 2000 + RATE.data_sets / 100,
        ),
    script:
        "../scripts/rate_experiments.py"


rule rate_report:
    """Write the tables and figures of the arrival-rate experiments."""
    input:
        rules.rate_experiments.output[0],
    output:
        directory(f"{OUT}/report/rate"),
    log:
        f"{OUT}/logs/rate/report.log",
    conda:
        ENVIRONMENT
    localrule: True
    script:
        "../scripts/rate_report.py"
