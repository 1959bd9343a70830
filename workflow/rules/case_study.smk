SECTIONS.append("case_study")
CASE_STUDY = CONFIG.study("case_study")


rule case_study_cases:
    """Answer from samples of one size: by an EM fit and QBD, from five moments and from the whole sample."""
    input:
        models_of("mg1"),
        models_of("ggc") if "ggc" in SYSTEMS else [],  # these answer outside the domain of those
    output:
        f"{OUT}/case_study/{{size}}.parquet",
    wildcard_constraints:
        size=r"\d+",
    params:
        laws=CASE_STUDY.laws,
        phases=CASE_STUDY.phases,
        seed=CONFIG.seed,
        models=models_folder,
    log:
        f"{OUT}/logs/case_study/{{size}}.log",
    benchmark:
        f"{OUT}/benchmarks/case_study_cases/{{size}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **resources(
            lambda w: 800 + int(w.size) / 2000,
            lambda w: 5 + CASE_STUDY.laws * (CASE_STUDY.phases / 400 + int(w.size) / 5e6),
        ),
    script:
        "../scripts/case_study_cases.py"


rule case_study_report:
    """Write the case study's tables and figure."""
    input:
        expand(rules.case_study_cases.output[0], size=sorted(set(CASE_STUDY.sample_sizes))),
    output:
        directory(f"{OUT}/report/case_study"),
    log:
        f"{OUT}/logs/case_study/report.log",
    conda:
        ENVIRONMENT
    localrule: True
    script:
        "../scripts/case_study_report.py"
