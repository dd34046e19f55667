"""One method for each rule of the grammar. The parser calls them as it goes."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from smtverify.syntax import tree
from smtverify.syntax.bounds import MAX_ARITY, MAX_COPIES
from smtverify.syntax.condition_builder import ConditionBuilder, related
from smtverify.syntax.faults import TextError, quoted
from smtverify.syntax.lalr import Token
from smtverify.syntax.message_builder import (
    RESERVED_FUNCTIONS,
    Children,
    MessageBuilder,
    distinct_names,
    number,
    tuple_of,
)
from smtverify.syntax.tree import NO_CLAUSE, Applied, Document, Message, Part

Body: TypeAlias = tuple[list[tree.Abbreviation], list[tree.Prefixed]]  # the last `let` is first
Pattern: TypeAlias = tuple[list[tree.Binder], Message | None, tree.Clause]
Statement: TypeAlias = Callable[[Document], None]


def _defined_twice(name: Token, first: Token, hint: str) -> TextError:
    return TextError(name, f"{quoted(name)} is defined twice: first on line {first.line}", hint)


def _declare(document: Document, name: Token, arity: int, marks: list[Token]) -> None:
    marked = {"private": document.private, "data": document.data}
    kind = marks[0].value if marks else "public"
    for other in (mark for mark in marks if mark.value != kind):
        hint = "Anyone can build and open `data`. For one that anyone can open, add a `#rule`."
        raise TextError(other, "a constructor cannot be both `private` and `data`", hint)
    first_kind = next((word for word, names in marked.items() if name.value in names), "public")
    if name.value not in document.functions:
        document.functions[name.value] = arity
        marked.get(kind, []).append(name.value)
    elif (first := document.functions[name.value]) != arity:
        message = f"{quoted(name)} is already declared with arity {first}"
        raise TextError(name, message, "Give the second constructor another name.")
    elif kind != first_kind:
        message = f"{quoted(name)} is already declared as {first_kind}"
        raise TextError(name, message, "Keep one of the two.")


class Builder(ConditionBuilder):
    """It holds no state, so one parser serves every file and thread."""

    def model(self, statements: list[Statement]) -> Document:
        document = Document()
        for add_to in statements:
            add_to(document)
        return document

    names = items = side = MessageBuilder.terms

    # Statements

    def globals(self, children: list[Token]) -> Statement:
        def add_to(document: Document) -> None:
            document.globals = document.globals or []
            document.globals += [name.value for name in children[1:]]

        return add_to

    def size_bound(self, children: list[Token]) -> Statement:
        size = number(children[1], "a size", 1)

        def add_to(document: Document) -> None:
            if document.size not in (None, size):
                message = f"`#size` is already given as {document.size}"
                raise TextError(children[0], message, "Keep one of the two.")
            document.size = size

        return add_to

    def never(self, children: Children) -> Statement:
        return lambda document: document.properties.append(tree.Never(*children))

    def never_any(self, children: Children) -> Statement:
        token, _, names, limit = children
        never = tree.NeverAny(token, distinct_names(names, "variable", ""), limit)
        return lambda document: document.properties.append(never)

    def always(self, children: Children) -> Statement:
        token, left, right = children
        if len(left) > 1:
            hint = f"Write one {quoted(token)} for each alternative."
            raise TextError(left[1], "the left side cannot have alternatives", hint)
        for _, later, *_ in (chain for chain in left[0] if len(chain) > 1):
            hint = "Join the events with `||`."
            raise TextError(later.token, "only the right side can put events in order", hint)
        given = [event for (event,) in left[0]]
        injective = token.type == "INJECTIVE"
        if injective and len(given) > 1:
            hint = "Let the process make one event that holds the arguments of both."
            raise TextError(given[1].token, "`#injective` has just one event on the left", hint)
        always = tree.Always(token, given, right[::2], injective)
        return lambda document: document.properties.append(always)

    def events(self, children: Children) -> list[tree.Chain]:
        return [chain for chains in children for chain in chains]

    def ordered(self, children: Children) -> list[tree.Chain]:
        return [children[::2]]

    def reachable(self, children: Children) -> Statement:
        token, (process, args) = children
        if args:
            hint = f"Write `#reachable {process.value};`. It asks for a call with any arguments."
            raise TextError(tree.first_token(args[0]), "`#reachable` takes no arguments", hint)
        return lambda document: document.properties.append(tree.Reachable(token, process))

    def undecided(self, children: list[Token]) -> Statement:
        reason = " ".join(children[0].split('"')[1].split())
        return lambda document: document.properties.append(tree.Undecided(children[0], reason))

    def later(self, children: Children) -> Statement:
        return lambda document: document.later.append(children[1])

    def guarded(self, children: list[Token]) -> Statement:
        return lambda document: document.guarded.append(children[0])

    def depth(self, children: list[Token]) -> Statement:
        bound = tree.Depth(children[0], number(children[1], "a depth", 0))
        return lambda document: document.properties.append(bound)

    def functions(self, children: Children) -> Statement:
        declared: list[tuple[Token, int, list[Token]]] = []
        for child in children[1:]:
            if isinstance(child, Token):
                declared[-1][2].append(child)
            else:
                declared.append((child[0], child[1], []))

        def add_to(document: Document) -> None:
            for name, arity, marks in declared:
                _declare(document, name, arity, marks)

        return add_to

    def signature(self, children: list[Token]) -> tuple[Token, int]:
        name, arity = children
        if name.value in RESERVED_FUNCTIONS:
            message = f"{quoted(name)} is built in, and cannot be declared"
            raise TextError(name, message, "Give your constructor another name.")
        return name, number(arity, "an arity", 0, MAX_ARITY)

    def abbreviation(self, children: Children) -> Statement:
        _, name, params, parts = children
        if params is not None and name.value in RESERVED_FUNCTIONS:
            message = f"{quoted(name)} is built in, and cannot be defined"
            raise TextError(name, message, "Give your abbreviation another name.")

        def add_to(document: Document) -> None:
            if name.value in document.abbreviations:
                raise _defined_twice(name, document.abbreviations[name.value].token, "Rename one.")
            document.abbreviations[name.value] = tree.Abbreviation(name, params, tuple_of(parts))

        return add_to

    def parameters(self, children: Children) -> list[Token]:
        return distinct_names(children[0] or [], "parameter", "")

    def listed(self, children: Children) -> list[Token]:
        return distinct_names(children[0] or [], "variable", "List the variables, then a colon.")

    def rule(self, children: Children) -> Statement:
        token, variables, premises, conclusion, clause = children
        rule = tree.Deduction(token, variables, premises or [], conclusion, clause or NO_CLAUSE)
        return lambda document: document.rules.append(rule)

    def equation(self, children: Children) -> Statement:
        return lambda document: document.equations.append(tree.Equation(*children))

    def numbers(self, _: Children) -> Statement:
        def add_to(document: Document) -> None:
            document.has_numbers = True

        return add_to

    def query(self, children: Children) -> Statement:
        return lambda document: document.properties.append(tree.Query(children[0], children[1:]))

    def empty_query(self, children: Children) -> Statement:
        token, situation = children
        if situation.token.value != "true":
            hint = "To say that it never happens, add `=> false`."
            raise TextError(situation.token, "this query has no `=>`", hint)
        return self.query([token])

    def restricted_traces(self, children: Children) -> Statement:
        return lambda document: document.restrictions.append(children[1])

    def folded(self, _: Children) -> Statement:
        def add_to(document: Document) -> None:
            document.folded = True

        return add_to

    def invariant(self, children: Children) -> Statement:
        _, kind, limit = children
        if kind.value not in ("exact", "folded"):
            hint = "Write `#invariant exact L;` or `#invariant folded L;`."
            raise TextError(kind, f"{quoted(kind)} is not a kind of invariant", hint)
        return lambda document: document.invariants.append((limit, kind.value == "folded"))

    def definition(self, children: Children) -> Statement:
        (name, args), (bindings, actions) = children
        params = distinct_names(args or [], "parameter", "Match on its shape with `in(...)`.")

        def add_to(document: Document) -> None:
            if name.value in document.processes:
                first = document.processes[name.value].token
                raise _defined_twice(name, first, "Join the alternatives with `+`, or rename one.")
            document.processes[name.value] = tree.Process(name, params, bindings[::-1], actions)

        return add_to

    def named_limit(self, children: Children) -> Statement:
        name, limit = children

        def add_to(document: Document) -> None:
            if name.value in document.named_limits:
                raise _defined_twice(name, document.named_limits[name.value][0], "Rename one.")
            document.named_limits[name.value] = (name, limit)

        return add_to

    def own_limit(self, children: list[Part]) -> Statement:
        def add_to(document: Document) -> None:
            if document.limit is not None:
                message = f"the file already has a limit, on line {document.limit.token.line}"
                hint = "Join the two with `||`, or name one, as in `L = ...;`."
                raise TextError(children[0].token, message, hint)
            document.limit = children[0]

        return add_to

    # Actions

    def actions(self, children: Children) -> Body:
        return [], [action for written in children for action in written]

    def no_actions(self, _: Children) -> Body:
        return [], []

    def bound_actions(self, children: Children) -> Body:
        (_, binding), (later_bindings, actions) = children
        later_bindings.append(binding)
        return later_bindings, actions

    def action(self, children: Children) -> list[tree.Prefixed]:
        phase, prefix, then = children
        return [prefix._replace(then=then, phase=phase)]

    def branches(self, children: Children) -> list[tree.Prefixed]:
        phase, token, clause, _, then, else_token, otherwise = children
        taken = tree.Prefixed(token, "internal", None, [], None, clause, then, phase)
        if else_token is None:
            return [taken]
        return [taken, taken._replace(token=else_token, then=otherwise, is_else=True)]

    def receive(self, children: Children) -> tree.Prefixed:
        token, channel, pattern = children
        binders, message, clause = pattern or ([], None, NO_CLAUSE)
        if channel is None and message is None:
            return tree.Prefixed(token, "internal", None, [], None, clause)
        return tree.Prefixed(token, "in", channel, binders, message, clause)

    def send(self, children: Children) -> tree.Prefixed:
        token, channel, parts, clause = children
        return tree.Prefixed(token, "out", channel, [], tuple_of(parts), clause or NO_CLAUSE)

    def internal(self, children: Children) -> tree.Prefixed:
        return tree.Prefixed(children[0], "internal", None, [], None)

    def pattern(self, children: Children) -> Pattern:
        items, parts, clause = children
        hint = "List the variables, then a colon, then the pattern: `in(x, (y : size 1) : {x}_y)`."
        sized = {item.token.value: item for item in items if isinstance(item, tree.Binder)}
        if parts is None:
            for binder in sized.values():
                raise TextError(binder.token, "these variables have no pattern", hint)
            return [], tuple_of(items), clause or NO_CLAUSE
        plain = [item.token if isinstance(item, tree.Binder) else item for item in items]
        names = distinct_names(plain, "pattern variable", hint)
        binders = [sized.get(name.value) or tree.Binder(name, None) for name in names]
        return binders, tuple_of(parts), clause or NO_CLAUSE

    def only_condition(self, children: Children) -> Pattern:
        return [], None, tree.Clause((), tuple(children[1:]))

    def bracketed_condition(self, children: Children) -> Pattern:
        (first, *more), operator, right, *others = children
        if more or not isinstance(first, Applied) or first.head != "where" or not first.parts:
            last = [first, *more][-1]
            token = last if isinstance(last, Token) else last.token
            hint = "Write `in(x : M where x != y)`, or `if x != y then P` to receive nothing."
            raise TextError(token, "a test needs a `where` before it", hint)
        return [], None, tree.Clause((), (related(tuple_of(first.parts), operator, right), *others))

    def sized(self, children: list[Token]) -> tree.Binder:
        return tree.Binder(children[0], number(children[2], "a size", 1))

    # Limits

    def union(self, children: Children) -> Part:
        members = [member for child in children[::2] for member in tree.members(child)]
        return tree.Union(children[1], members)

    def parallel(self, parts: list[Part]) -> Part:
        return tree.Parallel(parts[0].token, parts)

    group = parallel

    def waiting(self, children: Children) -> Part:
        _, actions = self.actions(children)
        return tree.Waiting(actions[0].token, actions)

    def binding(self, children: Children) -> tuple[Token, tree.Abbreviation]:
        token, name, parts, _ = children
        return token, tree.Abbreviation(name, None, tuple_of(parts))

    def abbreviated(self, children: Children) -> Part:
        (token, binding), body = children
        return tree.Abbreviated(token, binding, body)

    def restriction(self, children: Children) -> Part:
        return tree.Restriction(*children)

    def stop(self, children: list[Token]) -> Part:
        return tree.Parallel(children[0], [])

    def sent(self, children: Children) -> Part:
        return tree.Output(children[0], tuple_of(children[1]))

    def replication(self, children: Children) -> Part:
        body, exponent = children
        if exponent.value not in ("w", "ω"):
            hint = "Write `^w` for any number of copies, or a number such as `^3`."
            raise TextError(exponent, f"{quoted(exponent)} is not a number of copies", hint)
        return tree.Power(exponent, body, None)

    def copies(self, children: Children) -> Part:
        body, exponent = children
        return tree.Power(exponent, body, number(exponent, "the number of copies", 0, MAX_COPIES))

    def bare_call(self, children: list[Token]) -> Part:
        return tree.Use(children[0], None)

    def call(self, children: Children) -> Part:
        return tree.Use(children[0], children[1] or [])
