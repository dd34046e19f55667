import itertools

import pytest

from smtverify.calculus.limits import Call, Limit, Sent
from smtverify.calculus.model import NeverLimit
from smtverify.calculus.terms import substitute
from smtverify.errors import InputError
from smtverify.syntax.reader import loads


def refusal(text, **options):
    with pytest.raises(InputError) as caught:
        loads(text, **options)
    return caught.value


def limit_of(text):
    (limit,) = loads(text).limits
    return limit


def term_of(text, directives=""):
    return limit_of(f"{directives} <{text}>").messages[0].term


def canonical_limit(limit, outer=None):
    """The limit with no positions or labels, and with its bound names numbered in order."""
    numbers = itertools.count()
    renaming = {name: f"n#{next(numbers)}" for name in limit.bound_names()} | (outer or {})

    def bare(block):
        return Limit(
            block.names,
            tuple(Sent(message.term) for message in block.messages),
            tuple(Call(call.name, call.args) for call in block.calls),
            tuple(bare(inner) for inner in block.blocks),
        )

    return bare(limit.substitute(renaming))


def canonical_action(action, params):
    variables = [*params, *(variable.name for variable in action.variables)]
    renaming = {name: f"?v#{number}" for number, name in enumerate(variables)}
    head = [term and substitute(term, renaming) for term in (action.channel, action.message)]
    sizes = [variable.size for variable in action.variables]
    return action.kind, head, sizes, canonical_limit(action.then, renaming)


def canonical(model):
    """What two models have in common if they differ only in layout and in bound spellings."""
    return (
        [canonical_limit(limit) for limit in model.limits],
        {
            name: (len(each.params), [canonical_action(a, each.params) for a in each.actions])
            for name, each in model.definitions.items()
        },
        model.globals,
        [
            canonical_limit(each.limit) if isinstance(each, NeverLimit) else each[0]
            for each in model.properties
        ],
        (model.size, model.functions, model.folded),
        [(rule.premises, rule.conclusion) for rule in model.rules],
        [
            ([canonical_limit(limit) for limit in each.limits], each.folded)
            for each in model.further_invariants
        ],
    )
