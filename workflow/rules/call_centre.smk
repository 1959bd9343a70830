SECTIONS.append("call_centre")
CALL_CENTRE = CONFIG.study("call_centre")
REAL_LINES = CONFIG.datasets.call_centre or CONFIG.datasets.emergency


rule call_centre_coverage:
    """Analyse logs simulated from known systems, and keep each interval beside the truth."""
    output:
        f"{OUT}/call_centre/coverage.parquet",
    params:
        trials=CALL_CENTRE.trials,
        seed=CONFIG.seed,
    log:
        f"{OUT}/logs/call_centre/coverage.log",
    benchmark:
        f"{OUT}/benchmarks/call_centre_coverage.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **resources(1000, 5 + CALL_CENTRE.trials / 20),
    script:
        "../scripts/call_centre_coverage.py"


rule call_centre_second_week:
    """Predict a real call centre's second week from its first, beside Erlang A and Erlang C."""
    input:
        CONFIG.datasets.call_centre or [],
    output:
        f"{OUT}/call_centre/second_week.parquet",
    params:
        customers=CALL_CENTRE.customers,
        seed=CONFIG.seed,
    log:
        f"{OUT}/logs/call_centre/second_week.log",
    benchmark:
        f"{OUT}/benchmarks/call_centre_second_week.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **resources(1000, 5 + CALL_CENTRE.customers / 1e7),
    script:
        "../scripts/call_centre_second_week.py"


rule call_centre_later_periods:
    """Predict the later part of each real line's log from the earlier, beside the calendar's means."""
    input:
        call_centre=CONFIG.datasets.call_centre or [],
        emergency=CONFIG.datasets.emergency or [],
    output:
        multiext(f"{OUT}/call_centre/later_periods", ".csv", ".md"),
    params:
        seed=CONFIG.seed,
    log:
        f"{OUT}/logs/call_centre/later_periods.log",
    benchmark:
        f"{OUT}/benchmarks/call_centre_later_periods.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **resources(1000, 10),
    script:
        "../scripts/call_centre_later_periods.py"


rule call_centre_report:
    """Write the coverage table and the errors on those real logs that are given."""
    input:
        trials=rules.call_centre_coverage.output[0],
        hours=rules.call_centre_second_week.output if CONFIG.datasets.call_centre else [],
        tables=rules.call_centre_later_periods.output if REAL_LINES else [],
    output:
        directory(f"{OUT}/report/call_centre"),
    log:
        f"{OUT}/logs/call_centre/report.log",
    conda:
        ENVIRONMENT
    localrule: True
    script:
        "../scripts/call_centre_report.py"
