import pytest

import smtverify
from tests.asking import ENCODINGS, check, include


@pytest.mark.parametrize("backend", ENCODINGS)
@pytest.mark.parametrize(
    ("left", "right", "kind", "words"),
    [
        ("<s>", "<{s}_k>", "not-derivable", "the key `k` is missing"),
        ("<{a}_k>", "<a>", "not-derivable", "takes the key `k`"),
        ("new k.(S[k] || <k>)", "new n, p.(S[n] || <p>)", "not-derivable", "places `k` as `n`"),
        ("new x.(<x>)", "<a>", "not-derivable", "No name that the right limit makes is public"),
        ("<xor(s, xor(a, k))>", "<xor(s, a)>", "not-derivable", "no sum of derivable messages"),
        ("<sign(m, k)>", "<sign(blind(m, r), k)>", "not-derivable", "blinding factor `r`"),
        ("A[a, b]", "A[b, a]", "no-such-call", "it has only `A[b, a]`"),
        ("A[a]", "B[a]", "no-such-call", "never calls A"),
        (
            "new x.(A[x] || B[x])",
            "new u, v.(A[u] || B[v])",
            "no-common-name",
            "to be the right limit's `u`",
        ),
        ("A || A || A", "A || A", "too-few-copies", "3 calls `A`"),
        ("(new x.(A[x]))^3", "(new x.(A[x]))^2", "too-few-copies", "room for only 2"),
        ("new x, y.(B[x, y])", "(new z.(B[z, z]))^w", "names-would-merge", "would have to be one"),
        ("new x, y.(<x> || <y>)", "new z.(<z>)", "names-would-merge", "would have to be one"),
        (
            "new x, y, z.(B[x, y] || C[x, z])",
            "L = new u, v.(B[u, v] || C[u, v]); L^w",
            "different-copies",
            "different copies of `L`",
        ),
        ("(new x.(A[x]))^w", "new x.(A[x])", "single-match", "only a single match"),
        ("new x.(A[x]^w)", "(new x.(A[x]))^w", "single-match", "one and the same `x`"),
        ("A || B", "A \\/ B", "no-such-call", "For member 2: No call"),
    ],
)
def test_each_cause_is_told_apart(left, right, kind, words, backend):
    cause = include(left, right, backend=backend).cause
    assert cause.kind == kind
    assert words in cause.text


def test_the_core_points_into_the_source():
    result = include("<a> ||\n  new n.(A[n] ||\n    <{n}_k>)", "<a> || new n.(A[n])")
    assert [(each.text, each.line, each.column) for each in result.core] == [("<{n}_k>", 3, 5)]


def test_a_block_is_in_the_core_only_if_its_replication_matters():
    assert [each.text for each in include("(new x.(A[x]))^w", "STOP").core] == ["A[x]"]
    assert [each.text for each in include("(new x.(A[x]))^w", "new x.(A[x])").core] == [
        "(new x.(A[x]))^w",
        "A[x]",
    ]


def test_success_shows_the_renaming_and_the_calls():
    right = "L = new u.(A[u]); L^w"
    (embedding,) = include("new x, y.(A[x] || A[y])", right, explain=True).embeddings
    assert [(each.left, each.right, each.where) for each in embedding.names] == [
        ("x", "u", "copy 1 of L"),
        ("y", "u", "copy 2 of L"),
    ]
    assert [each.right for each in embedding.calls] == ["A[u]", "A[u]"]


@pytest.mark.parametrize(
    ("text", "repair"),
    [
        ("A := in().(B); A || B", "replicate `B` at the top level"),
        ("A[n] := in().(<hash(n)>); L = new n.(A[n]); L^w", "add `<hash(n)>` in `L`"),
        ("A := in().(new n.(B[n])); A^w", "add `(new n.(B[n]))^w` at the top level"),
        ("A := in().(new n.(B[n])); M = new n.(B[n]); A^w || M", "replicate `M` at the top level"),
        ("#global a; P[x] := in().(<{x}_a>); (new a.(P[a]))^w", None),
        ("A := in(x, y : {x}_k, {y}_k).(B[x, y]); A || (new n.(<{n}_k> || B[n, n]^w))^w", None),
    ],
)
def test_repairs(text, repair):
    assert check(text).failures[0].repair == repair


def test_steps_with_one_cause_are_grouped():
    text = "A := in((x : size 1) : x).(B[x]); A || <a, b, c>"
    assert check(text).more_failures
    (failure,) = check(text, all_failures=True).failures
    assert [step.input for step in (failure, *failure.similar)] == ["a", "b", "c", "i"]


@pytest.mark.parametrize(
    ("pattern", "warned"),
    [("x, k : {x}_k", True), ("x : hash(x)", True), ("x : {x}_p", False), ("x : xor(x, p)", False)],
)
def test_a_pattern_that_nobody_could_implement_draws_a_warning(pattern, warned):
    warnings = check(f"A[p] := in({pattern}).(STOP); A[s]").warnings
    assert any("could implement" in warning for warning in warnings) == warned


def test_a_call_with_no_definition_draws_a_warning_unless_it_is_a_marker():
    result = smtverify.post(smtverify.loads("#never Marker; A := in().(Typo || Marker); A"))
    assert result.warnings == ("Typo (line 1) has no definition, so it never moves",)


def test_a_misspelt_marker_draws_a_warning():
    (warning,) = check("#never Atuh; #never Auth; Auth[a]").warnings
    assert "nothing calls" in warning
    assert warning.endswith("Did you mean `Auth`?")


@pytest.mark.parametrize(
    ("text", "part", "column"),
    [
        ("<s> || Secret[s]", "Leak[s]", 8),
        ("A := in((x : size 1) : x).(B[x]); A || (new n.(B[n]))^w", "<i>", 6),
    ],
)
def test_a_part_that_nobody_wrote_is_shown_at_its_step(text, part, column):
    places = {each.text: each.column for each in check(text).failures[0].core}
    assert places[part] == column
