"""Numbers written with either decimal mark, with or without thousands separators."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

TEXT = pd.StringDtype("pyarrow", na_value=np.nan)  # what "str" means from pandas 3 on
_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_COMMA_GROUPS = r"^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$"
_POINT_GROUPS = r"^[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$"
_SPACE_GROUPS = "^[+-]?\\d{1,3}([ '’\u00a0\u202f\u2009]\\d{3})+([.,]\\d*)?$"
EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 or 1.234


def text_cells(cells: pd.Series) -> pd.Series:
    """The cells as text, with "" where they are missing."""
    return cells.astype(TEXT).fillna("")


def as_text(cells: pd.Series) -> pa.Array:
    """The cells as one Arrow array of strings, with "" where they are missing."""
    text = pa.array(cells.astype(TEXT), from_pandas=True)
    if isinstance(text, pa.ChunkedArray):
        text = text.combine_chunks()
    return text.cast(pa.large_string()).fill_null("")


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(text, pattern).to_numpy(zero_copy_only=False)


def decimal_mark(text: pa.Array) -> str | None:
    """The decimal mark that these cells prove, if they prove one: "1,5" does, and "1,500" does not."""
    text = text.filter(~matches(text, EITHER))
    commas = matches(text, r"^[+-]?\d*,\d+([eE][+-]?\d+)?$|^[+-]?[\d. ]+,\d+$")
    points = matches(text, r"^[+-]?\d*\.\d+([eE][+-]?\d+)?$|^[+-]?[\d, ]+\.\d+$")
    commas = commas | matches(text, r"^[+-]?[1-9]\d{0,2}(\.\d{3}){2,}$")
    points = points | matches(text, r"^[+-]?[1-9]\d{0,2}(,\d{3}){2,}$")
    if commas.sum() == points.sum():
        return None
    return "," if commas.sum() > points.sum() else "."


def parse_numbers(cells: pd.Series, decimal: str = ".") -> np.ndarray:
    """Floats, NaN where a cell is not a finite number. `decimal` settles what the column leaves open."""
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
    else:
        values = _from_text(as_text(cells), decimal)
    values[np.isinf(values)] = np.nan
    return values


def _from_text(text: pa.Array, decimal: str) -> np.ndarray:
    if decimal == ".":
        try:
            return _floats(text, pc.not_equal(text, ""))
        except pa.ArrowInvalid:
            pass
    if matches(text, "[０-９]").any():  # full-width digits
        text = pc.utf8_normalize(text, "NFKC")
    text = pc.replace_substring_regex(text, "^[−–]", "-")
    text = pc.if_else(matches(text, _SPACE_GROUPS), pc.replace_substring_regex(text, r"[^\d.,+-]", ""), text)
    comma = (decimal_mark(text[:100_000]) or decimal) == ","
    either = matches(text, EITHER)
    for pattern, mark, groups in ((_COMMA_GROUPS, ",", not comma), (_POINT_GROUPS, ".", comma)):
        grouped = matches(text, pattern) & (~either | groups)
        if grouped.any():
            text = pc.if_else(grouped, pc.replace_substring(text, mark, ""), text)
    text = pc.replace_substring(text, ",", ".")
    return _floats(text, matches(text, _PLAIN))


def _floats(text: pa.Array, readable: object) -> np.ndarray:
    kept = pc.if_else(readable, text, pa.scalar(None, text.type))
    return np.array(kept.cast(pa.float64()).to_numpy(zero_copy_only=False))
