import re

import numpy as np
import pytest
from scipy import stats

import companion as cp


def test_each_position_shows_its_conjugate_posterior():
    fit = cp.fit(cp.Poisson, [5, 3, 4, 0, 4], priors={"rate": cp.Gamma(shape=2, rate=1)}, draws=4000, seed=1)
    explorer = cp.prior_explorer(
        fit,
        powers=[2, 0.5],
        priors={"Gloomy": {"rate": cp.Gamma(shape=24, rate=3)}},
        quantities={"No claim": lambda model: model.pmf(0)},
    )
    assert explorer.widget().children[0].label == "As fitted"
    # Gamma(2, 1) to the power w is Gamma(1 + w, w); the data add 16 claims and 5 years.
    exact = [(17.5, 5.5), (18, 6), (19, 7), (40, 8)]
    for (panel,), (shape, rate) in zip(explorer._knots._panels.values(), exact, strict=True):
        drawn = panel.marks[1]
        assert np.abs(drawn.y - stats.gamma.pdf(drawn.x, shape, scale=1 / rate)).max() < 0.05
        assert float(panel.readout["Mean of rate"]) == pytest.approx(shape / rate, abs=0.03)
        assert float(panel.readout["No claim"]) == pytest.approx((rate / (rate + 1)) ** shape, rel=0.04)
        assert panel.readout["Reliable"] == "yes"


def test_a_power_that_few_draws_can_carry_is_flagged():
    fit = cp.fit(cp.Poisson, [5, 3, 4, 0, 4], priors={"rate": cp.Gamma(shape=400, rate=20)}, seed=1)
    slider, view = cp.prior_explorer(fit, powers=[0.01]).widget().children
    slider.value = 0
    assert re.search("Reliable</span> <b>no", view.value)


def test_every_parameter_gets_a_panel():
    html = cp.prior_explorer(cp.fit(cp.NegativeBinomial, [5, 3, 14, 0, 4], seed=1), powers=[2]).to_html()
    assert re.findall('<div class="cp-xlabel">(.*?)<', html) == ["rate", "size"]
