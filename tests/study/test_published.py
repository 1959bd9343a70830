"""Each figure under "Accuracy and speed" in the README is the one in results/published."""

import re
from pathlib import Path

import pytest

from queuecast.study.outputs import read_comparison

ROOT = Path(__file__).parents[2]
PUBLISHED = ROOT / "results/published"
SECTION = (ROOT / "README.md").read_text("utf-8").split("## Accuracy and speed")[1].split("\n## ")[0]
HEADINGS, _, *ROWS = (
    [cell.strip() for cell in line.split("|")] for line in re.findall(r"^\|(.*)\|$", SECTION, re.MULTILINE)
)
SIDES = {"The paper": "paper", "queuecast": "ours", "From whole laws": "whole"}
WORST_GROUPS = [(f"Test set ({name}): REM % of the mean group and the worst", 1) for name in ("i", "ii")]
REAL_LOGS = ("Taxi trips", "GitHub issues", "Questions")
# For the start of each row: its study, and for each figure in a cell the published row and the place in it.
SOURCES = {
    "M/G/1": ("mg1", [("Mean SAE (Metric 1) on 70 states", 0)]),
    "GI/GI/c": ("ggc", WORST_GROUPS),
    "Two unequal servers": ("unequal", WORST_GROUPS),
    "Time-varying": ("transient", [("Test set 1: mean SAE", 0), ("Test set 1: REM %", 0)]),
    "Arrival rate": ("rate", [("Table I: estimate of 0.4 (deviation over runs), 1,000 customers", 0)]),
    "RAS": ("service", [(f"{log}: KS of RAS", 0) for log in REAL_LOGS]),
}


def decimals(text):
    return re.findall(r"\d+\.\d+", text)


def published(study, figure, side):
    (row,) = (row for row in read_comparison(PUBLISHED / study)["rows"] if row["figure"] == figure)
    return [float(number) for number in decimals(row.get(side, ""))]


def rounded_from(printed, values):
    return len(printed) == len(values) and all(
        abs(float(text) - value) <= 0.5001 * 10 ** -len(text.split(".")[1])
        for text, value in zip(printed, values, strict=True)
    )


@pytest.mark.parametrize("cells", ROWS, ids=lambda cells: cells[0].split(",")[0])
def test_a_row_of_the_table(cells):
    ((study, figures),) = (source for start, source in SOURCES.items() if cells[0].startswith(start))
    row = dict(zip(HEADINGS, cells, strict=True))
    for heading, side in SIDES.items():
        values = [found[place] for figure, place in figures if (found := published(study, figure, side))]
        assert rounded_from(decimals(row[heading]), values), (heading, values)
    noise = [0.028, *published(study, figures[0][0], "noise")] if study == "transient" else []
    assert rounded_from(decimals(row["What differs"]), noise)  # the first is quoted from the paper


def test_the_figures_around_the_table():
    prose = re.sub(r"^\|.*", "", SECTION, flags=re.MULTILINE)
    assert rounded_from(decimals(prose), published("station", "SAE: ours, and Erlang's formulas", "ours"))
    speeds = re.findall(
        r"over (?:SimPy|Ciw) \| ([\d,]+)", (PUBLISHED / "speed/simulation.md").read_text("utf-8")
    )
    assert "hundreds of times" in prose and min(int(speed.replace(",", "")) for speed in speeds) >= 200
