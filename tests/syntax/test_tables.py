import os
import re
import subprocess
import sys

import pytest

from smtverify.syntax import table_making
from smtverify.syntax.lalr import Parser
from smtverify.syntax.stuck import StuckError


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "smtverify"


def read_in_a_new_run():
    parser = Parser("spdl.lark", ["file"])
    assert parser.parse("usertype Key;", "file").tokens() == ["usertype", "Key"]
    with pytest.raises(StuckError):
        parser.parse("usertype ;", "file")


def test_the_second_run_uses_the_tables_of_the_first(cache, monkeypatch):
    read_in_a_new_run()
    assert len(list(cache.iterdir())) == 1
    monkeypatch.setattr(table_making, "make_tables", None)
    read_in_a_new_run()


@pytest.mark.parametrize("which", [0, -1], ids=["in the grammar", "in the tables"])
def test_a_damaged_cache_is_replaced_in_silence(cache, capsys, which):
    read_in_a_new_run()
    (file,) = cache.iterdir()
    saved = file.read_bytes()
    at = [found.start() for found in re.finditer(b"A-Za-z", saved)][which]
    damaged = saved[:at] + b"L" + saved[at + 1 :]
    file.write_bytes(damaged)
    read_in_a_new_run()
    assert file.read_bytes() != damaged
    assert capsys.readouterr() == ("", "")


@pytest.mark.skipif(os.name != "posix", reason="needs file modes")
def test_a_cache_that_others_can_write_is_replaced(cache):
    read_in_a_new_run()
    (file,) = cache.iterdir()
    file.chmod(0o666)
    read_in_a_new_run()
    assert file.stat().st_mode & 0o777 == 0o600


def test_a_cache_folder_that_cannot_be_made_is_harmless(cache, capsys):
    cache.write_text("in the way")
    read_in_a_new_run()
    assert capsys.readouterr() == ("", "")


def test_tables_for_another_start_or_lexer_are_not_used(cache):
    Parser("spdl.lark", ["terms"])
    Parser("spdl.lark", ["file"], contextual=True)
    read_in_a_new_run()
    assert len(list(cache.iterdir())) == 3


def test_a_later_process_finds_the_tables_and_does_not_import_lark(cache):
    script = "import sys, smtverify; smtverify.loads('new x.A[x]'); print('lark' in sys.modules)"
    printed = [
        subprocess.check_output(
            [sys.executable, "-c", script], text=True, env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed in "12"
    ]
    assert printed == ["True\n", "False\n"]
    assert len(list(cache.iterdir())) == 1
