SECTIONS.append("transient_applications")


rule transient_applications:
    """The transient paper's comparison with diffusion, its capacity search and its estimated inputs."""
    input:
        models_of("transient"),
    output:
        directory(f"{OUT}/report/transient_applications"),
    params:
        settings=CONFIG.study("transient").model_dump(),
        models=models_folder,
        seed=CONFIG.seed,
    log:
        f"{OUT}/logs/transient_applications.log",
    benchmark:
        f"{OUT}/benchmarks/transient_applications.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **resources(1500, 10 + (CONFIG.study("transient").trials + 20) * CONFIG.study("transient").replications / 5e6),
    script:
        "../scripts/transient_applications.py"
