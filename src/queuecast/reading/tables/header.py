"""Finding a table's header under its titles, and giving its columns distinct names."""

import re
from collections.abc import Sequence

_VALUE = re.compile(r"[-+−.,]?\d[\d\s.,:/'+\-TZ]*([eE][-+]?\d+|\s?[AaPp][Mm])?")
_NOT_A_NAME = re.compile(
    r"\w+ ?\((?:[^()]*=|\s*[\d.]).*\)|n/?a|nan|null|none|[-+]?inf|#\w.*[!?a]|[-?]+", re.I
)
_SEARCHED_ROWS = 60


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, a time, a law or a missing value, and so not like a name."""
    return len(cell) < 200 and bool(_VALUE.fullmatch(cell) or _NOT_A_NAME.fullmatch(cell))


def find_header(rows: Sequence[Sequence[str]]) -> tuple[int, list[str]]:
    """How many of these first rows precede the data, and the header's cells (none if there is no header).

    The header is the widest row of names. Among equals it is the first that data follow most closely.
    """
    filled = [[cell.strip() for cell in row if cell.strip()] for row in rows]
    used = [i for i, cells in enumerate(filled) if cells][:_SEARCHED_ROWS]
    if not used:
        return len(rows), []
    values = {i: sum(map(is_value, filled[i])) for i in used}
    typical = sorted(len(filled[i]) for i in used)[len(used) // 2]
    best: tuple[int, int, int] | None = None
    for place, i in enumerate(used):
        earlier_data = sum(1 for j in used if j < i and values[j] and len(filled[j]) >= typical)
        under_notes = earlier_data <= 8 and typical > 1 and i > 0 and not filled[i - 1]
        if values[i] or 2 * len(filled[i]) <= typical or (earlier_data and not under_notes):
            continue
        rank = (len(set(filled[i])), sum(values[j] > 0 for j in used[place + 1 : place + 4]), -i)
        if (
            best is not None
            and best[0] == rank[0]
            and all(filled[-best[2] : i])
            and not _under_title(filled[-best[2]], filled[i])
        ):
            continue
        best = rank if best is None else max(best, rank)
    if best is not None:
        return 1 - best[2], list(rows[-best[2]])
    first = next(i for i in used if 2 * len(filled[i]) > typical)
    later = [values[i] for i in used if i > first]
    if later and values[first] < min(later) and 2 * values[first] < len(filled[first]):
        return first + 1, list(rows[first])
    return first, []


def _under_title(above: Sequence[str], row: Sequence[str]) -> bool:
    """Whether `row` is a header under a title as wide as itself, and not units or a bad first row of data."""
    if all(cell[0] in "([" for cell in row) or any(re.search(r"(?<![^\W\d])\d", cell) for cell in row):
        return False
    words_above, words = (len(re.sub(r"\(.*?\)", "", " ".join(cells)).split()) for cells in (above, row))
    return words_above > len(above) and (words_above > words or len(row) == 1)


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
