"""Windows on ARM, as far as it can be imitated: without the packages that its pins leave out."""

import os
import platform
import re
import sys
from importlib.metadata import packages_distributions

import pytest
from bs4 import BeautifulSoup
from lossbook import execution
from lossbook.pages import ROOT, book_pages, figure_of
from lossbook.results import stored
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import companion as cp
from tests.environments import call, copy

PAGES = {page.name: page for page in book_pages()}
ON_ARM = {"sys_platform": "win32", "os_name": "nt", "platform_machine": "ARM64"}


@pytest.fixture
def no_pymc(monkeypatch, tmp_path):
    for name in ("pymc", "bambi", "nutpie"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setenv("BOOK_CACHE", str(tmp_path))


def test_a_rating_model_says_why_it_cannot_run(no_pymc, monkeypatch):
    rows = cp.datasets.insurance()
    with monkeypatch.context() as patch, pytest.raises(ImportError, match="no packages for Windows on ARM"):
        patch.setattr(sys, "platform", "win32")
        patch.setattr(platform, "machine", lambda: "ARM64")
        cp.rating.frequency("Claims ~ District", rows, exposure="Holders")


def test_only_the_pymc_pages_fall_back_on_what_is_stored(no_pymc, monkeypatch, capsys):
    monkeypatch.setattr(execution, "absent_data", lambda page: [])
    monkeypatch.setattr(execution, "execute", lambda page: pytest.fail(f"{page.name} was executed"))
    pages = [page for page in PAGES.values() if execution.lacks_pymc(page)]
    chapters = {"pymc", "glm", "credibility", "swedish-frequency", "swedish-tariff"}
    assert {page.name for page in pages} == {*chapters, "scorecard-sweden"}
    found = execution.up_to_date(pages)
    assert capsys.readouterr().out.count("for want of PyMC") == len(pages)
    for page in pages:
        results = found[page.name]
        assert results.quotes == stored(page).quotes and str(results.outputs).count("had no PyMC") == 1
        cells = zip(page.code_cells, results.outputs, strict=True)
        assert all(outputs for cell, outputs in cells if figure_of(cell)), page.name


@pytest.fixture
def absent(tmp_path):
    """A folder for PYTHONPATH that hides those packages from every process."""
    lines = (ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    pins = [Requirement(line) for line in lines if "==" in line]
    kept = {pin.name for pin in pins if not pin.marker or pin.marker.evaluate(ON_ARM)}
    # Those that only Windows as a whole goes without may be needed here.
    x64 = {**ON_ARM, "platform_machine": "AMD64"}
    left_out = {pin.name for pin in pins if pin.marker and pin.marker.evaluate(x64)} - kept - {"turbohtml"}
    owners = packages_distributions()
    modules = [name for name in owners if set(map(canonicalize_name, owners[name])) <= left_out]
    assert {"pymc", "pyarrow", "zarr"} <= set(modules)
    (tmp_path / "absent").mkdir()
    code = f"""
from importlib.machinery import PathFinder

find = PathFinder.find_spec
PathFinder.find_spec = classmethod(lambda _, name, *rest: None if name in {modules!r} else find(name, *rest))
"""
    (tmp_path / "absent/sitecustomize.py").write_text(code, encoding="utf-8")
    return str(tmp_path / "absent")


@pytest.mark.slow
def test_a_pymc_page_is_built_with_a_note(absent, tmp_path):
    root = copy(tmp_path / "book", ["book", "_config.yml", "_toc.yml", "pyproject.toml"])
    path = os.pathsep.join([absent, str(root / "book/_ext"), str(ROOT)])
    said = call(sys.executable, "-m", "lossbook", "page", "book/models/glm.md", cwd=root, PYTHONPATH=path)
    assert "for want of PyMC" in said
    html = BeautifulSoup((root / "_build/page/glm/html/glm.html").read_text(encoding="utf-8"), "html.parser")
    assert "had no PyMC" in html.select_one(".stored-results").get_text()
    assert len(html.select("figure figcaption")) == sum(map(bool, map(figure_of, PAGES["glm"].code_cells)))


@pytest.mark.slow
def test_the_tests_of_rating_pass_or_skip(absent):
    tests = [
        "tests/rating",
        "companion/rating",
        "tests/case_studies/test_sweden.py",
        "tests/test_public_interface.py",
    ]
    # One of the hidden packages is a plugin of pytest's.
    hidden = {"PYTHONPATH": absent, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    said = call(sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests, cwd=ROOT, **hidden)
    assert re.search(r"\d+ passed, \d+ skipped", said) and "bambi" in said
