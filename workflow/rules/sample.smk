rule sample:
    """Draw one shard of systems."""
    output:
        f"{OUT}/samples/{{system}}/{{split}}/{{shard}}.npz",
    params:
        rows=lambda wildcards: [rows_of(wildcards).start, rows_of(wildcards).stop],
        domain=domain_of,
        seed=CONFIG.seed,
        code=stage_code("sample"),
    log:
        f"{OUT}/logs/sample/{{system}}-{{split}}-{{shard}}.log",
    benchmark:
        f"{OUT}/benchmarks/sample/{{system}}-{{split}}-{{shard}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    priority: data_priority
    resources:
        **resources(lambda w: 500 + len(rows_of(w)) / 20, lambda w: 5 + len(rows_of(w)) / 5000),
    script:
        "../scripts/sample.py"
