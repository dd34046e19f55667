"""A bounded, exhaustive search of the ground semantics, and the properties of a state."""

from collections import defaultdict, deque

from .depth import depth
from .inclusion import included
from .limits import grounding, substitute_limit
from .steps import steps, take


def violates(state, stated, rules):
    if stated.kind == "call":
        return any(call[0] == stated.subject for call in state.calls)
    if stated.kind == "depth":
        return depth(state, rules) > stated.subject
    return included(stated.subject, state, rules)


def reachable(model, *, copies=2, length=4, most=200):
    """The first `most` states, breadth first, within `length` steps of a grounding."""
    queue = deque((grounding(member, copies), 0) for member in model.members)
    states = [state for state, _ in queue]
    alike = defaultdict(list)
    while queue:
        state, distance = queue.popleft()
        for step in steps(model, state) if distance < length else ():
            after = take(step, state, model.rules)
            earlier = alike[_outline(after)]
            if any(included(after, each, model.rules) for each in earlier):
                continue
            earlier.append(after)
            states.append(after)
            if len(states) >= most:
                return states
            queue.append((after, distance + 1))
    return states


def _outline(state):
    """The same for states that are renamings of each other."""
    blurred = substitute_limit(state, dict.fromkeys(state.names, "_"))
    return len(state.names), tuple(sorted(map(repr, blurred.messages + blurred.calls)))
