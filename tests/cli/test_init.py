import json
from pathlib import Path

import pytest

from queuecast import QueuecastError
from queuecast.cli.init import command

CHECKOUT = Path(__file__).parents[2]


def test_it_copies_the_workflow_beside_what_is_there(tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("mine")
    command(tmp_path, as_json=True)
    assert json.loads(capsys.readouterr().out) == {"directory": str(tmp_path), "warnings": []}
    assert {path.name for path in tmp_path.iterdir()} == {
        "Snakefile",
        "config.yaml",
        "envs",
        "notes.txt",
        "profiles",
        "workflow",
    }
    for name in ("Snakefile", "workflow/rules/common.smk", "workflow/profiles/slurm/config.yaml"):
        assert (tmp_path / name).read_bytes() == (CHECKOUT / name).read_bytes()


def test_it_overwrites_nothing(tmp_path):
    (tmp_path / "config.yaml").write_text("mine")
    with pytest.raises(QueuecastError, match="already holds config.yaml"):
        command(tmp_path)
    with pytest.raises(QueuecastError, match="cannot write"):
        command(tmp_path / "config.yaml")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
