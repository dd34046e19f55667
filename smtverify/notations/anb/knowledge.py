"""What one role knows as its run goes on, and what it can check.

The narration tells of the honest run. A role sees only part of that: for each message of the
honest run that it has come by, it holds a *view*, which is that message with a variable wherever
the role cannot look inside. If the role has two ways to come by the same message, it compares the
results, so their views are unified. There is no other way in which a variable gets a value.

Every check is therefore one that the role can compute, and no attack is hidden by a check too
many. Conversely, any equation that the role can test reduces to one of these: a message that is
held and can also be built, one that is found twice, a key pair, or a dependence among sums.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from smtverify.calculus.terms import (
    PAIR,
    XOR,
    ZERO,
    Term,
    atoms,
    is_sum,
    is_variable,
    summands,
    xor,
)
from smtverify.notations.anb.messages import compose, exp, head_of, inv
from smtverify.notations.roles import ASYMMETRIC, EXP, FORMAT, INVERSE, SYMMETRIC
from smtverify.support.tuples import NamedTuple


class Reception(NamedTuple):
    pattern: Term
    # Each is a term that the role already had, and a pattern that it must now match.
    checks: tuple[tuple[Term, Term], ...]


class _Sum(NamedTuple):
    """A sum of messages that the role cannot build one by one, and its view of that sum."""

    unknown: frozenset[Term]
    view: Term

    def plus(self, other: _Sum) -> _Sum:
        return _Sum(self.unknown ^ other.unknown, xor([self.view, other.view]))


class Knowledge:
    """In a view, a word stands for itself: a constant, a given agent or the role's own value."""

    def __init__(self, types: Mapping[str, str]) -> None:
        self._word_types = types
        self.meanings: dict[str, Term] = {}  # what each variable is in the honest run
        self.types: dict[str, str] = {}  # of the variables that have one
        self._held: dict[Term, Term] = {}
        self._unopened: dict[Term, None] = {}
        self._uncompared: dict[Term, None] = {}
        self._sums: list[Term] = []
        self._summands: dict[Term, Term | None] = {}  # of those sums, with a view once there is one
        self._basis: dict[Term, _Sum] = {}  # those sums after Gaussian elimination, by their pivots
        self._out_of_reach: set[Term] = set()  # as long as nothing is learnt
        self._values: dict[str, Term] = {}
        self._equations: list[tuple[Term, Term]] = []
        self._tested: set[frozenset[Term]] = set()

    def give(self, messages: Iterable[Term]) -> None:
        """Add messages that need no check: the role has them from the start, or makes them."""
        for message in messages:
            self._hold(message, message)
        self._saturate()

    def receive(self, message: Term) -> Reception:
        """The pattern that the role accepts, and the checks on what it took unchecked before.

        The message starts as a variable, and is narrowed only by what the role can compute.
        """
        earlier = [variable for variable in self.meanings if variable not in self._values]
        self._equations = []
        received = self._variable(message)
        self._hold(message, received)
        self._saturate()
        checks: list[tuple[Term, Term]] = [
            (old, self._resolve(old)) for old in earlier if old in self._values
        ]
        for equation in self._equations:
            left, right = map(self._resolve, equation)
            if left != right and frozenset([left, right]) not in self._tested:
                self._tested.add(frozenset([left, right]))
                checks.append((left, right))
        return Reception(self._resolve(received), tuple(checks))

    def build(self, message: Term) -> Term | None:
        """The role's view of a message, if it holds or can build it."""
        if message in self._held:
            return self._resolve(self._held[message])
        if message in self._out_of_reach:
            return None
        view = (
            self._build_sum(message) if is_sum(message) else next(self._from_parts(message), None)
        )
        if view is None:
            self._out_of_reach.add(message)
        return view

    def _variable(self, message: Term, typed: bool = True) -> str:
        variable = f"?{len(self.meanings)}"
        self.meanings[variable] = message
        if typed and isinstance(message, str) and message in self._word_types:
            self.types[variable] = self._word_types[message]
        return variable

    def _from_parts(self, message: Term) -> Iterator[Term]:
        """A view for each way to build the message in one step from what the role can build."""
        if isinstance(message, str) or message[0] == INVERSE:
            return
        ways = [message[1:]]
        if message[0] == EXP and head_of(message[1]) == EXP:
            generator, inner, outer = message[1][1], message[1][2], message[2]
            ways.append((exp(generator, outer), inner))
        for parts in ways:
            built = []
            for part in parts:
                if (view := self.build(part)) is None:
                    break
                built.append(view)
            else:
                yield compose(message[0], built)

    def _hold(self, message: Term, view: Term) -> None:
        """Take a view of a message. A second view of the same one is compared with the first."""
        if message in self._held:
            self._unify(self._held[message], view)
        elif message == ZERO:
            self._unify(view, ZERO)
        elif head_of(message) == PAIR:
            # A tuple is not held: it is rebuilt from its parts.
            parts = [self._variable(part) for part in message[1:]]
            self._unify(view, (PAIR, *parts))
            self._hold(message[1], parts[0])
            self._hold(message[2], parts[1])
        elif head_of(message) == FORMAT:  # nor is a format
            inside = self._variable(message[2])
            self._unify(view, (FORMAT, message[1], inside))
            self._hold(message[2], inside)
        else:
            self._held[message] = view
            self._out_of_reach.clear()
            if is_sum(message):
                self._sums.append(message)
                for summand in summands(message):
                    self._summands.setdefault(summand, None)
            elif not isinstance(message, str):
                self._uncompared[message] = None
            if head_of(message) in (ASYMMETRIC, SYMMETRIC):
                self._unopened[message] = None

    def _saturate(self) -> None:
        while self._solve_sums() or self._open_ciphertexts():
            pass
        self._compare()

    def _open_ciphertexts(self) -> bool:
        """Open each for which the role can build the key. Only then is its form checked."""
        progress = False
        for message in list(self._unopened):
            head, content, key = message[0], message[1], message[2]
            opener = self.build(key if head == SYMMETRIC else inv(key))
            if opener is None:
                continue
            del self._unopened[message]
            progress = True
            inside = self._variable(content)
            if head == ASYMMETRIC:
                opener = inv(opener) if head_of(key) == INVERSE else self._public_key(opener, key)
            self._unify(self._held[message], (head, inside, opener))
            self._hold(content, inside)
        return progress

    def _public_key(self, private: Term, meaning: Term) -> Term:
        """The view of the key whose inverse has this view. The role need not hold it.

        This asks that the private key has the form `inv(...)`, which no role can test, since
        `inv(inv(K))` is `K`. So a proof assumes, and says, that no role confuses the two halves.
        """
        public = self._variable(meaning, typed=False)
        self._unify(private, (INVERSE, public))
        return public

    def _solve_sums(self) -> bool:
        """Find one more summand: by building it, or as a sum of what the role has."""
        self._eliminate()
        unknown = [summand for summand, view in self._summands.items() if view is None]
        built = {each: view for each in unknown if (view := self.build(each)) is not None}
        if built:
            self._summands.update(built)
            return True
        for summand in self._basis:
            total = _reduce(_Sum(frozenset([summand]), ZERO), self._basis)
            if not total.unknown:
                found = self._variable(summand)
                # A share must stay a variable, since only that can be raised to a power.
                self._unify(total.view, found, keep=found if head_of(summand) == EXP else "")
                self._hold(summand, found)
                return True
        return False

    def _eliminate(self) -> None:
        """Work out the basis anew. A held sum that follows from the others is a check."""
        self._basis = {}
        self._out_of_reach.clear()
        for message in self._sums:
            views = [self._summands[summand] for summand in summands(message)]
            known = [self._held[message], *(view for view in views if view is not None)]
            unknown = frozenset(each for each in summands(message) if self._summands[each] is None)
            total = _reduce(_Sum(unknown, xor(known)), self._basis)
            if total.unknown:
                self._basis[min(total.unknown, key=repr)] = total
            else:
                self._unify(total.view, ZERO)

    def _build_sum(self, message: Term) -> Term | None:
        unknown, views = [], []
        for summand in summands(message):
            view = self._summands[summand] if summand in self._summands else self.build(summand)
            if view is None:
                unknown.append(summand)
            else:
                views.append(view)
        total = _reduce(_Sum(frozenset(unknown), xor(views)), self._basis)
        return None if total.unknown else self._resolve(total.view)

    def _compare(self) -> None:
        for message in list(self._uncompared):
            if message[0] == INVERSE:
                public = self.build(message[1])
                others: list[Term] = [] if public is None else [(INVERSE, public)]
            else:
                others = list(self._from_parts(message))
            for other in others:
                self._unify(self._held[message], other)
            if others:
                del self._uncompared[message]

    def _resolve(self, view: Term) -> Term:
        if isinstance(view, str):
            if view not in self._values:
                return view
            value = self._values[view] = self._resolve(self._values[view])
            return value
        return compose(view[0], [self._resolve(part) for part in view[1:]])

    def _unify(self, left: Term, right: Term, keep: str = "") -> None:
        """Require two views of one message to be equal.

        What does not come down to the value of a variable stays an equation, for the model to
        test. The variable `keep` gets no value if another can.
        """
        left, right = self._resolve(left), self._resolve(right)
        if left == right:
            return
        if head_of(left) == head_of(right) not in (None, XOR, EXP):
            for pair in zip(left[1:], right[1:], strict=True):
                self._unify(*pair)
            return
        total = xor([left, right])
        solutions = {
            summand: xor([total, summand]) for summand in summands(total) if is_variable(summand)
        }
        solvable = [each for each, value in solutions.items() if self._may_be(each, value)]
        if solvable:
            # The newest, so that a check goes into the pattern of the message that brings it.
            newest = max(solvable, key=lambda v: (v != keep, v not in self.types, int(v[1:])))
            self._values[newest] = solutions[newest]
        else:
            self._equations.append((left, right))

    def _may_be(self, variable: str, value: Term) -> bool:
        """A typed variable gives way only to a word, lest its type go unchecked."""
        if variable in self.types:
            return isinstance(value, str) and (not is_variable(value) or value in self.types)
        return variable not in atoms(value)


def _reduce(total: _Sum, basis: Mapping[Term, _Sum]) -> _Sum:
    """No member of the basis holds the pivot of an earlier one, so one pass in order is enough."""
    for pivot, member in basis.items():
        if pivot in total.unknown:
            total = total.plus(member)
    return total
