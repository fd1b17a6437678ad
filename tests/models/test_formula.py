import contextlib
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from varimech.errors import InputError, VarimechError
from varimech.models.formula.formula import Formula
from varimech.models.formula.syntax import MAX_LENGTH, MAX_NESTING

X, Y = 0.3, 2.0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*y^2", 9),
        ("-y^2", -4),
        ("y^3^2", 512),
        ("y**-2 * 8", 2),
        ("y - 1 - 1", 0),
        ("8 / y / 2", 2),
        ("--y + +1", 3),
        ("π·y² − 1 ÷ y⁻¹", 4 * math.pi - 2),
        ("1_000 + .5e1 + 2.\n + y", 1009),
        ("(y > 1) + (y > 1) - (x > 1)", 2),
        ("-(y >= 2)", -1),
        ("1 + 1 == y", 1),
        ("y != 2", 0),
        ("0 < x < 1", 1),
        ("0 < y < 1", 0),
        ("(0 < y) <= 1", 1),
        ("where(x ≤ 0.3, 5, 6) + where(y - 2, 1, 0)", 5),
        ("min(y, 5, x) + max(x, y) + minimum(1, y) + maximum(1, x, 3)", X + 6),
        ("hypot(1, y, 2)", 3),
        ("atan2(y, x) + arctan2(x, y)", math.pi / 2),
        ("degrees(pi) + radians(90 * y)", 180 + math.pi),
        ("ln(y) + log(y) + log10(100) + abs(-x)", 2 * math.log(2) + 2 + X),
        ("y^0.5 + y^1 + y^3 + y^4 + y^5", math.sqrt(2) + 58),
        *((f"{name}(x)", getattr(math, name)(X)) for name in ("sqrt", "exp", "sin", "cos", "tan", "sinh", "cosh")),
        *((f"a{name}(x) + arc{name}(x)", 2 * getattr(math, f"a{name}")(X)) for name in ("sin", "cos", "tan")),
        ("tanh(x)", math.tanh(X)),
    ],
)
def test_values(text, expected):
    formula = Formula(text)
    assert formula.evaluate({"x": X, "y": Y}) == pytest.approx(expected)
    assert formula.evaluate({"x": np.full(3, X), "y": np.full(3, Y)}) == pytest.approx([expected] * 3)


def test_any_identifier_is_a_name():
    formula = Formula("min(min, yield) + lambda * зазор + µ_2 - min + e + pi")
    assert formula.names == ("min", "yield", "lambda", "зазор", "µ_2", "e")
    assert formula.evaluate(dict(zip(formula.names, range(1, 7), strict=True))) == pytest.approx(23 + math.pi)


@pytest.mark.parametrize(
    "text",
    ["x > 0", "x == x", "x != 1", "0 < 1 < x", "where(x, 1, 2)", "where(x > 0, 1, 2)", "min(x, 1)", "max(1, x)"],
)
def test_an_undefined_value_stays_undefined(text):
    assert np.isnan(Formula(text).evaluate({"x": np.array([np.nan, 2.0])})).tolist() == [True, False]
    assert np.isnan(Formula(text).evaluate({"x": math.nan}))


def test_the_branch_not_taken_may_be_undefined():
    assert Formula("where(x > 0, sqrt(x), 0)").evaluate({"x": np.array([-4.0, 4.0])}).tolist() == [0, 2]


def test_python_numbers_behave_as_floats():
    assert Formula("1 / x").evaluate({"x": 0}) == math.inf
    assert math.isnan(Formula("x ** 0.3").evaluate({"x": -8.0}))
    assert Formula("x * x").evaluate({"x": np.array([2**40])}) == 2.0**80


def test_the_given_arrays_are_left_alone():
    x = np.arange(3.0)
    x.flags.writeable = False
    assert Formula("-x + x^2 * (x > 1)").evaluate({"x": x}).tolist() == [0, -1, 2]


def test_a_formula_is_a_value():
    formula, _ = Formula("a + b").with_units({"a": "mm", "b": "um"})
    copy = pickle.loads(pickle.dumps(formula))
    assert copy.evaluate({"a": 1, "b": 500}) == 1.5
    assert len({copy, formula, Formula("a + b")}) == 2
    with pytest.raises(AttributeError):
        formula.text = "a"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "give text"),
        (5, "give text"),
        ("a + * b", r"'a \+ ▸\* b'"),
        ("2 x", r"operator such as \*.*'2 ▸x'"),
        ("2(x)", r"operator such as \*"),
        ("a +", "ends where"),
        ("2 * (a + b", r"never closed.*▸\("),
        ("a)", "closes none"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("sqrt(1, 2)", "takes 1 argument, not 2"),
        ("max(x)", "2 arguments or more"),
        ("0,5 * x", "decimals with a point"),
        ("y = x", "right-hand side"),
        ("np.sqrt(x)", "bare names"),
        ("x if y else 2", r"where\("),
        ("__import__('os')", "unknown function"),
        ("x + 9**9**9", "beyond 1e308"),
        ("x + 1/0", "infinite"),
        ("x * sqrt(-1)", "has no value"),
        ("1e999", "beyond 1e308"),
        ("(" * 50_000 + "x" + ")" * 50_000, "nests deeper"),
        ("-" * 50_000 + "x", "nests deeper"),
        ("x^" * 50_000 + "x", "nests deeper"),
        ("x<" * 50_000 + "x", "chained"),
        ("x+" * MAX_LENGTH + "x", "above the limit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_errors_say_what_and_where(text, message):
    with pytest.raises(InputError, match=message) as caught:
        Formula(text)
    assert len(str(caught.value)) < 500


def test_a_missing_value_is_named():
    with pytest.raises(InputError, match=r"'shaft'.*'shafts'"):
        Formula("shaft").evaluate({"shafts": 1})


def test_long_and_deep_formulas_within_the_limits():
    values = {f"x{index}": float(index) for index in range(5000)}
    formula, unit = Formula("+".join(values)).with_units(dict.fromkeys(values, "mm"), "m")
    assert (formula.evaluate(values), unit) == (pytest.approx(4999 * 2.5), "m")
    deep, _ = Formula("(x+" * MAX_NESTING + "x" + ")" * MAX_NESTING).with_units({"x": "mm"})
    assert pickle.loads(pickle.dumps(deep)).evaluate({"x": 1}) == MAX_NESTING + 1


def extended(inner):
    return (
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**", "*-"]), inner).map(" ".join)
        | st.tuples(st.sampled_from(["({})", "-{}", "abs({})", "tanh({})"]), inner).map(
            lambda two: two[0].format(two[1])
        )
        | st.tuples(inner, inner).map(lambda two: "max({}, {})".format(*two))
    )


@given(st.recursive(st.sampled_from(["x", "y", "2.0", "0.5", "3.0"]), extended, max_leaves=8), st.booleans())
def test_arithmetic_agrees_with_python(text, caret):
    names = {"x": X, "y": Y, "tanh": math.tanh, "abs": math.fabs}
    try:
        expected = eval(text, names)
    except (ArithmeticError, TypeError):
        return
    if isinstance(expected, float) and math.isfinite(expected):
        found = Formula(text.replace("**", "^") if caret else text).evaluate(names)
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-12)


@given(st.lists(st.sampled_from([*"xy19.e+-*/^(),<= ²", "min(", "where(", "pi"]), max_size=12).map("".join) | st.text())
def test_any_text_gives_a_number_or_an_error(text):
    with contextlib.suppress(VarimechError):
        formula = Formula(text)
        assert isinstance(formula.evaluate(dict.fromkeys(formula.names, 1.5)), float)
