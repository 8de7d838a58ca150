"""A chapter's notebook, in a kernel with the versions that Colab has."""

import json
import os
import re
from pathlib import Path

import inspection
import nbformat
import pytest
from lossbook.first_cell import requirements
from lossbook.notebooks import clean_notebook
from lossbook.pages import book_pages, labels
from lossbook.results import stored
from nbformat.v4 import new_code_cell
from packaging.requirements import Requirement
from playwright.sync_api import expect

from tests.environments import ROOT, call, copy, environment, repository, uv

VERSIONS = ROOT / "tests" / "colab.txt"
PINNED = dict(re.findall(r"^([\w-]+)==(\S+)", VERSIONS.read_text(encoding="utf-8").lower(), re.M))
MOVE_A_SLIDER = """
import ipywidgets

assert ipywidgets.__version__ == "7.7.1"


def line(slope):
    readout = {"Twice the slope": f"{2 * slope} units"}
    return cp.Panel([0, 1], lines={"y": [0, slope]}, xlabel="x", ylabel="y", readout=readout)


box = cp.Explorer(line, slope=cp.Slider([3, 7], start=3)).widget()
slider, view = box.children
assert "6 units" in view.value
slider.index = 1
assert "14 units" in view.value and "<svg" in view.value
box
"""


def test_the_ranges_admit_all_of_colabs_versions_but_two():
    needs = [Requirement(need) for need in requirements("e.widget(); import pymc; seaborn; a.xlsx; b.style")]
    needs = [need for need in needs if need.name in PINNED and "darwin" not in str(need.marker)]
    assert {need.name for need in needs if PINNED[need.name] not in need.specifier} == {"arviz", "pymc"}


@pytest.mark.slow
def test_the_librarys_examples_and_readers_pass(tmp_path):
    """Colab's NumPy and pandas are the oldest that the library admits."""
    python = environment(tmp_path / "env", "-r", VERSIONS)
    tools = (f"{copy(tmp_path / 'source')}[models]", "pytest", "hypothesis", "openpyxl")
    call(uv(), "pip", "install", "--python", python, *tools, cwd=tmp_path)
    found = call(
        python, "-c", "import numpy, pandas; print(numpy.__version__, pandas.__version__)", cwd=tmp_path
    )
    assert found.split() == [PINNED["numpy"], PINNED["pandas"]]
    tests = ("companion", "tests/reading", "tests/claims", "tests/reserving/test_triangles_as_kept.py")
    # Its Matplotlib calls what its pyparsing has deprecated.
    options = ("-q", "-p", "no:cacheprovider", "-W", "ignore::pyparsing.PyparsingDeprecationWarning")
    call(python, "-m", "pytest", *options, *tests, cwd=ROOT)


@pytest.mark.slow
def test_a_chapter_installs_the_library_and_runs_with_live_sliders(tmp_path, monkeypatch, browser):
    monkeypatch.setenv("BOOK_REPOSITORY", repository(copy(tmp_path / "source")))
    work = tmp_path / "content"
    work.mkdir()
    python = environment(tmp_path / "env", "-r", VERSIONS)

    def versions():
        listed = call(uv(), "pip", "list", "--quiet", "--format=json", "--python", python, cwd=work)
        return {package["name"]: package["version"] for package in json.loads(listed)}

    pages = book_pages()
    (page,) = [page for page in pages if page.name == "bayes-and-conjugacy"]
    notebook = clean_notebook(page, stored(page), labels(pages), solutions=False)
    # Were any of these replaced, the first cell would stop for a restart.
    loaded = new_code_cell("import ipywidgets, matplotlib.pyplot, numpy, pandas, scipy")
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.S)[1]
    notebook.cells = [loaded, *notebook.cells, new_code_cell(example), new_code_cell(MOVE_A_SLIDER)]
    nbformat.write(notebook, work / "chapter.ipynb")
    before = versions()
    execute = ("-m", "nbconvert", "--to=notebook", "--execute", "--inplace", "chapter.ipynb")
    path = f"{Path(python).parent}{os.pathsep}{os.environ['PATH']}"
    call(python, *execute, cwd=work, PATH=path, JUPYTER_DATA_DIR=str(tmp_path / "jupyter"))

    after = versions()
    assert {name for name in before if after[name] != before[name]} == {"arviz"}
    assert "bayesian-loss-models" in after and "bambi" not in after
    cells = nbformat.read(work / "chapter.ipynb", as_version=4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    # The kernel reports a failure to show something without failing the cell.
    assert [output for output in outputs if output.output_type == "error"] == []
    assert [output for output in outputs if "Warning" in output.get("text", "")] == []
    assert "application/vnd.jupyter.widget-view+json" in cells[-1].outputs[-1].data

    # Colab shows each output in a page of its own.
    shown = [output.get("data", {}).get("text/html", "") for output in outputs]
    html = next(html for html in shown if "cp-explorer" in html)
    (work / "output.html").write_text(f'<meta charset="utf-8">{html}', encoding="utf-8")
    tab, logged = inspection.visit(browser, work / "output.html")
    readout = tab.locator(".cp-readout")
    first = readout.text_content()
    tab.get_by_role("slider").first.press("End")
    expect(readout).not_to_have_text(first)
    assert logged == []
