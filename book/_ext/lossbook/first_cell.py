"""The cell with which every notebook begins, and what it has to install for the code that follows."""

import json
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell
from packaging.requirements import Requirement

from .pages import ROOT
from .repository import address

# Colab folds a cell under this title, and JupyterLab shows the first line of a folded cell.
TITLE = '# @title Run this cell first: it installs what is missing { display-mode: "form" }'
PYMC = r"\b(import|from) (pymc|bambi|pytensor|nutpie)\b|\b(cp|companion)\.rating\b|\bimport rating\b"
#: The optional packages, each with the sign that some code needs it.
SIGNS = {
    "ipywidgets": r"\.widget\(|ipywidgets",
    "pymc": PYMC,
    "bambi": PYMC,
    "nutpie": PYMC,
    "pyarrow": PYMC,
    "seaborn": r"\bseaborn\b",
    "openpyxl": r"\.xlsx\b|openpyxl",
    "jinja2": r"\.style\b",
}


def first_cell(code: str = "", *, data: Iterable[str] = ()) -> NotebookNode:
    """A folded cell that installs the library and whatever else `code` needs, and downloads `data`.

    Where all is present it prints nothing and uses no network. For example,
    `first_cell("import pymc as pm", data=["norfire"])` also provides PyMC and the Norwegian fires.
    """
    installer = Path(__file__).with_name("installer.py").read_text(encoding="utf-8").split('"""\n', 1)[1]
    needs = "".join(f"        {json.dumps(need)},\n" for need in requirements(code))
    call = (
        f"set_up(\n    needs=[\n{needs}    ],\n"
        f"    data={json.dumps(list(data))},\n    repository={json.dumps(address())},\n)"
    )
    source = f"{TITLE}\n{installer.strip()}\n\n\n{call}"
    return new_code_cell(source, metadata={"jupyter": {"source_hidden": True}})


def uses_pymc(code: str) -> bool:
    """Whether the code uses PyMC, itself or through `cp.rating`."""
    return bool(re.search(PYMC, code))


def requirements(code: str) -> list[str]:
    """The library's own, and the optional ones of which `code` shows a sign, as pyproject.toml has them."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    optional = [need for extra in ("widgets", "models", "notebooks") for need in extras[extra]]
    shown = {name for name, sign in SIGNS.items() if re.search(sign, code)}
    return project["dependencies"] + [need for need in optional if Requirement(need).name in shown]
