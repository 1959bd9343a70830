import numpy as np
import pytest

from queuecast import QueuecastError
from queuecast.files import atomic, read_arrays, read_json, write_arrays, write_json


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "answer.txt"
    target.write_text("old")
    with pytest.raises(RuntimeError), atomic(target) as draft:
        draft.write_text("half")
        raise RuntimeError
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]


def test_a_folder_replaces_a_folder_whole(tmp_path):
    for name in ("first", "second"):
        with atomic(tmp_path / "out") as draft:
            draft.mkdir()
            (draft / name).touch()
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["second"]


def test_a_file_does_not_replace_a_folder(tmp_path):
    (tmp_path / "kept").mkdir()
    with pytest.raises(QueuecastError, match="cannot write .*kept"), atomic(tmp_path / "kept") as draft:
        draft.touch()
    assert (tmp_path / "kept").is_dir()


@pytest.mark.parametrize(
    ("write", "read", "content"),
    [(write_json, read_json, {"x": [1, 2]}), (write_arrays, read_arrays, {"x": np.arange(900)})],
)
def test_stored_files_are_refused_by_name_if_newer_foreign_or_damaged(tmp_path, write, read, content):
    path = tmp_path / "stored"
    write(path, content, "labels", 2)
    assert list(read(path, "labels", 2)["x"]) == list(content["x"])
    with pytest.raises(QueuecastError, match="stored has format version 2"):
        read(path, "labels", 1)
    with pytest.raises(QueuecastError, match="stored holds labels, not sample"):
        read(path, "sample", 2)
    whole = path.read_bytes()
    middle = len(whole) // 2
    for damaged in (b"", whole[:middle], whole[:middle] + b"\xff" + whole[middle + 1 :]):
        path.write_bytes(damaged)
        with pytest.raises(QueuecastError, match="stored is damaged"):
            read(path, "labels", 2)
