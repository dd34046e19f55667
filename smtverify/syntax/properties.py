"""From written properties and restrictions to those of the calculus."""

from __future__ import annotations

from smtverify.calculus.conditions import Implication, Occurrence, Precedence, Situation
from smtverify.calculus.limits import Call
from smtverify.calculus.model import (
    Alternative,
    Always,
    DepthAtMost,
    NeverAny,
    NeverCall,
    NeverLimit,
    Property,
    Query,
    Reachable,
    Undecided,
)
from smtverify.calculus.terms import Term, atoms
from smtverify.syntax import tree
from smtverify.syntax.conditions import Unfixed
from smtverify.syntax.expansion import Expander
from smtverify.syntax.faults import TextError, quoted
from smtverify.syntax.lalr import Token
from smtverify.syntax.survey import named_process
from smtverify.syntax.tree import Document


def read_property(written: tree.Property, document: Document, expander: Expander) -> Property:
    """`#never Q` of a bare process forbids a call with any arguments. Anything else is a limit."""
    at = expander.at(written.token)
    if isinstance(written, tree.Depth):
        return DepthAtMost(written.depth, at)
    if isinstance(written, tree.Undecided):
        return Undecided(written.reason, at)
    if isinstance(written, tree.Reachable):
        return Reachable(written.process.value, at)
    if isinstance(written, tree.Always):
        return _always(written, expander)
    if isinstance(written, tree.Query):
        return Query(tuple([_implication(each, "#query", expander) for each in written.parts]), at)
    if isinstance(written, tree.NeverAny):
        limit = expander.plain_limit(written.limit, "#never any", written.variables)
        return NeverAny(tuple([f"?{name.value}" for name in written.variables]), limit, at)
    if process := named_process(written, document):
        return NeverCall(process.value, at)
    return NeverLimit(expander.limits(written.limit)[0], at)


def read_restriction(written: tree.Implication, expander: Expander) -> Implication:
    for side in (written.given, *written.alternatives):
        for token in (each.injective for each in side.occurrences if each.injective):
            raise TextError(token, "a restriction cannot be injective", "Leave out `inj`.")
    return _implication(written, "#restriction", expander)


def _always(written: tree.Always, expander: Expander) -> Always:
    directive = written.token.value
    left = expander.begin_free_variables(directive)
    given = tuple([expander.call(event) for event in written.given])
    held = atoms(*[event.term for event in given])
    alternatives = []
    for chains in written.alternatives:
        right = expander.begin_free_variables(directive)
        alternatives.append(_alternative(chains, expander))
        terms = [event.term for event in alternatives[-1].events]
        own = _only_on_the_right(left, held, right, terms)
        expander.check_simplified(terms, own)
    return Always(given, tuple(alternatives), written.injective, expander.at(written.token))


def _only_on_the_right(
    left: Unfixed, held: dict[str, None], right: Unfixed, terms: list[Term]
) -> Unfixed:
    """A variable that is written on the left is every message, even if it cancels there.

    Left to the right side alone, it would be some message, and the property far weaker.
    """
    own = {name: right[name] for name in atoms(*terms) if name in right and name not in held}
    for name in (name for name in own if name in left):
        message = f"the variable {quoted(left[name])} drops out of the left side"
        hint = "The right side uses it, so keep it where no `xor` or abbreviation takes it away."
        raise TextError(left[name], message, hint)
    return own


def _alternative(chains: list[tree.Chain], expander: Expander) -> Alternative:
    events: list[Call] = []
    places: dict[Term, int] = {}  # an event that is written twice is one event
    order: dict[tuple[int, int], None] = {}
    for chain in chains:
        before = None
        for written in chain:
            event = expander.call(written)
            place = places.setdefault(event.term, len(events))
            if place == len(events):
                events.append(event)
            if before == place:
                hint = "`A[x] < B[x]` says that `A[x]` is first made in an earlier step."
                raise TextError(written.token, "an event cannot come before itself", hint)
            if before is not None:
                order[before, place] = None
            before = place
    return Alternative(tuple(events), tuple(order))


def _implication(written: tree.Implication, directive: str, expander: Expander) -> Implication:
    """Each side is read twice: first to learn which variables its condition has to fix."""
    left = expander.begin_free_variables(directive)
    occurrences = _occurrences(written.given, expander)
    in_facts = atoms(*Situation(occurrences).terms())
    in_tests = atoms(*expander.terms_of(written.given.clause))
    unfixed = {name: left[name] for name in in_tests if name in left and name not in in_facts}
    condition = expander.conditions.of_clause(written.given.clause, unfixed)
    given = Situation(occurrences, _order(written.given, []), condition)
    alternatives = []
    for side in written.alternatives:
        right = expander.begin_free_variables(directive)
        occurrences = _occurrences(side, expander)
        terms = [*Situation(occurrences).terms(), *expander.terms_of(side.clause)]
        own = _only_on_the_right(left, in_facts | in_tests, right, terms)
        events = [event.term for event in Situation(occurrences).events()]
        unfixed = expander.conditions.after_matching(events, own)
        condition = expander.conditions.of_clause(side.clause, unfixed)
        alternatives.append(
            Situation(occurrences, _order(side, written.given.occurrences), condition)
        )
    return Implication(given, tuple(alternatives), expander.at(written.given.token))


def _occurrences(side: tree.Situation, expander: Expander) -> tuple[Occurrence, ...]:
    return tuple(
        [
            Occurrence(
                expander.call(fact) if isinstance(fact, tree.Use) else expander.sent(fact),
                None if phase is None else phase.number,
                injective is not None,
            )
            for fact, injective, _, phase in side.occurrences
        ]
    )


def _order(side: tree.Situation, before: list[tree.Occurrence]) -> tuple[Precedence, ...]:
    labels: list[Token | None] = [each.label for each in (*before, *side.occurrences)]
    places = {str(label): place for place, label in enumerate(labels) if label is not None}
    return tuple(
        [
            Precedence(places[str(test.left)], places[str(test.right)], test.operator == "<")
            for test in side.order
        ]
    )
