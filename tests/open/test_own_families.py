"""A user's own family, from outside the package. Its answers are checked against SciPy and closed forms."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import companion as cp
from companion.inference.priors import quantiles

OWN = runpy.run_path(str(Path(__file__).with_name("own_families.py")))
InverseGamma, OwnLognormal, OwnPareto, Geometric = (
    OWN[name] for name in ("InverseGamma", "OwnLognormal", "OwnPareto", "Geometric")
)
AMOUNTS = stats.invgamma(3, scale=10).ppf((np.arange(80) + 0.5) / 80)


@pytest.fixture(scope="module")
def fit():
    return cp.fit(InverseGamma, AMOUNTS, draws=250, seed=1)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_two_formulas_give_everything_else(unit):
    ours, theirs = InverseGamma(shape=2.5, scale=3 * unit), stats.invgamma(2.5, scale=3 * unit)
    x, levels = unit * np.array([-1, 0, 0.5, 4, 1e4, np.inf]), [0, 1e-6, 0.5, 0.995, 1]
    assert_allclose(ours.cdf(x), theirs.cdf(x), rtol=1e-10)
    assert_allclose(ours.pdf(x[:-1]), theirs.pdf(x[:-1]), rtol=1e-10)
    assert_allclose(ours.quantile(levels), theirs.ppf(levels), rtol=1e-9)
    assert_allclose([ours.mean(), ours.var(), ours.tail_index], [theirs.mean(), theirs.var(), 2.5], rtol=1e-8)
    assert ours.layer_mean(2 * unit, 5 * unit) == pytest.approx(
        integrate.quad(theirs.sf, 2 * unit, 7 * unit)[0]
    )
    assert stats.kstest(ours.sample(2000, seed=1), theirs.cdf).pvalue > 0.01


def test_a_moment_that_does_not_exist_is_infinite():
    size = InverseGamma(shape=[0.5, 1, 1.02, 2, 3], scale=1)
    assert_allclose(size.mean(), [np.inf, np.inf, 50, 1, 0.5], rtol=1e-7)
    assert_allclose(size.var(), [np.inf] * 4 + [0.25], rtol=1e-7)
    assert np.isfinite(size.limited_mean(1e6, order=2)).all()
    year = cp.compound(cp.Poisson(rate=2), size.take(1))
    assert year.mean() == year.tvar(0.99) == np.inf


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.floats(-20, 20), st.floats(0.01, 3), st.floats(-2, 3), st.floats(0.1, 5))
def test_careless_formulas_still_match_the_closed_forms(mu, sigma, score, width):
    ours, exact = OwnLognormal(m=mu, s=sigma), cp.Lognormal(mu=mu, sigma=sigma)
    bottom = np.exp(mu + score * sigma)
    assert ours.tail_index == np.inf
    assert_allclose(
        [ours.mean(), ours.moment(2)], np.exp([mu + sigma**2 / 2, 2 * mu + 2 * sigma**2]), rtol=1e-7
    )
    assert_allclose(
        ours.layer_mean(bottom, width * bottom), exact.layer_mean(bottom, width * bottom), rtol=1e-7
    )
    assert_allclose(ours.mean_excess(bottom), exact.mean_excess(bottom), rtol=1e-7)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_maximum_likelihood_matches_scipy_in_any_unit(unit):
    shape, _, scale = stats.invgamma.fit(AMOUNTS, floc=0)
    assert cp.mle(InverseGamma, AMOUNTS * unit).params == pytest.approx(
        {"shape": shape, "scale": scale * unit}, rel=1e-4
    )


def test_the_posterior_matches_a_grid():
    priors = {"shape": cp.Gamma(shape=2, rate=1), "scale": cp.Gamma(shape=2, rate=0.2)}
    claims = cp.Claims(np.minimum(AMOUNTS[AMOUNTS > 2], 12), threshold=2, at_least=AMOUNTS[AMOUNTS > 2] > 12)
    shape, scale = np.meshgrid(np.linspace(0.5, 7, 130), np.linspace(0.2, 30, 150))
    peer = stats.invgamma(shape[..., None], scale=scale[..., None])
    terms = np.where(claims.at_least, peer.logsf(claims.amounts), peer.logpdf(claims.amounts)) - peer.logsf(2)
    weights = special.softmax(
        terms.sum(axis=-1) + stats.gamma.logpdf(shape, 2) + stats.gamma.logpdf(scale, 2, scale=5)
    )
    table = cp.fit(InverseGamma, claims, priors=priors, seed=1).summary(mcse=True)
    assert (
        np.abs(table["mean"] - [np.sum(weights * shape), np.sum(weights * scale)]) < 4 * table["mcse"]
    ).all()


@pytest.mark.parametrize(
    ("family", "name", "back"),
    [
        (InverseGamma, "scale", lambda x, unit: x / unit),
        (OwnLognormal, "m", lambda x, unit: x - np.log(unit)),
    ],
)
def test_default_priors_have_no_favourite_unit(family, name, back):
    """Not draw by draw: on some processors the search for the mode ends a little apart in each unit."""
    found = []
    for unit in (1e-9, 1e9):
        fit = cp.fit(family, AMOUNTS * unit, seed=1)
        priors = {key: np.array(quantiles(prior, [0.01, 0.5, 0.99])) for key, prior in fit.priors.items()}
        priors[name], draws = back(priors[name], unit), back(fit.draws[name], unit)
        found.append((list(priors.values()), draws.mean(), draws.std() / np.sqrt(fit.summary()["ess"][name])))
    (small, mean, error), (large, other_mean, _) = found
    assert_allclose(small, large, rtol=1e-9)
    assert abs(mean - other_mean) < 4 * np.sqrt(2) * error


def test_a_default_prior_in_the_wrong_place_warns_and_the_remedy_works():
    class Weibull(cp.Size):
        """With a parameter whose unit is a power of money, which cannot be found."""

        domains = {"theta": "positive"}

        def log_density(self, x, theta):
            return np.log(2 * x / theta) - x**2 / theta

        def log_survival(self, x, theta):
            return -(x**2) / theta

    with pytest.warns(UserWarning, match="theta is about .*default prior"):
        cp.fit(Weibull, AMOUNTS * 1e3, seed=1)
    fit = cp.fit(Weibull, AMOUNTS * 1e3, priors={"theta": stats.loguniform(1, 1e12)}, seed=1)
    assert fit.draws["theta"].mean() == pytest.approx(np.sum((AMOUNTS * 1e3) ** 2) / 79, rel=0.01)


def test_a_parameter_at_which_the_support_begins():
    amounts = cp.datasets.rytgaard().amounts
    alpha = len(amounts) / np.log(amounts / amounts.min()).sum()
    assert cp.mle(OwnPareto, amounts).params == pytest.approx({"a": alpha, "start": amounts.min()})
    assert OwnPareto(a=3, start=2).mean() == pytest.approx(3)


def test_it_is_compared_stacked_priced_and_plotted_like_any_other(fit):
    fits = [cp.fit(cp.Exponential, AMOUNTS, draws=250, seed=1), fit]
    assert list(cp.compare(fits).index) == ["InverseGamma", "Exponential"]
    layer, few = cp.Layer(limit=10, attachment=10), fit.model.take(slice(0, 20))
    peer = stats.invgamma(few.shape, scale=few.scale)
    price = 4 * integrate.quad(lambda x: peer.sf(x).mean(), 10, 20)[0]
    assert cp.layer_premium(cp.Poisson(rate=4), few, layer) == pytest.approx(price)
    assert cp.stack(fits, seed=1).model.sf(10).mean() == pytest.approx(fit.model.sf(10).mean(), rel=0.1)
    for ax in (
        cp.plots.qq(fit, seed=1),
        cp.plots.largest_claim(fit, seed=1),
        cp.plots.mean_excess(AMOUNTS, few),
    ):
        assert all(np.isfinite(line.get_ydata()).all() for line in ax.lines) and ax.lines
    plt.close("all")


@pytest.mark.parametrize("layer", [None, cp.Layer(limit=4, attachment=2, reinstatements=[1])])
def test_an_annual_loss_matches_that_of_the_same_family_in_closed_form(layer):
    mu, sigma, rate = np.random.default_rng(1).normal([[0.5], [0.8], [6]], 0.1, (3, 40))
    ours = cp.compound(Geometric(rate=rate), OwnLognormal(m=mu, s=sigma), layer=layer)
    exact = cp.compound(cp.NegativeBinomial(rate=rate, size=1), cp.Lognormal(mu=mu, sigma=sigma), layer=layer)
    for measure in (lambda s: s.quantile([0.6, 0.995]), lambda s: s.tvar(0.8), lambda s: s.std()):
        assert_allclose(measure(ours), measure(exact), rtol=2e-4)


def test_ruin_with_a_family_of_ones_own():
    terms = {"capital": [0, 10], "premium_rate": 12}
    ours, exact = OwnLognormal(m=0, s=0.5), cp.Lognormal(mu=0, sigma=0.5)
    assert_allclose(
        *(cp.ruin_probability(cp.Poisson(rate=8), size, **terms) for size in (ours, exact)), rtol=1e-5
    )


def test_it_can_be_a_piece_of_a_splice():
    best = cp.mle(cp.Spliced, AMOUNTS, fixed={"body": InverseGamma, "tail": OwnPareto, "threshold": 6})
    assert best.params["p"] == pytest.approx(np.mean(AMOUNTS > 6))
    assert best.params["a"] == pytest.approx(1 / np.log(AMOUNTS[AMOUNTS > 6] / 6).mean(), rel=1e-5)


def test_saving_needs_the_same_class_back(fit, tmp_path):
    fit.save(path := tmp_path / "own.fit")
    with pytest.raises(ValueError, match=r"families=\[InverseGamma\]"):
        cp.load(path)
    loaded = cp.load(path, families=[InverseGamma])
    assert loaded.summary().equals(fit.summary()) and type(loaded.model) is InverseGamma
    assert np.array_equal(loaded.refit().draws["shape"], fit.draws["shape"])
    formulas = {"log_density": lambda _, x, shape, scale: stats.gamma.logpdf(x, shape, scale=scale)}
    changed = type(
        "InverseGamma", (cp.Size,), formulas | {"domains": InverseGamma.domains, "__module__": "mine"}
    )
    with pytest.raises(ValueError, match="another likelihood"):
        cp.load(path, families=[changed])


def test_a_count_of_ones_own():
    ours, theirs, k = (
        Geometric(rate=[0.5, 40]),
        stats.geom(1 / np.array([[1.5], [41]]), loc=-1),
        np.array([0, 3, 200]),
    )
    assert_allclose(ours.sf(k), theirs.sf(k), rtol=1e-9)
    assert_allclose([ours.mean(), ours.var()], [[0.5, 40], [0.75, 1640]], rtol=1e-9)
    assert_allclose(ours.pgf(0.3), 1 / (1 + 0.7 * ours.rate))
    assert_allclose(ours.sample(20_000, seed=1).mean(axis=1), ours.rate, rtol=0.04)
    assert cp.mle(Geometric, [0, 3, 9, 4], exposure=2).params["rate"] == pytest.approx(2)


def family(base=cp.Size, **members):
    return type("Mine", (base,), {"domains": {"a": "positive"}, "__module__": "mine"} | members)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"domains": {"a": "postive"}}, "Choose from"),
        ({"domains": {"mean": "positive"}}, "'mean'.*Rename"),
        ({"domains": {"lambda": "positive"}}, "'lambda'.*Rename"),
        ({"logpdf": lambda self, x: -x}, "Define log_density"),
        ({"units": {"b": "money"}}, "units"),
        ({"base": cp.Lognormal}, "closed forms of Lognormal"),
    ],
)
def test_a_slip_in_the_description_is_named(members, message):
    with pytest.raises(ValueError, match=message):
        family(**members)


@pytest.mark.parametrize(
    ("density", "survival"),
    [
        (lambda _, x, a: -a * x, lambda _, x, a: -a * x),  # a constant left out
        (lambda _, x, a: np.log(a) - a * x, lambda _, x, a: np.log(-np.expm1(-a * x))),  # the CDF
        (lambda _, x, a: a * np.exp(-a * x), lambda _, x, a: -a * x),  # not in logs
    ],
)
def test_formulas_that_disagree_give_no_number(density, survival):
    wrong = family(log_density=density, log_survival=survival)
    with pytest.raises(ValueError, match="formulas .* disagree"):
        cp.fit(wrong, AMOUNTS)
    with pytest.raises(ValueError, match="formulas .* disagree"):
        cp.compound(cp.Poisson(rate=1), wrong(a=3))


def test_a_count_must_add_up_and_say_how_it_grows():
    with pytest.raises(ValueError, match="add up to 7.389"):
        family(cp.Count, log_density=lambda _, k, a: k * np.log(a) - special.gammaln(k + 1))(a=2).mean()
    unexposed = family(cp.Count, log_density=lambda _, k, a: stats.poisson.logpmf(k, a))
    assert cp.mle(unexposed, [300, 340]).params["a"] == pytest.approx(320)
    with pytest.raises(ValueError, match="units = "):
        cp.fit(unexposed, [3, 4], exposure=[1, 2])
