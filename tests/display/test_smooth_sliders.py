"""Interpolated positions, read back from what is shown and compared with closed forms."""

import re

import numpy as np
import pytest

import companion as cp

AXES = {"xlabel": "Claim", "ylabel": "Chance"}
X = np.linspace(0, 10, 41)


def everywhere(explorer):
    """The sliders' values, the first curve on the grid and the read-outs, at every position."""
    for position in np.ndindex(explorer._knots.shape):
        frame = explorer._knots.shown(position)
        path = re.search(r'cp-lines[^>]* d="(.*?)"', frame.figure())[1]
        curve = np.array(re.findall(r"-?\d+", path), dtype=int).reshape(-1, 2)
        values = [slider.values[i] for slider, i in zip(explorer._sliders, position, strict=True)]
        yield values, curve, re.findall("<b>(.*?)</b>", frame.readout())


def test_a_lomax_is_within_tolerance_at_every_position_from_a_fraction_of_them():
    calls = []

    def lomax(alpha, scale):
        calls.append(alpha)
        size = cp.Lomax(alpha=alpha, scale=scale)
        readout = {"Mean": ("{:,.2f}", size.mean()), "VaR": float(size.quantile(0.995))}
        return cp.Panel(X, lines={"Tail": size.sf(X)}, ylim=(0, 1), readout=readout, **AXES)

    explorer = cp.Explorer(lomax, alpha=cp.Slider.between(1.2, 4), scale=cp.Slider.between(1, 100, log=True))
    assert len(calls) < np.prod(explorer._knots.shape) / 8
    for (alpha, scale), curve, (mean, var) in everywhere(explorer):
        assert np.abs(1 - curve[:, 1] / 1000 - (1 + X / scale) ** -alpha).max() <= 0.01
        assert float(mean) == pytest.approx(scale / (alpha - 1), rel=0.01, abs=0.01)
        assert float(var) == pytest.approx(scale * (200 ** (1 / alpha) - 1), rel=0.01)


@pytest.mark.parametrize(
    "awkward",
    [
        lambda a: abs(a - 0.37),
        lambda a: float(a > 0.61),
        lambda a: np.floor(7 * a) / 7,
        lambda a: np.random.default_rng(round(1000 * a)).random(),
    ],
    ids=["kink", "jump", "stairs", "noise"],
)
@pytest.mark.parametrize("where", ["curve", "number"])
def test_what_cannot_be_interpolated_is_computed(awkward, where):
    def show(a):
        height, number = (awkward(a), 0) if where == "curve" else (0, awkward(a))
        readout = {"Number": ("{:.2f}", number)}
        return cp.Panel([0, 1], lines={"y": [height] * 2}, ylim=(0, 1), readout=readout, **AXES)

    for (a,), curve, (number,) in everywhere(cp.Explorer(show, a=cp.Slider.between(0, 1, step=0.01))):
        shown = 1 - curve[0, 1] / 1000 if where == "curve" else float(number)
        assert shown == pytest.approx(awkward(a), abs=0.01)


def test_words_whole_numbers_and_infinities_are_never_interpolated():
    def show(a):
        readout = {"Text": f"{a:.2f}", "Count": round(10 * a), "Sd": ("{:.1f}", np.inf if a > 0.5 else 1)}
        return cp.Panel([0, 1], lines={f"Slope {a}": [0, a]}, readout=readout, **AXES)

    for (a,), _, texts in everywhere(cp.Explorer(show, a=cp.Slider.between(0, 1))):
        assert texts == [f"{a:.2f}", str(round(10 * a)), "inf" if a > 0.5 else "1.0"]


def spike(a):
    return cp.Panel([0, 1], lines={"y": [0, 1]}, readout={"y": ("{:.2f}", 1 + (a == 0.07))}, **AXES)


def test_check_finds_what_the_trials_missed_and_exact_mends_it():
    def explorer(**exact):
        return cp.Explorer(spike, a=cp.Slider.between(0, 1, step=0.01, **exact))

    # It shows 1 for 2, where 1% of 2, less half a unit for rounding, is allowed.
    assert explorer().check(101) == pytest.approx(1 / 0.015)
    assert explorer(exact=[0.07]).check(101) == explorer(exact=True).check(101) == 0


def test_noise_below_the_chart_does_not_swing_into_view():
    def show(a):
        floor = 0 if round(20 * a) % 2 else 1e-5
        return cp.Panel([0, 1, 1], lines={"y": [1, 1e-4, floor]}, ylog=True, ylim=(1e-3, 1), **AXES)

    explorer = cp.Explorer(show, a=cp.Slider.between(0, 1))
    assert min(curve[2, 1] for _, curve, _ in everywhere(explorer)) > 1000


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(("low", "high"), [(1, 1.1), (1, 5), (0.003, 0.7), (13, 987), (2e6, 5e9), (1e-9, 1)])
def test_any_range_has_forty_distinct_steps(low, high, log):
    slider = cp.Slider.between(low, high, log=log)
    assert (slider.values[0], slider.values[-1]) == (low, high)
    assert 41 <= len(set(slider.texts)) == len(slider.values) < 120
    assert slider.values == sorted(slider.values)


def test_whole_steps_give_whole_numbers_and_named_values_are_there():
    slider = cp.Slider.between(5, 1000, step=1, log=True, start=109, exact=[333])
    assert all(isinstance(value, int) for value in slider.values)
    assert slider.values[slider.index] == 109 and 333 in slider.values
    assert cp.Slider.between(0, 0.4, step=0.1).values == [0, 0.1, 0.2, 0.3, 0.4]


def read(value):
    return cp.Panel([0], points={"y": [0]}, readout={"b": value}, **AXES).readout["b"]


def test_a_template_reads_as_python_would_write_it():
    assert read(("{{{:,.1f}}} or {:+.0%}, {}", 1234.56, np.array(0.07), 1 / 3)) == "{1,234.6} or +7%, 0.3333"
    assert read(("{:.1f}", -0.01)) == "0.0"
    assert read((1, 2)) == "(1, 2)"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cp.Slider.between(2, 1), "range is 2 to 1"),
        (lambda: cp.Slider.between(0, np.nan), "range is 0 to nan"),
        (lambda: cp.Slider.between(0, 1, log=True), "above zero"),
        (lambda: cp.Slider.between(0, 1, step=0), "step is 0"),
        (lambda: cp.Slider.between(0, 1, step=1e-9), "10,000 positions"),
        (lambda: cp.Slider.between(0, 1, start=2), "holds 2"),
        (lambda: cp.Slider.between(0, 1, exact=[-1]), "holds -1"),
        (lambda: cp.Slider.between(0, 1, text="{:.0f}"), "two positions alike"),
        (lambda: read(("{:.2e}", 1)), "fields must be like"),
        (lambda: read(("{} and {}", 1)), "one number for each field"),
        (lambda: read(("{}", "one")), "one number for each field"),
        (lambda: read(("{:.1f}", np.nan)), "'b' is NaN"),
        (lambda: cp.Explorer(spike, a=[1]).check(0), "positions is 0"),
        (
            lambda: cp.Explorer(
                lambda a, b: cp.Panel([0], points={"y": [a]}, title=f"{a} {b}", **AXES),
                a=cp.Slider.between(0, 1, step=0.01),
                b=cp.Slider.between(0, 1),
            ),
            "no number written into text",
        ),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
