import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queuecast import QueuecastError
from queuecast.reading.tables import delimited, reader
from queuecast.reading.tables.reader import iter_table, read_table
from queuecast.reading.tables.writer import write_csv

CLEAN = "name,wait\nZoë,1.5\nAl,2\nBo,1234.25\n"


def table_of(folder, content):
    (folder / "t").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(folder / "t", skip_totals=True)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace(",", "  "),
        CLEAN.replace("Al", "Al\0"),
        "sep=;\nNAME;Wait\nZoë;1,5\nAl;2\nBo;1.234,25",
        'name,wait\nZoë,"1,5"\nAl,2\nBo,"1 234,25"\n',
        'Waits, by customer\nExported,2024-03-01\n\nname , wait,\n Zoë ,1.5,\n,,\nAl,2\nBo,"1,234.25"\n\n',
    ],
)
def test_files_as_people_save_them_agree(tmp_path, content):
    table = table_of(tmp_path, content)
    assert table.frame[table.column("name")].tolist() == ["Zoë", "Al", "Bo"]
    assert table.numbers(table.require("WAIT")).tolist() == [1.5, 2, 1234.25]


@pytest.mark.parametrize("top", ["", "wait\n", "Waits of March\nwait\n"])
@pytest.mark.parametrize("first", ["0,5", "NaN", "#DIV/0!"])
def test_one_column_keeps_its_first_row(tmp_path, top, first):
    table = table_of(tmp_path, f"{top}{first}\n1,25\n3\n2,5\n")
    expected = [0.5 if first == "0,5" else np.nan, 1.25, 3, 2.5]
    np.testing.assert_array_equal(table.numbers(table.frame.columns[0]), expected)


def test_a_bad_first_row_is_not_the_header(tmp_path):
    assert table_of(tmp_path, "wait\nabout 0.5\n1\n").frame.columns.tolist() == ["wait"]
    table = table_of(tmp_path, "law,servers\ngamma(mean=1, scv=2),one\nexponential(1),2\n")
    assert table.frame.to_dict("list") == {
        "law": ["gamma(mean=1, scv=2)", "exponential(1)"],
        "servers": ["one", "2"],
    }


def test_guesses_are_noted(tmp_path):
    table = table_of(tmp_path, 'a,b\n"1,234",é\n'.encode("cp1252"))
    assert table.numbers("a") == 1234
    assert "cp1252" in table.notes[0] and "line 2" in table.notes[1]


def test_lines_are_counted_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK", 50)
    rows = [f'{i},"two\nlines"' if i % 7 == 0 else f"{i},x" for i in range(600)]
    (tmp_path / "t").write_text("n,text\n\n" + "\n".join(rows))
    parts = list(iter_table(tmp_path / "t", rows=4))
    assert max(len(part.frame) for part in parts) == 4 and sum(len(part.blank_lines) for part in parts) == 1
    assert np.concatenate([part.numbers("n") for part in parts]).tolist() == list(range(600))
    assert np.concatenate([part.rows for part in parts]).tolist() == [
        3 + i + (i + 6) // 7 for i in range(600)
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ('a,b\n1,"2\n3,4\n', "line 2: a quotation mark"),
        (bytes(range(256)) * 9, "not a table"),
        ('{"a": [1, 2]}', "JSON"),
        (b"PK\x03\x04junk", "damaged"),
        (b"PAR1junk", "cannot read"),
        ("x" * 2**21, "has a line of over"),
    ],
    ids=range(7),
)
def test_what_is_not_a_table_is_refused(tmp_path, content, message):
    with pytest.raises(QueuecastError, match=message):
        table_of(tmp_path, content)


@pytest.mark.parametrize(("limit", "value"), [("MAX_ROWS", 2), ("MAX_BYTES", 10)])
def test_limits_refuse_before_parsing(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(reader, limit, value)
    monkeypatch.setattr(reader, "DelimitedFile", None)
    with pytest.raises(QueuecastError, match="the limit"):
        table_of(tmp_path, CLEAN)


def test_written_text_is_no_formula(tmp_path):
    frame = pd.DataFrame({"=x": ["=1+1", "@a", "-2.5"], "n": [-1, 2, 3]})
    write_csv(tmp_path / "out.csv", [frame[:1], frame[1:]])
    assert (tmp_path / "out.csv").read_text() == "'=x,n\n'=1+1,-1\n'@a,2\n-2.5,3\n"


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.text('ab1.,;"\t\n\r (é\0', max_size=40).map(str.encode) | st.binary(max_size=20))
def test_any_file_is_read_or_refused(tmp_path_factory, content):
    try:
        table = table_of(tmp_path_factory.getbasetemp(), content)
    except QueuecastError:
        return
    assert len(table.rows) == len(table.frame) and (np.diff(table.rows) > 0).all()


@pytest.mark.parametrize(
    "total",
    ["A,Total,7", "TOTAL:,,7", "A,Grand total,7", "A Total,,7", ",Total for Monday,7", "A,Average,3.5"],
)
def test_total_rows_are_skipped_and_noted(tmp_path, total):
    table = table_of(tmp_path, f"queue,time,calls\nA,09:00,3\nA,09:30,4\n{total}\n")
    assert table.numbers("calls").tolist() == [3, 4] and table.total_lines.tolist() == [4]
    assert "line 4: a Total row was skipped" in table.notes[0]


def test_a_name_like_total_is_data(tmp_path):
    table = table_of(tmp_path, "case,time,n\nHip,09:00,3\nTotal knee,09:30,4\nMax,10:00,\nTotal,10:30,2\n")
    assert len(table.frame) == 4 and not table.notes


def test_missing_cells_of_a_frame_are_empty():
    table = read_table(pd.DataFrame({"a": ["x", None, np.nan], "b": [1, 2, 3]}))
    assert table.frame["a"].tolist() == ["x", "", ""]
