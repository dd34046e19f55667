"""What the words of a message mean in each kind of statement."""

from __future__ import annotations

from collections.abc import Iterable

from smtverify.calculus.limits import Call, Sent
from smtverify.calculus.source import Position, Source
from smtverify.calculus.terms import Head, Term, atoms
from smtverify.support.wording import suggestion
from smtverify.syntax import tree
from smtverify.syntax.conditions import Conditions, Unfixed
from smtverify.syntax.faults import TextError, position, quoted
from smtverify.syntax.lalr import Token
from smtverify.syntax.messages import Context, Lookup, Messages
from smtverify.syntax.scope import Scope, Shadowed
from smtverify.syntax.survey import Allowance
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
        self.ended: dict[str, tree.Restriction] = {}  # in this statement, for a hint
        self._receiving: list[str] | None = None  # the variables of the pattern being read
        self._document = document
        self._source = source
        self._messages = Messages(document, allowance)
        self._declaring = False
        self._plain: str | None = None  # what is being read, if it takes no wildcard
        self._free: Lookup = self._global
        self._free_in_abbreviation: Lookup = self._global_in_abbreviation

    def begin(self, variables: Iterable[Token], plain: str | None, declaring: bool = False) -> None:
        """Free words are global names. With `declaring`, they become so."""
        self.scope.values = {variable.value: f"?{variable.value}" for variable in variables}
        self.ended = {}
        self._plain, self._declaring = plain, declaring
        self._free, self._free_in_abbreviation = self._global, self._global_in_abbreviation

    def begin_free_variables(self, directive: str) -> Unfixed:
        """Each word that means nothing else is a variable. The result fills as they are met."""
        self.begin((), f"`{directive}`")
        met: Unfixed = {}
        self._free = lambda word: self._global(word) if self._is_declared(word) else _met(word, met)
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
            self._free, self._free_in_abbreviation = lambda word: _met(word, met), refuse
        return met

    def term(self, message: Message) -> Term:
        term = self._messages.term(message, self._context())
        self.occurring.update(atoms(term))
        return term

    def pattern(self, message: Message, variables: Iterable[Token]) -> Term:
        """The message of an input that lists these variables."""
        self._receiving = [variable.value for variable in variables]
        try:
            return self.term(message)
        finally:
            self._receiving = None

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
        value = self._messages.value(binding.body, self._context())
        return self.scope.define({binding.token.value: value})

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

    def check_abbreviations(self) -> None:
        """Also those that are never used. It needs all global names, so it comes last."""
        self.begin((), None)
        abbreviations = self._document.abbreviations
        for token, params, body in abbreviations.values():
            if params is None and token.value in self.globals:
                message = f"{quoted(token)} is both a global name and an abbreviation"
                raise TextError(token, message, "Take it off `#global`, or rename one.")
            own = {param.value for param in params or ()}
            for node in tree.nodes(body):
                if not isinstance(node, Token) or node.value in own:
                    continue
                if node.value not in abbreviations or abbreviations[node.value].params is not None:
                    self._global_in_abbreviation(node)

    def _is_declared(self, word: Token) -> bool:
        abbreviation = self._document.abbreviations.get(word.value)
        is_constant = abbreviation is not None and not abbreviation.params
        is_constant |= self._document.functions.get(word.value) == 0
        return is_constant or word.value in self.globals

    def _context(self) -> Context:
        refusal = self._plain and f"{self._plain} cannot hold a wildcard"
        if self._plain == CONTINUATION:
            refusal = "a wildcard is not allowed here"
        return Context(self.scope.values, self._free, self._free_in_abbreviation, refusal)

    def _global(self, token: Token) -> str:
        name: str = token.value
        if self._declaring:
            self.globals[name] = None
        elif name not in self.globals:
            raise TextError(token, f"undeclared name {quoted(name)}", self._how_to_declare(name))
        return name

    def _global_in_abbreviation(self, token: Token) -> str:
        if not self._declaring and token.value not in self.globals:
            hint = "Make it a parameter of this `#let`, or list it in `#global`."
            hint = suggestion(token.value, [*self.globals, *self._document.abbreviations], hint)
            raise TextError(token, f"undeclared name {quoted(token)}", hint)
        return self._global(token)

    def _how_to_declare(self, name: str) -> str:
        arity = self._document.arities().get(name)
        if arity == 0:
            return f"The constant is written `{name}()`."
        if arity is not None:
            return f"`{name}(...)` needs its arguments."
        if name in self.ended:
            return (
                f"The `new {name}` on line {self.ended[name].token.line} governs just one part."
                f" Put all that use it in brackets: `new {name}.(P || Q)`."
            )
        hint = "Bind it with `new`, or list it in `#global`."
        if self._receiving is not None:
            form = f"in({', '.join([*self._receiving, name])} : ...)"
            hint = (
                f"To receive it, list it before a colon: `{form}`."
                " To compare with it, make it a parameter or a global name."
            )
        elif self._plain == CONTINUATION:
            hint = (
                "Make it a parameter or a pattern variable, bind it with `new`, or make it global."
            )
        if self._document.globals is None:
            hint += " With no `#global`, only the free names of the file's limit are global."
        known = [*self.scope.values, *self.globals, *self._document.abbreviations]
        return suggestion(name, known, hint)


def _met(word: Token, met: Unfixed) -> str:
    met.setdefault(f"?{word.value}", word)
    return f"?{word.value}"
