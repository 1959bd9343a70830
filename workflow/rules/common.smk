"""The checked configuration, the paths and the helpers that all rules share."""

import math
import os
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

from queuecast.errors import QueuecastError
from queuecast.study import allowances
from queuecast.study.conda import pinned_environment
from queuecast.study.registry import STUDIES, system_type
from queuecast.study.settings import load_config
from queuecast.study.sources import code_hash, script_hash, shipped_files
from queuecast.study.tracking.follower import Follower
from queuecast.study.tracking.store import DATABASE, relink, tracking_uri

try:
    CONFIG = load_config(config)
    if workflow.is_main_process:
        relink(Path(CONFIG.results, DATABASE))
except QueuecastError as error:
    raise WorkflowError(str(error)) from None

SCALE = CONFIG.scale
SYSTEMS = CONFIG.systems
OUT = f"{CONFIG.results}/{SCALE}"
JOB_MINUTES = 60 * CONFIG.max_job_hours
ENVIRONMENT = f"{workflow.basedir}/envs/environment.yaml"
if DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method:
    ENVIRONMENT = pinned_environment(f"{workflow.basedir}/envs")
SECTIONS = list(SYSTEMS)  # the folders under report/; each study adds its own
RUN_RECORDS = []  # the files for MLflow; each stage that trains adds its own
# glibc would hand each batch's memory back to the system, which costs a training a seventh of its time.
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))


wildcard_constraints:
    system="|".join(SYSTEMS) or "none",
    split="[a-z0-9_-]+",
    model="[a-z0-9_-]+",
    shard=r"\d+",
    part=r"\d+",
    trial=r"\d+",
    wave=r"\d+",


def resources(megabytes, minutes):
    """Memory and time for a job, each a number or a function of the wildcards.

    A retry doubles them, but the time never passes `max_job_hours`.
    """

    def growing(need, most=math.inf):
        def amount(wildcards, attempt):
            first = need(wildcards) if callable(need) else need
            return max(min(round(first * 2 ** (attempt - 1)), most), 1)

        return amount

    return {"mem_mb": growing(megabytes), "runtime": growing(minutes, int(JOB_MINUTES))}


def stage_code(stage, *shared):
    """The hash of the code that a stage runs for the wildcard's system type, which its script finds by name."""
    return lambda wildcards: code_hash(*system_type(wildcards.system).sources[stage], *shared)


def domain_of(wildcards):
    return system_type(wildcards.system).Domain(**SYSTEMS[wildcards.system].domain).model_dump()


def split_of(wildcards):
    return SYSTEMS[wildcards.system].splits[wildcards.split]


def rows_of(wildcards):
    return split_of(wildcards).rows(int(wildcards.shard))


def model_of(wildcards):
    return SYSTEMS[wildcards.system].all_models()[wildcards.model]


def shards_of(stage, system, split):
    """The files of a split in `samples` or `labels`."""
    return [f"{OUT}/{stage}/{system}/{split}/{shard}.npz" for shard in SYSTEMS[system].splits[split].shards]


def test_shards_of(stage):
    return lambda wildcards: [
        path
        for split in SYSTEMS[wildcards.system].test_splits
        for path in shards_of(stage, wildcards.system, split)
    ]


def first_models(system):
    """The names of a system type's models, without their repeats from further seeds."""
    return [name for name, model in SYSTEMS[system].all_models().items() if not model.repeat]


def models_of(system):
    """The cards of a system type's models that may answer users."""
    if system not in SYSTEMS:
        raise WorkflowError(f"a study needs the system {system}: turn both on, or set both to null")
    models = SYSTEMS[system].all_models()
    return [f"{OUT}/models/{system}/{name}.json" for name in models if models[name].ship]


def models_folder(wildcards, input):
    """What `models=` takes, for a rule whose input is `models_of` some system type."""
    return os.path.dirname(os.path.dirname(input[0]))


def job_count(minutes):
    return allowances.job_count(minutes, JOB_MINUTES) or 1


def label_minutes(wildcards):
    """A generous allowance: a unit of effort is some 50 customers, and SimPy is 1,000 times slower."""
    seconds = 0.01 + split_of(wildcards).effort * (5e-3 if CONFIG.labeller == "simpy" else 5e-6)
    return 5 + len(rows_of(wildcards)) * seconds / 60


def model_minutes(wildcards):
    model = model_of(wildcards)
    search = SYSTEMS[wildcards.system].search if model.searched else None
    return 0 if model.reuse else allowances.work_minutes(model, search)


def data_of(split):
    return lambda w: [] if model_of(w).reuse else f"{OUT}/data/{w.system}/{split}"


def shipped_weights(wildcards):
    """The hash of the shipped model that `reuse` copies or `resume_shipped` begins from."""
    if model_of(wildcards).reuse or model_of(wildcards).resume_shipped:
        return code_hash(*shipped_files(f"{wildcards.system}/{wildcards.model}"))


def teacher_of(wildcards):
    name = split_of(wildcards).teacher
    return [f"{OUT}/trained/{wildcards.system}/{name}.{suffix}" for suffix in ("json", "onnx") if name]


def shipped_teacher(wildcards):
    """The hash of the shipped models, if `simulated_rows` has one of them label this shard."""
    simulated = domain_of(wildcards).get("simulated_rows")
    if wildcards.split == "train" and simulated is not None and rows_of(wildcards).start >= simulated:
        return code_hash(*shipped_files(f"{wildcards.system}/*"))


def data_priority(wildcards):
    """System types finish in the order of the configuration, and before the studies."""
    return 2 * (len(SYSTEMS) - list(SYSTEMS).index(wildcards.system))


def model_priority(wildcards):
    """A model that answers goes before more data of its type, and one for the tables after every type."""
    model = model_of(wildcards)
    return data_priority(wildcards) + 1 if model.ship else 0 if model.repeat else 1


def earlier_part(folder, minutes):
    """The marker of the job before this one. `folder` is a pattern of the wildcards."""

    def marker(wildcards):
        number = int(wildcards.get("part") or job_count(minutes(wildcards))) - 1
        return [f"{folder.format(**wildcards)}/{number}"] if number > 0 else []

    return marker


def share_after(minutes):
    """The share of the training that is done when this job ends."""
    return lambda w: int(w.part) / job_count(minutes(w)) if w.get("part") else 1.0


def training_resources(minutes):
    return {
        **resources(
            lambda w: 1500 + max(split.size for split in SYSTEMS[w.system].splits.values()) / 500,
            lambda w: allowances.START_MINUTES + minutes(w) / job_count(minutes(w)),
        ),
        "gpu": int(CONFIG.device == "gpu"),
    }


def search_of(wildcards):
    return SYSTEMS[wildcards.system].search


def search_settings(wildcards):
    """Without the number of trials, so that raising it keeps the trials that are done."""
    return search_of(wildcards).model_dump() | {"trials": 1}


def trial_minutes(wildcards):
    return allowances.work_minutes(search_of(wildcards), search_of(wildcards))


def first_trials(wildcards, count):
    return [f"{OUT}/trials/{wildcards.system}/{number}.json" for number in range(count)]
