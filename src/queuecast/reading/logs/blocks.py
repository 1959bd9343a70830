"""A log whose days stand side by side, each in a block of columns under the same headings."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from queuecast.reading.logs.choice import Choice
from queuecast.reading.logs.values import interval_between
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import Table
from queuecast.reading.tables.times import DATE, STAMP

# What tells one block's heading from the next: a number, as in "End (2)" and "End day 2", or a weekday.
_MARK = re.compile(
    r"(day[\W_]*)?\d+|(?<![a-z])(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?(?![a-z])"
)
_NEARLY_ALL = 0.99
_CHANCE = 2.5  # standard errors of a correlation


def find_blocks(table: Table) -> list[list[str]]:
    """The names of each block's columns, matched place by place; nothing if the headings do not repeat."""
    copies = defaultdict(list)
    for name in table.frame.columns:
        if not re.fullmatch(r"column \d+", name):
            copies[re.sub(r"[\W_]+", "", _MARK.sub("", name.casefold()))].append(name)
    count = max(map(len, copies.values()), default=0)
    repeated = [names for names in copies.values() if len(names) == count]
    return [list(block) for block in zip(*repeated, strict=True)] if count > 1 and len(repeated) > 1 else []


def block_tables(table: Table, blocks: list[list[str]]) -> list[Table]:
    """Each block's filled rows, under the first block's names, with the columns that all blocks share."""
    shared = table.frame.drop(columns=[name for block in blocks for name in block])
    tables: list[Table] = []
    for block in blocks:
        own = table.frame[block].set_axis(blocks[0], axis=1)
        filled = (own.apply(text_cells) != "").any(axis=1).to_numpy()
        frame = pd.concat([own, shared], axis=1)[filled].reset_index(drop=True)
        part = replace(table, frame=frame, rows=table.rows[filled])
        tables.append(replace(part, blank_lines=np.arange(0), total_lines=np.arange(0)) if tables else part)
    return tables


def are_stages(first: Table, second: Table, choice: Choice) -> bool:
    """Whether each row is one customer, who enters the second block only after leaving the first."""
    if not np.array_equal(first.rows, second.rows):
        return False
    done = choice["end"] if choice.has("end") else choice.first_event
    begun = Choice(second).sample[choice.first_event.name]
    if done.kind in (DATE, STAMP) and np.fmax.reduce(done.values) <= np.fmin.reduce(begun.values):
        return False
    between = interval_between(done, begun)
    if between is None or between.backwards > 1 - _NEARLY_ALL:
        return False
    # One day may run ahead of another throughout, but its gaps from row to row are its own.
    gaps = pd.DataFrame({"done": done.values, "begun": begun.values}).diff()
    return not gaps.corr().iloc[0, 1] < _CHANCE / np.sqrt(len(gaps))
