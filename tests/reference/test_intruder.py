import pytest

from .intruder import Knowledge
from .reader import read_message, read_model
from .terms import size

OUTER_LAYER = "#fun f/1; #fun g/1; #rule f(g(x)) |- x;"
WRAP = "#fun wrap/2; #rule wrap(m, k), k |- m;"


@pytest.mark.parametrize(
    ("known", "message", "expected"),
    [
        ("<a, b>", "{b}_a", True),
        ("<{s}_(a, b)> || <a>", "s", False),
        ("<{s}_(a, b)> || <a> || <{b}_a>", "s", True),
        ("<{k}_k>", "k", False),
        ("<aenc(s, pub(k))> || <pub(k)>", "s", False),
        ("<adec(s, k)> || <k>", "s", True),
        ("<aenc(s, k)> || <k>", "s", False),
        ("<sign(s, k)>", "s", False),
        ("<veri(s, pub(k))> || <pub(k)>", "s", True),
        ("<sign(s, k)> || <pub(k)>", "sign((s, s), k)", False),
        ("<hash(s)>", "s", False),
        ("<blind(s, r)> || <r>", "s", True),
        ("<sign(blind(blind(s, r), q), k)> || <r, q>", "sign(s, k)", True),
        ("<sign(blind(blind(s, r), q), k)> || <r>", "sign(blind(s, q), k)", False),
        ("STOP", "xor(a, a)", True),
        ("<xor(a, p)> || <xor(b, p)>", "xor(a, b)", True),
        ("<xor(a, p)> || <xor(b, p)>", "a", False),
        ("<xor(s, hash(xor(a, b)))> || <xor(a, p)> || <xor(b, p)>", "s", True),
        ("<xor((s, s), xor(a, b))> || <xor(a, b)>", "s", True),
        (OUTER_LAYER + "<g(s)>", "s", True),
        (OUTER_LAYER + "<f(s)>", "s", False),
        (WRAP + "<wrap(s, (a, a))> || <a>", "s", True),
        (WRAP + "<wrap(s, k)> || <a>", "s", False),
    ],
)
def test_derivability(known, message, expected):
    model = read_model(known)
    knowledge = Knowledge(model.members[0].messages, model.rules)
    assert knowledge.derives(read_message(message)) == expected


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("0", 1),
        ("(a, b, c)", 3),
        ("xor(a, xor(b, xor(c, d)))", 3),
        ("xor(a, xor(b, hash(c)))", 3),
        ("xor(a, xor(a, b))", 1),
    ],
)
def test_size(message, expected):
    assert size(read_message(message)) == expected
