"""The typed form of `config.yaml`: with `model_settings`, the one place that says what a key means."""

from collections.abc import Mapping
from difflib import get_close_matches
from importlib import import_module
from typing import Any, Literal, Self

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt, ValidationError, model_validator

from queuecast.errors import QueuecastError
from queuecast.study.model_settings import ModelSettings, Name, Search, Sweep
from queuecast.study.registry import STUDIES, SYSTEM_TYPES, system_type
from queuecast.study.strict import Strict
from queuecast.study.system_type import TRAINING_SPLITS


class Split(Strict):
    """A data set of `size` systems, made in shards. `effort` is how long each simulated label runs.

    The split `taught` has a `teacher`: a model of the system type, which labels all that is in its domain.
    """

    size: PositiveInt
    shard_size: PositiveInt
    effort: PositiveFloat
    teacher: Name | None = None

    @property
    def shards(self) -> range:
        return range(-(-self.size // self.shard_size))

    def rows(self, shard: int) -> range:
        return range(shard * self.shard_size, min((shard + 1) * self.shard_size, self.size))


class SystemSettings(Strict):
    """`domain` is checked by the system type. Each split but train, taught and validation is a test set."""

    domain: dict[str, Any] = {}
    splits: dict[Name, Split]
    models: dict[Name, ModelSettings | None]
    sweep: Sweep | None = None
    search: Search | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not {"train", "validation", "test"} <= set(self.splits):
            raise ValueError("splits needs train, validation and test")
        if not self.all_models():
            raise ValueError("name at least one model")
        if self.search is None and any(model.searched for model in self.all_models().values()):
            raise ValueError("a model is `searched`, but there is no `search`")
        if self.search is not None and self.search.start_from is not None:
            raise ValueError("a search cannot `start_from` a model")
        for name, model in self.all_models().items():
            if model.reuse + model.resume_shipped + (model.start_from is not None) > 1:
                raise ValueError(f"{name} can have only one of `reuse`, `resume_shipped` and `start_from`")
            if model.start_from is not None:
                parent = self.all_models().get(model.start_from)
                sizes = [(m.width, m.depth, m.searched) for m in (model, parent) if m is not None]
                if len(sizes) < 2 or sizes[0] != sizes[1] or model.start_from == name:
                    raise ValueError(f"{name} must `start_from` another model of its own width and depth")
        return self

    @model_validator(mode="after")
    def _well_taught(self) -> Self:
        models = self.all_models()
        if any((name == "taught") != (split.teacher is not None) for name, split in self.splits.items()):
            raise ValueError("the split `taught` needs a `teacher`, and no other split can have one")
        if self.search is not None and self.search.taught:
            raise ValueError("a search cannot be `taught`")
        if "taught" in self.splits:
            teacher = models.get(self.splits["taught"].teacher or "")
            if teacher is None or teacher.moments or teacher.taught or teacher.architecture != "ours":
                raise ValueError("the `teacher` must be one of our whole-law models that is not `taught`")
        elif any(model.taught for model in models.values()):
            raise ValueError("a model is `taught`, but there is no split `taught`")
        return self

    def all_models(self) -> dict[str, ModelSettings]:
        models = {name: model for name, model in self.models.items() if model is not None}
        if self.sweep is not None:
            shared = self.sweep.model_dump(exclude={"moments", "ship"})
            for count in self.sweep.moments:
                models[f"sweep-{count}"] = ModelSettings(
                    moments=count, ship=count in self.sweep.ship, **shared
                )
        for name, model in list(models.items()):
            for repeat in range(1, model.seeds):
                changes = {"repeat": repeat, "seeds": 1, "ship": False, "reuse": False}
                models[f"{name}-repeat-{repeat}"] = model.model_copy(update=changes)
        return models

    def without_shipped_weights(self) -> Self:
        """The same, with each model that would come from a shipped one trained from nothing instead."""
        anew = {"reuse": False, "resume_shipped": False}
        models = {name: model and model.model_copy(update=anew) for name, model in self.models.items()}
        return self.model_copy(update={"models": models})

    @property
    def test_splits(self) -> list[str]:
        return [name for name in self.splits if name not in (*TRAINING_SPLITS, "validation")]


class Scale(Strict):
    """A system or a study that is null or absent is not run."""

    systems: dict[str, SystemSettings | None] = {}
    studies: dict[str, dict[str, Any] | None] = {}


class Datasets(Strict):
    taxi: str | None = None
    issues: str | None = None
    questions: str | None = None
    call_centre: str | None = None
    emergency: str | None = None
    production: str | None = None
    volumes: str | None = None
    loans_earlier: str | None = None
    loans_later: str | None = None


class Config(Strict):
    scale: Name
    seed: NonNegativeInt
    results: str = "results"
    labeller: Literal["numba", "simpy"] = "numba"
    device: Literal["cpu", "gpu"] = "cpu"
    max_job_hours: PositiveFloat = 24
    datasets: Datasets = Datasets()
    scales: dict[Name, Scale]

    @property
    def systems(self) -> dict[str, SystemSettings]:
        """The system types of the chosen scale. Shipped models serve only for the range that they have."""
        return {
            name: found if _has_shipped_range(name, found.domain) else found.without_shipped_weights()
            for name, found in self.scales[self.scale].systems.items()
            if found is not None
        }

    def study(self, name: str) -> Any:
        """The `Settings` of a study at the chosen scale, or None if it is not run."""
        found = self.scales[self.scale].studies.get(name)
        return None if found is None else _study_settings(name).model_validate(found)


def load_config(raw: Mapping[str, Any]) -> Config:
    """Check every scale of a configuration. An error names the key at fault."""
    config = _validated(Config, raw, "")
    _check_known("scale", [config.scale], list(config.scales))
    for scale, parts in config.scales.items():
        _check_known(f"scales.{scale}.systems", list(parts.systems), list(SYSTEM_TYPES))
        _check_known(f"scales.{scale}.studies", list(parts.studies), list(STUDIES))
        for name, system in parts.systems.items():
            if system is not None:
                where, kind = f"scales.{scale}.systems.{name}.", system_type(name)
                _validated(kind.Domain, system.domain, f"{where}domain.")
                known = ["train", *["taught"] * kind.teachable, "validation", *kind.test_splits]
                _check_known(f"{where}splits", list(system.splits), known)
        for name, study in parts.studies.items():
            if study is not None:
                _validated(_study_settings(name), study, f"scales.{scale}.studies.{name}.")
    return config


def _has_shipped_range(system: str, domain: Mapping[str, Any]) -> bool:
    kind = system_type(system)
    changed = kind.Domain(**domain).model_dump(exclude_defaults=True)
    return changed.keys() <= set(kind.sampling_keys)


def _study_settings(name: str) -> type[Strict]:
    return import_module(f"queuecast.study.{name}.settings").Settings


def _validated(settings: type[Strict], raw: Mapping[str, Any], where: str) -> Any:
    try:
        return settings.model_validate(raw)
    except ValidationError as error:
        faults = [
            f"{where}{'.'.join(map(str, fault['loc']))}: "
            + ("unknown key" if fault["type"] == "extra_forbidden" else fault["msg"])
            for fault in error.errors()
        ]
        raise QueuecastError("invalid configuration: " + "; ".join(faults)) from None


def _check_known(where: str, names: list[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            guess = "".join(f" Did you mean {match}?" for match in get_close_matches(name, known, 1))
            raise QueuecastError(
                f"invalid configuration: {where}: {name} is none of {', '.join(known)}.{guess}"
            )
