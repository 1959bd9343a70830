"""Users' arithmetic, such as a cost in terms of `servers` and `rate`.

The text is parsed into a tree of numbers, known names and a few operations. It is never run as Python.
"""

import ast
import re
from collections.abc import Callable, Collection, Mapping
from functools import reduce

import numpy as np

from queuecast.errors import QueuecastError

MAX_LENGTH = 300
Values = Mapping[str, np.ndarray]
_Node = Callable[[Values], np.ndarray]

_BINARY: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_SIGNS: dict[type, np.ufunc] = {ast.UAdd: np.positive, ast.USub: np.negative}
_OF_ONE: dict[str, np.ufunc] = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt, "ceil": np.ceil}
_OF_MANY: dict[str, np.ufunc] = {"min": np.minimum, "max": np.maximum}


class Formula:
    """Numbers, `names`, + - * / ^, brackets, and exp, log, sqrt, ceil, min and max, over arrays."""

    def __init__(self, text: str, names: Collection[str]) -> None:
        if not isinstance(text, str) or len(text) > MAX_LENGTH:
            raise QueuecastError(f"a formula is text of at most {MAX_LENGTH} characters")
        self.text, self._names = " ".join(text.split()), names
        source = self.text.lower().replace("^", "**").replace("×", "*").replace("−", "-")
        if not re.fullmatch(r"[\w\s.,+\-*/()]+", source, re.ASCII):
            raise self._refusal("it is empty, or has a character that is not arithmetic")
        if re.search(r"\d,\d\d\d\b", source):
            raise self._refusal("write numbers without thousands separators, and a space after other commas")
        try:
            self._root = self._build(ast.parse(source, mode="eval").body)
        except (SyntaxError, RecursionError, MemoryError):
            raise self._refusal("check its brackets, and write * for every product") from None

    def __call__(self, values: Values) -> np.ndarray:
        """NaN or infinite where the arithmetic is undefined."""
        with np.errstate(all="ignore"):
            return self._root(values)

    def _build(self, node: ast.expr) -> _Node:
        match node:
            case ast.Constant(value=int() | float() as number):
                return lambda values: np.array(float(number))
            case ast.Name(id=name) if name in self._names:
                return lambda values: values[name]
            case ast.BinOp(left, operator, right) if type(operator) in _BINARY:
                return self._fold(_BINARY[type(operator)], [left, right])
            case ast.UnaryOp(sign, operand) if type(sign) in _SIGNS:
                return self._apply(_SIGNS[type(sign)], operand)
            case ast.Call(ast.Name(id=name), [operand], []) if name in _OF_ONE:
                return self._apply(_OF_ONE[name], operand)
            case ast.Call(ast.Name(id=name), [_, _, *_] as operands, []) if name in _OF_MANY:
                return self._fold(_OF_MANY[name], operands)
        raise self._refusal(f"{ast.unparse(node)!r} is not understood")

    def _apply(self, function: np.ufunc, operand: ast.expr) -> _Node:
        inner = self._build(operand)
        return lambda values: function(inner(values))

    def _fold(self, function: np.ufunc, operands: list[ast.expr]) -> _Node:
        parts = [self._build(operand) for operand in operands]
        return lambda values: reduce(function, [part(values) for part in parts])

    def _refusal(self, reason: str) -> QueuecastError:
        return QueuecastError(
            f"cannot read the formula {self.text!r}: {reason}. It may use numbers, + - * / ^, "
            f"{', '.join([*_OF_ONE, *_OF_MANY])} and the names {', '.join(self._names)}"
        )


class Limit:
    """Two formulas joined by <= or >=. A strict sign means the same."""

    def __init__(self, text: str, names: Collection[str]) -> None:
        parts = re.split(r"(<=?|>=?|≤|≥)", text) if isinstance(text, str) else []
        if len(parts) != 3:
            raise QueuecastError(f"a limit has one <= or >=, as in 'servers * rate <= 2', unlike {text!r}")
        sides = [Formula(parts[0], names), Formula(parts[2], names)]
        self._small, self._large = sides if parts[1][0] in "<≤" else sides[::-1]

    def excess(self, values: Values) -> np.ndarray:
        """At most 0 where the limit holds, allowing for rounding."""
        small, large = self._small(values), self._large(values)
        with np.errstate(invalid="ignore"):
            return small - large - 1e-12 * np.abs(large)
