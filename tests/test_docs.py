"""The models, code and commands in the manual work, and print what it shows.

Each page runs from top to bottom in an empty folder, as for someone who has only installed the
package. Only the pages in `encodings/` get a copy of their folder. What happens to a fenced block
depends on its language:

- `pi`, `anb`, `spdl` and `pv` must load. Each is saved if its first line is a comment with just a
  file name. So is `pvl`, which is then a library for the page's later `pv` blocks.
- `python` runs, in one namespace for the page.
- `console` has commands after `$ `, which run in bash. To spare a start of Python, a plain call of
  `smtverify` runs in this process, except in the README. The lines under a command must occur in
  its output, in order. `...` stands for anything, and timings and spacing are not compared.
- Any other, such as `sh`, is left alone.
"""

import io
import os
import re
import shutil
import subprocess
import sys
import textwrap
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pytest

import smtverify
from smtverify.cli import main

ROOT = Path(__file__).resolve().parents[1]
FENCE = re.compile(r"^ *(`{3,})(\w*)[^\n`]*\n(.*?)^ *\1 *$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"(?://|\(\*) *([\w-]+\.\w+) *(?:\*\))?\n")
NOTATIONS = ("pi", "anb", "spdl", "pv", "pvl")
TIMING = re.compile(r"\b\d+(\.\d+)? ?m?s\b|\b\d+\.\d+(e-?\d+)?|\b\d+e-\d+")
SHOWN_ERROR = re.compile(r"\berror\b", re.IGNORECASE)
PLAIN_CALL = re.compile(r"smtverify( +[\w./:=,-]+)+")
ERROR_CODES = {2, 4}
ORDINARY_CODES = {0, 1, 3, 141}  # the three verdicts, and a pipe that `head` has closed


class Block(NamedTuple):
    language: str
    text: str
    line: int


def blocks_of(markdown):
    return [
        Block(found[2], textwrap.dedent(found[3]), markdown.count("\n", 0, found.start(3)) + 1)
        for found in FENCE.finditer(markdown)
        if found[2] in (*NOTATIONS, "python", "console")
    ]


def commands_of(session):
    """Each command of a console block, with the lines shown under it."""
    before, *parts = re.split(r"^\$ ", session.replace("\\\n", ""), flags=re.MULTILINE)
    assert not before.strip(), "a console block must start with `$ `"
    return [(command, shown) for command, *shown in map(str.splitlines, parts)]


def masked(line):
    return " ".join(re.sub("─+", "─", TIMING.sub("TIME", line)).split())


def first_missing(shown, output):
    remaining = map(masked, output.splitlines())
    for line in shown:
        if masked(line) not in ("", "..."):
            pattern = ".*".join(map(re.escape, masked(line).split("...")))
            if not any(re.fullmatch(pattern, real) for real in remaining):
                return line
    return None


class Shell:
    """Runs commands as in an activated environment, on a terminal 80 columns wide."""

    def __init__(self, scratch, always_bash):
        self.always_bash = always_bash
        self.codes_file = scratch / "exit-codes"
        self.last_code = 0
        self.environment = {
            **{key: value for key, value in os.environ.items() if key != "FORCE_COLOR"},
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
            "COLUMNS": "80",
            "PYTHONIOENCODING": "utf-8",
            "CODES_FILE": str(self.codes_file),
        }

    def run(self, command):
        """The output, and the exit code of each part of the pipeline."""
        is_plain = PLAIN_CALL.fullmatch(command) and not self.always_bash
        output, codes = self.run_here(command) if is_plain else self.run_in_bash(command)
        self.last_code = codes[-1]
        return output, codes

    def run_here(self, command):
        with (
            mock.patch.dict(os.environ, self.environment, clear=True),
            redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)) as output,
            redirect_stderr(output),
        ):
            code = main(command.split()[1:])
        return output.buffer.getvalue().decode(), [code]

    def run_in_bash(self, command):
        self.codes_file.write_text("")
        script = f'(exit {self.last_code})\n{command}\necho "${{PIPESTATUS[@]}}" > "$CODES_FILE"'
        done = subprocess.run(
            ["bash", "-c", script],
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        codes = [int(code) for code in self.codes_file.read_text().split()] or [done.returncode]
        return done.stdout, codes

    def check(self, command, shown, place):
        output, codes = self.run(command)
        context = f"{place}\n$ {command}\n{output}"
        allowed = ORDINARY_CODES | (ERROR_CODES if any(map(SHOWN_ERROR.search, shown)) else set())
        assert "Traceback (most recent call last)" not in output, f"a crash at {context}"
        assert set(codes) <= allowed, f"exit codes {codes} at {context}"
        missing = first_missing(shown, output)
        assert missing is None, f"no line {missing!r} at {context}"


def follow(blocks, page, scratch):
    """Do what a reader would, in the current folder."""
    shell, namespace = Shell(scratch, page == "README.md"), {"__name__": "__main__"}
    for block in blocks:
        # Padded so that an error names the line of the page.
        padded = "\n" * (block.line - 1) + block.text
        if block.language in NOTATIONS:
            if block.language != "pvl":
                smtverify.loads(padded, page, libraries=sorted(Path().glob("*.pvl")))
            if name := FILE_NAME.match(block.text):
                Path(name[1]).write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            exec(compile(padded, page, "exec"), namespace)
        else:
            for command, shown in commands_of(block.text):
                shell.check(command, shown, f"{page}:{block.line}")


PAGES = {
    path.relative_to(ROOT).as_posix(): blocks
    for pattern in ("README.md", "docs/**/*.md", "encodings/**/*.md")
    for path in sorted(ROOT.glob(pattern))
    if (blocks := blocks_of(path.read_text(encoding="utf-8")))
}

pytestmark = pytest.mark.skipif(not shutil.which("bash"), reason="the manual's commands need bash")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    path = tmp_path / "reader"
    path.mkdir()
    monkeypatch.chdir(path)
    return path


@pytest.mark.parametrize("page", PAGES)
def test_page(page, folder, request):
    if any(re.search(r"(?<![\w/])lemma9/", block.text) for block in PAGES[page]):
        (folder / "lemma9").symlink_to(request.getfixturevalue("shared") / "lemma9")
    if page.startswith("encodings/"):
        shutil.copytree(ROOT / "encodings", folder / "encodings")
    follow(PAGES[page], page, folder.parent)


def test_the_tutorial_has_every_notation():
    assert {block.language for block in PAGES["docs/tutorial.md"]} >= {"anb", "pi", "pv", "spdl"}


def test_blocks_share_a_folder_and_a_namespace(folder):
    page = """
        ```pi
        // one.pi
        new n.(<n>)
        ```
        ```sh
        exit 2
        ```
        ```console
        $ grep absent one.pi
        $ echo $?
        1
        $ tail -n 1 one.pi | \\
            tr n m > two.pi
        $ echo "Took 0.25 s"; echo skipped; echo "a long line"
        Took 3 s
        ...
        a ... line
        $ echo "error: bad input"; (exit 2)
        error: bad input
        ```
        ```python
        from pathlib import Path
        ```
        ```python
        Path("two.pi").rename("three.pi")
        ```
    """
    follow(blocks_of(page), "page", folder.parent)
    assert (folder / "three.pi").read_text() == "mew m.(<m>)\n"


@pytest.mark.parametrize(
    ("language", "text", "error", "message"),
    [
        ("pi", "A |||", smtverify.InputError, "page:2"),
        ("python", "1 / 0", ZeroDivisionError, "zero"),
        ("console", "output with no command", AssertionError, "must start"),
        ("console", "$ echo holds\nfails", AssertionError, "no line 'fails'"),
        ("console", "$ echo a; echo b\nb\na", AssertionError, "no line 'a'"),
        ("console", "$ smtverify check absent.pi | cat", AssertionError, r"exit codes \[2, 0\]"),
        ("console", "$ no-such-command", AssertionError, r"exit codes \[127\]"),
        ("console", "$ python -c 1/0", AssertionError, "a crash"),
    ],
)
def test_a_wrong_page_is_caught(folder, language, text, error, message):
    with pytest.raises(error, match=message):
        follow(blocks_of(f"```{language}\n{text}\n```\n"), "page", folder.parent)
