"""Training. Checkpoints and journals are no outputs, so that they outlive a crash.

A training that needs more than `max_job_hours` is a chain of jobs: `train_part` for all but the last.
"""


rule train:
    """Train one model with Lightning, and export it."""
    input:
        train=lambda w: data_of("taught" if model_of(w).taught else "train")(w),
        validation=data_of("validation"),
        trials=lambda w: [f"{OUT}/search/{w.system}.json"] if model_of(w).searched else [],
        parent=lambda w: [f"{OUT}/trained/{w.system}/{name}.json" for name in [model_of(w).start_from] if name],
        earlier=earlier_part(f"{OUT}/parts/{{system}}/{{model}}", model_minutes),
    output:
        card=f"{OUT}/trained/{{system}}/{{model}}.json",
        onnx=f"{OUT}/trained/{{system}}/{{model}}.onnx",
    params:
        settings=lambda wildcards: model_of(wildcards).model_dump(),
        domain=domain_of,
        seed=lambda wildcards: CONFIG.seed + model_of(wildcards).repeat,
        device=CONFIG.device,
        shipped=shipped_weights,
        until=share_after(model_minutes),
        card=lambda w, output: f"{OUT}/trained/{w.system}/{w.model}.json",
        journal=lambda w, output: f"{OUT}/journals/{w.system}/{w.model}.json",
        code=stage_code("train", "study/models.py"),
    log:
        f"{OUT}/logs/train/{{system}}-{{model}}.log",
    benchmark:
        f"{OUT}/benchmarks/train/{{system}}-{{model}}.tsv"
    conda:
        ENVIRONMENT
    threads: lambda wildcards: allowances.threads(model_of(wildcards), CONFIG.device)
    priority: model_priority
    resources:
        **training_resources(model_minutes),
    script:
        "../scripts/train.py"


use rule train as train_part with:
    output:
        temp(touch(f"{OUT}/parts/{{system}}/{{model}}/{{part}}")),
    log:
        f"{OUT}/logs/train/{{system}}-{{model}}.{{part}}.log",
    benchmark:
        f"{OUT}/benchmarks/train/{{system}}-{{model}}.{{part}}.tsv"
