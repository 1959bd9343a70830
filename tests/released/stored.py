"""Reads each stored format into a few numbers, so that two versions can be compared on the same files."""

import json

import numpy as np

import queuecast as qc
from queuecast.study.data import open_data, read_labels, read_sample
from queuecast.study.outputs import read_comparison
from queuecast.study.runs import read_runs

RUN = "study/results/stored"
SERVICE_MODELS = ("resample", "ns-gamma", "mixture", "ras")


def _sums(folder, pattern, read):
    return {
        f"{path.relative_to(folder).as_posix()} {name}": [
            np.size(array),
            float(np.nansum(array, dtype=float)),
        ]
        for path in sorted((folder / RUN).glob(pattern))
        for name, array in read(path).items()
        if np.asarray(array).dtype.kind in "biuf"
    }


def queueing_models(folder):
    from queuecast.engines.neural.models import find_models

    found = {}
    for system in ("mg1", "ggc", "transient"):
        (model,) = find_models(system, folder / RUN / "models")
        found[f"{system} card"] = [model.card["parameters"], model.card["test"]["test"]["sae"]]
    options = {"method": "neural", "models": folder / RUN / "models"}
    queues = {
        "mg1": qc.Queue("exponential(mean=2)", "gamma(mean=1, scv=2)"),
        "ggc": qc.Queue("erlang(mean=1, k=2)", "gamma(mean=1, scv=2)", 2),
    }
    found |= {name: qc.solve(queue, **options).pmf[:5].tolist() for name, queue in queues.items()}
    schedule = qc.Schedule([(10, "exponential(mean=2)")], "gamma(mean=1, scv=2)", initial=2)
    return found | {"transient": qc.forecast(schedule, step=5, **options).pmf[-1][:5].tolist()}


def service_models(folder):
    found = {}
    for name in SERVICE_MODELS:
        model = qc.ServiceModel.load(folder / "service-models" / name)
        found[name] = model.sample(folder / "tickets.csv", seed=1).values[:20].tolist()
        found[f"{name} arrivals"] = model.sample_arrivals(5, seed=1).tolist()
    return found


def run_records(folder):
    return {
        f"{run.experiment} {run.name}": [
            *run.metrics.values(),
            *np.ravel(run.curves["validation_sae"]).tolist(),
        ]
        for pattern in ("runs/*/*.json", "search/*.json")
        for path in (folder / RUN).glob(pattern)
        for run in read_runs(path)
    }


def comparisons(folder):
    return {
        f"{section.name} {json.dumps([row[key] for key in ('figure', 'paper', 'ours')])}": []
        for section in (folder / RUN / "report").iterdir()
        for row in read_comparison(section)["rows"]
    }


READERS = {
    "samples": lambda folder: _sums(folder, "samples/*/*/*.npz", read_sample),
    "labels": lambda folder: _sums(folder, "labels/*/*/*.npz", read_labels),
    "training data": lambda folder: _sums(folder, "data/*/*", open_data),
    "queueing models": queueing_models,
    "service models": service_models,
    "run records": run_records,
    "comparisons": comparisons,
}
