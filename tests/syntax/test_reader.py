import json
import re
from pathlib import Path

import pytest

from smtverify.calculus.model import BUILT_IN_SECRET, NeverCall, NeverLimit
from smtverify.calculus.terms import WILDCARD, ZERO, spelling
from smtverify.errors import InputError
from smtverify.syntax.printer import show_limit, show_model
from smtverify.syntax.reader import load, loads, read_message
from tests.syntax.support import canonical, canonical_limit, limit_of, refusal, term_of


@pytest.mark.parametrize(
    ("text", "term"),
    [
        ("a, b, c", ("pair", "a", ("pair", "b", "c"))),
        ("((a, b), c)", ("pair", ("pair", "a", "b"), "c")),
        ("{a, b}_k_as", ("enc", ("pair", "a", "b"), "k_as")),
        ("{a}_{b}_k", ("enc", "a", ("enc", "b", "k"))),
        ("enc(a, hash(x1'))", ("enc", "a", ("hash", "x1'"))),
        ("adec(m, k)", ("aenc", "m", ("pub", "k"))),
        ("veri(m, pub(k))", ("sign", "m", "k")),
        ("blind(m, r)", ("blind", "m", "r")),
        ("xor(c, xor(a, xor(b, c)))", ("xor", "a", "b")),
        ("xor(a, 0)", "a"),
        ("xor(a, a)", ZERO),
        ("*", WILDCARD),
        ("*[a, hash(_)]", ("*[]", "a", ("hash", ("_",)))),
        ("{m*}_k*", ("enc", ("x*", "m"), ("x*", "k"))),
        ("hash, new", ("pair", "hash", "new")),
        ("in, size", ("pair", "in", "size")),
        ("mac(c(), c)", ("mac", ("c",), "c")),
    ],
)
def test_messages(text, term):
    assert term_of(text, "#fun mac/2, c/0;") == term


@pytest.mark.parametrize(
    ("text", "standard_form"),
    [
        ("new x.A[x] || B[x]", "new x'.(A[x'] || B[x])"),
        ("new x.A[x]^w", "new x.(A[x]^w)"),
        ("new x, y.(<x> || STOP)", "new x.(<x>)"),
        ("new x.<xor(x, x)>", "<0>"),
        ("(<a> || A || B^w)^w", "<a> || A^w || B^w"),
        ("(new x.A[x])^2", "new x, x'.(A[x] || A[x'])"),
        ("A^0 || B^w^w", "B^w"),
        ("L = A || B; L^w", "A^w || B^w"),
        ("L = <x>; new x.L || L", "new x'.(<x'> || <x>)"),
        ("M^w; M = new x.N; N = A[x];", "(new x.(A[x]))^w"),
        ("L = A; L[] || L", "L || A"),
        ("\N{GREEK SMALL LETTER NU}x.(⟨x⟩ ∥ A[x]^ω ∥ Bω)", "new x.(<x> || A[x]^w || B^w)"),
        ("/* <a> \n */ <b> // <c>", "<b>"),
    ],
)
def test_limits_come_in_standard_form(text, standard_form):
    assert show_limit(limit_of(text)) == standard_form


def test_a_union_may_be_bracketed():
    assert [show_limit(each) for each in loads("(A \\/ B || C) \\/ D").limits] == [
        "A",
        "B || C",
        "D",
    ]


def test_tags_are_unique_in_the_file():
    model = loads("L = new x.A[x]; B := in().L + in().L^2; #never L; L || L^w \\/ L^3")
    limits = [*model.limits, model.properties[0].limit, *(a.then for a in model.actions())]
    names = [name for limit in limits for name in limit.bound_names()]
    assert len(set(names)) == len(names) == 9
    assert set(map(spelling, names)) == {"x"}


def place(item):
    return item.at.line, item.at.column, item.at.within


def test_positions_and_labels():
    model = loads("A[x] := in(y : y).(<x>);\nL = new n.(<n> || A[n]);\nTop = <a> || L^w;\nTop")
    (root,), (action,) = model.limits, model.definitions["A"].actions
    (block,) = root.blocks
    assert (root.label, block.label) == ("Top", "L")
    assert place(root.messages[0]) == (3, 7, "Top")
    assert [place(each) for each in (block, *block.messages, *block.calls)] == [
        (2, 5, "L"),
        (2, 12, "L"),
        (2, 19, "L"),
    ]
    assert [place(each) for each in (action, *action.variables, *action.then.messages)] == [
        (1, 9, "A"),
        (1, 12, "A"),
        (1, 20, "A"),
    ]


def actions_of(text):
    return loads(f"#global g; A[c, x] := {text}; STOP").definitions["A"].actions


def test_kinds_of_action():
    internal, tau, dropping, public, private = actions_of(
        "in().B + τ.B + in[c]().B + out(x, g).B + out[c](x)"
    )
    assert (internal.kind, internal.message) == (tau.kind, tau.message) == ("internal", None)
    assert (dropping.kind, dropping.channel) == ("in", "?c")
    assert [variable.name for variable in dropping.variables] == [dropping.message]
    assert (public.kind, public.channel, public.message) == ("out", None, ("pair", "?x", "g"))
    assert private.channel == "?c"
    assert private.then.is_empty()


def test_variables_shadow_parameters_and_globals_but_not_the_channel():
    first, second = actions_of("in[c](c, (g : size 2) : c, g).<c> + in(c, g).STOP")
    c, g = first.variables
    assert (c.size, g.size) == (None, 2)
    assert (first.channel, first.message) == ("?c", ("pair", c.name, g.name))
    assert first.then.messages[0].term == c.name != "?c"
    assert (second.variables, second.message) == ((), ("pair", "?c", "g"))


def test_directives():
    model = loads(
        "#global a b; #size 3; #fun wrap/2; #rule wrap(m, k), k |- m; #folded; #depth 7;"
        "#invariant exact A \\/ <c>; #invariant folded A; A; #global b, c;"
    )
    assert (model.globals, model.size, model.folded) == (("a", "b", "c"), 3, True)
    assert model.functions == (("wrap", 2),)
    assert model.rules[0][:3] == ((("wrap", "?m", "?k"), "?k"), "?m", "rule")
    assert model.properties[0].depth == 7
    assert [(len(i.limits), i.folded) for i in model.further_invariants] == [(2, False), (1, True)]


def test_free_names_of_the_limit_are_global_by_default():
    assert loads("A := in(b).STOP; new x.<x, a, b>").globals == ("a", "b")


def test_secret_implies_never_leak():
    model = loads("#depth 1; A[x] := in().Secret[x]; STOP")
    assert model.properties[0] == NeverCall("Leak")
    assert model.definitions["Secret"] is BUILT_IN_SECRET
    (stated,) = loads("#never Leak; Secret[a]").properties
    assert stated.at is not None
    assert loads("A").properties == ()
    assert loads("Secret[x, y] := STOP; A").definitions["Secret"].params == ("?x", "?y")


def test_never_takes_a_process_or_a_limit():
    call, named = loads("#never A; #never Bad; Bad = new x.A[x]; A[a]").properties
    assert (type(call), call.name) == (NeverCall, "A")
    assert (type(named), named.limit.label) == (NeverLimit, "Bad")


def test_a_picked_limit_has_global_free_names():
    model = loads("#global a; L = <a, x>; M = <y>;", pick="L")
    assert model.globals == ("a", "x")
    assert model.limits[0].label == "L"
    assert "`Left`" in refusal("Left = A;", pick="Lefft").hint


def test_read_message():
    model = loads("#fun f/1; <a> || (new nonce.<nonce>)^w")
    pair = ("pair", ("f", "a"), "nonce")
    for text in ("f(a), nonce", "(f(a), nonce)", "<f(a), nonce>"):
        assert read_message(text, model) == pair


@pytest.mark.parametrize(
    ("text", "said"),
    [("nonse", "`nonce`"), ("", "a message"), ("*", "wildcard"), ("f(nonce)", "constructor")],
)
def test_bad_message(text, said):
    with pytest.raises(InputError) as caught:
        read_message(text, loads("new nonce.<nonce>"))
    assert said in caught.value.message + caught.value.hint


def test_models_in_the_manual_load():
    manual = (Path(__file__).resolve().parents[2] / "docs" / "language.md").read_text("utf-8")
    models = re.findall(r"```pi\n(.*?)```", manual, re.DOTALL)
    assert models
    assert all(loads(text).limits for text in models)


def test_published_models_load_and_print(shared):
    files = [*shared.glob("lemma9/*.txt"), *shared.glob("lemma9/*.pi")]
    files += shared.glob("cases/escapes/*")
    assert files
    for file in files:
        model = load(file)
        assert canonical(loads(show_model(model))) == canonical(model), file


def test_reference_limits_load_and_print(shared):
    lines = (shared / "cases" / "inclusion.jsonl").read_text("utf-8").splitlines()
    assert lines
    for case in map(json.loads, lines):
        for limit in (*loads(case["left"]).limits, *loads(case["right"]).limits):
            assert canonical_limit(limit_of(show_limit(limit))) == canonical_limit(limit)
