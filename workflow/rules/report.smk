FOLLOWER = Follower(OUT, tracking_uri(CONFIG.results))


onstart:
    FOLLOWER.start()


onsuccess:
    FOLLOWER.stop()


onerror:
    FOLLOWER.stop()


rule track:
    """Complete the runs in MLflow, with their tables and figures. The store itself is no output."""
    input:
        records=RUN_RECORDS,
        reports=expand(f"{OUT}/report/{{section}}", section=SECTIONS),
    output:
        f"{OUT}/tracked.json",
    params:
        scale=SCALE,
        uri=lambda wildcards: tracking_uri(CONFIG.results),
    log:
        f"{OUT}/logs/track.log",
    conda:
        ENVIRONMENT
    localrule: True
    script:
        "../scripts/track.py"


rule page:
    """Set each paper's figures beside ours on one HTML page."""
    input:
        expand(f"{OUT}/report/{{section}}", section=SECTIONS),
    output:
        f"{OUT}/report.html",
    params:
        scale=SCALE,
    log:
        f"{OUT}/logs/page.log",
    conda:
        ENVIRONMENT
    localrule: True
    script:
        "../scripts/page.py"
