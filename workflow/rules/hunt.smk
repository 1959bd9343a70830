SECTIONS.append("hunt")
HUNT = CONFIG.study("hunt")
HUNTED = [card for system in SYSTEMS if system != "transient" for card in models_of(system)]


rule hunt:
    """Hold `auto` against the truth on unfamiliar laws, with this run's models or else the shipped ones."""
    input:
        HUNTED,
    output:
        directory(f"{OUT}/report/hunt"),
    params:
        settings=HUNT.model_dump(),
        seed=CONFIG.seed,
        models=models_folder if HUNTED else None,
        shipped=None if HUNTED else code_hash(*shipped_files()),
    log:
        f"{OUT}/logs/hunt.log",
    benchmark:
        f"{OUT}/benchmarks/hunt.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **resources(2000, 5 + HUNT.queues * (0.5 + HUNT.customers / 1e8)),
    script:
        "../scripts/hunt.py"
