"""Choose the states that a diagram shows, and the places where it leaves some out."""

from collections.abc import Iterable
from itertools import islice, pairwise
from numbers import Real
from typing import Any

import sympy

from bdlib.errors import ModelError

MOST_STATES = 16
_STATES_OF_AN_INFINITE_CHAIN = 5


def columns(states: Iterable[Any] | None, last_state: int | None) -> list[Any]:
    """The diagram from left to right: states, with ``...`` wherever some are left out."""
    if states is None:
        states = range(_STATES_OF_AN_INFINITE_CHAIN if last_state is None else last_state + 1)
    if not isinstance(states, Iterable):
        raise ModelError(f"states is {states!r}; give the states to draw, such as range(5)")
    entries = list(islice(states, 2 * MOST_STATES + 2))  # room for ... round every state
    shown = [_checked(entry, last_state) for entry in entries if entry is not ...]
    if len(shown) > MOST_STATES:
        raise ModelError(
            f"a diagram holds at most {MOST_STATES} states; choose fewer with states=, "
            "such as states=range(6)"
        )
    if not shown:
        raise ModelError("states holds no state; give at least one, such as states=range(5)")

    if len(shown) < len(entries):  # the caller wrote ..., and so decides how the ends look
        open_left, open_right = entries[0] is ..., entries[-1] is ...
    else:
        open_left, open_right = True, True
    result = [..., shown[0]] if open_left and shown[0] != 0 else [shown[0]]
    for left, right in pairwise(shown):
        step = sympy.expand(right - left)
        if step.is_number and step <= 0:
            raise ModelError(f"states must increase, but {right} comes after {left}")
        result += [right] if step == 1 else [..., right]
    return [*result, ...] if open_right and shown[-1] != last_state else result


def _checked(state: Any, last_state: int | None) -> Any:
    if isinstance(state, sympy.Expr) and not state.is_number:
        return state
    is_number = isinstance(state, Real) and not isinstance(state, bool)
    if not is_number or state % 1 != 0:
        raise ModelError(
            f"states holds {state!r}; each entry must be an integer, a SymPy expression or ..."
        )
    number = int(state)
    if number < 0 or (last_state is not None and number > last_state):
        extent = "0, 1, 2, ..." if last_state is None else f"0 to {last_state}"
        raise ModelError(f"states holds {number}, but the chain's states are {extent}")
    return number
