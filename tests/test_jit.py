"""numba's cache follows every file that a kernel is compiled from."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import queuecast


def test_an_edit_to_a_kernel_in_another_file_reaches_its_cached_caller(tmp_path):
    package = tmp_path / "queuecast"
    package.mkdir()
    for source in Path(queuecast.__file__).parent.glob("*.py"):
        shutil.copy(source, package)
    define = "from queuecast.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
    (package / "outer.py").write_text(define.format("from queuecast.inner import inner", "outer", "inner()"))
    variables = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    script = "from queuecast.outer import outer; print(outer(), len(outer.stats.cache_hits))"

    def value_and_cache_hits(value):
        (package / "inner.py").write_text(define.format("", "inner", value))
        return subprocess.check_output([sys.executable, "-B", "-c", script], env=variables, text=True).split()

    assert [value_and_cache_hits(value) for value in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
