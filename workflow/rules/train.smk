"""Training. Checkpoints and journals are no outputs, so that they outlive a crash.

A training that needs more than `max_job_hours` is a chain of jobs: `train_part` for all but the last.
"""

TRAINER = ("study/training.py", "study/network.py", "study/models.py", "study/optimisers.py")


def model_minutes(wildcards):
    model = model_of(wildcards)
    search = SYSTEMS[wildcards.system].search if model.searched else None
    return 0 if model.reuse else allowances.work_minutes(model, search)


def data_of(split):
    return lambda w: [] if model_of(w).reuse else f"{OUT}/data/{w.system}/{split}"


def reused_weights(wildcards):
    """The hash of the shipped model that `reuse` copies."""
    shipped = f"neural/shipped/{wildcards.system}/{wildcards.model}.onnx"
    return code_hash(shipped) if model_of(wildcards).reuse and (PACKAGE / shipped).exists() else None


def earlier_part(folder, minutes):
    """The marker of the job before this one. `folder` is a pattern of the wildcards."""

    def marker(wildcards):
        number = int(wildcards.get("part") or job_count(minutes(wildcards))) - 1
        return [f"{folder.format(**wildcards)}/{number}"] if number > 0 else []

    return marker


def share_after(minutes):
    """The share of the training that is done when this job ends."""
    return lambda w: int(w.part) / job_count(minutes(w)) if w.get("part") else 1.0


def training_resources(minutes):
    return {
        **resources(
            lambda w: 1500 + SYSTEMS[w.system].splits["train"].size / 500,
            lambda w: allowances.START_MINUTES + minutes(w) / job_count(minutes(w)),
        ),
        "gpu": int(CONFIG.device == "gpu"),
    }


rule train:
    """Train one model with Lightning, and export it."""
    input:
        train=data_of("train"),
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
        seed=CONFIG.seed,
        device=CONFIG.device,
        reused=reused_weights,
        until=share_after(model_minutes),
        card=lambda w, output: f"{OUT}/trained/{w.system}/{w.model}.json",
        journal=lambda w, output: f"{OUT}/journals/{w.system}/{w.model}.json",
        code=stage_code("train", *TRAINER),
    log:
        f"{OUT}/logs/train/{{system}}-{{model}}.log",
    benchmark:
        f"{OUT}/benchmarks/train/{{system}}-{{model}}.tsv"
    conda:
        ENVIRONMENT
    threads: lambda wildcards: allowances.threads(model_of(wildcards), CONFIG.device)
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
