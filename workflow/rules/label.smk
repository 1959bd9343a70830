rule label:
    """Find the true distributions of one shard, exactly, by simulation or by a teacher."""
    input:
        rules.sample.output[0],
        teacher=teacher_of,
    output:
        f"{OUT}/labels/{{system}}/{{split}}/{{shard}}.npz",
    params:
        effort=lambda wildcards: split_of(wildcards).effort,
        labeller=CONFIG.labeller,
        seed=CONFIG.seed,
        shipped=shipped_teacher,
        code=stage_code("label"),
    log:
        f"{OUT}/logs/label/{{system}}-{{split}}-{{shard}}.log",
    benchmark:
        f"{OUT}/benchmarks/label/{{system}}-{{split}}-{{shard}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    priority: data_priority
    resources:
        **resources(lambda w: 800 + len(rows_of(w)) / 20, label_minutes),
    script:
        "../scripts/label.py"
