"""Terms, limits and models as text that loads again."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from smtverify.calculus.limits import Call, Limit, called
from smtverify.calculus.model import (
    BUILT_IN_SECRET,
    LEAK,
    SECRET,
    Action,
    Definition,
    Model,
    NeverCall,
    Reachable,
    named_calls,
)
from smtverify.calculus.terms import NOUGHT, Term, atoms, constructors, spelling
from smtverify.intruder.primitives import terms_of
from smtverify.support.stack import deep_recursion
from smtverify.syntax.abbreviating import Abbreviation, Abbreviator
from smtverify.syntax.directive_printer import (
    show_equation,
    show_implication,
    show_property,
    show_rule,
)
from smtverify.syntax.naming import Namer, is_global
from smtverify.syntax.scope import free_in_action
from smtverify.syntax.writer import UNION, Writer, call_text, term_text

__all__ = [
    "Namer",
    "show_action",
    "show_call",
    "show_definition",
    "show_limit",
    "show_model",
    "show_named_limits",
    "show_property",
    "show_term",
    "show_union",
]

_WIDTH = 78  # leaves room for a report's indent
_INDENT = "    "
_OPERATOR = re.compile(r" (?=\|\| |\\/ |/\\ |\+ \D|then |else )")


def show_term(term: Term, namer: Namer | None = None) -> str:
    return term_text(term, namer or _namer_for(term))


def show_call(call: Call, namer: Namer | None = None) -> str:
    return call_text(call, namer or _namer_for(*call.args))


def show_limit(limit: Limit, namer: Namer | None = None) -> str:
    """One line. With no namer, sibling blocks may use the same spellings."""
    return show_union((limit,), namer)


@deep_recursion()
def show_union(limits: Iterable[Limit], namer: Namer | None = None) -> str:
    members = list(limits)
    return UNION.join(map(Writer(_free_names(members), namer).limit, members))


def show_action(action: Action, namer: Namer | None = None) -> str:
    return Writer(free_in_action(action), namer).action(action)


def show_definition(definition: Definition, action: Action | None = None) -> str:
    """The definition, or only that action of it, without the final `;`."""
    free = [name for each in definition.actions for name in free_in_action(each)]
    writer = Writer([*definition.params, *free])
    head = call_text(Call(definition.name, definition.params), writer.spell)
    actions = definition.actions if action is None else (action,)
    return f"{head} := {writer.choice(actions)}"


@deep_recursion()
def show_named_limits(limits: Iterable[Limit], taken: Iterable[str] = ()) -> str:
    """A named limit for each block that binds names, and then the union itself."""
    members = list(limits)
    names = _LimitNames({*taken, *called(members)})
    union = names.union(members)
    return _paragraphs(names.statements(), [union])


def labelled(limits: Sequence[Limit], taken: Iterable[str] = ()) -> list[Limit]:
    """The limits, with each block labelled as `show_named_limits` names it."""
    labels = _labels({*taken, *called(limits)})

    def label(block: Limit, own: str | None) -> Limit:
        inner = [label(each, next(labels) if each.names else None) for each in block.blocks]
        return block._replace(label=own, blocks=tuple(inner))

    return [label(limit, None) for limit in limits]


@deep_recursion()
def show_model(model: Model) -> str:
    """A whole file, with a final line end."""
    stated = [call.name for wanted in model.properties for call in named_calls(wanted)]
    stated += [each.name for each in model.properties if isinstance(each, NeverCall | Reachable)]
    stated += [call.name for each in model.restrictions for call in each.events()]
    stated += [row.name for action in model.actions() for row in action.condition.all_rows()]
    claimed = [limit for each in model.further_invariants for limit in each.limits]
    made = called([*model.limits, *model.continuations(), *claimed])
    names = _LimitNames({*model.definitions, *stated, *made})
    own = names.union(model.limits)
    invariants = [
        f"#invariant {'folded' if each.folded else 'exact'} {names.union(each.limits)};"
        for each in model.further_invariants
    ]
    terms = terms_of(model._replace(unasked=())) + [t for each in claimed for t in each.terms()]
    held = atoms(*terms)
    declared = list(dict.fromkeys([*model.globals, *filter(is_global, held)]))
    definitions = [each for each in model.definitions.values() if each != BUILT_IN_SECRET]
    taken = {*declared, *dict(model.functions), *map(spelling, held)}
    abbreviator = Abbreviator(definitions, taken)
    shortened = [abbreviator.shortened(definition) for definition in definitions]
    text = _paragraphs(
        [f"{line};" for line in _directives(model, declared, NOUGHT[0] in constructors(*terms))],
        [f"{_abbreviation(each)};" for each in abbreviator.abbreviations],
        [f"{show_definition(definition)};" for definition in shortened],
        names.statements(),
        invariants,
        [own],
    )
    for block in model.guarded:
        line_end = "" if block.text.endswith("\n") else "\n"
        text += f";\n\n#guarded {{{block.text}{line_end}}}"
    return text + (";\n" if model.guarded else "\n")


def _directives(model: Model, declared: list[str], has_nought: bool) -> list[str]:
    calls_secret = SECRET in called([*model.limits, *model.continuations()])
    implied = NeverCall(LEAK) if calls_secret else None
    no_variables = [*declared, *[name for name, arity in model.functions if arity == 0]]

    directives = [f"#global {', '.join(declared)}"] if declared else []
    directives += [] if model.size is None else [f"#size {model.size}"]
    directives += ["#numbers"] * has_nought
    directives += [
        f"#fun {name}/{arity}{' private' * (name in model.private)}{' data' * (name in model.data)}"
        for name, arity in model.functions
    ]
    directives += [show_equation(each, declared) for each in model.equations]
    directives += map(show_rule, model.rules)
    directives += [f"#later {show_limit(Limit(messages=(sent,)))}" for sent in model.later]
    directives += [f"#restriction {show_implication(r, no_variables)}" for r in model.restrictions]
    directives += [show_property(p, no_variables) for p in model.properties if p != implied]
    return [*directives, "#folded"] if model.folded else directives


def _abbreviation(abbreviation: Abbreviation) -> str:
    name, params, body = abbreviation
    writer = Writer([*params, *atoms(body)])
    return f"#let {writer.term((name, *params)) if params else name} = {writer.term(body)}"


def _namer_for(*terms: Term) -> Namer:
    return Namer(filter(is_global, atoms(*terms)))


def _free_names(limits: Iterable[Limit]) -> list[str]:
    return [name for limit in limits for name in limit.free_names()]


def _labels(taken: set[str]) -> Iterator[str]:
    return (f"L{n}" for n in itertools.count(1) if f"L{n}" not in taken)


class _LimitNames:
    """The named limits L1, L2, ... of one file."""

    def __init__(self, taken: set[str]) -> None:
        self._labels = _labels(taken)
        self._bodies: dict[str, str] = {}

    def union(self, limits: Sequence[Limit]) -> str:
        return UNION.join(map(_NamingWriter(_free_names(limits), self).limit, limits))

    def define(self, block: Limit, writer: Writer) -> str:
        label = next(self._labels)
        self._bodies[label] = writer.limit(block)
        return label

    def statements(self) -> list[str]:
        """Each comes after those that it uses."""
        return [f"{label} = {body};" for label, body in self._bodies.items()]


class _NamingWriter(Writer):
    def __init__(self, free: Sequence[str], names: _LimitNames) -> None:
        super().__init__(free)
        self._names = names

    def replicated(self, block: Limit) -> str:
        return f"{self._names.define(block, self)}^w" if block.names else super().replicated(block)


def _paragraphs(*groups: list[str]) -> str:
    return "\n\n".join(["\n".join(map(_wrapped, group)) for group in groups if group])


def _wrapped(statement: str) -> str:
    """Break before an operator, and inside a part only if that is too long for a line."""
    first, *rest = [
        piece
        for part in _OPERATOR.split(statement)
        for piece in (part.split(" ") if len(_INDENT + part) > _WIDTH else [part])
    ]
    lines = [first]
    for piece in rest:
        if len(lines[-1]) + 1 + len(piece) <= _WIDTH:
            lines[-1] += " " + piece
        else:
            lines.append(_INDENT + piece)
    return "\n".join(lines)
