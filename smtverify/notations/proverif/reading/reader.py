"""Reads a model and its libraries, declaration by declaration."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, TypeVar, cast

from smtverify.calculus.source import Position, Source
from smtverify.errors import InputError
from smtverify.notations.proverif.reading import tree
from smtverify.notations.proverif.reading.expansion import Expansion
from smtverify.notations.proverif.reading.overlaps import check_results_agree
from smtverify.notations.proverif.reading.parser import Node, items, kind_of, parse
from smtverify.notations.proverif.reading.processes import Processes, open_type
from smtverify.notations.proverif.reading.queries import Queries
from smtverify.notations.proverif.reading.rules import Rules, Signature
from smtverify.notations.proverif.reading.scope import Scope, Text, TypeName
from smtverify.notations.proverif.reading.terms import Terms, parts_of_message
from smtverify.notations.proverif.reading.usage import Usage
from smtverify.support.stack import deep_recursion
from smtverify.support.wording import nearest
from smtverify.syntax.bounds import MAX_FILE_BYTES
from smtverify.syntax.faults import quoted
from smtverify.syntax.files import current_disk, read_text, source_of
from smtverify.syntax.lalr import Token

_Kind = TypeVar("_Kind")

# The settings that change what a model means. Any other only tunes ProVerif, and is passed over.
_SETTINGS = {
    "attacker": ("active", "passive"),
    "ignoreTypes": ("true", "false", "all", "none", "attacker"),
    "keyCompromise": ("none", "approx", "strict"),
    "privateCommOnPublicTerms": ("true", "false"),
}
_FUNCTION_OPTIONS = ("data", "private", "typeConverter", "projection", "uniform")


def read(source: Source, libraries: Sequence[str] = ()) -> tree.File:
    """`libraries` are the paths of files to read first. Their `.pvl` may be left off."""
    parsed = [(each, *parse(each, "library")) for each in _libraries(libraries, len(source.text))]
    parsed.append((source, *parse(source, "model")))
    texts = [Text(each, code) for each, _, code in parsed]
    scope = Scope(texts[0])
    expansion, reader = Expansion(scope, texts), _Reader(scope)
    with deep_recursion():
        for text, (_, nodes, _) in zip(texts, parsed, strict=True):
            for node in expansion.declarations(text, nodes):
                reader.declare(node)
        return reader.file()


def _libraries(paths: Sequence[str], length: int) -> Iterator[Source]:
    for path in paths:
        completed = f"{path}.pvl"
        is_short = not path.lower().endswith(".pvl") and current_disk().exists(completed)
        name, text = read_text(completed if is_short else path)
        length += len(text)
        if length > MAX_FILE_BYTES:
            limit = f"the limit is {MAX_FILE_BYTES:,} bytes in all"
            raise InputError(f"the model and its libraries are too large: {limit}", name)
        yield source_of(text, name)


class _Reader:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._usages: dict[tree.Letfun | tree.Macro, Usage] = {}
        self._equations: list[tree.Equation] = []
        self._settings: dict[str, tuple[str, Position]] = {}
        # Queries wait, as text, for the main process.
        self._statements: list[tree.Statement | tuple[Text, Node]] = []
        self._processes: list[tree.Process] = []
        self._main = Processes(scope, self._usages)

    def declare(self, node: Node) -> None:
        kind = kind_of(node)
        if kind in ("statements", "hint"):
            self._statements.append((self._scope.text, node))
        elif kind != "ignored":
            method: Callable[..., None] = getattr(self, f"_{kind}_declaration")
            method(*node.children)

    def file(self) -> tree.File:
        declared = self._scope.declared()

        def all_of(kind: type[_Kind]) -> tuple[_Kind, ...]:
            return tuple(each for each in declared if isinstance(each, kind))

        values = {name: value for name, (value, _) in self._settings.items()}
        if values.get("keyCompromise", "none") != "none":
            hint = "Let the process send the secrets of the sessions that are compromised."
            raise self._settings["keyCompromise"][1].error("`keyCompromise` is not supported", hint)
        file = tree.File(
            tuple(each.name for each in all_of(TypeName)),
            all_of(tree.FreeName),
            all_of(tree.Function),
            tuple(self._equations),
            all_of(tree.Event),
            all_of(tree.Table),
            all_of(tree.Letfun),
            tuple(self._all_statements()),
            passive=values.get("attacker") == "passive",
            ignores_types=values.get("ignoreTypes", "true") in ("true", "all"),
            process=self._processes[0],
        )
        check_results_agree(file)
        return file

    def _all_statements(self) -> list[tree.Statement]:
        binders = self._main.usage.all_binders()
        statements, hints = [], []
        for each in self._statements:
            if isinstance(each, tree.Statement):
                statements.append(each)
            elif kind_of(each[1]) == "hint":
                hints.append(each)
            else:
                self._scope.text, node = each
                statements += Queries(self._scope, self._usages, binders).statements(node)
        # With nothing to prove, ProVerif does not look at hints.
        for self._scope.text, node in hints if statements else ():
            Queries(self._scope, self._usages, binders).check_hint(node)
        return statements

    # One method for each kind of declaration in the grammar, whose parts are its arguments.

    def _type_declaration(self, name: Token, _options: Node) -> None:
        self._scope.declare(TypeName(self._scope.spelled(name), self._scope.at(name)))

    def _channels_declaration(self, names: Node) -> None:
        self._declare_names(names, tree.CHANNEL, private=False)

    def _free_declaration(self, names: Node, type_name: Token, options: Node) -> None:
        private = bool(self._scope.options(options, ["private"]))
        self._declare_names(names, open_type(self._scope, type_name), private)

    def _declare_names(self, names: Node, of_type: tree.Type, private: bool) -> None:
        scope = self._scope
        for name in names.children:
            scope.declare(tree.FreeName(scope.spelled(name), of_type, private, scope.at(name)))

    def _const_declaration(self, names: Node, type_name: Token, options: Node) -> None:
        for name in names.children:
            self._constructor_declaration(name, None, type_name, options)

    def _constructor_declaration(
        self, name: Token, types: Node | None, type_name: Token, options: Node
    ) -> None:
        scope, at, parameters = self._scope, self._scope.at(name), self._types(types)
        chosen = scope.options(options, _FUNCTION_OPTIONS)
        private, converter = "private" in chosen, "typeConverter" in chosen
        data = converter or "data" in chosen
        if converter and len(parameters) != 1:
            raise at.error("a `typeConverter` takes exactly one argument")
        if data and private:
            hint = "Anyone can apply such a function, and take it apart."
            raise at.error("a `data` function or `typeConverter` cannot be `private`", hint)
        of_type = open_type(scope, type_name)
        scope.declare(
            tree.Function(scope.spelled(name), parameters, of_type, at, private, data, converter)
        )

    def _destructor_declaration(
        self, name: Token, types: Node, type_name: Token, nodes: Node, options: Node
    ) -> None:
        signature = self._types(types), self._scope.type_named(type_name)
        rules = Rules(self._scope, self._usages).rules(name, signature, nodes.children, True)
        self._declare_destructor(name, signature, rules, options, ordered=True)

    def _reduc_declaration(self, nodes: Node, options: Node) -> None:
        name, signature, rules = Rules(self._scope, self._usages).reduc(nodes.children)
        self._declare_destructor(name, signature, rules, options, ordered=False)

    def _declare_destructor(
        self,
        name: Token,
        signature: Signature,
        rules: tuple[tree.Rule, ...],
        options: Node,
        ordered: bool,
    ) -> None:
        scope = self._scope
        private = bool(scope.options(options, ["private"]))
        function = tree.Function(scope.spelled(name), *signature, scope.at(name), private)
        scope.declare(function._replace(rules=rules, ordered=ordered))

    def _equation_declaration(self, nodes: Node, options: Node) -> None:
        self._scope.options(options, ["convergent", "linear"])
        rules = Rules(self._scope, self._usages)
        self._equations += filter(None, [rules.equation(node) for node in nodes.children])

    def _event_declaration(self, name: Token, types: Node | None) -> None:
        scope = self._scope
        scope.declare(tree.Event(scope.spelled(name), self._types(types), scope.at(name)))

    def _table_declaration(self, name: Token, types: Node) -> None:
        scope = self._scope
        scope.declare(tree.Table(scope.spelled(name), self._types(types), scope.at(name)))

    def _types(self, node: Node | None) -> tuple[tree.Type, ...]:
        return () if node is None else tuple(map(self._scope.type_named, node.children))

    def _letfun_declaration(self, name: Token, parameters: Node | None, node: Node) -> None:
        scope, reader = self._scope, Processes(self._scope, self._usages)
        bindings = scope.variables(parameters, may_fail=True)
        with reader.binding(bindings):
            body, of_type = reader.term(node)
        variables = tuple(variable for _, variable in bindings)
        letfun = tree.Letfun(scope.spelled(name), variables, of_type, body, scope.at(name))
        scope.declare(letfun)
        self._usages[letfun] = reader.usage

    def _macro_declaration(self, name: Token, parameters: Node | None, node: Node) -> None:
        scope, reader = self._scope, Processes(self._scope, self._usages)
        bindings = scope.variables(parameters, may_fail=True)
        with reader.binding(bindings):
            body = reader.process(node)
        variables = tuple(variable for _, variable in bindings)
        macro = tree.Macro(scope.spelled(name), variables, body, scope.at(name))
        scope.declare(macro)
        self._usages[macro] = reader.usage

    def _set_declaration(self, name: Token, token: Token) -> None:
        at, value = self._scope.at(name), token.strip('"')
        if name in _SETTINGS and value not in _SETTINGS[name]:
            hint = f"Its values are: {', '.join(_SETTINGS[name])}."
            raise self._scope.at(token).error(f"`{name}` cannot be {quoted(value)}", hint)
        if name not in _SETTINGS and (meant := nearest(name, _SETTINGS, 0.75)):
            raise at.error(f"there is no setting {quoted(name)}", f"Did you mean `{meant}`?")
        self._settings[name.value] = value, at

    def _weaksecret_declaration(self, word: Token, name: Token, end: Token) -> None:
        self._private_name(name)
        self._ask_indistinguishable(word, end)

    def _noninterf_declaration(self, word: Token, declared: Node, _: Token, *parts: Node) -> None:
        terms = Terms(self._scope, self._usages)
        with self._scope.binding(self._scope.variables(declared)):
            for name, following in pairwise(parts):
                if kind_of(name) == "NAME":
                    of_type = self._private_name(name).type
                    for value in items(following) if kind_of(following) == "arguments" else ():
                        term = terms.of_type(value, of_type, f"a value of {quoted(name)}")
                        parts_of_message(term, "`among`")
        self._ask_indistinguishable(word, parts[-1])

    def _private_name(self, token: Token) -> tree.FreeName:
        name = self._scope.find(token, tree.FreeName)
        if not name.private:
            hint = "Add `[private]` to its declaration."
            raise self._scope.at(token).error(
                f"{quoted(token)} is public, so it is no secret", hint
            )
        return name

    def _ask_indistinguishable(self, word: Token, end: Token) -> None:
        text = " ".join(self._scope.text.code[word.start_pos : end.start_pos].split())
        claim = tree.Indistinguishable(cast(Any, str(word)))
        self._statements.append(tree.Statement("query", claim, text, self._scope.at(word)))

    def _main_declaration(self, word: Token, *nodes: Node) -> None:
        at, usage = self._scope.at(word), self._main.usage
        self._processes = [self._main.process(node) for node in nodes]
        usage.check_bounds(at)
        if word == "equivalence":
            if usage.choice is not None:
                raise usage.choice.error("the processes of `equivalence` cannot hold `choice`")
            claim, text = tree.Indistinguishable("equivalence"), "equivalence of the two processes"
            self._statements.append(tree.Statement("query", claim, text, at))
        elif usage.choice is not None:
            claim, text = tree.Indistinguishable("choice"), "equivalence of the sides of choice"
            self._statements.append(tree.Statement("query", claim, text, usage.choice))

    _equivalence_declaration = _main_declaration
