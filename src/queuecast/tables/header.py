"""Finding a table's header under its titles, and giving its columns distinct names."""

import re
from collections.abc import Sequence

_VALUE = re.compile(r"[-+−.,]?\d[\d\s.,:/'+\-TZ]*([eE][-+]?\d+|\s?[AaPp][Mm])?")
_SEARCHED_ROWS = 60


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, a date or a time, and so not like a column's name."""
    return len(cell) < 60 and _VALUE.fullmatch(cell) is not None


def find_header(rows: Sequence[Sequence[str]]) -> tuple[int, list[str]]:
    """How many of these first rows precede the data, and the header's cells (none if there is no header).

    The header is the widest row of names. Among equals it is the first that data follow.
    """
    filled = [[cell.strip() for cell in row if cell.strip()] for row in rows]
    used = [i for i, cells in enumerate(filled) if cells][:_SEARCHED_ROWS]
    if not used:
        return len(rows), []
    values = {i: sum(map(is_value, filled[i])) for i in used}
    typical = sorted(len(filled[i]) for i in used)[len(used) // 2]
    best: tuple[int, bool, int] | None = None
    for i, following in zip(used, [*used[1:], None], strict=True):
        earlier_data = sum(1 for j in used if j < i and values[j] and len(filled[j]) >= typical)
        under_notes = earlier_data <= 8 and typical > 1 and i > 0 and not filled[i - 1]
        if values[i] or 2 * len(filled[i]) <= typical or (earlier_data and not under_notes):
            continue
        rank = (len(set(filled[i])), following is not None and values[following] > 0, -i)
        if typical > 1 and best is not None and rank[0] == best[0] and _units(filled[i]):
            continue
        best = rank if best is None else max(best, rank)
    if best is not None:
        return 1 - best[2], list(rows[-best[2]])
    first = next(i for i in used if 2 * len(filled[i]) > typical)
    later = [values[i] for i in used if i > first]
    if later and values[first] < min(later) and 2 * values[first] < len(filled[first]):
        return first + 1, list(rows[first])
    return first, []


def _units(cells: Sequence[str]) -> bool:
    return all(cell[0] in "([" for cell in cells)


def column_names(header: Sequence[object], width: int) -> list[str]:
    """`width` distinct names: "column 3" for a missing one, "time (2)" for a repeated one."""
    names: dict[str, None] = {}
    for i in range(width):
        written = " ".join(str(header[i]).replace("\ufeff", "").split()) if i < len(header) else ""
        name = base = written or f"column {i + 1}"
        copies = 1
        while name in names:
            copies += 1
            name = f"{base} ({copies})"
        names[name] = None
    return list(names)


def name_key(name: str) -> str:
    """A name without case, spaces or punctuation: "Arrival Time" and "arrival_time" agree."""
    return re.sub(r"[\W_]+", "", name.casefold())
