"""The manual's links lead somewhere, the code that it names exists, and nothing public is missing.

Code is named as `folder/file.py` or `folder/file.py::Class.method`, from the top of the repository,
the package or the tests.
"""

import ast
import dataclasses
import re
import tomllib
from pathlib import Path
from typing import get_args

import pytest

import smtverify
from smtverify import results
from smtverify.cli.usage import USAGE
from smtverify.notations.anb import reader as anb_reader
from smtverify.notations.roles import lowering
from smtverify.notations.spdl import parser as spdl_parser
from tests.test_docs import FENCE, ROOT

PAGES = [
    path.relative_to(ROOT).as_posix()
    for pattern in ("*.md", "docs/*.md", "encodings/*.md")
    for path in sorted(ROOT.glob(pattern))
    if path.parent != ROOT or path.stem in ("README", "CONTRIBUTING")
]
LINK = re.compile(r"\]\(([^)\s]+)\)")
CODE = re.compile(r"`((?:\w+/)+(?:\w+\.py)?)(?:::([\w.]+))?`")
NOT_OURS = {"lemma9/", "anb/"}  # folders of other tools' models


def prose(path):
    return FENCE.sub("", Path(ROOT, path).read_text(encoding="utf-8"))


def anchors(path):
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def dead_links(page, text):
    dead = []
    for link in LINK.findall(re.sub(r"`[^`\n]*`", "", text)):
        name, _, anchor = link.partition("#")
        path = (ROOT / page).parent / name if name else ROOT / page
        if "://" not in link and (not path.exists() or (anchor and anchor not in anchors(path))):
            dead.append(link)
    return dead


def defines(node, names):
    if not names:
        return True
    for inner in node.body:
        targets = getattr(inner, "targets", [getattr(inner, "target", None)])
        own = [getattr(inner, "name", None), *[getattr(each, "id", None) for each in targets]]
        if names[0] in own:
            return defines(inner, names[1:])
    return False


def missing_code(text, folders=("", "smtverify", "tests")):
    def exists(path, name):
        return path.exists() and (
            not name or defines(ast.parse(path.read_text(encoding="utf-8")), name.split("."))
        )

    return [
        (file, name)
        for file, name in CODE.findall(text)
        if file not in NOT_OURS and not any(exists(ROOT / each / file, name) for each in folders)
    ]


@pytest.mark.parametrize("page", PAGES)
def test_links_are_alive(page):
    assert not dead_links(page, prose(page))


@pytest.mark.parametrize("page", PAGES)
def test_the_code_that_a_page_names_exists(page):
    rows = re.findall(r"^\| `(\w+)/` \|(.*)", prose(page), re.MULTILINE)
    for layer, row in rows:  # the table of layers names files from within each layer
        assert not missing_code(re.sub(r"`([\w/]+(/|\.py))`", rf"`{layer}/\1`", row))
    assert not missing_code(re.sub(r"^\| `\w+/` \|.*", "", prose(page), flags=re.MULTILINE))


def test_each_lemma_has_code_and_a_test():
    lemmas = re.split(r"^\d+\. ", prose("docs/soundness.md"), flags=re.MULTILINE)[1:]
    assert lemmas
    for lemma in lemmas:
        code, tests = re.search(r"- Code: (.*)\n *- Tests?: (.*)", lemma).groups()
        assert CODE.search(code) and not missing_code(code, ["smtverify"])
        assert "::test_" in tests and not missing_code(tests, ["tests"])


def test_a_stale_page_is_caught():
    text = "[a](docs/api.md#models) [b](docs/api.md#absent) [c](absent.md) [d](#absent)"
    assert dead_links("README.md", text) == ["docs/api.md#absent", "absent.md", "#absent"]
    text = "`cli/usage.py::USAGE` `cli/usage.py::Command.absent` `cli/absent.py`"
    assert missing_code(text) == [("cli/usage.py", "Command.absent"), ("cli/absent.py", "")]


def test_the_readme_lists_every_page():
    assert {page for page in PAGES if not page.startswith("encodings/")} - {"README.md"} <= set(
        LINK.findall(prose("README.md"))
    )


def test_the_source_archive_has_every_page():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    included = settings["tool"]["hatch"]["build"]["targets"]["sdist"]["only-include"]
    assert {page.split("/")[0] for page in PAGES} <= {*included, settings["project"]["readme"]}


def words_in_code(page):
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", prose(page)))))


def test_every_command_and_option_is_documented():
    spellings = {s for each in USAGE.values() for own in each.arguments for s in own.spellings}
    options = {each for each in spellings if each.startswith("-")}
    assert not {*USAGE, *options} - words_in_code("docs/commands.md")


def test_every_json_key_and_kind_is_documented():
    public = [getattr(smtverify, name) for name in smtverify.__all__]
    records = [
        each for each in (*vars(results).values(), *public) if dataclasses.is_dataclass(each)
    ]
    keys = {field.name for record in records for field in dataclasses.fields(record)}
    kinds = {*get_args(results.ReasonKind), *get_args(results.ProofKind), *get_args(results.Reach)}
    assert not (keys | kinds) - words_in_code("docs/commands.md")


def test_every_public_name_and_argument_is_documented():
    codes = [getattr(getattr(smtverify, name), "__code__", None) for name in smtverify.__all__]
    keywords = {
        name
        for code in filter(None, codes)
        for name in code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    }
    assert not {*smtverify.__all__, *keywords} - words_in_code("docs/api.md")


@pytest.mark.parametrize(
    ("page", "most", "what"),
    [
        ("scyther", spdl_parser._MOST_INCLUDES, "included files"),
        ("scyther", lowering._MOST_AGENTS, "agents"),
        ("anb", lowering._MOST_AGENTS, "agents"),
        ("anb", anb_reader.MAX_MESSAGES, "messages"),
    ],
)
def test_the_limits_of_a_notation_are_documented(page, most, what):
    assert f"| {most:,} | {what}" in (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
