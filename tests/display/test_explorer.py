import base64
import re
import sys
from html.parser import HTMLParser
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import companion as cp

AXES = {"xlabel": "Claim", "ylabel": "Density"}


def line(slope, shift=0):
    x = np.array([0, 1, 2])
    return cp.Panel(x, lines={"Line": shift + slope * x}, readout={"End": shift + 2 * slope}, **AXES)


def states(explorer):
    """The figure and read-out at every position."""
    frames = map(explorer._knots.shown, product(*map(range, explorer._knots.shape)))
    return [[frame.figure(), frame.readout()] for frame in frames]


def drawn(**arguments):
    figure, _ = states(cp.Explorer(lambda a: cp.Panel(**AXES, **arguments), a=[1]))[0]
    return ElementTree.fromstring(figure)


def path(figure, kind):
    return next(p.get("d") for p in figure.iter("path") if f"cp-{kind}" in p.get("class"))


def vertices(figure, kind="lines"):
    return np.array(re.findall(r"-?\d+", path(figure, kind)), dtype=int).reshape(-1, 2)


def y_ticks(figure):
    return {t.text: float(t.get("y")[:-1]) for t in figure.iter("text") if t.get("class") == "cp-y"}


def test_each_kind_of_mark_lands_where_its_numbers_say():
    figure = drawn(
        x=[2, 6],
        lines={"a": [1, 3]},
        steps={"b": [1, 3]},
        bands={"c": ([0, 1], [2, 4])},
        points={"d": ([5], [2])},
        bars={"e": ([5], [1])},
        vlines={"f": 7},
        hlines={"g": 3},
        xlim=(0, 10),
        ylim=(0, 4),
    )
    assert vertices(figure).tolist() == [[200, 750], [600, 250]]
    assert vertices(figure, "steps").tolist() == [[200, 750], [600, 750], [600, 250]]
    assert vertices(figure, "bands").tolist() == [[200, 1000], [600, 750], [600, 0], [200, 500]]
    assert path(figure, "points") == "M500 500h.1"
    assert path(figure, "bars") == "M457 1000V750H543V1000"
    assert (path(figure, "vlines"), path(figure, "hlines")) == ("M700 0v1000", "M0 250h1000")
    assert y_ticks(figure) == {"0": 100, "1": 75, "2": 50, "3": 25, "4": 0}


def test_a_power_law_is_straight_on_log_axes_and_zero_falls_off_the_chart():
    figure = drawn(
        x=[1, 10, 100, 100],
        lines={"a": [1, 1e-2, 1e-4, 0]},
        xlog=True,
        ylog=True,
        xlim=(1, 100),
        ylim=(1e-4, 1),
    )
    assert vertices(figure)[:3].tolist() == [[0, 0], [500, 500], [1000, 1000]]
    assert vertices(figure)[3, 1] > 1000
    assert y_ticks(figure) == {"0.0001": 100, "0.001": 75, "0.01": 50, "0.1": 25, "1": 0}


def test_an_infinite_density_leaves_the_axis_to_the_finite_values():
    figure = drawn(x=[0, 1, 2], lines={"a": [np.inf, 1, 0]})
    assert vertices(figure)[0, 1] < 0 < vertices(figure)[1, 1] < 100


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(-12, 14), st.floats(0, 50), st.booleans())
def test_any_unit_gives_a_curve_inside_distinct_ticks(power, stretch, log):
    y = 10.0**power * np.array([1, 1 + round(stretch, 2)])
    figure = drawn(x=[0, 1], lines={"a": y}, ylog=log)
    assert ((vertices(figure) >= 0) & (vertices(figure) <= 1000)).all()
    assert 2 <= len(y_ticks(figure)) == sum(t.get("class") == "cp-y" for t in figure.iter("text"))


def test_axes_hold_still_and_cover_every_state():
    figures = [ElementTree.fromstring(figure) for figure, _ in states(cp.Explorer(line, slope=[1, 5, -3]))]
    assert y_ticks(figures[0]) == y_ticks(figures[1]) == y_ticks(figures[2])
    rises = [1000 - vertices(figure)[-1, 1] for figure in figures]
    assert 0 < rises[2] < rises[0] < rises[1] < 1000
    assert rises[0] == pytest.approx((rises[1] + rises[2]) / 2, abs=1)


def test_labels_take_the_colours_of_their_roles_and_curves_never_share_one():
    labels = ["Other", "Posterior predictive", "Plug-in VaR", "Posterior", "Posterior, flat prior", "Mine"]
    figure = drawn(x=[0, 1], lines=dict.fromkeys(labels, [0, 1]), colors={"Mine": "muted"})
    colors = [key.get("style").removeprefix("color:") for key in figure.iter("i")]
    assert colors[1:4] == [cp.COLORS[role] for role in ("predictive", "plug_in", "posterior")]
    assert colors[5] == cp.COLORS["muted"]
    assert len(set(colors)) == 6


def test_names_label_the_x_axis():
    figure = drawn(x=["North", "R&D"], bars={"Premium": [1, 2]})
    assert [t.text for t in figure.iter("text")][:2] == ["North", "R&D"]


def test_widgets_show_the_same_states_as_the_page():
    explorer = cp.Explorer(line, slope=[1, 2, 3], shift=cp.Slider({"none": 0, "some": 10}, start="some"))
    slope, shift, view = explorer.widget().children
    assert "<b>12</b>" in view.value
    slope.value, shift.value = 2, 0
    assert "<b>6</b>" in view.value
    assert all(part in view.value for part in states(explorer)[4])


def test_a_notebook_gets_the_page_and_a_picture_and_needs_no_ipywidgets(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    explorer = cp.Explorer(line, slope=cp.Slider([1, 2], label="R&D <b>", start=2))
    monkeypatch.setenv("COMPANION_STATIC", "1")
    assert explorer._repr_mimebundle_()["text/html"] == explorer.to_html()
    monkeypatch.delenv("COMPANION_STATIC")
    bundle = explorer._repr_mimebundle_()
    assert set(bundle) == {"text/html", "text/plain"}
    picture = ElementTree.fromstring(base64.b64decode(re.search('base64,(.*?)"', bundle["text/html"])[1]))
    assert {"R&D <b>: ", "End", "4"} <= set(picture.itertext())


def test_missing_ipywidgets_names_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with pytest.raises(ImportError, match=re.escape('pip install ".[widgets]"')):
        cp.Explorer(line, slope=[1]).widget()


def test_labels_stay_text():
    text = '"></script><img src=x>'

    def labelled(a):
        return cp.Panel([text], bars={text: [1]}, xlabel=text, ylabel=text, title=text, readout={text: text})

    explorer = cp.Explorer(labelled, a=cp.Slider([text], label=text))
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append(tag)
    parser.feed(explorer.to_html() + "".join(states(explorer)[0]))
    assert "img" not in tags
    assert tags.count("script") == 2


def test_a_page_stores_a_smooth_curve_in_under_a_kilobyte():
    x = np.linspace(0, 5, 150)
    explorer = cp.Explorer(
        lambda rate: cp.Panel(x, lines={"Prior": np.exp(-x), "Posterior": x * np.exp(-rate * x)}, **AXES),
        rate=np.linspace(1, 3, 81),
    )
    assert len(explorer.to_html().encode()) < 81_000


def test_start_allows_for_rounding_and_close_values_keep_their_digits():
    assert cp.Slider(np.arange(0, 1, 0.1), start=0.3).index == 3
    assert cp.Slider([0.99999, 0.999999]).texts == ["0.99999", "0.999999"]


def test_an_error_in_the_function_says_where_the_sliders_were():
    with pytest.raises(ZeroDivisionError) as caught:
        cp.Explorer(lambda slope: line(1 / slope), slope=[1, 0])
    assert "slope=0" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cp.Explorer(line), "no choices"),
        (lambda: cp.Explorer(line, slope=[]), "slope is empty"),
        (lambda: cp.Explorer(line, slope=3), "slope is 3"),
        (lambda: cp.Explorer(line, slope=[1, np.nan]), "slope holds NaN"),
        (lambda: cp.Explorer(line, slope=range(100), shift=range(100)), "10,000 states"),
        (lambda: cp.Explorer(lambda a: a, a=[1]), "return a Panel"),
        (lambda: cp.Explorer(lambda a: [line(1)] * a, a=[1, 2]), "same number of panels"),
        (lambda: cp.Slider([1, 2], start=3), "start is 3"),
        (lambda: drawn(), "nothing to draw"),
        (lambda: drawn(x=[0, 1], lines=[0, 1]), "lines is a list"),
        (lambda: drawn(lines={"a": [0, 1]}), "'a' has no x"),
        (lambda: drawn(x=[0, 1], lines={"a": [0, np.nan]}), "'a' holds NaN"),
        (lambda: drawn(x=[0, 1], lines={"a": [0, 1, 2]}), "'a' has values of shape"),
        (lambda: drawn(x=[0, 1], lines={"a": [-1, 1]}, ylog=True), "negative on a log axis"),
        (lambda: drawn(x=[0, 1], lines={"a": [0, 0]}, ylog=True), "no finite value"),
        (lambda: drawn(x=[0, 1], lines={"a": [0, 1]}, xlim=(2, 1)), "xlim is"),
        (lambda: drawn(x=[0, 1], lines={"a": [0, 1]}, colors={"a": 'red"'}), "colors holds"),
        (lambda: drawn(x=[0, 1], lines={"a": [0, 1]}, readout={"b": f"{np.nan:.1f}"}), "'b' is NaN"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
