"""Random traces of the ground semantics, far longer than an exhaustive search can reach.

Inputs are guessed from the shape of the pattern. The literal rules then say if the step exists.
"""

from collections import Counter

from .conditions import number_of
from .equations import matches_under, normal
from .intruder import knowledge_of
from .limits import is_one_call, parallel, refresh
from .model import PHASE, Private
from .queries import counts
from .steps import (
    STOPPED,
    Step,
    actions_in,
    completions,
    continuation_of,
    is_open,
    leak,
    meetings,
    moving_calls,
    next_phase,
    respects_bounds,
    respects_size,
    take,
    unprompted,
    value_of,
)
from .terms import NEXT, ZERO, fresh_name, has_head, is_name, names_of, substitute, subterms

_GUESSES_PER_INPUT = 4
_WALKS_TO_A_NEW_START = 3
_LONGEST_PAST = 16
_OF_NUMBERS = (NEXT, "<", "<=")
_MOST_BROKEN_RESTRICTIONS = 8


def histories(model, rng, walks):
    """Each history that so many walks come by.

    An attack on a device needs several unlikely steps in a row. So most walks go on from where an
    earlier one had just made something, and what has been gone on from least has the next turn.
    """
    places, turns = {}, Counter()
    for number in range(walks):
        past = ()
        if places and number % _WALKS_TO_A_NEW_START:
            least = min(places, key=lambda each: (turns[each], -len(each)))
            turns[least] += 1
            past = rng.choice(places[least])
        history = walk(model, rng, past=past)
        for end in range(len(past), len(history)):
            yield history[: end + 1]
            outline = _outline(model, history[end])
            is_news = 0 < end <= _LONGEST_PAST and outline != _outline(model, history[end - 1])
            if is_news and STOPPED not in history[end].calls:
                places.setdefault(outline, []).append(history[: end + 1])


def _outline(model, state):
    """Its events and messages, by their heads and global names, and if there are two of a kind."""
    events = [call for call in state.calls if call[0] not in model.definitions]
    kinds = Counter(
        (is_name(part) or part[0], names_of(part).intersection(model.global_names))
        for part in (*events, *state.messages)
    )
    return frozenset([(kind, at) for kind, count in kinds.items() for at in range(min(count, 2))])


def walk(model, rng, length=16, past=()):
    """The states of one trace. The last steps are kept for the leak and for `Secret`."""
    history = list(past) or [_start(rng.choice(model.members), rng.choice([1, 2, 2]), rng)]
    if not counts(model, history):
        return []
    own = fresh_name()
    last_phase = max(action.phase for action in model.actions)
    haste = rng.choice([0.03, 0.1, 0.3]) if last_phase else 0

    def go_on(step):
        longer = [*history, take(step, history[-1], model.rules)]
        if counts(model, longer):
            history.append(longer[-1])

    for _ in range(length + _MOST_BROKEN_RESTRICTIONS * bool(model.restrictions)):
        can_wait = history[-1].calls.count(PHASE) < last_phase
        waits = can_wait and rng.random() < haste
        step = None if waits else _random_step(model, history[-1], own, rng)
        if step is None and not can_wait:
            break
        go_on(step or next_phase())
    if model.later:
        go_on(leak(model))
    for call in [call for call in history[-1].calls if call[0] == "Secret"]:
        if (step := _random_step(model, history[-1], own, rng, only=call)) is not None:
            go_on(step)
    return history


def _start(limit, count, rng):
    """Mostly so many whole copies of each block. A call by itself may get more, any other none."""
    blocks = [block for block in limit.blocks if is_one_call(block) or rng.random() < 0.85]
    copies = [
        _start(refresh(block), count, rng)
        for block in blocks
        for _ in range(count + (is_one_call(block) and rng.random() < 0.3) * 2)
    ]
    return parallel(limit._replace(blocks=()), *copies)


def _random_step(model, state, own, rng, only=None):
    knowledge = knowledge_of((*state.messages, own), model.rules)
    calls = [only] if only else [call for call in moving_calls(state) if call[0] != "Secret"]
    options = [(call, action) for call in calls for action in actions_in(model, state, call)]
    rng.shuffle(options)
    for call, action in options:
        is_public = is_open(action.channel, knowledge)
        if action.kind == "in" and is_public and rng.random() < 0.9:
            for _ in range(_GUESSES_PER_INPUT):
                if step := _receipt(model, state, call, action, knowledge, own, rng):
                    return step
        found = list(unprompted(call, action)) if is_public and action.kind != "in" else []
        found = [step for step in found if respects_size(model, action, step.continuation)]
        for sender, output in options if action.kind == "in" else ():
            if output.kind == "out" and calls.count(sender) > (sender == call):
                guesses = subterms(output.message, ZERO, *model.global_names)
                found += meetings(model, state, call, sender, output, guesses)
        if found:
            return rng.choice(found)
    return None


def _receipt(model, state, call, action, knowledge, own, rng):
    variables = list(action.bounds)
    values = {
        variable: _wanted_value(model, state, call, knowledge, own, rng)
        for variable in (variables if _is_choosy(model) else ())
        if rng.random() < (0.7 if variable == action.message else 0.4)
    }
    values = _guess(action.message, values, variables, knowledge, own, rng)
    values = dict.fromkeys(variables, own) | values
    message = value_of(action, action.message, values)
    allowed = respects_bounds(action, values) and completions(action, values, state)
    if not (allowed and knowledge.derives(message)):
        return None
    continuation = continuation_of(action, rng.choice(allowed))
    if not respects_size(model, action, continuation):
        return None
    is_new = own in names_of(*values.values()) and own not in state.names
    return Step("receive", (call,), message, continuation, (own,) * is_new)


def _is_choosy(model):
    """Whether a message may matter for more than the pattern that receives it."""
    has_rules = not all(isinstance(each, Private) for each in model.rules)
    return has_rules or any(action.tests for action in model.actions)


def _wanted_value(model, state, call, knowledge, own, rng):
    """A number, a value that a call holds, what some test looks for, or any function's result."""
    held = subterms(own, *[argument for call in state.calls for argument in call[1:]])
    tests = subterms(*[test for action in model.actions for test in action.tests])
    shapes = [side for test in tests if has_head(test, "=") for side in test[1:]]
    roll = rng.random()
    if roll < 0.4 and any(has_head(each, head) for each in held + tests for head in _OF_NUMBERS):
        number = rng.choice([ZERO, *[each for each in held if number_of(each) is not None]])
        return rng.choice([number, (NEXT, number), (NEXT, (NEXT, number))])
    if roll < 0.75:
        near = rng.choice([held, subterms(*call[1:]), model.global_names, knowledge.known])
        return rng.choice([each for each in near if knowledge.derives(each)] or [own])
    if roll < 0.9 and shapes:
        shape = rng.choice(shapes)
    else:
        head = rng.choice([each for each in model.signature if each not in ("dh", "xor")])
        shape = (head, *[fresh_name() for _ in range(model.signature[head])])
    holes = sorted(names_of(shape) - set(model.global_names))
    values = dict.fromkeys(holes, own) | _guess(shape, {}, holes, knowledge, own, rng)
    return normal(substitute(shape, values), knowledge.equations)


def _guess(pattern, values, variables, knowledge, own, rng):
    """More values, with which the pattern is a known message or is built from such."""
    pattern = substitute(pattern, values)
    unknown = [each for each in variables if each in names_of(pattern)]
    if not unknown:
        return values
    known = list(knowledge.known)
    if is_name(pattern):
        names = [each for each in known if is_name(each)]
        keys = [each for each in known if has_head(each, "pub")] + [("pub", rng.choice(names))]
        return values | {pattern: rng.choice(rng.choice([names, names, keys, known]))}
    if pattern[0] != "pair" and (rng.random() < 0.7 or pattern[0] in knowledge.private):
        guesses = subterms(rng.choice(known))
        alike = [each for each in known if pattern[0] == "xor" or has_head(each, pattern[0])]
        replays = [
            found
            for each in alike
            for found in matches_under(knowledge.equations, pattern, each, unknown, guesses)
        ]
        if replays:
            return values | rng.choice(replays)
    # What cannot be built fixes most, so it goes first more often than not.
    parts = sorted(pattern[1:], key=lambda part: (is_name(part), rng.random()))
    for part in parts:
        values = _guess(part, values, variables, knowledge, own, rng)
    return values
