"""The methods for the grammar's rules on messages, and the words that are built in."""

from __future__ import annotations

from typing import Any, TypeAlias

from smtverify.calculus.terms import (
    AENC,
    ANY,
    DH,
    ENC,
    HASH,
    NAME_OR_ANY,
    NEXT,
    NOUGHT,
    PAIR,
    PUB,
    RECURSION,
    SIGN,
    SUMMARY,
    XOR,
)
from smtverify.intruder.primitives import ARITIES
from smtverify.syntax import hints, tree
from smtverify.syntax.bounds import MAX_MESSAGE_HEIGHT, MAX_NUMBER
from smtverify.syntax.faults import TextError, quoted
from smtverify.syntax.lalr import Token
from smtverify.syntax.tree import Applied, Message

Children: TypeAlias = list[Any]

BUILT_IN_WORDS = {word: arity for word, arity in ARITIES.items() if word not in (PAIR, DH)}
BUILT_IN_WORDS |= {"adec": 2, "veri": 2}
DH_WORD = "dh"  # built in, unless the model has a `dh` of its own
RESERVED_FUNCTIONS = frozenset({*BUILT_IN_WORDS, PAIR, "new", "in", "out", "size"})


def number(token: Token, what: str, least: int, most: int = MAX_NUMBER) -> int:
    digits = token.lstrip("0") or "0"
    is_large = len(digits) > len(str(most)) or int(digits) > most
    if is_large or int(digits) < least:
        raise hints.out_of_range(token, what, least, most, is_large)
    return int(digits)


def amount(token: Token) -> int:
    """Each one that is added is a level of the message."""
    return number(token, "a number in a message", 0, MAX_MESSAGE_HEIGHT - 1)


def distinct_names(items: list[Any], what: str, hint: str) -> list[Token]:
    names: dict[str, Token] = {}
    for item in items:
        if isinstance(item, Applied):
            raise TextError(item.token, f"a {what} must be a plain name", hint)
        if item.value in names:
            raise TextError(item, f"the {what} {quoted(item)} is listed twice", "Rename one.")
        names[item.value] = item
    return list(names.values())


def check_arity(word: Token, given: int, arity: int) -> None:
    if given != arity:
        raise hints.wrong_arity(word, given, arity)


def _applied(token: Token, head: str, parts: list[Message]) -> Applied:
    tallest = 1 if parts else 0
    symbols = 1 + len(parts)
    for part in parts:
        if isinstance(part, Applied):
            tallest = max(tallest, part.height)
            symbols += part.symbols - 1
    if tallest >= MAX_MESSAGE_HEIGHT:
        raise hints.too_tall(token)
    return Applied(token, head, parts, tallest + 1, symbols)


def tuple_of(parts: list[Message]) -> Message:
    result = parts[-1]
    for part in parts[-2::-1]:
        result = _applied(tree.first_token(part), PAIR, [part, result])
    return result


def _sum(word: Token, parts: list[Message]) -> Applied:
    """`xor(a, xor(b, c))` from `a, b, c`."""
    result = _applied(word, XOR, parts[-2:])
    for part in parts[-3::-1]:
        result = _applied(word, XOR, [part, result])
    return result


class MessageBuilder:
    def terms(self, children: Children) -> Children:
        return children

    def bracketed(self, children: Children) -> Message:
        return tuple_of(children[-1])

    message = bracketed

    def numeral(self, children: list[Token]) -> Message:
        """What `0` is depends on the rest of the model, so it is the empty sum for now."""
        digits = children[0]
        if digits.value == "0":
            return _applied(digits, XOR, [])
        return self.addition([_applied(digits, str(NOUGHT[0]), []), digits])

    def addition(self, children: Children) -> Message:
        base, digits = children
        amount(digits)
        return _applied(digits, NEXT, [base])

    def encryption(self, children: Children) -> Message:
        brace, parts, _, key = children
        return _applied(brace, ENC, [tuple_of(parts), key])

    def application(self, children: Children) -> Message:
        word, parts = children[0], children[1] or []
        head = word.value
        if head == PAIR:
            raise TextError(word, "`pair` is not a constructor", "Write a pair as `(M, N)`.")
        if head == HASH and parts:
            return _applied(word, HASH, [tuple_of(parts)])
        if head == XOR and len(parts) > 2:
            return _sum(word, parts)
        if head in BUILT_IN_WORDS:
            check_arity(word, len(parts), BUILT_IN_WORDS[head])
        if head == "adec":
            return _applied(word, AENC, [parts[0], _applied(word, PUB, [parts[1]])])
        if head == "veri":
            key = parts[1]
            if not isinstance(key, Applied) or key.head != PUB:
                message = "the second argument of `veri` must be a public key"
                hint = "Write `veri(M, pub(K))`, which is `sign(M, K)`."
                raise TextError(tree.first_token(key), message, hint)
            return _applied(word, SIGN, [parts[0], key.parts[0]])
        return _applied(word, head, parts)

    def wildcard(self, children: Children) -> Message:
        return _applied(children[0], ANY, [])

    def summary(self, children: Children) -> Message:
        return _applied(children[0], SUMMARY, children[1])

    def recursion(self, children: list[Token]) -> Message:
        return _applied(children[0], RECURSION, [])

    def name_or_wildcard(self, children: list[Token]) -> Message:
        return _applied(children[0], NAME_OR_ANY, [children[0]])
