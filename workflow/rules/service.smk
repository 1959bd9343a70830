from queuecast.study.service.settings import REAL

SECTIONS.append("service")
SERVICE = CONFIG.study("service")
SERVICE_LOGS = {name: path for name in REAL if (path := getattr(CONFIG.datasets, name))}
SERVICE_DATA = [*SERVICE.synthetic, *SERVICE_LOGS]
RUN_RECORDS.extend(f"{OUT}/service/{name}/runs.json" for name in SERVICE_DATA)


rule service_models:
    """Train and score every service-time model on one data set, for all seeds."""
    input:
        lambda wildcards: SERVICE_LOGS.get(wildcards.data, []),
    output:
        results=f"{OUT}/service/{{data}}/results.json",
        runs=f"{OUT}/service/{{data}}/runs.json",
    params:
        settings=SERVICE.model_dump(exclude={"synthetic"}),
        seed=CONFIG.seed,
        journals=lambda w, output: f"{OUT}/journals/service",
    wildcard_constraints:
        data="|".join(SERVICE_DATA),
    log:
        f"{OUT}/logs/service/{{data}}.log",
    benchmark:
        f"{OUT}/benchmarks/service_models/{{data}}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **resources(
            2000 + SERVICE.rows * SERVICE.draws / 60_000,
            10 + SERVICE.seeds * (4 * SERVICE.effort + SERVICE.rows * SERVICE.draws / 3e6),
        ),
    script:
        "../scripts/service_models.py"


rule service_report:
    """Write the tables and figures of the service-time models."""
    input:
        expand(rules.service_models.output.results, data=SERVICE_DATA),
    output:
        directory(f"{OUT}/report/service"),
    log:
        f"{OUT}/logs/service/report.log",
    conda:
        ENVIRONMENT
    localrule: True
    script:
        "../scripts/service_report.py"
