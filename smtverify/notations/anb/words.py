"""The words of an AnB file with their types, and the messages that are made of them."""

from __future__ import annotations

from typing import Any

from smtverify.calculus.terms import Term, tuple_of, xor
from smtverify.notations.anb.messages import exp, head_of, inv
from smtverify.notations.anb.narration import (
    INTRUDER,
    NUMBER,
    PUBLIC_KEY,
    SYMMETRIC_KEY,
    is_variable,
)
from smtverify.notations.roles import (
    AGENT,
    APPLY,
    ASYMMETRIC,
    EXP,
    FORMAT,
    FUNCTION,
    POWER,
    PSEUDONYM,
    SYMMETRIC,
)
from smtverify.support.wording import suggestion
from smtverify.syntax.bounds import MAX_MESSAGE_HEIGHT
from smtverify.syntax.faults import TextError, quoted
from smtverify.syntax.lalr import Token, Tree

_UNTYPED, _FORMAT = "Untyped", "Format"
TYPES = {name: name for name in (AGENT, NUMBER, FUNCTION, SYMMETRIC_KEY, PUBLIC_KEY, _UNTYPED)}
TYPES |= {"SymmetricKey": SYMMETRIC_KEY, "PublicKey": PUBLIC_KEY, _FORMAT: FUNCTION}
# OFMC takes any message for a `SeqNumber`. A user's `Pseudonym` is not the key behind `[A]`.
TYPES |= {"SeqNumber": _UNTYPED, PSEUDONYM: f"{PSEUDONYM}'"}
_BUILT_IN = {"inv": "inv(K)", "exp": "exp(g, X)", "xor": "xor(M, N)"}
PUBLIC_OPERATIONS = ("exp", "xor")  # everyone has them, so listing one as knowledge adds nothing
# OFMC's own words for what AnB writes with brackets. As a user's functions they would be one-way.
_INTERNAL = {"crypt": "{M}K", "scrypt": "{|M|}K", "pair": "M, N", "cat": "M, N", "apply": "f(M)"}
_DIFFIE_HELLMAN = "Write `exp(g, X)` or `exp(exp(g, X), Y)`, where `g` is a constant or a `f(...)`."
# The model wraps each message in a few levels of its own: channels, types and the run's state.
MAX_HEIGHT = MAX_MESSAGE_HEIGHT - 50
MAX_SUMS = 100  # what a role can get out of them takes cubic time


class Words:
    def __init__(self) -> None:
        self.types: dict[str, str] = {}
        self.bases: dict[Term, None] = {}
        self.formats: dict[str, None] = {}
        self.untyped: list[str] = []
        self.own_types: dict[str, Token] = {}
        self.declared: dict[str, Token] = {}
        self.used: dict[str, Token] = {}
        self._sums: set[Term] = set()
        self._closed = False

    def declare(self, kind: Token, *words: Token) -> None:
        """Any word that is not one of OFMC's types is a type of the user's own."""
        type_ = TYPES.get(kind, str(kind))
        if kind not in TYPES:
            self.own_types.setdefault(type_, kind)
        for word in words:
            if word in _BUILT_IN and kind == FUNCTION:
                continue
            self._check_not_reserved(word)
            if word in self.declared and self.types.get(word, _UNTYPED) != type_:
                hint = f"It is first declared on line {self.declared[word].line}."
                raise TextError(word, f"{quoted(word)} is declared with two types", hint)
            self.declared[word.value] = word
            if type_ != _UNTYPED:
                self.types[word.value] = type_
            if kind == _UNTYPED:
                self.untyped.append(word.value)
            if kind == _FORMAT:
                self.formats[word.value] = None

    def declare_role(self, token: Token) -> None:
        """Whatever has an entry under `Knowledge` is an agent, unless it is declared otherwise."""
        if token not in self.declared:
            self.declare(Token(AGENT), token)

    def close(self) -> None:
        """From here on a new word is a mistake, since no role could have it."""
        self._closed = True

    def is_variable(self, word: str) -> bool:
        return is_variable(word, self.types)

    def agent(self, token: Token) -> str:
        self._check_not_reserved(token)
        if self.types.get(token) != AGENT:
            agents = [word for word, kind in self.types.items() if kind == AGENT]
            hint = f"Declare it under `Types`, as in `Agent {token[:40]}`."
            message = f"{quoted(token)} is not declared as an agent"
            raise TextError(token, message, suggestion(token, agents, hint))
        return str(token)

    def term(self, tree: Tree, depth: int = 1) -> Term:
        if depth > MAX_HEIGHT:
            message = f"this message is too deep: the limit is {MAX_HEIGHT} levels"
            hint = "Each operation inside another counts, and each further member of a tuple."
            raise TextError(next(each for each in tree.tokens() if each != "("), message, hint)
        if tree.data == "word":
            return self._word(tree.children[0])
        if tree.data == "bracketed":
            return self.term(tree.children[1], depth)
        if tree.data == "message":
            return tuple_of(self._members(tree.children, depth))
        if tree.data == "application":
            return self._application(
                tree.children[0], self._members(tree.children[1:-1], depth + 1)
            )
        opening, content, key = tree.children
        head = SYMMETRIC if opening == "{|" else ASYMMETRIC
        return (head, self.term(content, depth + 1), self.term(key, depth + 1))

    def _members(self, trees: list[Any], depth: int) -> list[Term]:
        last = len(trees) - 1
        return [self.term(tree, depth + min(n + 1, last)) for n, tree in enumerate(trees)]

    def _word(self, token: Token) -> str:
        self._check_not_reserved(token)
        word = str(token)
        if self._closed and word not in self.used and self.types.get(word) != AGENT:
            hint = suggestion(word, self.used, "A goal is about what the roles know or send.")
            raise TextError(token, f"{quoted(word)} is in no message and nobody's knowledge", hint)
        self.used.setdefault(word, token)
        return word

    def _check_not_reserved(self, token: Token) -> None:
        if token == INTRUDER:
            hint = "It plays any role in upper case unasked. Only `where A != i` may name it."
            raise TextError(token, "`i` is the intruder, and cannot be named here", hint)
        if token in _BUILT_IN:
            hint = f"Write it only with its arguments, as in `{_BUILT_IN[token]}`."
            raise TextError(token, f"{quoted(token)} is built in, and is not a value", hint)

    def _application(self, function: Token, arguments: list[Term]) -> Term:
        if function == "inv":
            return inv(tuple_of(arguments))
        if function in ("exp", "xor"):
            if len(arguments) < 2 or (function == "exp" and len(arguments) > 2):
                hint = f"Write `{_BUILT_IN[function]}`."
                raise TextError(function, f"{quoted(function)} takes two arguments", hint)
            return (
                self._sum(function, arguments)
                if function == "xor"
                else self._power(function, *arguments)
            )
        if function in _INTERNAL and function not in self.declared:
            hint = f"Write `{_INTERNAL[function]}`, or declare a one-way `Function {function}`."
            raise TextError(function, f"{quoted(function)} is not part of AnB", hint)
        name = self._word(function)
        if self.is_variable(name) or self.types.get(name) == AGENT:
            hint = "A function starts in lower case, and is declared as `Function`."
            raise TextError(function, f"{quoted(name)} is not a function", hint)
        return (FORMAT if name in self.formats else APPLY, name, tuple_of(arguments))

    def _sum(self, token: Token, summands: list[Term]) -> Term:
        total = xor(summands)
        self._sums.add(total)
        if len(self._sums) > MAX_SUMS:
            message = f"too many different sums: the limit is {MAX_SUMS}"
            raise TextError(token, message, "Verify the phases of the protocol one by one.")
        return total

    def _power(self, token: Token, base: Term, exponent: Term) -> Term:
        root = base[1] if head_of(base) == EXP else base
        if self._closed and root not in self.bases:
            # A generator is public, and no goal may make a word public for the other goals.
            # No message holds a power of this base, so the intruder can only build it.
            return (POWER, base, exponent)
        if head_of(root) == EXP:
            raise TextError(token, "`exp` with three exponents is not supported", _DIFFIE_HELLMAN)
        is_word = isinstance(root, str)
        is_constant = (
            is_word and not self.is_variable(str(root)) and self.types.get(str(root)) != AGENT
        )
        if not is_constant and head_of(root) != APPLY:
            message = "`exp` with a base that is no constant or function is not supported"
            raise TextError(token, message, _DIFFIE_HELLMAN)
        self.bases[root] = None
        return exp(base, exponent)
