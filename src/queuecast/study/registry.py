"""The system types and the studies that the workflow knows."""

from importlib import import_module

from queuecast.study.system_type import SystemType

SYSTEM_TYPES = {
    "mg1": "stationary.systems:MG1",
    "ggc": "stationary.systems:GGc",
    "unequal": "stationary.systems:Unequal",
    "station": "station.system:Station",
    "transient": "transient.system:Transient",
}
# Each has study/NAME/settings.py with a class `Settings`, and rules of its own.
STUDIES = (
    "checks",
    "hunt",
    "cost_example",
    "case_study",
    "transient",
    "call_centre",
    "rate",
    "service",
    "networks",
    "volumes",
)


def system_type(name: str) -> SystemType:
    module, attribute = SYSTEM_TYPES[name].split(":")
    return getattr(import_module(f"queuecast.study.{module}"), attribute)()
