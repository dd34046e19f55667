"""What the reference demands of an answer to an inclusion question."""

import smtverify
from tests.reference.inclusion import union_included
from tests.reference.parser import Node
from tests.reference.reader import read_limit, read_model

from .running import BACKENDS, loads, verdict_of


def product_inclusion(left, right, backend):
    return smtverify.include(loads(left), loads(right), backend=backend)


def compare_inclusion(left, right, expected=None):
    """Both backends give the right verdict, and for a failure a true explanation."""
    lefts, right_model = read_model(left).members, read_model(right)

    def fits(limits):
        return union_included(limits, right_model.members, right_model.rules)

    expected = expected or verdict_of(fits(lefts))
    confirmed = set()  # the backends often say the same, and confirming is slow
    for backend in BACKENDS:
        result = product_inclusion(left, right, backend)
        assert result.verdict == expected, backend
        if expected == "holds":
            continue
        if result.counterexample not in confirmed:
            process = read_limit(result.counterexample)
            assert not process.blocks, result.counterexample
            assert union_included([process], lefts, right_model.rules), result.counterexample
            assert not fits([process]), result.counterexample
        if result.core not in confirmed:
            _confirm_core(left, result.core, fits)
        confirmed |= {result.counterexample, result.core}
    return expected


def _confirm_core(left, core, fits):
    """The core alone is not included, and without any one element it is."""
    texts = [each.text for each in core]
    elements = {_element(each) for each in core}
    assert len(elements) == len(core), texts

    def restricted_to(kept):
        return read_model(left, lambda tree: _restricted(tree, kept)).members

    whole = read_model(left)
    assert union_included(restricted_to(elements), whole.members, whole.rules), texts
    assert not fits(restricted_to(elements)), f"the core {texts} is included"
    for kind, place in sorted(elements):
        weaker = elements - {(kind, place)}
        if kind == "endless call":
            weaker.add(("part", place))
        assert fits(restricted_to(weaker)), f"the {kind} at {place} is idle in {texts}"


def _element(excerpt):
    place = excerpt.line, excerpt.column
    if not excerpt.text.endswith("^w"):
        return "part", place
    return "block" if excerpt.text.startswith("(") else "endless call", place


def _restricted(node, kept):
    """Messages and calls that are not kept go, and blocks that are not kept become one copy."""
    if node.kind in ("message", "call"):
        if ("endless call", node.place) in kept:
            return Node("omega", children=(node,))
        return node if ("part", node.place) in kept else Node("parallel")
    node = node._replace(children=tuple(_restricted(child, kept) for child in node.children))
    if node.kind == "omega" and ("block", node.place) not in kept:
        return node.children[0]
    return node
