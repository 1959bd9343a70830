"""The examples in the README and the manual print what is shown, and their links lead somewhere.

A line of `...` stands for any number of lines, and blank lines and padding do not count. Words, clock times
and counts must be the same. Other figures may differ a little, since simulations and neural models move
between machines and retrainings.
"""

import re
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from queuecast.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = {
    str(path.relative_to(ROOT)): path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
EXAMPLE = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ queuecast (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)

SKIPPED = "..."
# A figure may be off by this share of itself, or by so many units of its last digit if that is more.
TOLERANCE = 0.03
LAST_DIGITS = 2
# The size of an error is itself estimated, and far more roughly than the figure that it belongs to.
ERROR_TOLERANCE = 0.5
# A plain whole number below this is a count, as of servers, where one more is another answer.
COUNTS_BELOW = 100
SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": 3600, "d": 86400}

TIME_UNIT = rf"(?:{'|'.join(SECONDS)})\b"
NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?"
FIGURE = re.compile(
    rf"(?<![\w.:+-])[<>]?(?P<number>[+-]?{NUMBER})(?!\w|[:.-]\d)"
    rf"(?:(?P<percent>%)| (?P<unit>{TIME_UNIT})|(?= to {NUMBER} (?P<later_unit>{TIME_UNIT})))?"
)
BEFORE_AN_ERROR = ("±", "expected SAE", "standard error")
COLUMN_OF_ERRORS = "± (95%)"


@dataclass
class Figure:
    value: float  # a time is in seconds, since 119 min may be printed as 2.01 h in another run
    kind: str
    slack: float


def difference(shown, printed):
    """Why the `shown` text is not a fair excerpt of the `printed` one, or None if it is."""
    printed = [line for line in printed.splitlines() if line.strip()]
    shown = [line for line in shown.splitlines() if line.strip()]
    reached = {0}  # how many printed lines the shown lines so far can account for
    errors_end = None
    for line in shown:
        if line.strip() == SKIPPED:
            reached = set(range(min(reached), len(printed) + 1))
            continue
        if COLUMN_OF_ERRORS in line:
            errors_end = line.index(COLUMN_OF_ERRORS) + len(COLUMN_OF_ERRORS)
        reached = {at + 1 for at in reached if at < len(printed) and _agree(line, printed[at], errors_end)}
        if not reached:
            return f"This line is not printed, or not at this place: {line.strip()}"
    if shown and len(printed) not in reached:
        return f"More is printed, so the excerpt must end in a line of {SKIPPED}"
    return None


def _agree(shown, printed, errors_end):
    if FIGURE.sub("#", shown).split() != FIGURE.sub("#", printed).split():
        return False
    return all(
        ours.kind == theirs.kind and abs(ours.value - theirs.value) <= ours.slack
        for ours, theirs in zip(_figures(shown, errors_end), _figures(printed), strict=True)
    )


def _figures(line, errors_end=None):
    """Tables are aligned to the right, so a figure that ends at `errors_end` is in the column of errors."""
    for found in FIGURE.finditer(line):
        digits, unit = found["number"].replace(",", ""), found["unit"] or found["later_unit"]
        value, decimals = float(digits), len(digits.partition(".")[2])
        kind = "time" if unit else "share" if found["percent"] else "plain"
        is_error = found.end() == errors_end or line[: found.start()].rstrip().endswith(BEFORE_AN_ERROR)
        share = ERROR_TOLERANCE if is_error else TOLERANCE
        slack = max(share * abs(value), LAST_DIGITS * 10**-decimals * (1 + 1e-9))
        if not decimals and abs(value) < COUNTS_BELOW and not is_error:
            # A round time or share is often the user's own, as in "80% within 2 min".
            slack = {"plain": 0, "time": TOLERANCE * abs(value), "share": 1}[kind]
        scale = SECONDS.get(unit, 1)
        yield Figure(value * scale, kind, slack * scale)


@pytest.mark.parametrize("name", [name for name, path in PAGES.items() if EXAMPLE.search(path.read_text())])
def test_the_examples_run_and_print_what_is_shown(name, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace, stale = {}, []
    for language, code in EXAMPLE.findall(PAGES[name].read_text()):
        if language == "python":
            exec(compile(code, name, "exec"), namespace)
            continue
        for line, shown in COMMAND.findall(code.replace("\\\n", " ")):
            capsys.readouterr()
            with pytest.raises(SystemExit) as stopped:
                main(shlex.split(line, comments=True))
            printed = capsys.readouterr()
            assert stopped.value.code == 0, f"{line}\n{printed.err}"
            if why := difference(shown, printed.out):
                stale.append(f"{why}\n$ queuecast {line}\n{printed.out}")
    if stale:
        pytest.fail("\n".join(stale), pytrace=False)


PRINTED = """\
28 server(s) meet the target from 08:00, at a cost of 8,301.81.
Mean time 119 min, change -7.53 min ± 4.2 s, interval 99.5 to 118 s

Station   Busy  Mean wait  ± (95%)
 doctor  78.6%  8.637 min   990 ms
  x-ray  60.8%  11.21 min    5.7 s
"""


def test_a_page_that_shows_another_answer_fails(tmp_path, monkeypatch, capsys):
    page = tmp_path / "README.md"
    page.write_text(PAGES["README.md"].read_text().replace("28 server(s)", "29 server(s)"))
    monkeypatch.setitem(PAGES, "README.md", page)
    with pytest.raises(pytest.fail.Exception, match=r"not printed.*29 server"):
        test_the_examples_run_and_print_what_is_shown("README.md", tmp_path, monkeypatch, capsys)


@pytest.mark.parametrize(
    ("printed", "shown", "agrees"),
    [
        ("8,301.81", "8,310.2", True),
        ("119 min", "2.01 h", True),
        ("99.5 to 118 s", "1.68 to 2.01 min", True),
        ("± 4.2 s", "± 5.6 s", True),
        ("990 ms", " 1.3 s", True),
        ("Mean time", "Mean     time", True),
        ("28 server", "29 server", False),
        ("meet", "miss", False),
        ("08:00", "08:01", False),
        ("8,301.81", "8,701.81", False),
        ("119 min", "119 s", False),
        ("119 min", "7,140", False),
        ("-7.53", "+7.53", False),
        ("± 4.2 s", "± 42 s", False),
        ("78.6%", "74.6%", False),
        ("8.637 min", "9.637 min", False),
    ],
)
def test_figures_may_move_a_little_and_words_not_at_all(printed, shown, agrees):
    assert printed in PRINTED
    assert (difference(PRINTED.replace(printed, shown), PRINTED) is None) == agrees


def test_only_dots_stand_for_lines():
    for shown in ("", "a\nb\na\nc", "...\na\nc", "a\n...\nc", "a\n...\nb\n..."):
        assert difference(shown, "a\nb\n\na\nc") is None
    for shown in ("a\nb", "b\n...", "a\nc", "...\nc\n...\nb\n...", "...\nc\nd"):
        assert difference(shown, "a\nb\n\na\nc")


@pytest.mark.parametrize("name", PAGES)
def test_the_links_lead_to_files(name):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", PAGES[name].read_text())
    assert [link for link in links if not (PAGES[name].parent / link).exists()] == []
