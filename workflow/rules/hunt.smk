from queuecast.study.hunt.settings import shipped_cards

SECTIONS.append("hunt")
HUNT = CONFIG.study("hunt")


rule hunt:
    """Hold `auto`, with the shipped models, against the truth on laws unlike the training ones."""
    output:
        directory(f"{OUT}/report/hunt"),
    params:
        settings=HUNT.model_dump(),
        seed=CONFIG.seed,
        code=code_hash("study/hunt", "solving", "engines/exact", "engines/simulation", "engines/neural", "results", "distributions"),
        models=code_hash(*shipped_cards()),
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
