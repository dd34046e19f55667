"""Messages in normal form under a model's equations, each kept once.

A hash chain is huge as a tree and small as a graph, and Python hashes a tuple as a tree. So within
one table equal messages are one object, and are told by `is` and `id`. Nothing here hashes a
message, or walks a part of it twice, but for the built-in `xor` and `dh`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from smtverify.calculus.terms import (
    DH,
    PUB,
    XOR,
    Compound,
    Head,
    Substitution,
    Term,
    build,
    is_variable,
    orientations,
)

Rewrites = Mapping[str, tuple[tuple[Term, Term], ...]]  # pairs of sides, by the head of the first
Wanted = Sequence[tuple[Term, Term]]  # patterns, each with the message that it is to be


class NormalForms:
    """Made by `Equations.normal_forms`, whose checks are why one step at each root is enough.

    It only grows, and what it answers does not depend on what it was asked before.
    """

    def __init__(self, swaps: Rewrites, reductions: Rewrites) -> None:
        self.swaps = swaps
        self.reductions = reductions
        self._names: dict[str, str] = {}
        self._made: dict[tuple[Head | int, ...], Term] = {}  # by head, and the `id` of each part
        # By `id`. Each entry holds on to its term, so that the `id` is not given to another.
        self._seen: dict[int, tuple[Term, Term]] = {}
        self._variables: dict[int, tuple[Term, frozenset[str]]] = {}

    def of(self, term: Term) -> Term:
        """The normal form. A variable is taken as a name."""
        if isinstance(term, str):
            return self._names.setdefault(term, term)
        seen = self._seen.get(id(term))
        if seen is None:
            normal = self.make(term[0], [self.of(part) for part in term[1:]])
            seen = self._seen[id(term)] = term, normal
        return seen[1]

    def variables(self, pattern: Term) -> frozenset[str]:
        if isinstance(pattern, str):
            return frozenset([pattern] if is_variable(pattern) else [])
        if id(pattern) not in self._variables:
            found = frozenset().union(*[self.variables(part) for part in pattern[1:]])
            self._variables[id(pattern)] = pattern, found
        return self._variables[id(pattern)][1]

    def is_fixed(self, pattern: Term, values: Substitution) -> bool:
        return values.keys() >= self.variables(pattern)

    def instance(self, pattern: Term, values: Substitution) -> Term:
        """The normal form of the pattern with these values, which are of this table."""
        return self._instances((pattern,), values, {})[0]

    def _instances(
        self, patterns: Sequence[Term], values: Substitution, done: dict[int, Term]
    ) -> list[Term]:
        found = []
        for term in patterns:
            if isinstance(term, str):
                found.append(values.get(term) or self._names.setdefault(term, term))
            else:
                if id(term) not in done:
                    done[id(term)] = self.make(term[0], self._instances(term[1:], values, done))
                found.append(done[id(term)])
        return found

    def make(self, head: Head, parts: Sequence[Term]) -> Term:
        """The function applied to these messages, which are of this table."""
        key = (head, *map(id, parts))
        made = self._made.get(key)
        if made is None:
            made = self._made[key] = self._normalised((head, *parts))
        return made

    def _normalised(self, term: Compound) -> Term:
        for left, right in self.reductions.get(str(term[0]), ()):
            if (values := _spelt_as(left, term, {})) is not None:
                return self.instance(right, values)
        if term[0] in (XOR, DH):
            built = build(term[0], term[1:])
            if built[0] != term[0] or isinstance(built, str):
                return built  # the one summand that is left
            least = (built[0], *map(self.of, built[1:]))
        else:
            least = term
            for other in self.spellings(term)[1:]:
                least = other if _precedes(other, least) else least
        kept = self._made.setdefault((least[0], *map(id, least[1:])), least)
        self._seen[id(kept)] = kept, kept
        return kept

    def spellings(self, term: Compound) -> list[Compound]:
        """The message with each list of normal parts that it has, with no reduction."""
        found = [term]
        if term[0] == DH:
            found += [(DH, own, self.make(PUB, key[1:])) for _, own, key in orientations(term)[1:]]
        for left, right in self.swaps.get(str(term[0]), ()):
            if (values := _spelt_as(left, term, {})) is not None:
                other = (term[0], *[self.instance(part, values) for part in right[1:]])
                if other not in found:
                    found.append(other)
        return found

    def matches(
        self, wanted: Wanted, values: Substitution, doubts: list[str]
    ) -> Iterator[Substitution]:
        """Each extension of the values that makes every pattern its message, of this table.

        A variable that nothing else fixes may stand under a function that simplifies, or share a
        sum with another. Then there may be further matches, even endlessly many: a doubt is noted.
        """
        return self._matches(list(wanted), values, doubts)

    def spelt_matches(self, pattern: Term, term: Term, doubts: list[str]) -> Iterator[Substitution]:
        """The matches in which the pattern's own head stays, and is not simplified away."""
        if isinstance(pattern, str) or pattern[0] == XOR:
            yield from self.matches([(pattern, term)], {}, doubts)
            return
        for parts in self._partwise(pattern, term):
            yield from self._matches(list(parts), {}, doubts)

    def _matches(
        self, pending: list[tuple[Term, Term]], values: Substitution, doubts: list[str]
    ) -> Iterator[Substitution]:
        """Patterns that may simplify wait for the others, which may fix their variables."""
        waiting: list[tuple[Term, Term]] = []
        while pending:
            pattern, term = pending.pop()
            if self.is_fixed(pattern, values):
                if self.instance(pattern, values) is not term:
                    return
            elif isinstance(pattern, str):
                values = {**values, pattern: term}
            elif pattern[0] == XOR or pattern[0] in self.reductions:
                waiting.append((pattern, term))
            elif pattern[0] == DH or pattern[0] in self.swaps:
                for parts in self._partwise(pattern, term):
                    yield from self._matches([*waiting, *pending, *parts], values, doubts)
                return
            elif _has_head(term, pattern):
                pending += zip(pattern[1:], term[1:], strict=True)
            else:
                return
        if waiting:
            yield from self._simplifying(waiting, values, doubts)
        else:
            yield values

    def _simplifying(
        self, waiting: list[tuple[Term, Term]], values: Substitution, doubts: list[str]
    ) -> Iterator[Substitution]:
        """Evaluates a pattern that is fixed, or solves a sum for its one open summand."""

        def is_open(pattern: Term) -> bool:
            return not self.is_fixed(pattern, values)

        for at, (pattern, term) in enumerate(waiting):
            rest = waiting[:at] + waiting[at + 1 :]
            unknown = [part for part in pattern[1:] if is_open(part)]
            if not unknown:
                if self.instance(pattern, values) is term:
                    yield from self._matches(rest, values, doubts)
                return
            if pattern[0] == XOR and len(unknown) == 1:
                known = [self.instance(part, values) for part in pattern[1:] if not is_open(part)]
                rest.append((unknown[0], self.make(XOR, [term, *known])))
                yield from self._matches(rest, values, doubts)
                return
        pattern, term = waiting.pop()
        doubts.append(
            f"a pattern has a variable that is fixed only under `{pattern[0]}`, which may"
            " simplify, so its matches cannot be listed"
        )
        for parts in self._partwise(pattern, term):
            yield from self._matches([*waiting, *parts], values, doubts)

    def _partwise(self, pattern: Term, term: Term) -> Iterator[Iterable[tuple[Term, Term]]]:
        if not isinstance(term, str) and _has_head(term, pattern):
            for each in self.spellings(term):
                yield zip(pattern[1:], each[1:], strict=True)


def _has_head(term: Term, pattern: Term) -> bool:
    return not isinstance(term, str) and term[0] == pattern[0] and len(term) == len(pattern)


def _spelt_as(side: Term, term: Term, values: dict[str, Term]) -> dict[str, Term] | None:
    """Plain matching, which is all that the side of an equation needs on normal parts."""
    if isinstance(side, str):
        fits = values.setdefault(side, term) is term if is_variable(side) else side == term
    else:
        pairs = zip(side[1:], term[1:], strict=True)
        fits = _has_head(term, side) and all(_spelt_as(*p, values) is not None for p in pairs)
    return values if fits else None


def _precedes(one: Term, other: Term) -> bool:
    """A total order that looks at one path only: by the first parts that differ."""
    while not isinstance(one, str) and not isinstance(other, str):
        if not _has_head(one, other):
            return (str(one[0]), len(one)) < (str(other[0]), len(other))
        pairs = zip(one[1:], other[1:], strict=True)
        one, other = next(((a, b) for a, b in pairs if a is not b), ("", ""))
    return isinstance(one, str) and (not isinstance(other, str) or one < other)
