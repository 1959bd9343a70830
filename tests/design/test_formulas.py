import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queuecast import QueuecastError
from queuecast.staffing.formulas import Formula, Limit

VALUES = {"servers": np.array(6.0), "rate": np.array(0.25)}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("500 * (1 + rate)^5 * servers", 500 * 1.25**5 * 6),
        ("-Servers ** 2 / 4", -9),
        ("2^3^2", 512),
        ("max(0, servers - 4, 1) + ceil(rate) + sqrt(rate) + log(exp(2))", 5.5),
        (" 1e3 × rate\n", 250),
        ("9^9^9^9", np.inf),
    ],
)
def test_arithmetic(text, value):
    assert Formula(text, VALUES)(VALUES) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "abs(rate)",
        "rate.real",
        "server",
        "2 rate",
        "1,000 * rate",
        "1,5",
        "(rate",
        "max(1)",
        "1j",
        "True",
        3,
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(QueuecastError, match="formula"):
        Formula(text, VALUES)


def test_code_is_not_run(tmp_path):
    with pytest.raises(QueuecastError):
        Formula(f"open({str(tmp_path / 'made')!r}, 'w')", VALUES)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("servers * rate <= 1.5", True),
        ("servers * 0.1 ≤ 0.6", True),
        ("servers >= 7", False),
        ("1 > rate", True),
    ],
)
def test_limits(text, holds):
    assert (Limit(text, VALUES).excess(VALUES) <= 0) == holds


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([*"019.e+-*/^(), _", "rate", "max(", "log("]), max_size=12).map("".join))
def test_any_text_gives_one_number_or_a_refusal(text):
    try:
        formula = Formula(text, VALUES)
    except QueuecastError as error:
        assert "formula" in str(error)
    else:
        assert np.shape(formula(VALUES)) == ()
