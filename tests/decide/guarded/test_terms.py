"""Unification, matching, conditions, covering and the index, against brute force on small terms."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smtverify.calculus.guarded import AT_MOST, DISTINCT, KNOWN, LATER, SIZE_AT_MOST, GuardedRule
from smtverify.calculus.terms import DH, NEXT, NOUGHT, XOR
from smtverify.decide.guarded.conditions import implies, simplified
from smtverify.decide.guarded.index import FactIndex
from smtverify.decide.guarded.rules import covers, instances, renamed_apart
from smtverify.decide.guarded.unification import Solution, match, unify
from smtverify.errors import UndecidedError
from smtverify.support.budget import Budget

from .plain_terms import A, B, G, known, plain, shared, shared_rule, substitute, value, variables

GROUND = [A, G, ("exp", G, A), ("exp", G, G), (DH, A, B), ("pair", A, B)]
VALUATIONS = [dict(enumerate(each)) for each in itertools.product(GROUND, repeat=3)]
TERMS = st.recursive(
    st.sampled_from([0, 1, 2, 0, 1, A, G]),
    lambda inner: (
        st.tuples(st.just("exp"), st.just(G), inner)
        | st.tuples(st.sampled_from([DH, "pair", "exp", "exp"]), inner, inner)
    ),
    max_leaves=4,
)
KNOWN_LATER = f"{KNOWN}{LATER}"
seeded = settings(derandomize=True, deadline=None, max_examples=80)


def height(term):
    return 1 + max(map(height, term[1:]), default=0)


@seeded
@given(TERMS, TERMS, st.sampled_from(VALUATIONS))
def test_equal_terms_are_one_object(one, other, valuation):
    are_one = shared(substitute(one, valuation)) is shared(substitute(other, valuation))
    assert are_one == (value(one, valuation) == value(other, valuation))
    assert shared(substitute(one, valuation)) is shared(value(one, valuation))


@seeded
@given(TERMS, TERMS, st.booleans())
def test_each_unifier_unifies_and_each_ground_solution_is_an_instance_of_one(one, other, raised):
    one, other = (("exp", one, 0), ("exp", other, 1)) if raised else (one, other)
    general = []
    for solution in unify([(shared(one), shared(other))]):
        apply = Solution(solution, 0).of
        assert apply(shared(one)) is apply(shared(other))
        general.append(apply(shared(("all", 0, 1, 2))))
    for valuation in VALUATIONS:
        if value(one, valuation) == value(other, valuation):
            assert any(match(each, shared(("all", *valuation.values())), {}) for each in general)


@seeded
@given(TERMS, st.sampled_from(VALUATIONS))
def test_matching_finds_the_values_that_made_the_term(pattern, valuation):
    term = value(pattern, valuation)
    found = [
        {v: value(plain(images[shared(v)]), {}) for v in variables(pattern)}
        for images in match(shared(pattern), shared(term), {})
    ]
    assert all(value(pattern, each) == term for each in found)
    assert {v: value(valuation[v], {}) for v in variables(pattern)} in found


@seeded
@given(st.lists(TERMS, max_size=6), TERMS)
def test_the_index_leaves_out_nothing_that_fits(filed, asked):
    index = FactIndex()
    for term in filed:
        index.add(shared(known(term)), term)
    for term in filed:
        if unify([(renamed_apart(GuardedRule(shared(term))).fact, shared(asked))]):
            assert term in index.unifiable(shared((KNOWN_LATER, asked)))
        if match(shared(term), shared(asked), {}):
            assert term in index.more_general(shared(known(asked)))
        if match(shared(asked), shared(term), {}):
            assert term in index.more_special(shared(known(asked)))


def number(term):
    if term[0] == NEXT:
        return None if (inner := number(term[1])) is None else inner + 1
    return 0 if term == NOUGHT else None


def is_met(condition, valuation):
    if condition[0] == AT_MOST:
        less, more = (number(value(side, valuation)) for side in condition[1:])
        return None not in (less, more) and less <= more
    if condition[0] != DISTINCT:
        return height(value(condition[1], valuation)) <= int(condition[0][-1])
    one, other = (value(side, valuation) for side in condition[1:])
    if other[0] == "pair" and other[2] == ("*1",):
        return one[:2] != other[:2]
    return one != other


def assert_conditions_keep_their_meaning(given, wanted, valuations):
    left = simplified(map(shared, given))
    follows = left is not None and implies(left, list(map(shared, wanted)))
    for valuation in valuations:
        holds = all(is_met(each, valuation) for each in given)
        assert holds == (left is not None and all(is_met(plain(c), valuation) for c in left))
        if holds and follows:
            assert all(is_met(each, valuation) for each in wanted)


CONDITIONS = st.lists(
    st.tuples(st.just(DISTINCT), TERMS, TERMS | st.tuples(st.just("pair"), TERMS, st.just(("*1",))))
    | st.tuples(st.sampled_from([f"{SIZE_AT_MOST}{n}" for n in (1, 2, 3)]), TERMS),
    max_size=2,
)
NUMBERS = st.recursive(
    st.sampled_from([0, 1, 2, NOUGHT]), lambda inner: st.tuples(st.just(NEXT), inner), max_leaves=2
)
COMPARISONS = st.lists(st.tuples(st.just(AT_MOST), NUMBERS, NUMBERS), max_size=3)


@seeded
@given(CONDITIONS, CONDITIONS)
def test_conditions_keep_their_meaning_and_imply_only_what_follows(given, wanted):
    assert_conditions_keep_their_meaning(given, wanted, VALUATIONS)


@seeded
@given(COMPARISONS, COMPARISONS)
def test_so_do_comparisons(given, wanted):
    values = [A, NOUGHT, (NEXT, NOUGHT), (NEXT, (NEXT, (NEXT, NOUGHT)))]
    valuations = [dict(enumerate(each)) for each in itertools.product(values, repeat=3)]
    assert_conditions_keep_their_meaning(given, wanted[:1], valuations)


def test_a_cycle_of_comparisons_is_added_up():
    below = [shared((AT_MOST, (NEXT, 0), 1)), shared((AT_MOST, 1, 2))]
    assert implies(tuple(below), [shared((AT_MOST, (NEXT, 0), 2))])
    assert not implies(tuple(below), [shared((AT_MOST, (NEXT, (NEXT, 0)), 2))])
    assert simplified([*below, shared((AT_MOST, 2, 0))]) is None


def covered(general, special):
    return covers(shared_rule(*general), shared_rule(*special), Budget())


def test_two_premises_cannot_share_a_place_but_two_events_can():
    fact, one, two = ("Q", A), known(("hash", 0)), known(("hash", 1))
    assert not covered((fact, [one, two]), (fact, [one, known(B)]))
    assert covered((fact, [one, two]), (fact, [two, one]))
    assert covered((fact, [], [("E", 0), ("E", 1)]), (fact, [], [("E", A)]))


@pytest.mark.parametrize("later", [(KNOWN_LATER, A), (f"{KNOWN}2", A)])
def test_what_is_known_later_does_not_stand_for_what_is_known_now(later):
    assert covered([known(A)], [later])
    assert not covered([later], [known(A)])
    assert covered((("Q", A), [later]), (("Q", A), [known(A)]))
    assert not covered((("Q", A), [known(A)]), (("Q", A), [later]))


def test_two_calls_of_one_run_are_one_call():
    def merged(*guard):
        rule = shared_rule(("Q", 0, 1), guard=guard)
        return instances(rule, {}, rule.variables())

    assert merged(("E", 0, 1), ("E", 0, A)) == [shared_rule(("Q", 0, A), guard=[("E", 0, A)])]
    assert merged(("E", 0, B), ("E", 0, A)) == []
    other_runs = [("E", 0, B), ("E", 1, A)]
    assert merged(*other_runs) == [shared_rule(("Q", 0, 1), guard=other_runs)]


def test_too_many_solutions_leave_the_question_open():
    def equations(count):
        return [(shared((DH, 2 * at, 2 * at + 1)), shared((DH, A, B))) for at in range(count)]

    assert len(unify(equations(8))) == 256
    with pytest.raises(UndecidedError, match="too many ways"):
        unify(equations(40))


@pytest.mark.parametrize("direction", [1, -1])
def test_a_solution_that_doubles_again_and_again_stays_small(direction):
    doubling = [(shared(at + 1), shared(("pair", at, at))) for at in range(60)][::direction]
    (solution,) = unify(doubling)
    term = Solution(solution, 0).of(shared(60))
    for _ in range(60):
        assert term.parts[0] is term.parts[1]
        term = term.parts[0]
    assert term is shared(0)


def test_nested_sums_are_compared_part_by_part():
    def nested(core, order):
        for _ in range(40):
            core = (XOR, *[("hash", core), A, B, 0][::order])
        return shared(core)

    assert nested(A, 1) is nested(A, -1)
    assert nested(A, 1) is not nested(B, -1)
    assert shared((XOR, A, A, B)) is not shared((XOR, A, B, B))


def test_two_values_that_double_again_and_again_are_unified_level_by_level():
    doubling = [(shared(at + 2), shared(("pair", at, at))) for at in range(120)]
    (solution,) = unify([*doubling, (shared(120), shared(121))])
    apply = Solution(solution, 0).of
    assert apply(shared(0)) is apply(shared(1))
