"""What the words of a message mean in each kind of statement."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from smtverify.calculus.limits import Call, Sent
from smtverify.calculus.source import Position, Source
from smtverify.calculus.terms import Head, Term, atoms
from smtverify.syntax import hints, tree
from smtverify.syntax.conditions import Conditions, Unfixed
from smtverify.syntax.extents import Allowance
from smtverify.syntax.faults import TextError, position, quoted
from smtverify.syntax.lalr import Token
from smtverify.syntax.messages import NO_WILDCARD, Context, Messages
from smtverify.syntax.scope import Scope, Shadowed
from smtverify.syntax.tree import Document, Message

CONTINUATION = "a continuation"


class Resolver:
    """Each `begin...` starts a statement, and says what its free words are."""

    def __init__(self, document: Document, source: Source, allowance: Allowance) -> None:
        self.globals = dict.fromkeys(document.globals or ())
        self.scope = Scope()
        self.simplified: set[Head] = set()  # the functions that an equation can take away
        self.conditions = Conditions(source, self.scope, self.term, self.simplified)
        self.occurring: set[str] = set()  # in any message so far
        self._document = document
        self._source = source
        self._messages = Messages(document, allowance)
        self.begin((), None)

    def close(self) -> None:
        """These point back here. Left to the garbage collector, they slow reading by a sixth."""
        del self.conditions, self._context

    def begin(self, variables: Iterable[Token], plain: str | None, declaring: bool = False) -> None:
        """Free words are global names. With `declaring`, they become so.

        `plain` is what is being read, if it takes no wildcard.
        """
        self.scope.values = {variable.value: f"?{variable.value}" for variable in variables}
        self.whereabouts = hints.Whereabouts(in_definition=plain == CONTINUATION)
        self._plain, self._declaring = plain, declaring
        refusal = (
            NO_WILDCARD if plain == CONTINUATION else plain and f"{plain} cannot hold a wildcard"
        )
        self._context = Context(self.scope.values, self._global, self._global_in_let, refusal)

    def begin_free_variables(self, directive: str) -> Unfixed:
        """Each word that means nothing else is a variable. The result fills as they are met."""
        self.begin((), f"`{directive}`")
        met: Unfixed = {}
        self._context = self._context._replace(
            free=lambda word: self._global(word) if self._is_declared(word) else _met(word, met)
        )
        return met

    def begin_rule(self, directive: Token, variables: list[Token] | None) -> Unfixed:
        """The variables, as above. Unless they are listed, a global name is one too."""
        self.begin(variables or (), "a rule" if directive.type == "RULE" else "an equation")
        met: Unfixed = {f"?{variable.value}": variable for variable in variables or ()}

        def refuse(name: Token) -> str:
            message = f"this uses an abbreviation that holds the global name {quoted(name)}"
            hint = f"Every name here is a variable, unless they are listed: `{directive} x : ...`."
            raise TextError(directive, message, hint)

        if variables is None:
            self._context = self._context._replace(free=partial(_met, met=met), global_name=refuse)
        return met

    def term(self, message: Message) -> Term:
        term = self._messages.term(message, self._context)
        self.occurring.update(atoms(term))
        return term

    def call(self, use: tree.Use, within: str | None = None) -> Call:
        args = tuple([self.term(arg) for arg in use.args or ()])
        return Call(use.token.value, args, self.at(use.token, within))

    def sent(self, output: tree.Output, within: str | None = None) -> Sent:
        return Sent(self.term(output.message), self.at(output.token, within))

    def terms_of(self, clause: tree.Clause) -> list[Term]:
        """The messages of a clause that reads no table, to see which variables it uses."""
        _, shadowed = self.scope.bind(clause.variables, "?")
        terms = []
        for test in clause.tests:
            if isinstance(test, tree.Negation):
                terms += self.terms_of(test.clause)
            elif isinstance(test, tree.Relation):
                terms += [self.term(test.left), self.term(test.right)]
        self.scope.unbind(shadowed)
        return terms

    def abbreviate(self, binding: tree.Abbreviation) -> Shadowed:
        value = self._messages.value(binding.body, self._context)
        return self.scope.define(binding.token.value, value)

    def at(self, token: Token, within: str | None = None) -> Position:
        return position(self._source, token, within)

    def check_simplified(self, patterns: list[Term], variables: Unfixed) -> None:
        """A variable that stands only under `dec` could be anything, once that is taken away."""
        if not self.simplified:
            return
        visible = set()
        pending = list(patterns)
        while pending:
            part = pending.pop()
            if isinstance(part, str):
                visible.add(part)
            elif part[0] not in self.simplified:
                pending += part[1:]
        for token in (token for name, token in variables.items() if name not in visible):
            message = f"matching cannot find {quoted(token)} under a function that simplifies"
            hint = "Take the whole message in a variable, and then apply the function to it."
            raise TextError(token, message, hint)

    def _is_declared(self, word: Token) -> bool:
        abbreviation = self._document.abbreviations.get(word.value)
        is_constant = abbreviation is not None and not abbreviation.params
        is_constant |= self._document.functions.get(word.value) == 0
        return is_constant or word.value in self.globals

    def _global(self, token: Token) -> str:
        name: str = token.value
        if self._declaring:
            self.globals[name] = None
        elif name not in self.globals:
            raise self.whereabouts.undeclared(
                token, self._document, [*self.scope.values, *self.globals]
            )
        return name

    def _global_in_let(self, token: Token) -> str:
        if not self._declaring and token.value not in self.globals:
            raise hints.undeclared_in_abbreviation(token, self._document, self.globals)
        return self._global(token)


def _met(word: Token, met: Unfixed) -> str:
    met.setdefault(f"?{word.value}", word)
    return f"?{word.value}"
