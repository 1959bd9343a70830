TRAINER = ("study/training.py", "study/network.py", "study/models.py", "study/optimisers.py")
RUN_RECORDS += [f"{OUT}/search/{system}.json" for system in SYSTEMS if SYSTEMS[system].search]


rule search:
    """Search for training settings with Optuna, on validation data."""
    input:
        train=f"{OUT}/data/{{system}}/train",
        validation=f"{OUT}/data/{{system}}/validation",
    output:
        f"{OUT}/search/{{system}}.json",
    params:
        search=lambda wildcards: SYSTEMS[wildcards.system].search.model_dump(),
        domain=domain_of,
        seed=CONFIG.seed,
        device=CONFIG.device,
        code=stage_code("train", *TRAINER, "study/search.py"),
    log:
        f"{OUT}/logs/search/{{system}}.log",
    benchmark:
        f"{OUT}/benchmarks/search/{{system}}.tsv"
    conda:
        ENVIRONMENT
    threads: lambda wildcards: training_threads(SYSTEMS[wildcards.system].search)
    resources:
        **resources(2000, lambda w: SYSTEMS[w.system].search.trials * training_minutes(SYSTEMS[w.system].search)),
        gpu=gpus,
    script:
        "../scripts/search.py"


rule train:
    """Train one model with Lightning. Its checkpoints are no output, so that they outlive a crash."""
    input:
        train=lambda w: [] if model_of(w).reuse else f"{OUT}/data/{w.system}/train",
        validation=lambda w: [] if model_of(w).reuse else f"{OUT}/data/{w.system}/validation",
        trials=lambda w: [f"{OUT}/search/{w.system}.json"] if model_of(w).searched else [],
        parent=lambda w: [f"{OUT}/trained/{w.system}/{name}.json" for name in [model_of(w).start_from] if name],
    output:
        card=f"{OUT}/trained/{{system}}/{{model}}.json",
        onnx=f"{OUT}/trained/{{system}}/{{model}}.onnx",
    params:
        settings=lambda wildcards: model_of(wildcards).model_dump(),
        domain=domain_of,
        seed=CONFIG.seed,
        device=CONFIG.device,
        checkpoints=lambda w, output: output.card.removesuffix(".json") + ".checkpoints",
        code=stage_code("train", *TRAINER),
    log:
        f"{OUT}/logs/train/{{system}}-{{model}}.log",
    benchmark:
        f"{OUT}/benchmarks/train/{{system}}-{{model}}.tsv"
    conda:
        ENVIRONMENT
    threads: lambda wildcards: training_threads(model_of(wildcards))
    resources:
        **resources(
            lambda w: 1500 + SYSTEMS[w.system].splits["train"].size / 500,
            lambda w: training_minutes(model_of(w)),
        ),
        gpu=gpus,
    script:
        "../scripts/train.py"
