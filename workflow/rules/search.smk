"""The search for training settings: waves of trials, each trial a job or a chain of jobs as in train.smk."""

RUN_RECORDS += [f"{OUT}/search/{system}.json" for system in SYSTEMS if SYSTEMS[system].search]


rule propose:
    """Have Optuna pick the settings of one wave of trials, from the results of all earlier waves."""
    input:
        lambda w: first_trials(w, int(w.wave) * search_of(w).parallel),
    output:
        f"{OUT}/trials/{{system}}/wave-{{wave}}.json",
    params:
        search=search_settings,
        seed=CONFIG.seed,
    log:
        f"{OUT}/logs/search/{{system}}-wave-{{wave}}.log",
    conda:
        ENVIRONMENT
    localrule: True
    script:
        "../scripts/propose.py"


rule trial:
    """Train with one trial's settings, and measure the error on validation data."""
    input:
        train=f"{OUT}/data/{{system}}/train",
        validation=f"{OUT}/data/{{system}}/validation",
        wave=lambda w: f"{OUT}/trials/{w.system}/wave-{int(w.trial) // search_of(w).parallel}.json",
        earlier=earlier_part(f"{OUT}/parts/{{system}}.trials/{{trial}}", trial_minutes),
    output:
        f"{OUT}/trials/{{system}}/{{trial}}.json",
    params:
        search=search_settings,
        domain=domain_of,
        seed=CONFIG.seed,
        device=CONFIG.device,
        until=share_after(trial_minutes),
        checkpoints=lambda w, output: f"{OUT}/trials/{w.system}/{w.trial}.checkpoints",
        journal=lambda w, output: f"{OUT}/journals/{w.system}-search/trial-{w.trial}.json",
        code=stage_code("train", "study/models.py"),
    log:
        f"{OUT}/logs/search/{{system}}-{{trial}}.log",
    benchmark:
        f"{OUT}/benchmarks/search/{{system}}-{{trial}}.tsv"
    conda:
        ENVIRONMENT
    threads: lambda wildcards: allowances.threads(search_of(wildcards), CONFIG.device)
    resources:
        **training_resources(trial_minutes),
    script:
        "../scripts/trial.py"


use rule trial as trial_part with:
    output:
        temp(touch(f"{OUT}/parts/{{system}}.trials/{{trial}}/{{part}}")),
    log:
        f"{OUT}/logs/search/{{system}}-{{trial}}.{{part}}.log",
    benchmark:
        f"{OUT}/benchmarks/search/{{system}}-{{trial}}.{{part}}.tsv"


rule search:
    """Rank the trials."""
    input:
        lambda w: first_trials(w, search_of(w).trials),
    output:
        record=f"{OUT}/search/{{system}}.json",
        table=f"{OUT}/search/{{system}}.csv",
    params:
        search=search_settings,
        journal=lambda w, output: f"{OUT}/journals/{w.system}-search/search.json",
    log:
        f"{OUT}/logs/search/{{system}}.log",
    conda:
        ENVIRONMENT
    localrule: True
    script:
        "../scripts/search.py"
