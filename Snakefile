# `./run snakemake --cores 2` builds reports/index.html and all that it leads to.


configfile: f"{workflow.basedir}/config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/models.smk"
include: "workflow/rules/comparison.smk"
include: "workflow/rules/simulations.smk"
include: "workflow/rules/replication.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        REPORTS / "index.html",
