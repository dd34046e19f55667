"""Results come back in the file's own words: its queries, terms, macros and lines."""

import pytest

import smtverify
from tests.notations.proverif.meanings import AGREE, IN, INJECTIVE, PRELUDE, SECRET, TYPED, XOR

AFTER_A = "query event(A) ==> event(B). "
ONE_LINE = PRELUDE.replace("\n", " ")


def verified(text, **options):
    """The lines of the text count from 1: the declarations are on the first."""
    return smtverify.verify(smtverify.loads(ONE_LINE + text, "case.pv"), **options)


def told(step):
    message = step.input or "".join(step.outputs) or step.continuation
    return step.actor, step.label or step.kind, message, step.definition.line


def test_there_is_one_property_for_each_query_as_it_is_written():
    result = verified(
        "query attacker(s);\n event(A).\nfree w: bitstring [private]. weaksecret w.\n"
        "lemma x: bitstring; event(E(x)) ==> x = a.\nprocess event A"
    )
    assert [(each.number, each.line, each.verdict) for each in result.properties] == [
        (1, 1, "holds"),
        (2, 2, "fails"),
        (3, 3, "unknown"),
        (4, 4, "holds"),
    ]
    assert result.properties[3].property == "event(E(x)) ==> x = a"
    (alone,) = verified("query attacker(s);\n event(A). process event A", property=2).properties
    assert (alone.number, alone.property) == (2, "event(A)")


def test_an_attack_has_the_macros_as_runs_and_each_step_at_its_line():
    (outcome,) = verified(
        SECRET + "let Maker = new Key: bitstring;\n"
        "insert t(Key);\n"
        "out(d, (Key, 2, ())).\n"
        "let Taker = in(d, (y: bitstring, i: nat, z: bitstring));\n"
        "get t(=y) in\n"
        "get t(=a) in 0 else\n"
        "event E(y); phase 1;\n"
        "in(c, =h(a)); out(c, senc(s, a)).\n"
        "process !Maker | Taker"
    ).properties
    assert list(map(told, outcome.trace)) == [
        ("Maker #1", "insert", "t(Key#1)", 2),
        ("Taker #1", "meet", "(Key#1, 2, ())", 4),
        ("Taker #1", "get", "t(Key#1)", 5),
        ("Taker #1", "else", "t", 6),
        ("Taker #1", "event", "E(Key#1)", 7),
        (None, "phase", "1", None),
        ("Taker #1", "receive", "h(a)", 8),
        ("Taker #1", "send", "senc(s, a)", 8),
        (None, "derive", "s", None),
    ]
    assert (outcome.trace[1].partner_actor, outcome.trace[1].channel) == ("Maker #1", "d")
    assert [run.role for run in outcome.runs] == ["Maker", "Taker"]


def test_each_copy_is_a_run_of_its_own():
    (outcome,) = verified(
        INJECTIVE + "let P = in(c, =k); event E(a). process (event F(a); out(c, k)) | !P"
    ).properties
    assert [run.name for run in outcome.runs] == ["process #1", "P #1", "P #2"]


def test_a_type_on_a_channel_is_not_shown():
    (outcome,) = verified(TYPED + SECRET + "process out(c, d) | out(d, s)").properties
    assert [step.outputs for step in outcome.trace if step.outputs] == [("d",), ("s",)]
    assert "as_" not in str(outcome.trace)


@pytest.mark.parametrize(
    ("text", "sentence"),
    [
        ("query event(A). process event A", "The query fails because event `A` can happen."),
        (SECRET + "process out(c, s)", "The query fails because the intruder knows `s`."),
        (
            "query secret n. process !new n: bitstring; out(c, n)",
            "The query fails because `n` has the value `n#1` and the intruder knows `n#1`.",
        ),
        (AGREE + "process event E(a)", "Event `E(a)` has happened, but not `event(F(a))`."),
        (
            "query x, y: bitstring; event(E(x)) ==> event(F(y)) || x <> a. process event E(a)",
            "Event `E(a)` has happened, but neither `event(F(y))` nor `a <> a`.",
        ),
        (
            INJECTIVE + "process event F(a); event E(a); event E(a)",
            "`E(a)` has happened twice, but to match, only `F(a)` has happened once:"
            " too few for each to have its own.",
        ),
    ],
)
def test_a_sentence_says_what_is_wrong(text, sentence):
    assert verified(text).properties[0].violation == sentence


@pytest.mark.parametrize(
    ("process", "line", "why"),
    [
        (
            f"out(c, senc(a, s)) |\n{IN}\nlet z = sdec(x, k) in\nevent A",
            3,
            "it needs a message `senc(z, k)`, but line 1 sends `senc(a, s)`, with `s` in the place"
            " of `k`",
        ),
        (
            f"(in(c, =k);\nout(c, senc(a, s))) |\n{IN}\nlet z = sdec(x, s) in\nevent A",
            1,
            "it needs a message `k`, which no process sends and the intruder cannot build. So line"
            " 4 waits in vain",
        ),
        (
            "insert t(h(a)) |\nget t(=h(b)) in\nevent A",
            2,
            "it needs the row `t(h(b))`, but line 1 inserts `t(h(a))`, with `a` in the place",
        ),
        ("out(d, a) | phase 1;\nin(d, =a);\nevent A", 2, "nothing is ever sent on `d` in phase 1"),
        ("out(d, a);\nevent A", 1, "nothing takes this message"),
        (f"{IN}\nif x = a then\nif x = b then\nevent A", 3, "`a` never matches `b`"),
        ("\nlet z = sdec(a, k) in\nevent A", 2, "`a` is just a name, and so never matches"),
        (f"{IN}\nif x = x then 0 else\nevent A", 2, "no run takes its `else`"),
        ("in(c, i: nat);\nif i < 0 then\nevent A", 2, "`i < 0` is never true"),
        (f"{IN}\nout(c, let z = sdec(x, k) in event A; z)", 2, "it needs a message `senc(z, k)`"),
    ],
)
def test_a_vacuous_proof_says_where_every_run_is_stuck_and_why(process, line, why):
    result = verified(f"{AFTER_A} process {process}")
    (outcome,) = result.properties
    assert (outcome.verdict, outcome.vacuous, outcome.stuck.at.line) == ("holds", True, line)
    assert outcome.stuck.why.startswith(why)
    assert result.warnings[0].endswith("is vacuous: no run reaches the event `A`")


def test_an_equation_is_taken_as_what_was_meant():
    (outcome,) = verified(
        "fun sign(bitstring, bitstring): bitstring. fun check(bitstring, bitstring): bitstring."
        f" equation forall m, y: bitstring; check(sign(m, y), h(y)) = m. {AFTER_A}"
        f" process {IN} if check(x, k) = a then event A"
    ).properties
    assert outcome.stuck.why == "`k` is just a name, and so never matches `h(y)`"


@pytest.mark.parametrize(
    ("text", "vacuous"),
    [
        (AFTER_A + "process event B; event A", False),
        (AFTER_A + "process (in(c, =k); event A) | event B; event A", False),
        (AFTER_A + "let Unused = event A. process 0", True),
        ("query event(E(a)) ==> event(B). process event E(b)", True),
        ("query secret n. process in(c, =k); new n: bitstring", True),
        ("query secret n. process new n: bitstring", False),
        ("query x: bitstring; event(E(x)) && attacker(x). process in(c, =k); event E(s)", True),
        ("query x: bitstring; event(E(x)) && attacker(x). process event E(s)", False),
        ("query event(A). process in(c, =k); event A", False),
    ],
)
def test_a_proof_is_vacuous_just_if_its_events_never_happen(text, vacuous):
    model = smtverify.loads(PRELUDE + text, "case.pv")
    result = smtverify.verify(model)
    checked = smtverify.certify(model, smtverify.loads(result.certificate))
    assert result.properties[0].vacuous == checked.properties[0].vacuous == vacuous
    assert any("is vacuous" in warning for warning in result.warnings) == vacuous


def test_an_event_that_has_only_other_arguments_is_named_with_its_line():
    (warning,) = verified("query event(E(a)) ==> event(B). process\nevent E(b)").warnings
    assert warning.endswith("the event `E`, at line 2, never happens as the query has it")


def test_an_event_that_is_meant_to_be_impossible_draws_no_warning():
    result = verified("query event(A). process in(c, =k);\nevent A")
    assert (result.warnings, result.properties[0].stuck.at.line) == ((), 1)


def test_a_line_is_unreached_only_if_no_call_of_its_macro_gets_there():
    macro = SECRET + "let P(y: bitstring) = in(c, =y);\nout(c, h(s)). "
    assert verified(macro + "process P(k) | P(a)").warnings == ()
    (warning,) = verified(macro + "process P(k)").warnings
    assert warning.startswith("line 2: no run gets here. At line 1, it needs a message `k`")
    with pytest.raises(smtverify.InputError, match="no run gets here"):
        verified(macro + "process P(k)", strict=True)


def test_a_proof_that_the_intruder_has_a_message_says_that_it_hears_everything():
    heard, plain = verified(
        "query event(A) ==> attacker(s); attacker(k).\nprocess out(c, s) | in(c, =s); event A"
    ).properties
    assert (heard.verdict, plain.verdict, plain.assumptions) == ("holds", "holds", ())
    assert "hears all that is sent on a public channel" in heard.assumptions[0]


def test_only_the_proofs_that_need_a_restriction_name_it():
    needing, free = verified(
        "query attacker(s); attacker(k).\nrestriction event(A) ==> false.\n"
        "process event A; out(c, s)"
    ).properties
    assert (needing.by_restriction, free.by_restriction, free.assumptions) == (True, False, ())
    assert needing.assumptions[0].endswith("the restriction at line 2")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (TYPED + SECRET + "process in(c, i: nat); out(c, i - 1)", "every `nat` is a number"),
        (SECRET + "process in(c, i: nat); out(c, i - 1)", None),
        (XOR + SECRET + "process 0", "Real exclusive or is also associative"),
        (SECRET + "axiom event(A) ==> false. process 0", "not assumed, and no proof needed it"),
        (
            SECRET + "axiom event(A) ==> false. process event A; out(c, s)",
            "not assumed, and an attack may contradict it",
        ),
        (
            SECRET + "letfun r() = new n: bitstring; n. process out(c, (r(), h(r())))",
            "each call here makes its own `n`",
        ),
        (
            SECRET + "letfun r() = new n: bitstring; n. process let x = r() in out(c, (x, r()))",
            None,
        ),
    ],
)
def test_a_difference_from_proverif_or_from_the_real_thing_is_warned_of(text, warning):
    assert [warning in each for each in verified(text).warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("user", "lines"),
    [
        ("in(d, y: bitstring);\nif x = a then out(d, y)", [2]),
        ("in(d, y: bitstring);\nif x = a then out(d, y) else out(d, h(y))", []),
        ("in(d, y: bitstring);\nif x = a then event A else out(d, y)", [2]),
        ("in(d, y: bitstring);\nout(c, sdec(x, k));\nout(d, y)", [2]),
        ("in(d, =a); out(d, a)", []),
        ("in(d, y: bitstring); let (u: bitstring, v: bitstring) = y in out(d, (v, u))", []),
        ("in(d, i: nat);\nif i < 3 then out(d, i + 1)", [2]),
        ("in(d, i: nat);\nif i < 3 then out(d, i + 1) else out(d, i)", []),
        ("in(d, y: bitstring);\nget t(=x) in 0 else insert t(x); out(d, y)", [2]),
        ("in(d, y: bitstring);\nget t(=x) in out(d, y) else insert t(x); out(d, y)", []),
        ("in(d, y: bitstring);\nget t(=x) in out(d, y)", [2]),
        ("in(d, y: bitstring); (out(d, y) | if x = a then event A)", []),
        ("(in(d, y: bitstring); out(d, y)) |\nin(d, z: bitstring); event A", [2]),
        ("in(d, y: bitstring); if x = a then event A", []),
    ],
)
def test_a_branch_that_never_gives_a_lock_back_is_warned_of(user, lines):
    model = smtverify.loads(f"{ONE_LINE} process out(d, a) | !{IN} {user}", "case.pv")
    warnings = model.origin.warnings(model)
    assert [each.at.line for each in warnings] == lines
    assert all("nothing is put back on `d`" in each.text for each in warnings)


def test_a_question_and_its_answer_are_no_lock():
    server = "!in(d, y: bitstring); if y = a then out(d, b)"
    model = smtverify.loads(f"{ONE_LINE} process (out(d, a); in(d, =b)) | {server}", "case.pv")
    assert model.origin.warnings(model) == []


@pytest.mark.parametrize(
    ("process", "covers"),
    [
        ("out(c, a); !P", "any number of runs"),
        ("P | P", "a fixed number of runs: 2 of P"),
        (f"P | !{IN} 0", "any number of runs, but only 1 of P"),
    ],
)
def test_a_proof_says_which_macros_have_only_some_runs(process, covers):
    assert verified(f"{SECRET} let P = {IN} out(c, h(x)). process {process}").covers == covers


def test_two_tests_on_one_line_give_their_warning_once():
    user = "in(d, y: bitstring); if x = a then if y = a then out(d, y)"
    text = f"{ONE_LINE} query attacker(a). process out(d, a) | !{IN} {user}"
    model = smtverify.loads(text, "case.pv")
    assert len(model.origin.warnings(model)) == 2
    assert sum("nothing is put back" in each for each in smtverify.verify(model).warnings) == 1
