"""Search, as a student uses it. Each query is paired with the label of the section that teaches it."""

import re
from urllib.parse import urlencode

import inspection
import pytest
from lossbook.pages import book_pages, labels
from lossbook.plain_text import formula
from playwright.sync_api import expect

TAUGHT_IN = {
    "GLM": "glm-parts ch-glm",
    "GLMs": "glm-parts ch-glm",
    "generalized linear models": "glm-parts ch-glm",
    "IBNR": "ladder-triangle-payments",
    "what is ibnr?": "ladder-triangle-payments",
    "incurred but not reported": "ladder-triangle-payments",
    "Gelman": "convergence-gelman-rubin",
    "Gelman-Rubin": "convergence-gelman-rubin",
    "Gelman–Rubin": "convergence-gelman-rubin",
    "R-hat": "convergence-gelman-rubin convergence-rank",
    "rhat": "convergence-gelman-rubin convergence-rank",
    "Geweke": "convergence-geweke-start-match",
    "effective sample size": "convergence-error metropolis-monte-carlo",
    "credibility": "ch-credibility credibility-limited-fluctuation credibility-buhlmann",
    "Bühlmann": "credibility-buhlmann",
    "Buhlmann": "credibility-buhlmann",
    "buehlmann straub": "credibility-buhlmann",
    "value at risk": "aggregate-measures",
    "Value-at-Risk": "aggregate-measures",
    "VaR": "aggregate-measures",
    "expected shortfall": "aggregate-measures",
    "Panjer": "aggregate-methods",
    "excess of loss": "reinsurance-layers",
    "deductibles": "reinsurance-modifications",
    "limited expected value": "reinsurance-limited-mean",
    "reinstatement": "reinsurance-reinstatements",
    "quota share": "proportional-treaties",
    "ILF": "proportional-ilf",
    "copulas": "dependence-copulas",
    "kendalls tau": "dependence-tau",
    "Lundberg's inequality": "ruin-lundberg",
    "chain-ladder": "ladder-chain-ladder",
    "Bornhutter Ferguson": "ladder-bf",
    "link ratio": "ladder-chain-ladder",
    "overdispersed Poisson bootstrap": "ladder-bootstrap",
    "Kaplan Meier": "testing-kaplan-meier",
    "Jeffreys prior": "priors-jeffreys",
    "noninformative priors": "priors-uniform",
    "(a,b,0)": "counts-ab-classes",
    "MLE": "classical-likelihood",
    "rank-normalized": "convergence-rank",
    "Poisson": "counts-poisson",
    "negative binomial": "counts-mixed-poisson",
    "credible intervals": "estimates-intervals",
}
DOCUMENTED_AT = {
    "compound": "companion.compound",
    "read_claims": "companion.read_claims",
    "cp.read_claims()": "companion.read_claims",
    "cp.fit": "companion.fit",
    "NegativeBinomial": "companion.NegativeBinomial",
    "gelman_rubin": "companion.diagnostics.gelman_rubin",
}


@pytest.fixture(scope="module", params=["file", "http"])
def root(site, request):
    with inspection.published(site, request.param) as address:
        yield address


def search(browser, root, query):
    return inspection.visit(browser, f"{root}/search.html?{urlencode({'q': query})}")


@pytest.mark.built
def test_the_teaching_section_comes_first(site, browser):
    tab, _ = search(browser, site.as_uri(), "")
    known, wrong = labels(book_pages()), {}
    for query, names in (TAUGHT_IN | DOCUMENTED_AT).items():
        first = tab.evaluate("(query) => bookSearch(query).sections[0] ?? {address: '', title: ''}", query)
        if query in DOCUMENTED_AT:
            right = first["address"].endswith(f"#{names}")
        else:
            title = re.sub(r"^[\d.]+ ", "", first["title"]).replace("’", "'")
            places = [(known[name].page.docname, known[name].title) for name in names.split()]
            right = (first["address"].partition(".html")[0], title) in places
        if not right:
            wrong[query] = first["address"]
    assert wrong == {}


@pytest.mark.built
def test_no_excerpt_can_hold_tex_or_code(site, browser):
    tab, _ = search(browser, site.as_uri(), "")
    texts = tab.evaluate(
        "bookSections.filter((s) => !s.name).flatMap((s) => [s.title, ...s.boxes, ...s.passages])"
    )
    assert len(texts) > 2000
    assert [text for text in texts if re.search(r"[\\$`]|[_^]\{|>>>|\bprint\(|\bnp\.\w+\(", text)] == []


@pytest.mark.built
def test_a_search_lands_on_the_section_with_its_words_marked(root, browser):
    tab, logged = inspection.visit(browser, f"{root}/book/welcome.html")
    tab.locator("button.search-button__button:visible").first.click()
    tab.keyboard.type("gelman")
    tab.keyboard.press("Enter")
    first = tab.locator("#search-results li").first
    expect(first.locator(".context .highlighted").first).to_have_text("Gelman", timeout=30_000)
    first.locator("a").click()
    heading = tab.locator("section:target > h2")
    expect(heading.locator(".highlighted")).to_have_text("Gelman", timeout=30_000)
    tab.wait_for_load_state()
    tab.evaluate("() => MathJax.startup.promise")
    expect(heading).to_be_in_viewport()
    assert tab.locator(".highlighted").count() == tab.locator(":target .highlighted").count()
    assert logged == []


@pytest.mark.built
def test_words_far_down_a_section_are_brought_into_view_and_formulas_survive(site, browser):
    address = f"{site.as_uri()}/book/risk/ruin.html?highlight=eta+psi+Embrechts#ruin"
    tab, logged = inspection.visit(browser, address)
    expect(tab.locator(".highlighted").first).to_be_in_viewport()
    assert set(tab.locator(".highlighted").all_inner_texts()) == {"Embrechts"}
    assert tab.evaluate(inspection.FORMULAS) + logged == []


@pytest.mark.built
@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("<b id=typed>ruin</b> & [(*", "part of"),
        ("qqqqzzzz", "Nothing matches"),
        ("the", "Nothing matches"),
        ("constructor __proto__", "match"),
    ],
)
def test_what_is_typed_stays_text(site, browser, query, said):
    tab, logged = search(browser, site.as_uri(), query)
    expect(tab.locator(".search-summary")).to_contain_text(said)
    expect(tab.locator(".search-summary")).to_contain_text(query)
    expect(tab.locator(".bd-search-container input")).to_have_value(query)
    assert (tab.locator("#typed").count(), logged) == (0, [])


@pytest.mark.parametrize(
    ("tex", "read"),
    [
        (r"\alpha_1 \le 2", "α₁ ≤ 2"),
        (r"\hat R", "R\u0302"),
        (r"\mathrm{VaR}_p", "VaRₚ"),
        (r"1{,}000\%", "1,000%"),
        (r"\sigma^2", "σ²"),
        (r"\frac{a}{b}", "…"),
        (r"x_{ij}", "…"),
    ],
)
def test_a_formula_is_written_plainly_or_left_out(tex, read):
    assert formula(tex) == read
