"""A NumPy record whose fields are declared as a class's are, so that each can have its comment."""

from typing import Any, ClassVar

import numpy as np


class Record:
    """A subclass's annotations are the fields of its `dtype`."""

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        cls.dtype = np.dtype(list(cls.__annotations__.items()), align=True)

    @classmethod
    def array(cls, rows: list[dict[str, Any]]) -> np.ndarray:
        """Fields that a row leaves out are 0."""
        return np.array([tuple(row.get(name, 0) for name in cls.__annotations__) for row in rows], cls.dtype)

    @classmethod
    def columns(cls, **fields: Any) -> np.ndarray:
        """The same from an array, or one value, for each field."""
        records = np.zeros(np.broadcast(*fields.values()).shape, cls.dtype)
        for name, values in fields.items():
            records[name] = values
        return records
