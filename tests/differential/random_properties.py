"""Protocols with one property each, chosen so that the answer is seldom obvious."""

from tests.reference.depth import depth
from tests.reference.inclusion import union_included
from tests.reference.limits import Limit, parallel, refresh, restrict
from tests.reference.printer import show_limit
from tests.reference.reader import read_model
from tests.reference.search import reachable

from .random_limits import disturbed
from .random_protocols import RandomProtocol

QUESTIONS = ("secrecy", "call", "limit", "depth")


def lively_protocol(rng, flavour, marker=("Mark", 1), is_wanted=lambda _protocol: True):
    """A protocol that can take a few steps."""
    while True:
        protocol = RandomProtocol(rng, flavour, marker)
        if is_wanted(protocol) and len(_first_states(protocol, most=5)) == 5:
            return protocol


def _first_states(protocol, **bounds):
    return list(reachable(read_model(protocol.text), **bounds))


def random_question(rng, flavour, question):
    if question == "secrecy":
        return _slow_to_reach(rng, flavour, "Secret", "Leak", steps=2).text
    if question == "call":
        return "#never Mark;\n" + _slow_to_reach(rng, flavour, "Mark", "Mark", steps=1).text
    protocol = lively_protocol(rng, flavour, ("Mark", 2), lambda each: "new" in each.header)
    states, rules = _first_states(protocol, most=12), protocol.theory.rules
    if question == "depth":
        depths = [depth(state, rules) for state in states]
        return f"#depth {max(depths[0], max(depths) - rng.randint(0, 1))};\n{protocol.text}"
    early = _first_states(protocol, length=1, most=12)
    for _ in range(5):
        forbidden = _forbidden(rng, protocol, states)
        if not union_included([forbidden], early, rules):
            break
    return f"#never {show_limit(forbidden, 'u')};\n{protocol.text}"


def _slow_to_reach(rng, flavour, marker, goal, steps):
    """A protocol that mentions the marker and, mostly, does not call `goal` within `steps`."""
    is_choosy = rng.random() < 0.8

    def is_wanted(protocol):
        if marker not in protocol.text:
            return False
        early = reachable(read_model(protocol.text), copies=1, length=steps, most=15)
        return not (is_choosy and any(call[0] == goal for state in early for call in state.calls))

    return lively_protocol(rng, flavour, (marker, 1), is_wanted)


def _forbidden(rng, protocol, states):
    """A piece of a late state, often changed a little or doubled."""
    state = rng.choice(states[len(states) // 2 :])
    newest = Limit((), state.messages[: rng.randint(1, 2)], state.calls[: rng.randint(0, 2)])
    piece = restrict(state.names, newest)
    if rng.random() < 0.5:
        piece = disturbed(rng, protocol.theory, piece, "a")._replace(blocks=())
    if rng.random() < 0.3:
        piece = parallel(piece, refresh(piece))
    # A bare call would be read as a question on control states, and STOP asks nothing.
    return piece if piece.messages else piece._replace(messages=("a",))
