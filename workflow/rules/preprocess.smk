rule preprocess:
    """Turn a split's laws into moments and features, and its labels into targets."""
    input:
        samples=lambda w: shards_of("samples", w.system, w.split),
        labels=lambda w: shards_of("labels", w.system, w.split),
    output:
        directory(f"{OUT}/data/{{system}}/{{split}}"),
    params:
        domain=domain_of,
        code=stage_code("preprocess"),
    log:
        f"{OUT}/logs/preprocess/{{system}}-{{split}}.log",
    benchmark:
        f"{OUT}/benchmarks/preprocess/{{system}}-{{split}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    priority: data_priority
    resources:
        **resources(lambda w: 800 + split_of(w).shard_size / 10, lambda w: 5 + split_of(w).size / 10000),
    script:
        "../scripts/preprocess.py"
