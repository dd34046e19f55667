"""What only a real process or a terminal shows."""

import io
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from smtverify.cli import progress

SMTVERIFY = [sys.executable, "-m", "smtverify"]


def modules_loaded_by(*arguments):
    script = "import sys, smtverify.cli as c; c.main(); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True
    )
    assert "holds" in done.stdout
    return set(done.stderr.split())


def test_json_needs_neither_rich_nor_workers():
    modules = modules_loaded_by("check", "inductive.pi", "one.pi", "--json")
    assert not modules & {"rich", "concurrent.futures"}


def test_certify_loads_no_search_code(run):
    run("verify safe.pi -o proof.pi")
    assert "smtverify.search" not in modules_loaded_by("certify", "safe.pi", "proof.pi")


@pytest.mark.parametrize("words", ["--help", "check inductive.pi", "check one.pi --json"])
def test_a_closed_pipe_is_silent(words):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*SMTVERIFY, *words.split()], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_an_ascii_terminal_shows_any_file_name():
    Path("leaky.pi").rename("fuité [red].pi")
    done = subprocess.run(
        [*SMTVERIFY, "verify", "fuité [red].pi", "absenté.pi"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert done.returncode == 2 and (done.stdout + done.stderr).isascii()
    assert b"[red].pi: fails" in done.stdout and b"Traceback" not in done.stderr


def test_standard_input_is_not_written_over():
    with open("safe.pi") as model:
        done = subprocess.run(
            [*SMTVERIFY, "infer", "-", "-o", "safe.pi"], stdin=model, capture_output=True
        )
    assert done.returncode == 2 and b"over the input" in done.stderr


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.drawn = threading.Event()

    def isatty(self):
        return True

    def flush(self):
        if "searching" in self.getvalue():
            self.drawn.set()


@pytest.mark.parametrize("long_work", [True, False])
def test_progress_is_for_long_work_and_is_erased(monkeypatch, long_work):
    terminal = Terminal()
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0 if long_work else 1000)
    report = progress.Progress()
    with report.showing("m.pi"):
        report("searching")
        assert not long_work or terminal.drawn.wait(60)
    assert terminal.getvalue().endswith("\r\x1b[K") if long_work else not terminal.getvalue()
