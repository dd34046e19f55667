import sys

import pytest

from smtverify.support.stack import deep_recursion
from smtverify.syntax import bounds, extents
from smtverify.syntax.printer import show_limit, show_model, show_term
from smtverify.syntax.reader import load, loads
from tests.syntax.support import limit_of, refusal, term_of


def nested_blocks(levels):
    return "(new x.(A[x] || " * levels + "STOP" + "))^w" * levels


def doubling(first, use="L40"):
    return f"L0 = {first};" + "".join(f"L{n + 1} = L{n} || L{n};" for n in range(40)) + use


def chain(length):
    return "".join(f"L{n} = L{n + 1};" for n in range(length)) + "L0"


def tower(first, step, use, height=60, before="#let ", after=";"):
    lines = [first, *(step.format(n + 1, n) for n in range(height))]
    return "".join(f"{before}{line}{after}" for line in lines) + use


GUARDED = "#guarded {\n" + "( x " * bounds.MAX_FILE_BYTES + "\n};"
TOO_MUCH = {
    "bytes": ("A" + " " * bounds.MAX_FILE_BYTES, "file is too large"),
    "tokens": ("A || " * bounds.MAX_TOKENS, "words and symbols"),
    "brackets": ("(" * 50_000, "brackets are nested"),
    "blocks": (nested_blocks(bounds.MAX_BLOCK_NESTING + 1), "blocks are nested"),
    "restrictions": ("new x." * 3_000 + "A", "limit is nested"),
    "powers": ("A" + "^1" * 3_000, "limit is nested"),
    "chain": (chain(3_000), "limit is nested"),
    "chain, last first": (";".join(chain(3_000).split(";")[::-1]), "limit is nested"),
    "tuple": ("<" + "a, " * bounds.MAX_MESSAGE_HEIGHT + "a>", "message is nested"),
    "keys": ("<" + "{a}_" * 3_000 + "a>", "message is nested"),
    "copies": (f"A^{bounds.MAX_COPIES + 1}", "copies is too large"),
    "numeral": ("#size " + "9" * 10_000 + "; A", "size is too large"),
    "arity": ("#fun f/999; A", "arity is too large"),
    "copies of copies": ("STOP^1000^1000^1000", "expands too far"),
    "doubling": (doubling("new x.A[x]"), "expands too far"),
    "doubling nothing": (doubling("STOP"), "expands too far"),
    "doubling in a definition": (doubling("A", "B := in().L40; B"), "expands too far"),
    "doubling #let": (tower("k0 = a", "k{0} = (k{1}, k{1})", "<k60>"), "expands too far"),
    "doubling let": (tower("k0 = a", "k{0} = k{1}, k{1}", "A", 60, "let ", " in "), "expands"),
    "squaring": (tower("f0(x) = (x, x)", "f{0}(x) = f{1}(f{1}(x))", "<f60(a)>"), "expands too far"),
    "doubling to nothing": (tower("f0(x) = x", "f{0}(x) = f{1}(f{1}(x))", "<f60(a)>"), "expands"),
    "tall #let": (tower("k0 = a", "k{0} = hash(k{1})", "<k250>", 250), "message is nested"),
    "tall let": (tower("k0 = a", "k{0} = hash(k{1})", "A", 250, "let ", " in "), "is nested"),
    "chain of #let": (tower("k0 = a", "k{0} = k{1}", "<k3000>", 3_000), "are nested"),
    "chain of actions": ("A := " + "in()." * 3_000 + "B; A", "limit is nested"),
    "beside guarded blocks": (GUARDED + "A" + " " * bounds.MAX_FILE_BYTES, "1,000,000 bytes"),
}


@pytest.mark.parametrize("what", TOO_MUCH)
def test_past_a_limit_the_model_is_refused(monkeypatch, what):
    text, reason = TOO_MUCH[what]
    if "#let" in text and "expands" in reason:  # these are written out until they reach it
        monkeypatch.setattr(extents, "MAX_EXPANSION", bounds.MAX_EXPANSION // 50)
    error = refusal(text)
    assert reason in error.message
    assert "the limit is" in error.message


def test_the_deepest_blocks_load_and_print():
    model = loads(nested_blocks(bounds.MAX_BLOCK_NESTING))
    assert len(model.limits[0].bound_names()) == bounds.MAX_BLOCK_NESTING
    line = show_limit(model.limits[0])
    assert show_limit(limit_of(line)) == show_limit(limit_of(show_model(model))) == line


@pytest.mark.parametrize(
    ("before", "after"), [("hash(", ")"), ("{", "}_k"), ("{m}_", ""), ("(", ", b)")]
)
def test_the_tallest_messages_load_and_print(before, after):
    layers = bounds.MAX_MESSAGE_HEIGHT - 1
    text = before * layers + "a" + after * layers
    assert show_term(term_of(text)) == text


def test_a_long_chain_of_named_limits_loads():
    length = bounds.MAX_TEXT_NESTING - 1
    assert limit_of(chain(length)).calls[0].name == f"L{length}"


def test_the_longest_chains_of_actions_and_abbreviations_load_together():
    length = bounds.MAX_TEXT_NESTING - 1
    process = "A := " + "in()." * length + f"<k{length - 1}>; A || <a>"
    model = loads(tower("k0 = a", "k{0} = k{1}", process, length - 1))
    assert model.definitions[f"A'{length}"].actions[0].then.messages[0].term == "a"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_guarded_blocks_do_not_count(tmp_path, encoding):
    file = tmp_path / "certificate.pi"
    file.write_text(GUARDED + "A", encoding)
    assert len(load(file).guarded[0].text) == 4 * bounds.MAX_FILE_BYTES + 2


def test_thousands_of_parts_load():
    limit = limit_of(" || ".join(["new x.A[x]"] * 3_000))
    assert len(limit.names) == len(limit.calls) == 3_000


def test_deep_recursion_lasts_until_its_last_user_is_done():
    before = sys.getrecursionlimit()
    first, second = deep_recursion(), deep_recursion()
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert sys.getrecursionlimit() > before
    assert sys.getrecursionlimit() == before
