"""From written messages to terms in normal form, with abbreviations written out.

An abbreviation is hygienic: its arguments are read where it is used, and the other names of its
body are global, whatever is bound at that place.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from smtverify.calculus.terms import (
    DH,
    NAME_OR_ANY,
    NEXT,
    NOUGHT,
    PUB,
    RECURSION,
    SUMMARY,
    WILDCARD_HEADS,
    XOR,
    Term,
    build,
    has_wildcard,
    is_sum,
    is_variable,
    size,
    subterms,
    variables,
)
from smtverify.support.tuples import NamedTuple
from smtverify.syntax import tree
from smtverify.syntax.bounds import MAX_MESSAGE_HEIGHT, MAX_TEXT_NESTING
from smtverify.syntax.extents import Allowance, symbols
from smtverify.syntax.faults import TextError
from smtverify.syntax.hints import NO_WILDCARD_IN_LET, abbreviations_too_deep, too_tall
from smtverify.syntax.lalr import Token
from smtverify.syntax.message_builder import DH_WORD, amount
from smtverify.syntax.tree import Applied, Document, Message

Lookup = Callable[[Token], str]
NO_WILDCARD = "a wildcard is not allowed here"


class Context(NamedTuple):
    """What the names and wildcards of a message mean where it stands."""

    scope: Mapping[str, Term]
    free: Lookup  # for a name that is neither in scope nor an abbreviation
    global_name: Lookup  # the same, in the body of a `#let`
    wildcards: str | None = NO_WILDCARD  # the refusal; None allows them
    use: Token | None = None  # the outermost abbreviation that is being written out
    in_summary: bool = False


class Messages:
    """All work on abbreviations is paid from the allowance as it is done, so none runs long."""

    def __init__(self, document: Document, allowance: Allowance) -> None:
        self._abbreviations = document.abbreviations
        self._has_own_dh = DH_WORD in document.arities()
        self._has_numbers = document.has_numbers
        self._allowance = allowance

    def term(self, message: Message, context: Context) -> Term:
        spent = self._allowance.spent
        term = self._convert(message, context, 0, 0)
        if self._allowance.spent > spent and size(term) > MAX_MESSAGE_HEIGHT:
            raise too_tall(tree.first_token(message))
        return term

    def value(self, message: Message, context: Context) -> Term:
        """What a `let` stands for. Its copies must be equal, which wildcards are not."""
        return self.term(message, context._replace(wildcards=NO_WILDCARD_IN_LET))

    def _convert(self, node: Message, context: Context, height: int, level: int) -> Term:
        """`height` counts the constructors around the node, and `level` abbreviations too."""
        if isinstance(node, Token):
            return self._name(node, context, height, level)
        if height > MAX_MESSAGE_HEIGHT:
            raise too_tall(context.use or node.token)
        abbreviation = self._abbreviations.get(node.head)
        if abbreviation is not None and abbreviation.params is not None:
            return self._written_out(node.token, node.parts, context, height, level)
        if node.head == XOR and not node.parts and self._has_numbers:
            return NOUGHT
        if node.head == NEXT:
            return self._sum(node, context, height, level)
        head = DH if node.head == DH_WORD and not self._has_own_dh else node.head
        if head in WILDCARD_HEADS:
            _check_wildcard(node, context.wildcards, context.in_summary)
            context = context._replace(in_summary=True)
        spent = self._allowance.spent
        written = _summands(node) if head == XOR else node.parts
        parts = [self._convert(part, context, height + 1, level + 1) for part in written]
        if head == DH:
            _check_share(parts[1], context.use or tree.first_token(written[1]))
        if head == NAME_OR_ANY and not isinstance(parts[0], str):
            hint = "Only a name can stand before `*`."
            raise TextError(node.token, "this abbreviation is not a name", hint)
        if head in (XOR, DH) and self._allowance.spent > spent:  # the normal form reads it all
            self._allowance.spend(sum(map(_symbols, parts)), context.use or node.token)
        return build(head, parts)

    def _sum(self, node: Applied, context: Context, height: int, level: int) -> Term:
        added = amount(node.token)
        self._allowance.spend(added, context.use or node.token)
        term = self._convert(node.parts[0], context, height + added, level + 1)
        for _ in range(added):
            term = (NEXT, term)
        return term

    def _name(self, token: Token, context: Context, height: int, level: int) -> Term:
        term = context.scope.get(token.value)
        if term is None:
            abbreviation = self._abbreviations.get(token.value)
            if abbreviation is not None and abbreviation.params is None:
                return self._written_out(token, [], context, height, level)
            return context.free(token)
        if not isinstance(term, str):
            self._allowance.spend(_symbols(term), context.use or token)
            if height + size(term) > MAX_MESSAGE_HEIGHT:
                raise too_tall(context.use or token)
        return term

    def _written_out(
        self, token: Token, args: list[Message], context: Context, height: int, level: int
    ) -> Term:
        _, params, body = self._abbreviations[token.value]
        use = context.use or token
        if level > MAX_TEXT_NESTING:
            raise abbreviations_too_deep(use)
        self._allowance.spend(symbols(body), use)
        outer = context._replace(wildcards=NO_WILDCARD_IN_LET)
        scope = {
            param.value: self._convert(arg, outer, 0, level + 1)
            for param, arg in zip(params or (), args, strict=True)
        }
        inner = outer._replace(scope=scope, free=context.global_name, use=use)
        return self._convert(body, inner, height, level + 1)


def _symbols(term: Term) -> int:
    return sum(1 for _ in subterms(term))


def _check_share(share: Term, token: Token) -> None:
    if isinstance(share, str):
        may_be_public_key = is_variable(share)
    elif is_sum(share):
        may_be_public_key = bool(variables(share)) or has_wildcard(share)
    else:
        may_be_public_key = share[0] == PUB or share[0] in WILDCARD_HEADS
    if not may_be_public_key:
        hint = "Write `dh(x, pub(y))`: a secret key, then `pub(...)` or a variable that holds one."
        raise TextError(token, "the second argument of `dh` can never be a public key", hint)


def _check_wildcard(node: Applied, refusal: str | None, in_summary: bool) -> None:
    example = "`*[a, hash(_)]` stands for `a`, `hash(a)`, `hash(hash(a))` and so on."
    if node.head == RECURSION and not in_summary:
        raise TextError(node.token, "`_` can only stand inside `*[...]`", example)
    if refusal is not None:
        hint = "Wildcards belong in limits. For any message, use a variable, as in `in(x : x)`."
        raise TextError(node.token, refusal, hint)
    if in_summary and node.head in (SUMMARY, NAME_OR_ANY):
        raise TextError(node.token, "the only wildcards inside `*[...]` are `*` and `_`", example)
    if node.head == SUMMARY:
        if all(_recursions(tree.compounds([part])) for part in node.parts):
            raise TextError(node.token, "one alternative of `*[...]` must be free of `_`", example)
        for bare in _recursions([each for part in node.parts for each in _summands(part)]):
            raise TextError(bare.token, "`_` must lie inside a constructor other than xor", example)


def _recursions(nodes: Iterable[Message]) -> list[Applied]:
    return [node for node in nodes if isinstance(node, Applied) and node.head == RECURSION]


def _summands(message: Message) -> list[Message]:
    """Nested sums are normalised once, not at each level."""
    if isinstance(message, Applied) and message.head == XOR:
        return [summand for part in message.parts for summand in _summands(part)]
    return [message]
