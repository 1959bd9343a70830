"""What each release was and what it wrote, as record.py noted them."""

import sys
import zipfile
from pathlib import Path

import pytest

HERE = Path(__file__).parent
sys.path.append(str(HERE))  # for the modules that record.py shares with the tests


@pytest.fixture(params=sorted(path.parent.name for path in HERE.glob("*/files.zip")))
def release(request):
    """A test runs for every release, unless it gives this parameter itself."""
    return request.param


@pytest.fixture
def files(release, tmp_path, monkeypatch):
    """The working directory, with a copy of the release's files."""
    with zipfile.ZipFile(HERE / release / "files.zip") as archive:
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path
