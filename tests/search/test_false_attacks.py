"""An `unknown` tells the last false attack in the words of the user's file."""

import pytest

import smtverify
from smtverify.api.loading import way_back
from smtverify.explain.guarded.false_attack import Clash, Demand, Place, false_attack_text

LINES = {"Ask": 3, "Answer": 7}
STEPS = (("Ask", 0), ("Helper", 0), ("Answer", 0), ("Answer", 0))
THROUGH = "the last attack that was tried, through `Ask` at line 3, then `Answer` at line 7,"


def place(process, action):
    return Place(f"`{process}`", LINES[process]) if process in LINES else None


@pytest.mark.parametrize(
    ("clash", "why"),
    [
        (
            Clash(STEPS, (Demand("Answer", "?x#1"),), frozenset(["Answer"])),
            "is false: it needs one run of `Answer` at line 7 to receive two values for `x`",
        ),
        (
            Clash(STEPS, (Demand("Answer"),), frozenset(["Answer"])),
            "is false: it needs one run of `Answer` at line 7 to move in two ways",
        ),
        (
            Clash(STEPS, (Demand("Ask"),)),
            "could not be replayed: it needs a test of `Ask` at line 3 to fail",
        ),
        (Clash(STEPS, (), is_circular=True), "is false: its steps wait for each other"),
        (Clash(STEPS, ()), "could not be replayed"),
    ],
)
def test_each_kind_of_clash_has_its_sentence(clash, why):
    assert false_attack_text(clash, place) == f"{THROUGH} {why}"


def test_a_role_is_told_by_its_own_name_line_and_variables():
    text = """protocol p(I, R) {
        role I { fresh Na: Nonce; send_1(I, R, {Na}pk(R));
                 var Nb: Nonce; recv_2(R, I, {Na, Nb}pk(I)); claim(I, Secret, Nb); }
        role R { var Na: Nonce; fresh Nb: Nonce; recv_1(I, R, {Na}pk(R)); send_2(R, I, {Na, Nb}pk(I)); }
    }"""  # noqa: E501
    model = smtverify.loads(text, "p.spdl")
    [variable] = model.definitions["I_2"].actions[0].variables
    clash = Clash((("I", 0), ("I_2", 0)), (Demand("I_2", variable.name),), frozenset(["I_2"]))
    told = false_attack_text(clash, lambda *step: way_back(model).place(model, *step))
    assert "through role I at lines 2, 3," in told
    assert told.endswith("one run of role I at line 3 to receive two values for `Nb`")
    assert not way_back(model).has_untyped_variables


def test_an_unknown_has_the_last_attack_as_its_reason():
    """The rules cannot state this right side, so no derivation says which `x` breaks it."""
    text = """#global a, k; #fun senc/2, sdec/2; #equation sdec(senc(m, y), y) = m;
        #query E[x] => where sdec(x, k) != a;
        Take := in(x : x).E[x];
        Take^w
    """
    [outcome] = smtverify.verify(smtverify.loads(text)).properties
    assert outcome.verdict == "unknown"
    assert "the last attack that was tried, through `Take` at line 3," in outcome.reason


@pytest.mark.parametrize(("known", "is_open"), [("a", True), ("s", False)])
def test_a_proof_says_so_if_it_may_be_vacuous(known, is_open):
    """Only a step that breaks the restriction would give `s` away."""
    text = f"""#global a, s; #restriction Done[x] => where x = s;
        #query Done[x] || Begun[x] => Done[x];
        Begin := in(x : x).(Begun[x] || End[x]); End[x] := in().(<s> || Done[x]);
        Begin^w || <{known}>
    """
    result = smtverify.verify(smtverify.loads(text))
    assert result.verdict == "holds"
    assert any("perhaps vacuously" in each for each in result.warnings) == is_open


TWO_WITNESSES = """protocol p(C, W, V) {
  role C { fresh a, b: Nonce;
    send_1(C, W, a); recv_2(W, C, {C, a}sk(W)); send_3(C, V, b); recv_4(V, C, {b, C}sk(V));
    claim(C, Nisynch); }
  role W { var a: Nonce; recv_1(C, W, a); send_2(W, C, {C, a}sk(W)); }
  role V { var b: Nonce; recv_3(C, V, b); send_4(V, C, {b, C}sk(V)); }
}"""
# Rules forget that the intruder must have the key that it offers to A.
FORGOTTEN_NEED = """usertype Key; hashfunction h;
protocol p(A, B) {
  role A { fresh a, b: Nonce; var t: Ticket; var key: Key;
    send_!1(A, B, {a, b}k(A, B)); recv_2(B, A, t); match({key}pk(A), t);
    send_3(A, B, {{a, B}pk(B)}sk(A)); recv_4(B, A, {key}h(b)); claim(A, Nisynch); }
  role B { fresh key: Key; var a, b: Nonce;
    recv_!1(A, B, {a, b}k(A, B)); send_2(B, A, {key}pk(A));
    recv_3(A, B, {{a, B}pk(B)}sk(A)); send_4(B, A, {key}h(b)); }
}"""


@pytest.mark.parametrize("text", [TWO_WITNESSES, FORGOTTEN_NEED])
def test_a_false_attack_on_an_order_says_what_to_remember(text):
    model = smtverify.loads(text, "p.spdl")
    result = smtverify.verify(model)
    assert result.verdict == "holds"
    assert smtverify.certify(model, smtverify.loads(result.certificate)).verdict == "holds"
