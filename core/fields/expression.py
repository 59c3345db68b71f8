"""Expressions such as ``x*x - y*y`` or ``attr("Top rim") > 0.5``, evaluated at every point.

The text arrives in other people's files, so it is never executed: it is parsed, and only the
nodes known here are turned into array operations. All arithmetic is in float64, so no number
grows without bound.
"""

import ast
import difflib
import keyword
import re
import unicodedata
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, LimitError
from ..support.arrays import Floats

#: Characters. Python's parser stays within its stack up to here.
MAX_LENGTH = 2000
#: Levels of brackets, calls and signs. A chain such as a + b + c is one level.
MAX_NESTING = 50

#: Gives an attribute's values, (n,) or (n, components), or None if there is no such name.
Lookup = Callable[[str], ArrayLike | None]

_VARIABLES: dict[str, Callable[[Floats], Any]] = {
    "x": lambda points: points[:, 0],
    "y": lambda points: points[:, 1],
    "z": lambda points: points[:, 2],
    "r": lambda points: np.linalg.norm(points, axis=1),
    "pi": lambda points: np.float64(np.pi),
}
_COMPONENTS = dict(zip("xyzwrgba", [0, 1, 2, 3] * 2))
_STRING_OR_CARET = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|\^""")


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    """`test` as 0 or 1. An undefined operand stays undefined, so that it is reported."""
    return lambda *v: np.where(reduce(np.logical_or, map(np.isnan, v)), np.nan, test(*v))


def _where(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))


def _and(left: Any, right: Any) -> Any:
    return _where(left, _where(right, 1.0, 0.0), 0.0)


def _or(left: Any, right: Any) -> Any:
    return _where(left, 1.0, _where(right, 1.0, 0.0))


def _smoothstep(low: Any, high: Any, value: Any) -> Any:
    t = np.clip((value - low) / (high - low), 0.0, 1.0)
    return t * t * (3 - 2 * t)


_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Not: _truth(np.logical_not),
    ast.And: _and,
    ast.Or: _or,
    ast.Lt: _truth(np.less),
    ast.LtE: _truth(np.less_equal),
    ast.Gt: _truth(np.greater),
    ast.GtE: _truth(np.greater_equal),
    ast.Eq: _truth(np.equal),
    ast.NotEq: _truth(np.not_equal),
}
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_PLAIN = ("exp", "log", "log2", "log10", "sqrt", "abs", "sign", "floor", "ceil", "round")
#: name: (function, number of arguments); None for two or more, which are folded from the left.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in (*_TRIGONOMETRIC, *_PLAIN, "radians", "degrees")},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1) for name in _TRIGONOMETRIC},
    "atan2": (np.arctan2, 2),
    "pow": (np.power, 2),
    "min": (np.minimum, None),
    "max": (np.maximum, None),
    "hypot": (np.hypot, None),
    "clamp": (np.clip, 3),
    "smoothstep": (_smoothstep, 3),
    "where": (_where, 3),
}


@dataclass
class _Scope:
    """What an expression can read."""

    points: Floats
    lookup: Lookup
    seen: dict[str, Floats] = field(default_factory=dict)

    def read(self, name: str, component: str | None) -> Floats:
        if name not in self.seen:
            self.seen[name] = self._fetch(name)
        values = self.seen[name]
        width = values.shape[1]
        if component is None and width > 1:
            raise InputError(f'"{name}" has {width} components: pick one, as in {quote(name)}.x')
        if component is not None and (width == 1 or _COMPONENTS[component] >= width):
            raise InputError(f'"{name}" has no component .{component}: it holds {width} a point.')
        return values[:, _COMPONENTS[component or "x"]]

    def _fetch(self, name: str) -> Floats:
        found = self.lookup(name)
        if found is None:
            raise InputError(
                f'There is no attribute or vertex group "{name}". '
                "Use x, y, z, r, pi, or the name of one that the object has."
            )
        values = np.asarray(found, dtype=np.float64)
        if values.ndim not in (1, 2) or len(values) != len(self.points):
            raise InputError(f'"{name}" does not have one value per point: use one that has.')
        return values[:, None] if values.ndim == 1 else values


_Term = Callable[[_Scope], Any]


class _Compiler:
    """Turns the allowed syntax into nested functions of a scope, and refuses the rest."""

    def __init__(self, text: str) -> None:
        self.names: list[str] = []
        self.source = _normalised(text)
        self.term = self._compile(_parse(self.source), 0)

    def _compile(self, node: ast.expr, depth: int) -> _Term:
        if depth > MAX_NESTING:
            raise _too_deep()

        def inner(child: ast.expr) -> _Term:
            return self._compile(child, depth + 1)

        match node:
            case ast.Constant(value=int() | float() as value):
                number = np.float64(value if abs(value) <= 1e308 else np.inf)
                return lambda scope: number
            case ast.Name(id=name) if name in _VARIABLES and name == self._text(node):
                return lambda scope: _VARIABLES[name](scope.points)
            case ast.Name() | ast.Call(func=ast.Name(id="attr")):
                return self._attribute(node, None)
            case ast.Attribute(value=owner, attr=component) if component in _COMPONENTS:
                return self._attribute(owner, component)
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return _apply(_OPERATORS[type(op)], [inner(operand)])
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                steps = []
                while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
                    steps.append((_OPERATORS[type(node.op)], inner(node.right)))
                    node = node.left
                return _chain(inner(node), steps[::-1])
            case ast.BoolOp(op=op, values=values):
                return _fold(_OPERATORS[type(op)], [inner(value) for value in values])
            case ast.Compare(ops=ops) if all(type(op) in _OPERATORS for op in ops):
                return _compare(ops, [inner(side) for side in (node.left, *node.comparators)])
            case ast.IfExp(test=test, body=yes, orelse=no):
                return _apply(_where, [inner(test), inner(yes), inner(no)])
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return _call(name, [inner(argument) for argument in arguments])
            case ast.Tuple():
                raise InputError("The expression has a stray comma. Write decimals as 0.5.")
        raise self._refusal(node)

    def _attribute(self, node: ast.expr, component: str | None) -> _Term:
        match node:
            case ast.Name():
                name = self._text(node)  # node.id is NFKC-normalised, and Blender's names are not
            case ast.Call(func=ast.Name(id="attr"), args=[ast.Constant(value=str() as text)]):
                if node.keywords:
                    raise self._refusal(node)
                name = text
            case _:
                raise self._refusal(node)
        self.names.append(name)
        return lambda scope: scope.read(name, component)

    def _text(self, node: ast.expr) -> str:
        return self.source.encode()[node.col_offset : node.end_col_offset].decode()

    def _refusal(self, node: ast.expr) -> InputError:
        return InputError(
            f"An expression cannot hold {_shortened(self._text(node))}. Use numbers, + - * / ^, "
            'comparisons, functions such as sin(x), and names, bare or as attr("a name").'
        )


def _apply(function: Callable[..., Any], terms: list[_Term]) -> _Term:
    return lambda scope: function(*[term(scope) for term in terms])


def _chain(first: _Term, steps: list[tuple[Callable[..., Any], _Term]]) -> _Term:
    return lambda scope: reduce(lambda v, step: step[0](v, step[1](scope)), steps, first(scope))


def _fold(function: Callable[..., Any], terms: list[_Term]) -> _Term:
    return _chain(terms[0], [(function, term) for term in terms[1:]])


def _compare(ops: list[ast.cmpop], sides: list[_Term]) -> _Term:
    """a < b < c, with each side evaluated once: twice would double the work at every level."""

    def compare(scope: _Scope) -> Any:
        result, left = np.float64(1), sides[0](scope)
        for op, side in zip(ops, sides[1:]):
            right = side(scope)
            result, left = _and(result, _OPERATORS[type(op)](left, right)), right
        return result

    return compare


def _call(name: str, arguments: list[_Term]) -> _Term:
    if name not in FUNCTIONS:
        close = difflib.get_close_matches(name.lower(), FUNCTIONS, 1)
        remedy = f"Did you mean {close[0]}?" if close else f"Use {', '.join(FUNCTIONS)}."
        raise InputError(f"There is no function {_shortened(name)}. {remedy}")
    function, count = FUNCTIONS[name]
    if count is None and len(arguments) >= 2:
        return _fold(function, arguments)
    if count != len(arguments):
        raise InputError(f"{name} got {len(arguments)} arguments: give it {count or '2 or more'}.")
    return _apply(function, arguments)


def _normalised(text: str) -> str:
    """`text` on one line, with ^ meaning a power, as it does everywhere but in Python."""
    if not isinstance(text, str) or not text.strip():
        raise InputError("The expression is empty. Give a number, or a formula such as x*y.")
    if len(text) > MAX_LENGTH:
        raise LimitError(
            f"The expression has {len(text):,} characters, over the limit of {MAX_LENGTH:,}. "
            "Store part of it in an attribute."
        )
    return _STRING_OR_CARET.sub(lambda m: m[1] or "**", re.sub(r"[\r\n]", " ", text).strip())


def _parse(source: str) -> ast.expr:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except (SyntaxError, ValueError) as error:
        cause = getattr(error, "msg", "it holds a character that is not text")
        if "too many nested" in cause:
            raise _too_deep() from None
        raise InputError(
            f"The expression {_shortened(source)} cannot be read: {cause}. Complete its brackets "
            'and operators, write products as 2*x, and names with spaces as attr("a name").'
        ) from None


def _too_deep() -> LimitError:
    return LimitError(
        f"The expression is nested more than {MAX_NESTING} deep. Store part of it in an attribute."
    )


def _shortened(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def validate(text: str) -> list[str]:
    """Raise PIMError unless `text` is well formed. Returns the attribute names that it reads."""
    return list(dict.fromkeys(_Compiler(text).names))


def quote(name: str) -> str:
    """The expression that reads the attribute or vertex group `name`."""
    plain = unicodedata.normalize("NFKC", name)  # as Python's parser reads it
    bare = name.isidentifier() and not keyword.iskeyword(plain) and plain not in _VARIABLES
    return name if bare else f"attr({name!r})"


def evaluate(text: str, points: ArrayLike, lookup: Lookup = lambda name: None) -> Floats:
    """The value of `text` at each of `points` (n, 3), as n finite numbers."""
    scope = _Scope(np.asarray(points, dtype=np.float64), lookup)
    with np.errstate(all="ignore"):
        values = np.full(len(scope.points), _Compiler(text).term(scope), dtype=np.float64)
    bad = np.flatnonzero(~np.isfinite(values))
    if len(bad):
        place = ", ".join(f"{coordinate:.4g}" for coordinate in scope.points[bad[0]])
        raise InputError(
            f"The expression {_shortened(text)} is undefined or too large at {len(bad):,} of "
            f"{len(values):,} points, first at ({place}). Look for a division by zero, a huge "
            "power, or a root or logarithm of a negative number."
        )
    return values


def reads_position(text: str) -> bool:
    """Whether the value of this well-formed expression changes when the points move."""
    names = (node.id for node in ast.walk(_parse(_normalised(text))) if isinstance(node, ast.Name))
    return any(name in _VARIABLES and name != "pi" for name in names)
