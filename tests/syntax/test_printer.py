import pytest

from smtverify.calculus.limits import Call, Limit, Sent
from smtverify.calculus.terms import xor
from smtverify.syntax.printer import (
    Namer,
    show_action,
    show_call,
    show_definition,
    show_limit,
    show_model,
    show_named_limits,
    show_property,
    show_term,
    show_union,
)
from smtverify.syntax.reader import loads
from tests.syntax.support import canonical, canonical_limit, limit_of, term_of


def test_namer_gives_primes_and_then_numbers():
    namer = Namer()
    names = ["na#1", "na#3@0.1", "?na", "?na#7+", "na#g2", "na#1", "kab"]
    assert [namer(name) for name in names] == ["na", "na'", "na''", "na_4", "na_5", "na", "kab"]


def test_namer_skips_what_is_reserved_or_taken():
    namer = Namer(["a", "a''"])
    assert [namer(name) for name in ("a'#1", "a#2", "a", "b", "b#3")] == [
        "a'",
        "a_4",
        "a",
        "b",
        "b'",
    ]
    assert len({namer(f"a#{n}x") for n in range(5_000)}) == 5_000


@pytest.mark.parametrize(
    "text",
    [
        "(a, b, c)",
        "((a, b), c)",
        "{a, b}_(k, k)",
        "0",
        "{x*}_*",
        "*[a, {_}_(_, *)]",
        "hash((a, b))",
    ],
)
def test_terms_print_as_they_are_written(text):
    assert show_term(term_of(text)) == text


def test_a_sum_has_its_lowest_bracketing():
    tall = ("hash", ("hash", "a"))
    assert show_term(xor([tall, *"bcde"])) == "xor(hash(hash(a)), xor(xor(b, c), xor(d, e)))"


def test_a_bound_name_gives_way_to_a_global_one():
    assert show_term(("pair", "a#1", "a")) == "(a', a)"
    assert show_call(Call("A", ("a#1", "a"))) == "A[a', a]"


def test_siblings_share_spellings_only_without_a_namer():
    limit = limit_of("(new x.(A[x] || (new x.A[x])^w))^w || (new x.A[x])^w")
    assert show_limit(limit) == "(new x.(A[x] || (new x'.(A[x']))^w))^w || (new x.(A[x]))^w"
    assert show_limit(limit, Namer()).endswith("(new x''.(A[x'']))^w")


def test_a_used_namer_cannot_cause_capture():
    namer = Namer()
    assert namer("a#1") == "a"
    limit = Limit(("a#1",), (Sent(("pair", "a#1", "a")),))
    assert show_limit(limit, namer) == "new a'.(<a', a>)"


def test_a_union_reserves_the_free_names_of_every_member():
    assert (
        show_union(loads("new x.<x> \\/ <x> \\/ STOP").limits) == "new x'.(<x'>) \\/ <x> \\/ STOP"
    )


def test_definitions_and_actions():
    text = "A[x] := in[x]((x' : size 2) : x').(new n.(<n, x'>)) + out[x](x).(STOP)"
    definition = loads(f"{text}; STOP").definitions["A"]
    assert show_definition(definition) == text
    assert show_definition(definition, definition.actions[1]) == "A[x] := out[x](x).(STOP)"
    assert show_action(definition.actions[1]) == "out[x](x).(STOP)"


def test_a_parameter_does_not_capture_a_global():
    definition = loads("A[k] := in(k).<g>; <g>").definitions["A"]
    (action,) = definition.actions
    clashing = definition._replace(actions=(action._replace(then=limit_of("<k>")),))
    assert show_definition(clashing) == "A[k'] := in(k').(<k>)"


@pytest.mark.parametrize("text", ["#never A", "#never A[]", "#depth 7", "#never new x.(<x> || A)"])
def test_properties(text):
    assert show_property(loads(f"{text}; A").properties[0]) == text


def test_named_limits_avoid_process_names():
    limits = loads("<a> || (new x.(L1[x] || (new y.<x, y>)^w))^w").limits
    assert show_named_limits(limits, taken=["L3"]) == (
        "L4 = new y.(<x, y>);\nL2 = new x.(L1[x] || L4^w);\n\n<a> || L2^w"
    )


def test_named_limits_are_wrapped():
    wide = ", ".join(["nonce"] * 40)
    limit = limit_of(f"(new nonce.(<{wide}> || A[nonce]^30))^w")
    text = show_named_limits([limit])
    assert max(map(len, text.split("\n"))) <= 80
    assert canonical_limit(limit_of(text)) == canonical_limit(limit)


def test_what_is_built_in_is_left_out():
    assert show_model(loads("Secret[a]")) == "#global a;\n\nSecret[a]\n"
    assert "#never Leak;" in show_model(loads("#never Leak; Secret[a]"))


def test_a_process_that_only_never_mentions_still_loads():
    model = loads("#never Q; #never R[a]; Unused = Q[a, a] || R[a]; <a>")
    assert canonical(loads(show_model(model))) == canonical(model)
