"""Local-global iterations as a quasi-Newton method (Liu, Bouaziz and Kavan, 2017).

This is L-BFGS with the global step's constant matrix as its first Hessian. A step costs one solve,
as a plain one does, and far fewer are needed.
"""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from ...support.arrays import Floats

#: The earlier steps that are remembered.
DEPTH = 10
#: A step must gain this share of what its slope promises. It is halved at most so many times.
ARMIJO, HALVINGS = 1e-3, 8


def descend(
    energy: Callable[[Floats], tuple[float, Floats]],
    solve: Callable[[Floats], Floats],
    start: Floats,
    most: int,
    tolerance: Floats | float,
) -> Iterator[Floats]:
    """`start`, and then arrays of ever less `energy`, which gives its value and its gradient.

    It ends after `most` steps, or once no entry has moved by its `tolerance` twice in a row.
    """
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=DEPTH)
    x, (value, gradient), calm = start, energy(start), 0
    yield x
    for _ in range(most):
        step = -_newton_step(gradient, history, solve)
        for _ in range(HALVINGS):
            lower, slope = energy(x + step)
            if lower <= value + ARMIJO * _inner(gradient, step):
                break
            step /= 2
        else:
            return
        if (curvature := _inner(step, change := slope - gradient)) > 0:
            history.append((step, change, curvature))
        x, value, gradient = x + step, lower, slope
        yield x
        calm = (calm + 1) * bool((np.abs(step) < tolerance).all())
        if calm == 2:
            return


def _newton_step(
    gradient: Floats,
    history: deque[tuple[Floats, Floats, float]],
    solve: Callable[[Floats], Floats],
) -> Floats:
    rest, shares = gradient.copy(), []
    for step, change, curvature in reversed(history):
        shares.append(_inner(step, rest) / curvature)
        rest -= shares[-1] * change
    found = np.ascontiguousarray(solve(rest))
    for (step, change, curvature), share in zip(history, reversed(shares)):
        found += (share - _inner(change, found) / curvature) * step
    return found


def _inner(a: Floats, b: Floats) -> float:
    return float(np.einsum("n,n->", a.ravel(), b.ravel()))
