"""The methods for the grammar's rules on conditions, and on the implications that hold them."""

from __future__ import annotations

from smtverify.syntax import tree
from smtverify.syntax.faults import TextError, quoted
from smtverify.syntax.lalr import Token
from smtverify.syntax.message_builder import Children, MessageBuilder, distinct_names, number
from smtverify.syntax.tree import NO_CLAUSE, Message

_LABELS = "Label two events, as in `A[x]@i => B[x]@j`, and compare them with `where j < i`."


def related(left: Message, operator: Token, right: Message) -> tree.Relation:
    if operator.type in ("_CLOSE_ANGLE", "AT_LEAST"):
        left, right = right, left
    if operator.type in ("AT_MOST", "AT_LEAST"):
        return tree.Relation(operator, "<=", left, right)
    if operator.type in ("OPEN_ANGLE", "_CLOSE_ANGLE"):
        return tree.Relation(operator, "<", left, right)
    return tree.Relation(operator, "!=" if operator.type == "_DIFFERS" else "=", left, right)


def _labels(situation: tree.Situation) -> list[Token]:
    return [each.label for each in situation.occurrences if each.label is not None]


def _with_order(situation: tree.Situation, outer: list[Token]) -> tree.Situation:
    """Tells the tests that put events in order from those that compare numbers."""
    labels = {each.value for each in distinct_names([*outer, *_labels(situation)], "label", "")}
    order, others = [], []
    for test in situation.clause.tests:
        sides = test[2:] if isinstance(test, tree.Relation) else ()
        named = [side for side in sides if isinstance(side, Token) and side.value in labels]
        if not named:
            others.append(test)
        elif isinstance(test, tree.Relation) and len(named) == 2 and test.operator[0] == "<":
            order.append(test)
        else:
            message = f"the label {quoted(named[0])} can only come before or after another"
            raise TextError(named[0], message, _LABELS)
    clause = situation.clause._replace(tests=tuple(others))
    return situation._replace(clause=clause, order=tuple(order))


class ConditionBuilder(MessageBuilder):
    tests = occurrences = MessageBuilder.terms

    def condition(self, children: Children) -> tree.Clause:
        clause: tree.Clause = children[1]
        return clause

    def clause(self, children: Children) -> tree.Clause:
        hint = "List the variables, then a colon, then the tests: `y, z : x = (y, z)`."
        variables = distinct_names(children[0] or [], "variable", hint)
        return tree.Clause(tuple(variables), tuple(children[1]))

    def relation(self, children: list[Token]) -> Token:
        return children[0]

    def related(self, children: Children) -> tree.Test:
        return related(*children)

    def absent(self, children: Children) -> tree.Test:
        return tree.Negation(children[0], tree.Clause((), (children[1],)))

    def negation(self, children: Children) -> tree.Test:
        return tree.Negation(*children)

    def phase(self, children: list[Token]) -> tree.Phase:
        return tree.Phase(children[0], number(children[1], "a phase", 0))

    def occurrence(self, children: Children) -> tree.Occurrence:
        injective, fact, label, phase = children
        if isinstance(fact, tree.Output) and (injective or label):
            message = f"only an event can {'be `inj`' if injective else 'have a label'}"
            hint = "`<M>` says that the intruder can derive `M`, which no one step makes so."
            raise TextError(injective or label, message, hint)
        return tree.Occurrence(fact, injective, label, phase)

    def situation(self, children: Children) -> tree.Situation:
        occurrences, clause = children
        first = occurrences[0]
        return tree.Situation(first.injective or first.fact.token, occurrences, clause or NO_CLAUSE)

    def bare_condition(self, children: list[tree.Clause]) -> tree.Situation:
        return tree.Situation(children[0].tests[0].token, [], children[0])

    def truth(self, children: list[Token]) -> tree.Situation:
        word = children[0]
        if word.value not in ("true", "false"):
            hint = "Write an event `A[x]`, a message `<m>`, a test after `where`, or `false`."
            raise TextError(word, f"{quoted(word)} cannot be a side of `=>`", hint)
        return tree.Situation(word, [], NO_CLAUSE)

    def bracketed_situation(self, children: list[tree.Situation]) -> tree.Situation:
        return children[0]

    def implication(self, children: Children) -> tree.Implication:
        given, *right = [child for child in children if isinstance(child, tree.Situation)]
        if _is_false(given):
            hint = "`A[x] => false` says that `A` never happens."
            raise TextError(given.token, "`false` can only stand on the right", hint)
        alternatives = [_with_order(each, _labels(given)) for each in right if not _is_false(each)]
        return tree.Implication(_with_order(given, []), alternatives)


def _is_false(situation: tree.Situation) -> bool:
    return not situation.clause.tests and situation.token.value == "false"
