"""The grammar of messages, limits and actions, by recursive descent.

A limit is parsed to a tree that keeps places; `reader` turns that into a standard form.
"""

import itertools
import re
from typing import NamedTuple

from .model import Implication, Occurrence, Side
from .terms import ITSELF, NEXT, SUMMARY, WILDCARD, ZERO, build, fresh_name, substitute

_TOKEN = re.compile(
    r"(?P<skip>\s+|//[^\n]*|/\*.*?\*/)|#?[A-Za-z][A-Za-z0-9_']*|\d+"
    r"|:=|=>|!=|<=|>=(?!>)|\|\||\|-|\\/|/\\|.",
    re.DOTALL,
)
_BROUGHT_ALONG = {
    "dh": {"pub": 1},
    "aenc": {"pub": 1},
    "sign": {"pub": 1},
    "xor": {"0": 0},
    "0": {"xor": 2},
}
_RELATIONS = ("=", "!=", "<", "<=", ">", ">=")


class Node(NamedTuple):
    kind: str  # "message", "call", "parallel", "new", "omega" or "power"
    value: object = None
    children: tuple = ()
    place: tuple | None = None  # line and column of the first token that is not a bracket


class Prefixed(NamedTuple):
    """An action whose continuation is still a tree."""

    kind: str
    channel: object
    bounds: dict
    message: object
    clause: tuple  # its variables, and its tests
    continuation: Node
    phase: int


class Parser:
    def __init__(self, text):
        self.text = text
        self.tokens = [
            (each[0], each.start()) for each in _TOKEN.finditer(text) if not each["skip"]
        ]
        self.position = 0
        self.signature = {}

    def peek(self, ahead=0):
        index = self.position + ahead
        return self.tokens[index][0] if index < len(self.tokens) else ""

    def take(self):
        self.position += 1
        return self.tokens[self.position - 1][0]

    def accept(self, token):
        found = self.peek() == token
        self.position += found
        return found

    def expect(self, token):
        if not self.accept(token):
            raise ValueError(f"expected {token!r} before {self.tokens[self.position :][:3]}")

    def separated(self, item, separator=","):
        items = [item()]
        while self.accept(separator):
            items.append(item())
        return tuple(items)

    def enclosed(self, opening, item, closing):
        self.expect(opening)
        items = () if self.peek() == closing else self.separated(item)
        self.expect(closing)
        return items

    def name(self):
        if not self.peek()[:1].islower():
            raise ValueError(f"expected a name before {self.tokens[self.position :][:3]}")
        return self.take()

    def message(self):
        term = self.summand()
        while self.peek() == "+" and self.peek(1).isdigit():
            self.take()
            term = _plus(term, int(self.take()))
        return term

    def summand(self):
        if self.peek() == "(":
            return _tuple(self.enclosed("(", self.message, ")"))
        if self.peek() == "{":
            plain = _tuple(self.enclosed("{", self.message, "}"))
            self.expect("_")
            return ("enc", plain, self.summand())
        if self.peek().isdigit():
            self.mention("0", 0)
            return _plus(ZERO, int(self.take()))
        if self.accept("_"):
            return ITSELF
        if self.accept("*"):
            is_summary = self.peek() == "["
            return (SUMMARY, *self.enclosed("[", self.message, "]")) if is_summary else (WILDCARD,)
        word = self.name()
        if self.peek() == "(":
            return self.application(word, self.enclosed("(", self.message, ")"))
        return (WILDCARD, word) if self.accept("*") else word

    def application(self, constructor, arguments):
        if constructor == "hash":
            arguments = (_tuple(arguments),)
        if constructor == "adec":
            constructor, arguments = "aenc", (arguments[0], ("pub", arguments[1]))
        if constructor == "veri":
            constructor, arguments = "sign", (arguments[0], arguments[1][1])
        self.mention(constructor, 2 if constructor == "xor" else len(arguments))
        return build(constructor, *arguments)

    def mention(self, constructor, arity):
        self.signature |= {constructor: arity, **_BROUGHT_ALONG.get(constructor, {})}

    def limit(self):
        return Node("parallel", children=self.separated(self.part, "||"))

    def part(self):
        if self.accept("new"):
            names = self.separated(self.name)
            self.expect(".")
            return Node("new", names, (self.part(),))
        ahead = next(at for at in itertools.count(self.position) if self.tokens[at][0] != "(")
        place = _place(self.text, self.tokens[ahead][1])
        node = self.simple_part(place)
        while self.accept("^"):
            if self.accept("w"):
                node = Node("omega", None, (node,), place)
            else:
                node = Node("power", int(self.take()), (node,))
        return node

    def simple_part(self, place):
        if self.accept("STOP"):
            return Node("parallel")
        if self.peek() == "<":
            return Node("message", _tuple(self.enclosed("<", self.message, ">")), place=place)
        if self.accept("("):
            node = self.limit()
            self.expect(")")
            return node
        if not self.peek()[:1].isupper():
            raise ValueError(f"expected a limit at {place}")
        process = self.take()
        arguments = self.enclosed("[", self.message, "]") if self.peek() == "[" else ()
        return Node("call", (process, *arguments), place=place)

    def actions(self):
        """One action, or the two of an `if` with an `else`."""
        phase = self.phase() or 0
        if not self.accept("if"):
            return [self.action(phase)]
        clause = self.clause()
        self.expect("then")
        found = [Prefixed("internal", None, {}, None, clause, self.part(), phase)]
        if self.accept("else"):
            otherwise = ((), (_negation(*clause),))
            found.append(Prefixed("internal", None, {}, None, otherwise, self.part(), phase))
        return found

    def action(self, phase):
        kind = self.take()
        channel = _tuple(self.enclosed("[", self.message, "]")) if self.peek() == "[" else None
        self.expect("(")
        bounds = self.variables() if kind == "in" and self.peek() != "where" else {}
        if self.peek() in (")", "where"):
            kind, message = "internal", None
        else:
            message = _tuple(self.separated(self.message))
        clause = self.condition()
        self.expect(")")
        self.expect(".")
        return Prefixed(kind, channel, bounds, message, clause, self.part(), phase)

    def phase(self):
        return int(self.take()) if self.accept("phase") else None

    def condition(self):
        return self.clause() if self.accept("where") else ((), ())

    def clause(self):
        return tuple(self.variables()), self.separated(self.test)

    def test(self):
        if self.accept("not"):
            if not self.accept("("):
                return _negation((), (self.test(),))
            clause = self.clause()
            self.expect(")")
            return _negation(*clause)
        if self.peek()[:1].isupper():
            return ("row", self.event())
        one, relation, other = self.message(), self.take(), self.message()
        if relation not in _RELATIONS:
            raise ValueError(f"expected a relation, not {relation!r}")
        return (relation.replace(">", "<"), *((other, one) if ">" in relation else (one, other)))

    def implication(self):
        given = self.side(())
        self.expect("=>")
        labels = [each.label for each in given.occurrences]
        sides = () if self.accept("false") else self.separated(lambda: self.side(labels), "\\/")
        return Implication(given, sides)

    def side(self, outer_labels):
        is_bare = self.accept("true") or self.peek() == "where"
        occurrences = () if is_bare else self.separated(self.occurrence, "||")
        variables, tests = self.condition()
        labels = [*outer_labels, *[each.label for each in occurrences]]
        order = [(*test[1:], test[0] == "<") for test in tests if test[1] in labels]
        own = {variable: fresh_name() for variable in variables}
        others = [substitute(test, own) for test in tests if test[1] not in labels]
        return Side(occurrences, tuple(others), tuple(order))

    def occurrence(self):
        is_injective = self.accept("inj")
        node = self.simple_part(None)
        label = self.name() if self.accept("@") else fresh_name()
        return Occurrence(node.value, node.kind == "call", is_injective, label, self.phase())

    def event(self):
        return self.simple_part(None).value

    def alternative(self):
        """Its events, and the pairs of their positions that `<` orders."""
        events, order = [], []
        for chain in self.separated(lambda: self.separated(self.event, "<"), "||"):
            order += [(len(events) + at, len(events) + at + 1) for at in range(len(chain) - 1)]
            events += chain
        return tuple(events), tuple(order)

    def variables(self):
        start = self.position
        try:
            bounds = dict(self.separated(self.variable))
            self.expect(":")
        except ValueError:
            self.position = start  # it was the start of a pattern with no variables
            return {}
        return bounds

    def variable(self):
        if not self.accept("("):
            return self.name(), None
        name = self.name()
        self.expect(":")
        self.expect("size")
        bound = int(self.take())
        self.expect(")")
        return name, bound


def _tuple(items):
    return items[0] if len(items) == 1 else ("pair", items[0], _tuple(items[1:]))


def _plus(term, count):
    return (NEXT, _plus(term, count - 1)) if count else term


def _negation(variables, tests):
    """Its variables get names of their own, so that no outer value takes their place."""
    return substitute(
        ("not", ("variables", *variables), *tests), {v: fresh_name() for v in variables}
    )


def _place(text, offset):
    return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
