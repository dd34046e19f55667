"""Other ways to write the same file, and mistakes."""

import pytest

from smtverify.errors import InputError
from tests.notations.anb.support import narration, read, script

ACTIONS = "A -> B: N, A\nB *->* A: {|N, M|}sk(A, B)"
GOALS = "A authenticates B on M\n(N, M) secret between A, B"
CLEAN = narration(ACTIONS, GOALS)


@pytest.mark.parametrize(
    "changes",
    [
        {"->": "→"},
        {"->": "⟶", "*": "•"},
        {"->": "\N{EN DASH}>", " ": "\N{NO-BREAK SPACE}"},
        {"A ->": "1. A ->", "B *": "2. B *"},
        {"A ->": "1) A ->", "B *": " (2) B *"},
        {"A ->": "1: A ->", "B *": "2 B *"},
        {"\nA ->": " 1.A ->", "\nB *": " 2a. B *"},
        {"\n": " // Goals: { (\n"},
        {"\n": " # é, A -> B: % @\n\n"},
        {"\nKnowledge": ";\nKnowledge", "\nActions": ";\nActions", "\nB *": ";\nB *"},
        {", ": ",\n\t", ":": " :\n"},
        {"N, A": "(N, (A))", "|}sk(A, B)": "|}(sk((A, B)))"},
        {"Symmetric_key": "SymmetricKey", "Function sk, h": "Function h, exp"},
        {"Test": "my-protocol_v1.2"},
        {"Agent A, B, s;": ""},
        {"between A, B": "between A, B\nAbstraction: N -> n(A, B);\nM -> m(A, B, N)"},
    ],
    ids=str,
)
def test_other_spellings_give_the_same_roles(changes):
    text = CLEAN
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    for role in "AB":
        assert script(text, role) == script(CLEAN, role)


def test_a_goal_keeps_its_text_and_line():
    goals = read(narration(ACTIONS, "A  authenticates B # why\n on N,M\n\nB ->* A: M")).goals
    assert [(goal.text, goal.at.line) for goal in goals] == [
        ("A authenticates B on N,M", 8),
        ("B ->* A: M", 11),
    ]


def test_keywords_are_free_where_they_cannot_be_keywords():
    text = narration("A -> B: secret, on", knowledge="A: secret, on; B: secret, on")
    assert script(text, "B") == ["receive secret, on"]


def test_nested_shared_keys_are_not_tried_both_ways_round_at_every_level():
    nested = "exp(exp(g, X), " * 60 + "Y" + ")" * 60
    assert script(narration(f"A -> B: X, {nested}"), "B") == ["receive X, X1"]


def mistakes():
    def action(text, message, hint="", line=5):
        return narration(text), line, message, hint

    def goal(text, message, hint=""):
        return narration("A -> B: h(M), N", text), 7, message, hint

    def knows(text, message, hint="", line=3, actions="A -> B: N"):
        return narration(actions, knowledge=text), line, message, hint

    def edit(old, new, line, message, hint=""):
        return CLEAN.replace(old, new), line, message, hint

    return [
        action(
            "A -> B: N\nB -> A: M\nB -> A: {|N|}sk(A, s)",
            "`B` cannot build message 3: it does not know `sk(A, s)`",
            "Add `sk(A, s)` to the knowledge of `B`, or add the bare `sk`",
            line=7,
        ),
        action("7. A -> B: {N}inv(pk(A))", "message 7: it does not know `inv(pk(A))`"),
        action("A -> B: h(N)\nB -> A: N", "does not know `N`", "`A` makes `N` for message 1", 6),
        action("A -> B: tag, f(N)", "does not know `tag` or `f(N)`", "start in upper case"),
        action("A -> B: N\nB -> A: exp(exp(g, X), Y), f(N)", "know `f(N)`", "the bare `f`", 6),
        action("A -> B: h(X)\nB -> A: exp(exp(g, X), Y)", "does not know `exp(g, X)`", line=6),
        action("A *->* [B]: N", "does not know the pseudonym `[B]`", "write to `A` first"),
        action("A -> C: N", "`C` is not declared as an agent"),
        action("A -> s: N", "the role `s` has no initial knowledge"),
        action("A -> B: i", "`i` is the intruder"),
        action("A -> B: N(M)", "`N` is not a function"),
        action("A -> B: inv", "`inv` is built in"),
        action("A -> B: crypt(K, N)", "`crypt` is not part of AnB", "{M}K"),
        action("A -> B: xor(N)", "`xor` takes two arguments"),
        action("A -> B: exp(N, X)", "`exp` with a base that is no constant or function"),
        action(
            "A -> B: exp(h(g), X), xor(N, M)", "`xor` is not supported beside this use of `exp`"
        ),
        action("A -> B: exp(exp(exp(g, X), Y), N)", "`exp` with three exponents"),
        action("A -> B: h(1)", "does not know `1`", "Add `1` to the knowledge of `A`"),
        action("A -> B: {N}_K", "unexpected character `_`", "{|M|}K"),
        action("A -> B: N ⊕ M", "unexpected character `⊕`", "xor(M, N)"),
        action("A -> B: N \x1c", "unexpected character U+001C"),
        action("A => B: N", "unexpected character `=`", "The arrows are"),
        action("A -> B N", "unexpected `N`: expected `:`", "An action is"),
        action("A -> B: {|N}K", "unexpected `}`", "still needs its `|}`"),
        action("A -> B: {N}, M", "expected a message", "ends with its key"),
        action("A *->> B: N", "the channel `*->>` is not supported"),
        action("[A:P] *-> B: N", "the named pseudonym `[A:P]` is not supported"),
        action("A -> B: h(N) % X", "the operator `%` is not supported"),
        action("/* first */ A -> B: N", "the comment mark `/*` is not supported"),
        action("", "there are no actions", line=6),
        action("A -> B: " + "N, " * 300 + "N", "this message is too deep"),
        action("A -> B: " + "(" * 3000 + "N", "brackets are nested too deeply"),
        action(
            "A -> B: " + ", ".join(f"xor(N, M{n})" for n in range(101)), "too many different sums"
        ),
        action("A -> B: N " * 201, "too many messages"),
        goal("M secret between B", "none of these roles ever has `M`"),
        goal("B authenticates A on M", "`B` cannot build the message of this goal"),
        goal("Nn secret between A, B", "`Nn` is in no message", "Did you mean `N`?"),
        goal("A -> B: N", "a plain `->` asks for nothing"),
        goal("[A] *->* B: N", "a goal with a pseudonymous end is not supported"),
        goal("B authenticate A on N", "unexpected `authenticate`", "A goal is"),
        goal("N secret between A, N", "`N` is not declared as an agent"),
        goal("Equations: N = n", "the section `Equations:` is not supported"),
        knows("A: A, K; B: B", "`K` cannot be initial knowledge", "sk(A, B)"),
        knows("A: A; A: B", "the knowledge of `A` is given twice"),
        knows("A: A B: B", "unexpected `B`", "a `;` comes before the next"),
        knows("A: A; B: B where A != A", "`A` cannot differ from itself"),
        knows("A: A; B: B", "does not know who `B` is", line=5, actions="A ->* B: N"),
        (narration("A -> B: N", "A *-> B: N", "A: B; B: B"), 7, "`B` never learns who `A` is", ""),
        edit("Number N", "Number A, N", 2, "`A` is declared with two types"),
        edit("Protocol: Test", "", 2, "expected `Protocol:`", "starts with `Protocol: Name`"),
        edit("Actions:", "Action:", 4, "unexpected `Action`", "The sections are"),
        edit("Goals:\n" + GOALS, "", 6, "unexpected end of the text", "The sections are"),
        ("", 1, "unexpected end of the text", "starts with `Protocol: Name`"),
    ]


@pytest.mark.parametrize(
    ("text", "line", "message", "hint"), mistakes(), ids=[each[2] for each in mistakes()]
)
def test_a_mistake_is_named_and_located(text, line, message, hint):
    with pytest.raises(InputError) as caught:
        read(text)
    error = caught.value
    assert message in error.message
    assert hint in error.hint
    assert (error.file, error.line) == ("test.AnB", line)


def test_exp_and_xor_may_be_listed_as_knowledge_but_inv_may_not():
    plain = narration("A -> B: exp(g, X), xor(N, M)", knowledge="A: A, B, g; B: B, g")
    listed = plain.replace("A: A, B, g", "A: A, exp, B, g, xor")
    assert script(listed, "A") == script(plain, "A")
    with pytest.raises(InputError, match="`inv` is built in"):
        read(plain.replace("A: A, B, g", "A: A, B, g, inv"))


@pytest.mark.parametrize(
    ("actions", "keys"),
    [
        ("A -> B: {M}sk(A, B), {N}sk(A, B)", ["sk(A, B)"]),
        ("A -> B: K\nB -> A: {M}K", ["K"]),
        ("A -> B: {M}h(B)", ["h(B)"]),
        ("A -> B: {|M|}sk(A, B), {M}pk(A), {M}pk(B)\nB -> A: {N}inv(pk(B))", []),
        ("A -> B: P\nB -> A: {M}P", []),
    ],
)
def test_a_public_key_whose_private_key_nobody_has_draws_a_warning(actions, keys):
    knowledge = "A: A, B, sk(A, B), h, pk; B: A, B, sk(A, B), h, pk, inv(pk(B))"
    warnings = read(narration(actions, knowledge=knowledge)).warnings
    assert [each.text.split("`")[1] for each in warnings] == [f"inv({key})" for key in keys]


def test_a_numeral_is_a_constant_wherever_it_stands():
    actions = "1. A -> B: 1, {|\n2|}10\n2. B -> A: h(\n1)"
    text = narration(actions, "10 secret between A, B", "A: 1, 2, 10, h; B: 1, 2, 10, h")
    assert script(text, "B")[:2] == ["receive 1, {|2|}10", "send h(1)"]


def test_a_format_is_opened_and_built_by_every_role():
    actions = "A -> B: f(N, h(M), f(K))\nB -> A: f(K, N)"
    text = narration(actions, "", "A: h; B: B", "Agent A, B; Number N, M, K; Format f")
    assert script(text, "B") == ["receive f(N, X1, f(K))", "send f(K, N)"]


@pytest.mark.parametrize(
    ("types", "server", "message", "warning"),
    [
        ("Agent S; Number NB", "S: sk", "NB", "the intruder may play `S`, which knows the bare"),
        ("Agent S; Number NB", "S: sk(A, S), h", "h(NB)", None),
        ("Agent S; Number NB", "S: sk where S != i", "NB", None),
        ("Agent S; Number NB", "S: S", "Nb", "it is a new value, not `NB`"),
        ("Agent S; Numbr NB", "S: S", "NB", "did you mean `Number`?"),
        ("Agent S; Nonce NB", "S: S", "NB", None),
    ],
)
def test_the_usual_slips_draw_a_warning(types, server, message, warning):
    actions = f"A -> S: {{|{message}|}}sk(A, S), {{|A|}}h(A)"
    text = narration(actions, "", f"A: sk(A, S), h; {server}", types)
    assert [warning in each.text for each in read(text).warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("actions", "goals"),
    [
        ("A -> B: {N}sk(A, B)\nB -> A: N", ""),
        ("A -> B: {h(M), {N}sk(A, B)}sk(A, B)", "B authenticates A on N"),
        ("A -> B: {N}sk(A, B)", "N secret between B"),
    ],
)
def test_an_error_that_comes_of_the_wrong_brackets_says_so(actions, goals):
    with pytest.raises(InputError) as caught:
        read(narration(actions, goals))
    assert "write `{|...|}sk(A, B)`" in caught.value.hint
