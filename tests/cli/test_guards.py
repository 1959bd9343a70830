"""What holds for every command."""

import contextlib
import os
import pty
import signal
import subprocess
import sys
import threading

import pytest

from queuecast import QueuecastError, files, progress, workers
from queuecast.cli.main import main

DAY = "duration,rate,servers\n10,1,2\n10,2,3\n"


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_no_output_replaces_an_input(link, tmp_path, capsys):
    day = output = tmp_path / "day.csv"
    day.write_text(DAY)
    if link:
        link(day, output := tmp_path / "other.csv")
    with pytest.raises(SystemExit) as stopped:
        main(["forecast", str(day), "--service", "exponential(1)", "--csv", str(output)])
    assert stopped.value.code == 2 and "would overwrite" in capsys.readouterr().err
    assert day.read_text() == DAY


@pytest.mark.parametrize(
    "line",
    [
        "solve --rate 1 --service 4s --servers 5 --plot {}.png",
        "solve --batch absent.csv --out {}.csv",
        "forecast absent.csv --csv {}.csv",
        "staff absent.csv --target 80/20 --out {}.xlsx",
        "analyze absent.csv --html {}.html",
        "analyze absent.csv --save-model {}.yaml",
        "service-model sample absent absent.csv --out {}.csv",
    ],
)
def test_an_output_that_cannot_be_written_is_found_before_anything_is_read(
    line, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("queuecast.cli.solve.steady_states", None)
    (tmp_path / "file").touch()
    (tmp_path / line.split()[-1].format("folder")).mkdir()
    before = set(tmp_path.rglob("*"))
    for name in ("file/answer", "folder", "new/" + "x" * 300):
        with pytest.raises(SystemExit) as stopped:
            main(line.format(name).split())
        assert stopped.value.code == 2 and "cannot write" in capsys.readouterr().err
    assert set(tmp_path.rglob("*")) == before


def test_a_figure_of_an_unknown_format_is_refused_before_anything_is_read(capsys):
    with pytest.raises(SystemExit):
        main(["forecast", "absent.csv", "--plot", "day.bmp"])
    assert "end the name in .png" in capsys.readouterr().err


@pytest.mark.parametrize("library", ["typer", "numpy", "scipy"])
def test_ctrl_c_during_start_up_is_quiet(library):
    code = f"""
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
interrupt = lambda event, given: event == "import" and given[0] == {library!r} and signal.raise_signal(2)
sys.addaudithook(interrupt)
sys.argv[1:] = "solve --rate 1 --service 4s --servers 5".split()
runpy.run_module("queuecast")
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "")


def test_a_file_that_a_command_has_read_cannot_be_replaced(tmp_path):
    card = tmp_path / "card.json"
    files.write_json(card, {}, "card", 1)
    with files.keeping_inputs(), pytest.raises(QueuecastError, match="overwrite the input"):
        files.read_json(card, "card", 1)
        files.write_text(card, "")
    assert files.read_json(card, "card", 1) == {}


def test_output_is_utf8_in_any_locale(tmp_path):
    table = tmp_path / "sites.csv"
    table.write_text("site,arrival,service,servers\n東京,1s,2s,3\n", encoding="utf-8")
    command = [sys.executable, "-m", "queuecast", "solve", "--batch", str(table)]
    assert (
        "東京" in subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).decode()
    )


@pytest.mark.parametrize(
    ("call", "status"),
    [
        ("main('solve --rate 1 --service 4s --servers 5 --customers 100000000000'.split())", 130),
        ("qc.simulate(qc.Queue('1s', '4s', 5), 10**11)", -signal.SIGINT),
    ],
)
def test_a_terminal_shows_progress_and_ctrl_c_ends_a_run_of_an_hour(call, status):
    terminal, screen = pty.openpty()
    start = "import signal, queuecast as qc; from queuecast.cli.main import main"
    code = f"{start}; signal.signal(signal.SIGINT, signal.default_int_handler); {call}"
    with subprocess.Popen([sys.executable, "-c", code], stderr=screen) as process:
        os.close(screen)
        shown = b""
        while b"Simulating 100,000,000,000 customers" not in shown:
            shown += os.read(terminal, 1024)
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):  # which is how a terminal tells that its program has ended
            while os.read(terminal, 1024):
                pass
        assert process.wait() == status
    os.close(terminal)


def test_progress_stays_off_a_stream_that_is_no_terminal(capsys, monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE", 0)
    threads = threading.active_count()
    with progress.stage("Counting", 2) as advance:
        advance(1)
        assert threading.active_count() <= threads
    assert capsys.readouterr().err == ""


def test_workers_keep_the_order_and_start_nothing_after_a_failure(monkeypatch):
    monkeypatch.setattr(workers, "cores", lambda: 3)
    assert workers.each(abs, range(0, -50, -1)) == list(range(50))
    started = []

    def fail(piece):
        started.append(piece)
        raise QueuecastError(f"piece {piece}")

    with pytest.raises(QueuecastError, match="piece 0"):
        workers.each(fail, range(50))
    assert len(started) <= 3


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux")
def test_a_neural_answer_stays_on_the_cores_that_it_was_given():
    code = (
        "import os; core = min(os.sched_getaffinity(0)); os.sched_setaffinity(0, {core}); import queuecast "
        "as qc; qc.solve(qc.Queue('gamma(1, 2)', 'lognormal(1, 2)', 2), 'neural'); "
        "print(all(os.sched_getaffinity(int(task)) == {core} for task in os.listdir('/proc/self/task')))"
    )
    plain = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    assert subprocess.check_output([sys.executable, "-c", code], env=plain, text=True).strip() == "True"
