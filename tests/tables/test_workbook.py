import openpyxl
import pytest

from queuecast import QueuecastError
from queuecast.reading.tables import workbook
from queuecast.reading.tables.reader import read_table


def book_of(folder, strays=(), **lengths):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, length in lengths.items():
        sheet = book.create_sheet(name)
        for row in [("hour", "calls"), *((i, 2 * i) for i in range(length))]:
            sheet.append(row)
    for place in strays:
        book.worksheets[-1][place] = "x"
    book.save(folder / "b.xlsx")
    return folder / "b.xlsx"


def test_the_sheet_is_named_and_a_choice_is_noted(tmp_path):
    path = book_of(tmp_path, Mon=3, Tue=5)
    table = read_table(path)
    assert table.sheet == "Tue" and "'Tue' was read, not 'Mon'" in table.notes[0]
    table = read_table(path, "mon")
    assert (table.sheet, table.notes, len(table.frame)) == ("Mon", [], 3)
    table = read_table(book_of(tmp_path, Only=3))
    assert (table.sheet, table.notes) == ("Only", [])


@pytest.mark.parametrize("place", ["BZ1048576", "Z1048576", "A1048576", "XFD7"])
def test_a_far_cell_is_named_before_the_sheet_is_loaded(tmp_path, monkeypatch, place):
    monkeypatch.setattr(workbook, "_load", None)
    with pytest.raises(QueuecastError, match=f"far outside the table, at {place}"):
        read_table(book_of(tmp_path, [place], Data=200))


def test_a_far_cell_on_another_sheet_does_no_harm(tmp_path):
    assert len(read_table(book_of(tmp_path, ["BZ1048576"], Data=200, Notes=2)).frame) == 200
