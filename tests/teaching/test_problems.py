"""The precision that a paper asks for, and the answers that it then accepts."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from teaching.markup import to_html
from teaching.problems import Draw, Number, Problem, fig


def part(answer, **precision):
    return Number("Find it.", [(1, "So.")], answer=answer, check=float, **precision)


@pytest.mark.parametrize(
    ("answer", "precision", "words", "shown", "accepted"),
    [
        (3205.4, {}, "to 3 significant figures", "3,210", (3200, 3220)),
        (0.0016529, {}, "to 3 significant figures", "0.00165", (0.00164, 0.00166)),
        (0.99971, {}, "to 3 significant figures", "1.00", (0.99, 1.01)),
        (-12.345, {"figures": 4}, "to 4 significant figures", "-12.35", (-12.36, -12.34)),
        (1.005, {"decimals": 2}, "to 2 decimal places", "1.01", (1, 1.02)),
        (-0.04, {"decimals": 1}, "to 1 decimal place", "0.0", (-0.1, 0.1)),
        (1234.5, {"decimals": 0}, "to the nearest whole number", "1,235", (1234, 1236)),
        (6, {"whole": True}, "a whole number", "6", (6, 6)),
    ],
)
def test_precision(answer, precision, words, shown, accepted):
    asked = part(answer, **precision)
    assert (asked.precision, asked.shown, asked.accepted) == (words, shown, accepted)


@settings(derandomize=True, deadline=None)
@given(st.floats(1e-6, 1e9), st.sampled_from([-1, 1]))
def test_the_exact_and_the_rounded_answer_pass_and_one_two_per_cent_out_fails(size, sign):
    low, high = part(sign * size).accepted
    assert low <= sign * size <= high
    assert low <= float(f"{sign * size:.3g}") <= high
    assert not any(low <= sign * size * slip <= high for slip in (0.98, 1.02))


def test_working_has_no_exponent_and_keeps_its_whole_part():
    values = (12345.6, 1.23456e-7, 2.5, 100.0, 0, -0.5)
    assert [fig(x) for x in values] == ["12,346", "0.0000001235", "2.5", "100", "0", "-0.5"]


def test_draws_reach_both_ends_and_are_round():
    draw = Draw("seed")
    assert {draw.whole(10, 30, 10) for _ in range(100)} == {10, 20, 30}
    assert {draw.between(0.1, 0.4, 0.1) for _ in range(100)} == {0.1, 0.2, 0.3, 0.4}


def test_the_indentation_and_line_breaks_of_the_source_do_not_show():
    source = """It is $1,000
        + 2$.

        ```python
        if a < b:
            stop()
        ```
        Why <b>so</b>?"""
    html = to_html(Problem(source).setting)
    assert r"\(1{,}000 + 2\)" in html and "<li>" not in html
    assert html.count("<pre>") == 1 and "\n    " in html and "\n     " not in html
    assert "&lt;b&gt;so" in html
