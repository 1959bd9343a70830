RUN_RECORDS += [
    f"{OUT}/runs/{system}/{model}.json" for system in SYSTEMS for model in SYSTEMS[system].all_models()
]


rule evaluate:
    """Score one model on every test set, and write the errors on its card."""
    input:
        card=rules.train.output.card,
        onnx=rules.train.output.onnx,
        samples=test_shards_of("samples"),
        labels=test_shards_of("labels"),
    output:
        scores=f"{OUT}/scores/{{system}}/{{model}}.parquet",
        card=f"{OUT}/models/{{system}}/{{model}}.json",
        onnx=f"{OUT}/models/{{system}}/{{model}}.onnx",
        record=f"{OUT}/runs/{{system}}/{{model}}.json",
    params:
        sizes=lambda w: {name: SYSTEMS[w.system].splits[name].size for name in SYSTEMS[w.system].test_splits},
        journal=lambda w, output: f"{OUT}/journals/{w.system}/{w.model}.json",
        code=stage_code("evaluate"),
    log:
        f"{OUT}/logs/evaluate/{{system}}-{{model}}.log",
    benchmark:
        f"{OUT}/benchmarks/evaluate/{{system}}-{{model}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    priority: model_priority
    resources:
        **resources(1500, lambda w: 5 + SYSTEMS[w.system].splits["test"].size / 2000),
    script:
        "../scripts/evaluate.py"


rule figures:
    """Write a system type's tables and figures."""
    input:
        cards=lambda w: [f"{OUT}/models/{w.system}/{name}.json" for name in first_models(w.system)],
        scores=lambda w: [f"{OUT}/scores/{w.system}/{name}.parquet" for name in first_models(w.system)],
    output:
        directory(f"{OUT}/report/{{system}}"),
    params:
        code=stage_code("report"),
    log:
        f"{OUT}/logs/figures/{{system}}.log",
    conda:
        ENVIRONMENT
    localrule: True
    script:
        "../scripts/figures.py"


REPEATED = [
    f"{system}/{name}"
    for system in SYSTEMS
    for name, model in SYSTEMS[system].all_models().items()
    if model.seeds > 1 or model.repeat
]
SECTIONS += ["seeds"] if REPEATED else []


rule seeds:
    """Table the test errors of the models that are trained from several seeds."""
    input:
        expand(f"{OUT}/models/{{model}}.json", model=REPEATED),
    output:
        directory(f"{OUT}/report/seeds"),
    log:
        f"{OUT}/logs/seeds.log",
    conda:
        ENVIRONMENT
    localrule: True
    script:
        "../scripts/seeds.py"
