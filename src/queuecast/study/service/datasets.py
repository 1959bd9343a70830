"""The three public logs of the study: which columns each has, and how it is cleaned."""

import math
from dataclasses import dataclass

from queuecast.files import PathLike
from queuecast.service_times.jobs import Jobs
from queuecast.service_times.reading import read_jobs


@dataclass(frozen=True)
class RealLog:
    arrival: str
    end: str
    covariates: tuple[str, ...]
    longest: float = math.inf  # seconds; longer rows are faults of recording


LOGS = {
    "taxi": RealLog(
        "lpep_pickup_datetime", "lpep_dropoff_datetime", ("PULocationID", "DOLocationID"), 3 * 3600
    ),
    "issues": RealLog("createdAt", "closedAt", ("repo", "authorAssociation")),
    "questions": RealLog("asked_at", "accepted_answer_at", ("title_length",)),
}


def real_jobs(name: str, path: PathLike) -> Jobs:
    log = LOGS[name]
    jobs = read_jobs(path, log.arrival, log.end, log.covariates).jobs
    return jobs[~(jobs.duration > log.longest)]
