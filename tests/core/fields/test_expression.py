import random

import numpy as np
import pytest

from point_integral.core import InputError, LimitError, PIMError
from point_integral.core.fields import expression

POINTS = np.random.default_rng(0).uniform(-1, 1, (40, 3))
X, Y, Z = POINTS.T
ATTRIBUTES = {"heat": X + 2, "Top rim^2": Y, "µ": Z, "x": Y, "floor": X, "v": POINTS, "in": Z}
ATTRIBUTES |= {"ｘ": Z, "Ｎｏｎｅ": Y}  # Python's parser takes these for x and None


def evaluate(text):
    return expression.evaluate(text, POINTS, ATTRIBUTES.get)


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        (" 2\n", 2),
        ("x*x - y*y", X * X - Y * Y),
        ("1 + 2*x^2", 1 + 2 * X**2),
        ("-2**2 + 2**3**2", 508),
        ("8 - 2 - 1 + 12/3/2 + 7 % 4 + 7 // 2", 13),
        ("r", np.sqrt(X**2 + Y**2 + Z**2)),
        ("sin(pi*x) * exp(-y) + atan2(y, x)", np.sin(np.pi * X) * np.exp(-Y) + np.arctan2(Y, X)),
        ("max(x, y, z) - min(x, 0)", POINTS.max(1) - np.minimum(X, 0)),
        ("clamp(4*x, 0, 1) + smoothstep(0, 4, 1)", np.clip(4 * X, 0, 1) + 5 / 32),
        ("(x > 0) - (y > 0)", 1.0 * (X > 0) - (Y > 0)),
        ("-0.5 < x <= 0.5 and not y > 0 or z > 0.9", (abs(X) < 0.5) & (Y <= 0) | (Z > 0.9)),
        ("sqrt(x) if x > 0 else 0", np.sqrt(np.maximum(X, 0))),
        ("x > 0 and log(x) < -1", (X > 0) & (np.exp(-1) > X)),
        ("heat * µ + floor(floor)", (X + 2) * Z + np.floor(X)),
        ("attr('Top rim^2') + attr(\"x\")", 2 * Y),
        ("v.z + attr('v').g", Z + Y),
        ("+".join(["x"] * 400), 400 * X),
        ("abs(" * 50 + "x" + ")" * 50, abs(X)),
        ("(-1 < " * 40 + "x" + " < 2)" * 40, 1),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_values(text, exact):
    np.testing.assert_allclose(evaluate(text), exact * np.ones(len(X)), atol=1e-12)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("", "empty"),
        ("1 +", "cannot be read"),
        ("2x", r"2\*x"),
        ("0,5", "0.5"),
        ("1\0", "cannot be read"),
        ("nosuch", 'no attribute or vertex group "nosuch"'),
        ("Sin(x)", "Did you mean sin"),
        ("sin(x, y)", "give it 1"),
        ("v", "pick one"),
        ("heat.y", "no component"),
        ("v.w", "no component"),
        ("1/0", "undefined"),
        ("9**9**9", "too large"),
        ("9" * 500, "too large"),
        ("log(-1 - x*x)", "40 of 40 points"),
        ("log(x) > 0", "undefined"),
        ("where(sqrt(-1), 1, 2)", "undefined"),
        ("max(sqrt(-1), 1)", "undefined"),
        ("__import__(x)", "no function"),
        *[
            (text, "cannot hold")
            for text in ["().__class__", "x.real", "[x]", "v[0]", "'a'", "1j", "lambda: 0", "~x"]
        ],
        *[(text, "cannot hold") for text in ["attr(x)", "x << 2", "x in y", "sin(x, out=y)"]],
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_refusals_name_the_cause(text, says):
    with pytest.raises(InputError, match=says):
        evaluate(text)


@pytest.mark.parametrize(
    "text",
    [
        "1+" * 1000 + "1",
        "abs(" * 51 + "x" + ")" * 51,
        "(" * 900 + "x" + ")" * 900,
        "-" * 1999 + "x",
    ],
    ids=["long", "calls", "brackets", "signs"],
)
def test_limits(text):
    with pytest.raises(LimitError):
        expression.validate(text)


@pytest.mark.parametrize("name", [name for name in ATTRIBUTES if name != "v"])
def test_a_quoted_name_reads_that_attribute(name):
    assert expression.validate(expression.quote(name)) == [name]
    assert np.array_equal(evaluate(expression.quote(name)), ATTRIBUTES[name])


def test_any_text_is_answered_or_refused():
    rng = random.Random(0)
    values = ["x", "r", "heat", "v", "v.x", "0", "2.5", "1e308", "sin(x)", "(y)", "attr('µ')"]
    joins = [*"+-*/^%<,.@&", "**", "==", " and ", " if x else "]
    noise = [*"()[]{}'\"\\#:=\0\n\t é\ud800", "max(", "attr(", "not ", "None", "f'{x}'", "..."]
    answered = 0
    for _ in range(4000):
        tokens = [rng.choice([values, joins][i % 2]) for i in range(rng.randrange(1, 10, 2))]
        for _ in range(rng.randrange(3)):
            tokens.insert(rng.randrange(len(tokens) + 1), rng.choice(noise))
        try:
            result = evaluate("".join(tokens))
        except PIMError:
            continue
        assert result.shape == X.shape and np.isfinite(result).all()
        answered += 1
    assert 400 < answered < 3600


def test_a_full_width_letter_is_no_coordinate():
    assert np.array_equal(evaluate("ｘ - x"), Z - X)
