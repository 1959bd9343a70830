"""Sample queues, label them, train networks, and set the results beside the papers'.

    snakemake --cores all                         the quick scale
    snakemake --cores all --config scale=NAME     smoke, quick, release or paper
"""

from snakemake.utils import min_version

min_version("9.27")


configfile: f"{workflow.basedir}/config.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/sample.smk"
include: "workflow/rules/label.smk"
include: "workflow/rules/preprocess.smk"
include: "workflow/rules/train.smk"
include: "workflow/rules/search.smk"
include: "workflow/rules/evaluate.smk"


for study in STUDIES:
    if CONFIG.study(study) is not None:

        include: f"workflow/rules/{study}.smk"


include: "workflow/rules/report.smk"
include: "workflow/rules/scripts.smk"


rule all:
    default_target: True
    localrule: True
    input:
        f"{OUT}/report.html",
        f"{OUT}/tracked.json",
