"""Reads each stored format into a few numbers, so that two versions can be compared on the same files."""

import json
from importlib import import_module

import numpy as np
from interface import run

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
    try:
        find_models = import_module("queuecast.engines.neural.models").find_models
    except ModuleNotFoundError:  # while a release up to 0.2.0 is recorded
        find_models = import_module("queuecast.neural.models").find_models
    service, models = "gamma(mean=1, scv=2)", folder / RUN / "models"
    queues = {
        "mg1": qc.Queue("exponential(mean=2)", service),
        "ggc": qc.Queue("erlang(mean=1, k=2)", service, 2),
        "station": qc.Queue("erlang(mean=1, k=2)", service, 2, patience="gamma(mean=3, scv=0.5)"),
    }
    found = {}
    for system in sorted(path.name for path in models.iterdir()):
        (model,) = find_models(system, models)
        found[f"{system} card"] = [model.card["parameters"], model.card["test"]["test"]["sae"]]
        if system == "transient":
            schedule = qc.Schedule([(10, "exponential(mean=2)")], service, initial=2)
            pmf = qc.forecast(schedule, step=5, method="neural", models=models).pmf[-1]
        else:
            pmf = qc.solve(queues[system], "neural", models=models).pmf
        found[system] = pmf[:5].tolist()
    return found


def network_models(folder):
    """By simulation, whose draws may differ between versions."""
    found = {}
    for name in ("examples/clinic.yaml", "desk.yaml", "learned.yaml"):
        answer = json.loads(run(f"solve '{folder / name}' --customers 2000000 --seed 1 --json"))
        for station, figures in answer["stations"].items():
            found[f"{name} {station}"] = [figures[key] for key in ("servers", "utilisation", "mean_wait")]
    return found


def service_models(folder):
    found = {}
    for name in SERVICE_MODELS:
        model = qc.ServiceModel.load(folder / "service-models" / name)
        found[name] = model.sample(folder / "tickets.csv", seed=1).values[:20].tolist()
        found[f"{name} arrivals"] = model.sample_arrivals(5, seed=1).tolist()
    return found


def run_records(folder):
    return {
        f"{record.experiment} {record.name}": [
            *record.metrics.values(),
            *np.ravel(record.curves.get("validation_sae", [])).tolist(),
        ]
        for pattern in ("runs/*/*.json", "search/*.json")
        for path in (folder / RUN).glob(pattern)
        for record in read_runs(path)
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
    "network models": network_models,
    "service models": service_models,
    "run records": run_records,
    "comparisons": comparisons,
}
