"""From written rules and equations to those of the calculus."""

from __future__ import annotations

from smtverify.calculus.model import Equation, Rule
from smtverify.calculus.terms import XOR, atoms, constructors
from smtverify.syntax import tree
from smtverify.syntax.faults import TextError, quoted
from smtverify.syntax.resolution import Resolver


def read_rule(rule: tree.Deduction, resolver: Resolver) -> Rule:
    """A variable that no premise holds belongs to the condition, which must fix it."""
    written = resolver.begin_rule(rule.token, rule.variables)
    premises = tuple([resolver.term(premise) for premise in rule.premises])
    own, _ = resolver.scope.bind(rule.clause.variables, "?")
    conclusion = resolver.term(rule.conclusion)
    tested = resolver.terms_of(rule.clause._replace(variables=()))
    for side, term in zip((*rule.premises, rule.conclusion), (*premises, conclusion), strict=True):
        sums = [node for node in tree.compounds([side]) if node.head == XOR]
        if XOR in constructors(term, *tested) or any(node.parts for node in sums):
            token = sums[0].token if sums else tree.first_token(side)
            hint = "A rule is made of variables, and of constructors whose parts never cancel."
            raise TextError(token, "a rule cannot hold `xor` or its unit `0`", hint)
    held, in_tests = atoms(*premises), atoms(*tested)
    for name in atoms(conclusion):
        if name in written and name not in held and name not in in_tests:
            message = f"no premise of this rule holds the variable {quoted(written[name])}"
            hint = "Every name in a rule is a variable, unless they are listed: `#rule x : ...`."
            raise TextError(written[name], message, hint)
    own |= {name: written[name] for name in in_tests if name in written and name not in held}
    condition = resolver.conditions.of_tests(rule.clause.tests, own)._replace(variables=tuple(own))
    return Rule(premises, conclusion, "rule", resolver.at(rule.token), condition)


def read_equation(equation: tree.Equation, resolver: Resolver) -> Equation:
    """Taking a global name for a variable, or the reverse, would change the intruder in silence."""
    written = resolver.begin_rule(equation.token, equation.variables)
    left, right = resolver.term(equation.left), resolver.term(equation.right)
    for token in written.values() if equation.variables is None else ():
        if token.value in resolver.globals:
            message = f"is {quoted(token)} the global name here, or a variable?"
            hint = "List the variables, as in `#equation x, y : f(g, x, y) = f(g, y, x);`."
            raise TextError(token, message, hint)
    return Equation(left, right, resolver.at(equation.token))
