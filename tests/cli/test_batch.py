import io
import json

import pandas as pd
import pytest

from queuecast.cli import batch
from queuecast.cli.main import main

TABLE = """Site,Arrival,Service,Service 2,Servers,mean
=1+1,exponential(mean=1),exponential(mean=0.5),,1,007
unstable,exponential(mean=1),exponential(mean=9),,2,

Zürich,exponential(mean=1),"erlang(mean=0.5, k=2)",,1,
typo,exponential(mean=1),exponential(mean=0.5),,two,
endless,exponential(mean=1),exponential(mean=0.999999999),,1,
pair,exponential(mean=1),exponential(mean=1),exponential(mean=1),,
blank,exponential(mean=1),exponential(mean=0.5),,,
again,exponential(mean=1),exponential(mean=0.5),,1,
"""
MEANS = [1, None, 0.875, None, None, 4 / 3, None, 1]
PROBLEMS = {3: "unstable", 6: "'two'", 7: "too many to list", 9: "servers cell is empty"}


@pytest.fixture
def solve(capsys, tmp_path):
    def run(content, *flags, name="queues.csv"):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        with pytest.raises(SystemExit) as stop:
            main(["solve", "--batch", str(tmp_path / name), *map(str, flags)])
        return stop.value.code, *capsys.readouterr()

    return run


def means(text):
    return [None if pd.isna(mean) else pytest.approx(mean) for mean in pd.read_csv(io.StringIO(text))["mean"]]


@pytest.mark.parametrize("part_rows", [3, 1000])
def test_bad_rows_are_named_and_good_rows_answered(solve, monkeypatch, part_rows):
    monkeypatch.setattr(batch, "_CSV_ROWS", part_rows)
    code, out, err = solve(TABLE)
    assert code == 0 and means(out) == MEANS
    *named, total = err.splitlines()
    assert total == "Answered 4 of 8 rows."
    for message, (line, cause) in zip(named, PROBLEMS.items(), strict=True):
        assert message.startswith(f"Line {line}: ") and cause in message


def test_the_users_columns_are_kept_as_text(solve, tmp_path):
    summary = json.loads(solve(TABLE, "--out", tmp_path / "answers.csv", "--json")[1])
    assert (summary["rows"], summary["failed"]) == (8, 4)
    saved = pd.read_csv(tmp_path / "answers.csv", dtype=str)
    assert saved["Site"][:3].tolist() == ["'=1+1", "unstable", "Zürich"]
    assert (saved["mean (2)"][0], saved["quantile_95"][0]) == ("007", "4")


def test_json(solve, monkeypatch):
    monkeypatch.setattr(batch, "_JSON_ROWS", 3)
    answer = json.loads(solve(TABLE, "--json")[1])
    assert [row.get("mean") for row in answer["results"]] == pytest.approx(MEANS)
    assert [row["line"] for row in answer["results"] if row["problem"]] == list(PROBLEMS)
    assert answer["results"][0]["input"]["Site"] == "=1+1" and answer["summary"]["failed"] == 4


def test_other_formats_give_the_same_answers(solve, tmp_path):
    frame = pd.read_csv(io.StringIO(TABLE), dtype=str)
    frame.to_excel(tmp_path / "queues.xlsx", index=False)
    frame.to_parquet(tmp_path / "queues.parquet")
    assert means(solve(None, name="queues.xlsx")[1]) == MEANS
    assert means(solve(None, name="queues.parquet")[1]) == MEANS
    assert means(solve(frame.to_csv(index=False, sep=";").encode("utf-16"))[1]) == MEANS


def test_a_bad_first_row_is_not_taken_for_the_header(solve):
    rows = [f"exponential(1),exponential(0.5),{servers}" for servers in ("one", 1, 1)]
    assert means(solve("\n".join(["arrival,service,servers", *rows]))[1]) == [None, 1, 1]


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        ("a,b\n1,2\n", [], "needs the columns arrival and service"),
        ("arrival,service\n", [], "no queues"),
        ("arrival,service,servers\nexponential(1),exponential(3),1\n", [], "line 2: the queue is unstable"),
        (TABLE, ["--seed", -1], "seed"),
        (TABLE, ["--models", "nowhere"], "no models"),
        (None, [], "cannot read"),
    ],
)
def test_a_table_that_cannot_be_answered_leaves_no_file(solve, tmp_path, content, flags, cause):
    code, _, err = solve(content, *flags, "--out", tmp_path / "answers.csv")
    assert code == 2 and cause in err and not (tmp_path / "answers.csv").exists()
