import pytest

import smtverify
from smtverify.calculus.limits import Call
from smtverify.explain.coverage import Allowed, coverage
from tests.asking import certify, check, verify

SENDER = "#global k, a; Sender := in().(new n.(<{n}_k>));"


def warnings_on(text):
    """Those on the model's text, which need no proof."""
    return smtverify.post(smtverify.loads(text)).warnings


def receiver(made):
    return f"{SENDER} Receiver := in(n : {{n}}_k).({made}); Sender^w || Receiver^w"


@pytest.mark.parametrize(
    ("stated", "made"),
    [
        ("#never new n.(Done[n] || Done[n])", "Done[hash((k, n))]"),
        ("#never new n.Done[n]", "Done[a]"),
        ("#never new n.Done[hash(n)]", "Done[(n, n)]"),
        ("#never new n.(Begun[n] || Done[n])", "Begun[n] || Done[pub(n)]"),
        ("#never Done[k]", "Done[a]"),
        ("#never any x.Done[hash(x)]", "Done[pub(n)]"),
        ("#always Done[hash(x)] => Begun[x]", "Begun[n] || Done[pub(n)]"),
        ("#injective Done[x] => Begun[hash(x)]", "Begun[pub(n)] || Done[n]"),
    ],
)
def test_a_pattern_of_the_wrong_shape_draws_a_warning(stated, made):
    (warning,) = warnings_on(f"{stated}; {receiver(made)}")
    assert "can match no call that the model makes" in warning
    assert ("#never any x.(...)" in warning) == (
        stated.startswith("#never") and "any" not in stated
    )


def test_shapes_are_followed_through_parameters():
    text = "#never new n.Done[n]; Finish[x] := in().(Done[x]);" + receiver("Finish[hash(n)]")
    assert "can match no call" in warnings_on(text)[0]


@pytest.mark.parametrize(
    ("stated", "made"),
    [
        ("#never new n.(Done[n] || Done[n])", "Done[n]"),
        ("#never new n.Done[hash(n)]", "Done[n]"),
        ("#never new n.Done[n]", "Done[xor(n, k)]"),
        ("#never new n, m.Done[xor(n, m)]", "Done[n]"),
        ("#never new n.Done[n]", "new m.Done[m] || Done[a]"),
        ("#never any x.(Done[x] || Done[x])", "Done[hash((k, n))]"),
        ("#always Done[x] => Begun[x, y] \\/ Lost", "Done[n] || Begun[n, a] || Lost"),
        ("#reachable Done", "Done[n]"),
    ],
)
def test_a_pattern_that_may_match_draws_none(stated, made):
    found = warnings_on(f"{stated}; {receiver(made)}")
    assert not [each for each in found if "wildcard" not in each]


def test_a_process_whose_argument_grows_is_followed_to_an_end():
    text = "#global a; #never Done[hash(hash(hash(hash(hash(hash(hash(a)))))))];"
    text += "Grow[x] := in().(Grow[hash(x)] || Grow[(x, x)] || Done[x]); Grow[a]"
    assert warnings_on(text) == ()


@pytest.mark.parametrize(
    ("stated", "effect"),
    [
        ("#always Dnoe[x] => Done[x]", "its proof would be vacuous"),
        ("#always Done[x] => Dnoe[x]", "that alternative never holds"),
        ("#reachable Dnoe; #never Done", "it cannot be reached"),
    ],
)
def test_an_event_that_nothing_makes_draws_a_warning(stated, effect):
    (warning,) = warnings_on(f"{stated}; {receiver('Done[n]')}")
    assert f"names Dnoe, which nothing calls, so {effect}" in warning


@pytest.mark.parametrize(
    ("action", "hidden"),
    [
        ("in(e : pub(e)).(<aenc(s, pub(e))>)", None),
        ("in(e : pub(e)).(Next[e])", None),
        ("in(e : pub(e)).(<dh(s, pub(e))> || Met[e])", None),
        ("in(e, m : (pub(e), {m}_dh(s, pub(e)))).(<m>)", None),
        ("in(e, m : (pub(e), sign(m, e))).(<m>)", None),
        ("in(e, m : sign(m, e)).(<m>)", None),
        ("in(e : sign((g, pub(e)), s)).(<pub(e)>)", None),
        ("in(x : nonce(x)).(<{nonce(x)}_s>)", None),
        ("in(x : power(g, x)).(<power(g, x)>)", None),
        ("in(x : hash(x)).(<{hash(x)}_s>)", None),
        ("in(e : pub(e)).(<e>)", "e"),
        ("in(e : pub(e)).(<sign(s, e)>)", "e"),
        ("in(e : pub(e)).(Signs[e])", "e"),
        ("in(e : pub(e)).(<dh(e, pub(e))>)", "e"),
        ("in(e, m : (pub(e), aenc(m, pub(e)))).(STOP)", "m"),
        ("in(e, m : (pub(e), {m}_e)).(STOP)", "e and m"),
        ("in(x : nonce(x)).(<hash(x)>)", "x"),
        ("in(x : power(s, x)).(STOP)", "x"),
    ],
)
def test_a_value_that_is_only_used_whole_need_not_be_opened(action, hidden):
    text = f"""
        #global s, g; #fun nonce/1; #fun power/2; #never Met;
        A := {action} + in().(Met[s]);
        Next[p] := in(m : sign(m, p)).(<aenc(m, pub(p))> || Next[p]);
        Signs[p] := in().(<sign(g, p)>);
        <g, pub(s)> || A
    """
    found = [each for each in check(text, timeout=5).warnings if "could implement" in each]
    assert [each.partition("cannot get ")[2].partition(" from")[0] for each in found] == (
        [hidden] if hidden else []
    )


def test_a_pattern_that_matches_nothing_makes_the_proof_vacuous():
    result = verify("#never new n.(Done[n] || Done[n]);" + receiver("Done[hash((k, n))]"))
    assert (result.verdict, result.properties[0].vacuous) == ("holds", True)
    assert len(result.warnings) == 1


def test_the_invariant_shows_a_mismatch_that_the_text_does_not():
    text = """
        #global k; #never new n.(Done[n] || Done[n]);
        Sender := in().(new n.(<{hash(n)}_k>));
        Receiver := in(x : {x}_k).(Done[x]);
        Sender^w || Receiver^w
    """
    proof = verify(text)
    for result in (proof, certify(text, proof.certificate)):
        assert result.properties[0].vacuous
        (warning,) = result.warnings
        assert "no call that can be reached matches Done[n]" in warning and "#never any" in warning


@pytest.mark.parametrize(
    "stated", ["#never Bad", "#never Got[s]", "#never Got[s] || Got[a]", "#never Bad || Got[a]"]
)
def test_that_the_forbidden_thing_never_happens_is_not_vacuous(stated):
    text = f"""
        #global a, s; {stated}; #never Got[s] || Bad;
        A := in((x : size 1) : x).(Got[x]) + in(s).(Bad);
        <a> || A
    """
    result = verify(text, property=1)
    assert (result.verdict, result.properties[0].vacuous, result.warnings) == ("holds", False, ())


def test_a_process_that_only_watches_for_the_forbidden_may_stay_idle():
    text = "#global s; #never Bad; Watch := in(s).(Bad); Stuck := in(s).(STOP); Watch || Stuck"
    assert verify(text).warnings == ("Stuck never fires",)


CLAIMS = """#global s, t, lock;
A := in().(Secret[s])
   + in(lock).(Secret[s]);
A || Secret[t]
"""


def test_each_secret_claim_is_listed_with_whether_it_is_reached():
    result = verify(CLAIMS)
    (secrecy,) = result.to_json()["properties"]
    assert (secrecy["verdict"], secrecy["vacuous"], secrecy["line"]) == ("holds", False, 2)
    assert secrecy["secrets"] == [
        {"call": "Secret[s]", "reached": "reached", "process": "A", "line": 2},
        {"call": "Secret[s]", "reached": "never", "process": "A", "line": 3},
        {"call": "Secret[t]", "reached": "reached", "process": None, "line": 4},
    ]
    assert result.warnings == (
        "the proof of secrecy is vacuous for Secret[s] (line 3), which is never reached",
    )


def test_an_invariant_alone_shows_only_that_a_claim_may_be_reached():
    (secrecy,) = certify(CLAIMS, verify(CLAIMS).certificate).properties
    assert [claim.reached for claim in secrecy.secrets] == ["maybe", "never", "reached"]


def test_a_claim_that_only_a_coarse_invariant_allows_is_not_called_reached():
    text = """
        #global s, left, right;
        Choose := in().(<left>) + in().(<right>);
        Both := in((left, right)).(Secret[s]);
        Choose || Both
    """
    (secrecy,) = verify(text).properties
    assert secrecy.verdict == "holds"
    assert secrecy.secrets[0].reached in ("maybe", "never")


@pytest.mark.parametrize(
    ("calls", "vacuous"),
    [([Call("Done", ("?x",))], False), ([Call("Done", ("a",))], True), ([], True)],
)
def test_any_kind_of_proof_can_say_what_it_allows(calls, vacuous):
    model = smtverify.loads("#always Done[hash(x)] => Done[x];" + receiver("Done[n]"))
    covered = coverage(model.properties[0], model, Allowed(calls, {"Sender"}), lambda _: False)
    assert covered.vacuous == bool(covered.warnings) == vacuous


def test_a_claim_is_shown_to_be_reached_under_a_guarded_proof_too():
    text = """
        #global a, b;
        Send := in().(new e, m.(<pub(e), {m}_(dh(e, pub(b)), dh(a, pub(b)))>));
        Take := in(e, m : (pub(e), {m}_(dh(b, pub(e)), dh(b, pub(a))))).(Secret[m]);
        <pub(a), pub(b)> || Send^w || Take^w
    """
    result = verify(text, strict=True)
    (secrecy,) = result.properties
    assert (secrecy.kind, [claim.reached for claim in secrecy.secrets]) == ("guarded", ["reached"])
    assert result.assumptions == ("the second argument of dh is always a public key",)


def test_a_participant_can_apply_a_private_function():
    assert not warnings_on("#fun key/1 private; A[a] := in(x : {x}_key(a)).(<x>); new a.A[a]")
    (warning,) = warnings_on("#fun key/1 private; A := in(x : key(x)).(<x>); A")
    assert "no real participant" in warning


@pytest.mark.parametrize(
    "name", ["anb-key-delivery", "anb-password-login", "spdl-needham-schroeder"]
)
def test_a_translation_has_only_patterns_that_its_roles_can_read(name):
    text = smtverify.translate(smtverify.loads(smtverify.examples()[name]))
    assert not [each for each in warnings_on(text) if "no real participant" in each]


def test_check_says_that_it_passes_over_a_guarded_invariant():
    proof = verify("#always Done[x] => Begun[x]; A := in(x : x).(Begun[x] || Done[x]); A^w")
    (warning,) = check(proof.certificate).warnings
    assert "#guarded" in warning and "`certify`" in warning


def test_a_dh_that_only_a_property_has_is_an_assumption_too():
    text = "#global k; #never any x.(Got[x] || <dh(k, x)>); P := in(x : x).Got[x]; P^w"
    result = smtverify.verify(smtverify.loads(text))
    assert result.verdict == "holds"
    assert result.assumptions == ("the second argument of dh is always a public key",)
