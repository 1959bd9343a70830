"""How the event simulator's steps are compiled, so that each can be a small function of the whole simulation.

numba passes a tuple of arrays by copying every array's description, which would take most of a step's time.
`by_reference` passes one pointer instead. Through it a one-dimensional array is a bare pointer to its items,
which has no length and no negative indices.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

_intrinsic: Any = intrinsic  # whose callers leave out the first argument
Function = TypeVar("Function", bound=Callable[..., Any])


def _compiled(function: Any, inlined: bool) -> Any:
    """Steps never allocate, so they need not count references, and Python never calls them."""
    options: dict[str, Any] = {
        "_nrt": False,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "forceinline": inlined,
    }
    compiled: Any = numba.njit(error_model="numpy", **options)(function)
    # numba would compile a step again for every constant that is passed to it.
    typed = compiled.get_call_template
    compiled.get_call_template = lambda given, named: typed(tuple(map(types.unliteral, given)), named)
    return compiled


def step(function: Function) -> Function:
    return _compiled(function, inlined=False)


def inlined_step(function: Function) -> Function:
    """For the steps of a plain visit, whose calls would otherwise take half of the time."""
    return _compiled(function, inlined=True)


@_intrinsic
def choose(_context: Any, _condition: Any, one: Any, _other: Any) -> Any:
    """`one if condition else other`, for a condition that the processor could not predict as a branch."""

    def select(_: Any, builder: Any, __: Any, given: Any) -> Any:
        chosen = builder.select(*given)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return one(types.boolean, one, one), select


class _Reference(types.Type):
    """A pointer to a named tuple."""

    def __init__(self, fields: Any) -> None:
        self.fields = fields
        super().__init__(f"Reference({fields.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.fields


class _Records(types.Type):
    """A pointer to the first of several records."""

    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Records({record})")


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.fields).get_value_type().as_pointer())


@register_model(_Records)
class _RecordsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, records: _Records) -> None:
        super().__init__(manager, records, manager.lookup(records.record).get_value_type())


@_intrinsic
def by_reference(_context: Any, fields: Any) -> Any:
    """The result is valid until the calling function returns."""
    return _Reference(fields)(fields), lambda _, builder, __, given: cgutils.alloca_once_value(
        builder, *given
    )


def _seen_as(field: Any) -> Any:
    if not isinstance(field, types.Array) or field.ndim > 1:
        return field
    return _Records(field.dtype) if isinstance(field.dtype, types.Record) else types.CPointer(field.dtype)


@templates.infer_getattr
class _FieldTypes(templates.AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        return _seen_as(reference.fields[reference.fields.fields.index(name)])


@lower_getattr_generic(_Reference)
def _load_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    place = reference.fields.fields.index(name)
    field, path = reference.fields[place], [0, place]
    if _seen_as(field) != field:
        path.append(context.data_model_manager[field].get_field_position("data"))
    return builder.load(cgutils.gep_inbounds(builder, pointer, *path))


@type_callable(operator.getitem)
def _record_type(_context: Any) -> Any:
    return lambda records, index: records.record if isinstance(records, _Records) else None


@lower_builtin(operator.getitem, _Records, types.Integer)
def _record_at(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
    return builder.gep(given[0], [given[1]], inbounds=True)
