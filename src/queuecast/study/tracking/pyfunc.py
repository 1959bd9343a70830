"""Neural models in MLflow's own format, which `mlflow.pyfunc.load_model` opens where queuecast is installed.

A model of ours takes a table of queues or schedules. Any other takes the tensor that its ONNX file takes.
"""

import json
import shutil
import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mlflow.pyfunc
import numpy as np
import pandas as pd
from mlflow.models import Model as Description
from mlflow.models import ModelSignature
from mlflow.types import ColSpec, DataType, ParamSchema, ParamSpec, Schema, TensorSpec
from mlflow.types.schema import Array

import queuecast as qc
from queuecast.engines.neural.models import Model

_QUEUE_COLUMNS = {
    "mg1": {"arrival": "string", "service": "string"},
    "ggc": {"arrival": "string", "service": "string", "servers": "long"},
    "unequal": {"arrival": "string", "service": "string", "service_2": "string"},
    "station": {"arrival": "string", "service": "string", "servers": "long"},
}
_LIMITS = {"patience": "string", "capacity": "double"}  # a station's optional columns
_FIGURES = ("mean", "mean_wait", "p_wait", "error", "p_abandon", "p_block")


def save_model(card: Path, folder: str, run_id: str, model_id: str) -> None:
    """Write an MLflow model into `folder`, with NAME.onnx and its card at the top."""
    model = Model(card)
    # queuecast itself is left out: it is on no package index, where the name could be anyone's.
    libraries = [f"{name}=={version(name)}" for name in ("numpy", "onnxruntime", "pandas", "scipy")]
    warnings.filterwarnings("ignore", ".*An input example was not provided")
    mlflow.pyfunc.save_model(
        folder,
        loader_module=__name__,
        mlflow_model=Description(run_id=run_id, model_id=model_id),
        signature=_interface(model).signature(model),
        pip_requirements=libraries,
    )
    for file in (card, model.path):
        shutil.copy(file, folder)


def _load_pyfunc(folder: str) -> Any:
    """MLflow calls this by its name."""
    model = Model(next(Path(folder).glob("*.onnx")).with_suffix(".json"))
    return _interface(model)(model)


def _interface(model: Model) -> type["_Queues | _Schedules | _Tensors"]:
    if model.card["architecture"] == "ours" and model.card["system"] in _QUEUE_COLUMNS:
        return _Queues
    return (
        _Schedules
        if (model.card["architecture"], model.card["system"]) == ("ours", "transient")
        else _Tensors
    )


class _Alone:
    """Holds a folder of models in which this one is the only one, and answers even if it is not shipped."""

    def __init__(self, model: Model) -> None:
        self._folder = tempfile.TemporaryDirectory()
        copy = Path(self._folder.name, model.card["system"], model.path.name)
        copy.parent.mkdir()
        shutil.copy(model.path, copy)
        card = json.loads(model.path.with_suffix(".json").read_text("utf-8"))
        copy.with_suffix(".json").write_text(json.dumps(card | {"answers": True}), "utf-8")


class _Queues(_Alone):
    @staticmethod
    def signature(model: Model) -> ModelSignature:
        inputs = [ColSpec(kind, name) for name, kind in _QUEUE_COLUMNS[model.card["system"]].items()]
        if model.card["system"] == "station":
            inputs += [ColSpec(kind, name, required=False) for name, kind in _LIMITS.items()]
        outputs = [*(ColSpec("double", name) for name in _FIGURES), ColSpec(Array(DataType.double), "pmf")]
        return ModelSignature(Schema([*inputs]), Schema([*outputs, ColSpec("string", "warnings")]))

    def predict(self, table: pd.DataFrame) -> pd.DataFrame:
        queues = [self._queue(row) for row in table.to_dict("records")]
        answers = [
            {name: getattr(result, name) for name in _FIGURES}
            | {"pmf": result.pmf.tolist(), "warnings": " ".join(result.warnings)}
            for result in qc.solve_many(queues, "neural", models=self._folder.name)
        ]
        return pd.DataFrame(answers, table.index)

    @staticmethod
    def _queue(row: dict[str, Any]) -> Any:
        if "service_2" in row:
            return qc.Queue(row["arrival"], [row["service"], row["service_2"]])
        limits = {name: row[name] for name in _LIMITS if pd.notna(row.get(name))}
        return qc.Queue(row["arrival"], row["service"], row.get("servers"), **limits)


class _Schedules(_Alone):
    @staticmethod
    def signature(model: Model) -> ModelSignature:
        periods = [ColSpec(Array(DataType.double), "durations"), ColSpec(Array(DataType.string), "arrivals")]
        inputs = [
            *periods,
            ColSpec("string", "service"),
            ColSpec("long", "servers"),
            ColSpec("long", "initial"),
        ]
        paths = [ColSpec(Array(DataType.double), name) for name in ("times", "mean", "p_queue")]
        outputs = [*paths, ColSpec("double", "error"), ColSpec("string", "warnings")]
        return ModelSignature(
            Schema([*inputs]), Schema([*outputs]), ParamSchema([ParamSpec("step", "double", 0.0)])
        )

    def predict(self, table: pd.DataFrame, params: dict[str, float] | None = None) -> pd.DataFrame:
        """A `step` of 0 leaves the choice to `forecast`."""
        schedules = [self._schedule(row) for row in table.itertuples()]
        step = (params or {}).get("step") or None
        answers = [
            {name: getattr(path, name).tolist() for name in ("times", "mean", "p_queue")}
            | {"error": path.error, "warnings": " ".join(path.warnings)}
            for path in qc.forecast_many(schedules, step, "neural", models=self._folder.name)
        ]
        return pd.DataFrame(answers, table.index)

    @staticmethod
    def _schedule(row: Any) -> Any:
        if len(row.durations) != len(row.arrivals):
            raise qc.QueuecastError(f"row {row.Index} needs as many arrivals as durations")
        laws = [None if law == "none" else law for law in row.arrivals]
        return qc.Schedule(list(zip(row.durations, laws, strict=True)), row.service, row.servers, row.initial)


class _Tensors:
    def __init__(self, model: Model) -> None:
        self._model = model

    @staticmethod
    def signature(model: Model) -> ModelSignature:
        import onnx

        def schema(tensors: Any) -> Schema:
            shapes = {
                each.name: [axis.dim_value or -1 for axis in each.type.tensor_type.shape.dim]
                for each in tensors
            }
            return Schema([TensorSpec(np.dtype(np.float32), shape, name) for name, shape in shapes.items()])

        graph = onnx.load(model.path).graph
        return ModelSignature(schema(graph.input), schema(graph.output))

    def predict(self, tensors: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return self._model.run(**tensors)
