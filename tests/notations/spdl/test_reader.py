"""Whatever the file, the reader gives a model or a located error."""

import random
import re
import subprocess
import sys

import pytest

import smtverify
from tests.differential.running import SCALE
from tests.notations.spdl.support import protocol

EXAMPLES = {name: text for name, text in smtverify.examples().items() if name.startswith("spdl-")}
CLEAN = EXAMPLES["spdl-commitment"]


def meaning(model):
    return smtverify.translate(model), [each.at.line for each in model.properties]


# `$` marks the place of the error.
MISTAKES = [
    (protocol("var x; send_1(A, B, $x);"), "the variable `x` is sent before it is received"),
    (protocol("var x; claim(A, Secret, $x);"), "`x` is used in a claim before it is received"),
    (protocol("var x, y; match(y, $x);"), "`x` is tested before it is received"),
    (protocol("var x; recv_1($x, A, A);"), "`x` is used as a sender or recipient before"),
    (
        protocol("fresh nonce; send_1(A, B, $nonse);"),
        "undeclared name `nonse`.*Did you mean `nonce`",
    ),
    (protocol("fresh n;", "send_1(B, A, $n);"), "undeclared name `n`"),
    (protocol("$send_1(A, B, m);", top="macro m = n;"), "undeclared name `n` in the macro `m`"),
    (protocol("var x: $Nonse;"), "undeclared type `Nonse`.*Did you mean `Nonce`"),
    (protocol("var x: Nonce, $Agent;"), "a list of types is not supported"),
    (protocol("var x; fresh $x;"), "`x` is declared twice"),
    (protocol("var $f(x);"), "expected a plain name"),
    (protocol("$fresh x: Agent;"), "a fresh agent is not supported"),
    (protocol("$hashfunction h;"), "`hashfunction` in a role is not supported"),
    (protocol("$send_1(A, B);"), "takes a sender, a recipient and a message"),
    (protocol("$match(A);"), "takes a pattern and a term"),
    (protocol("var x; $not match((x, A), B);"), "`not match` with the unbound variable `x`"),
    (protocol("claim(A, $Secrecy, A);"), "unknown claim `Secrecy`.*Did you mean `Secret`"),
    (protocol("claim($B, Alive);"), "a claim in the role `A` must name that role first"),
    (protocol("$claim(A);"), "a claim takes a role and a kind"),
    (protocol("$claim(A, Secret);"), "`Secret` needs the term"),
    (protocol("$claim(A, Nisynch, B);"), "`Nisynch` takes no argument"),
    (protocol("fresh n; $claim(A, Commit, n);"), "`Commit` takes a role as its first argument"),
    (protocol("$claim(A, Alive, A, B);"), "`Alive` takes a role as its only argument"),
    (protocol("$claim(A, Running);"), "`Running` takes the partner's role first"),
    (protocol("fresh n$ send_1(A, B, n);"), "expected `;` before `send`"),
    (protocol("fresh n$_a;"), "a name cannot hold `_`"),
    (protocol("fresh $role;"), "`role` is a word of SPDL"),
    (protocol("$sned_1(A, B, A);"), "expected a statement, not `sned`.*Did you mean `send`"),
    (protocol("send_1(A, B, {A$);"), r"expected .*`}`.*, not `\)`"),
    (protocol("send_1(A, B, A $+ B);"), r"unexpected character `\+`"),
    (protocol("$role B { }"), "a role must be directly in a protocol"),
    (protocol("") + "protocol $p(A) { }", "there are two protocols `p`"),
    ("protocol p(A) { role $B { } }", "`B` is not a role of `p`"),
    ("protocol p(A) { role A { } role $A { } }", "the role `A` is defined twice"),
    ("const A; protocol p(A) { const $A; }", "`A` is declared twice"),
    ("protocol p(A, $A) { }", "`A` is declared twice"),
    ("protocol p(A) { $var x; }", "`var` outside a role is not supported"),
    ("protocol p(A) { $send_1(A, A, A); }", "an event must be in a role"),
    ("protocol p(A) { $protocol q(B) { } }", "a protocol cannot be inside another"),
    ("protocol p(A) { role A {$\n\n", "the file ends inside a protocol or role"),
    ("const a; $/* b", "this comment is never closed"),
    ('include $"a;', "this text is never closed"),
    ('include $"absent.h";', "cannot include `absent.h`: no such file"),
    ('$option "--plain --match=1";', "the option `--match=1` is not supported"),
    (
        protocol("send_1(A, B, $t);", top='const t: Agent; option "--one-role-per-agent";'),
        "`--one-role-per-agent` with the fixed agent `t`",
    ),
    (protocol("send_1(A, B, c);", top="const c;") + "const $c: Nonce;", "another type already"),
    ("const e; $untrusted e;", "`e` is not an agent"),
    ("secret $e: Agent;", "a secret agent is not supported"),
    ("const a, b; inversekeys($pk(a), b);", "`inversekeys` is supported only for the names"),
    ("protocol p(A) { compromised sk($A); }", "`compromised` takes only constants"),
    (protocol(f"$send_1(A, B, {'{' * 300}A{'}A' * 300});"), "a term is too deep"),
    ("$const a;", "the file has no protocol"),
    (f"protocol p({', '.join(f'R{n}' for n in range(51))}) {{ $role R0 {{}} }}", "too many agents"),
    (protocol("send_1(A, B, A);" * 1000 + "$send_1(A, B, A);"), "too many events in one role"),
    (protocol(f"$send_1(A, B, {'A, ' * 300}A);"), "a term is too deep"),
    (
        protocol("$send_1(A, B, m);", top="macro m = A;" + "macro m = m, m;" * 40),
        "the terms are too large",
    ),
]


@pytest.mark.parametrize(("marked", "words"), MISTAKES, ids=[words for _, words in MISTAKES])
def test_a_mistake_is_named_and_located(marked, words):
    before = marked[: marked.index("$")].split("\n")
    with pytest.raises(smtverify.InputError) as caught:
        smtverify.loads(marked.replace("$", ""), "test.spdl")
    error = caught.value
    assert re.search(words, f"{error.message} {error.hint}")
    assert (error.file, error.line, error.column) == ("test.spdl", len(before), len(before[-1]) + 1)


def test_assignments_that_double_a_term_and_many_constants_stay_small():
    names = [f"x{at}" for at in range(300)]
    doubling = "".join(f"var y{at + 1}; match(y{at + 1}, (y{at}, y{at}));" for at in range(60))
    sends = "".join(f"send_1(A, B, {name});" for name in names)
    text = protocol(
        f"fresh y0; {doubling} claim(A, Secret, y60);", sends, f"const {','.join(names)};"
    )
    assert len(smtverify.translate(smtverify.loads(text))) < 100_000


def test_a_file_with_no_claim_says_how_to_add_one():
    with pytest.raises(smtverify.InputError, match="the file claims nothing"):
        smtverify.verify(smtverify.loads(protocol("claim(A, Empty, A);")))


SAVED = {
    "a.spdl": CLEAN.encode("utf-8-sig"),
    "a.SPDL": CLEAN.encode("utf-16"),
    "a.Spdl": CLEAN.encode("utf-16-be"),
    "a.txt": CLEAN.replace("\n", "\r\n").encode(),
    "a": CLEAN.replace("\n", "\r").rstrip().encode(),
    "a.pi": CLEAN.replace("// In", '# Café /* " In').encode("cp1252"),
    "a.spdl.txt": CLEAN.replace("  ", "\N{NO-BREAK SPACE}\t").encode() + b"\x1a",
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_people_save_it_means_what_the_clean_one_does(name, tmp_path):
    (tmp_path / name).write_bytes(SAVED[name])
    assert meaning(smtverify.load(tmp_path / name)) == meaning(smtverify.loads(CLEAN))


@pytest.mark.parametrize("name", ["a.pi", "a.spdl", "a.AnB"])
@pytest.mark.parametrize("start", ["", "#global\nconst secret;\n"])
def test_a_model_stays_a_model_whatever_its_suffix_and_names(name, start):
    assert smtverify.loads(f"{start}new n.(<n> || Secret[n])", name).origin is None


def test_a_model_loads_no_reader_of_another_notation():
    code = "import sys, smtverify; smtverify.loads('A'); print(*sorted(sys.modules))"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert "smtverify.notations" not in loaded.stdout


def test_a_file_is_included_from_the_folder_of_the_one_that_names_it(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "keys.h").write_text('include "hash\N{EN DASH}1.h"; // and so on', "utf-16")
    (tmp_path / "lib" / "hash\N{EN DASH}1.h").write_text("hashfunction h;")
    (tmp_path / "a.spdl").write_text(CLEAN.replace("hashfunction h;", 'include "lib/keys.h";'))
    assert meaning(smtverify.load(tmp_path / "a.spdl")) == meaning(smtverify.loads(CLEAN))


@pytest.mark.parametrize(
    ("included", "message", "line"),
    [('\ninclude "./a.spdl";', "includes itself", 2), ("\n\nconst c: Typo;", "undeclared type", 3)],
)
def test_a_mistake_in_an_included_file_is_located_there(tmp_path, included, message, line):
    (tmp_path / "a.spdl").write_text('include "b.h";')
    (tmp_path / "b.h").write_text(included)
    with pytest.raises(smtverify.InputError, match=message) as caught:
        smtverify.load(tmp_path / "a.spdl")
    assert (caught.value.file, caught.value.line) == (str(tmp_path / "b.h"), line)


def test_includes_that_multiply_are_refused(tmp_path):
    for level in range(30):
        (tmp_path / f"{level}.spdl").write_text(f'include "{level + 1}.spdl";' * 2)
    (tmp_path / "30.spdl").write_text("")
    with pytest.raises(smtverify.InputError, match="too much is included"):
        smtverify.load(tmp_path / "0.spdl")


FURTHER_WORDS = """const secret var fresh not match macro inversekeys untrusted compromised Agent
inversekeyfunctions function singular Eve Function Ticket Alive Commit Nisynch Reachable
pk sk k ! @ _ : = " /* # é \\ \x00 ()"""


def test_mangled_files_give_a_model_or_a_located_error():
    outcomes = []
    for seed in range(round(400 * SCALE)):
        chance = random.Random(seed)
        words = re.findall(
            r"[A-Za-z0-9!@-]+|\S|\n", re.sub("//.*", "", chance.choice([*EXAMPLES.values()]))
        )
        for _ in range(chance.choice((1, 1, 2, 4))):
            at = chance.randrange(len(words))
            alike = [word for word in words if word.isalnum() == words[at].isalnum()]
            new = chance.choice(chance.choice((alike, alike, FURTHER_WORDS.split())))
            words[at : at + chance.choice((0, 1, 1, 1, 3))] = [new] * chance.choice((0, 1, 1, 1))
        try:
            outcomes.append(smtverify.loads(" ".join(words), "fuzz.spdl"))
        except smtverify.InputError as error:
            outcomes.append(error)
    errors = [each for each in outcomes if isinstance(each, smtverify.InputError)]
    assert all(each.line and each.column and "translate" not in each.message for each in errors)
    assert 0.03 < 1 - len(errors) / len(outcomes) < 0.9


def test_a_declaration_may_be_repeated():
    top = "hashfunction h; const Eve: Agent; untrusted Eve; const p; secret s; inversekeys(p, s);"
    role = "fresh n: Nonce; var x; recv_1(B, A, x); send_2(A, B, h(n), {x}p, {n}pk(Eve));"
    once = protocol(f"{role} claim(A, Secret, n);", top=top)
    twice = once.replace(top, f"{top} {top} const Eve: Agent;").replace("var x;", "var x, x;")
    twice = twice.replace("recv_1", "fresh n: Nonce; recv_1")
    assert meaning(smtverify.loads(twice)) == meaning(smtverify.loads(once))


def test_function_is_still_free_as_a_name():
    text = protocol("fresh n; claim(A, Secret, function(n));", top="secret function;")
    assert [goal.text for goal in smtverify.loads(text).origin.system.goals] == [
        "Secret {n}function"
    ]
