"""The package, installed into an empty environment outside the checkout."""

import re
import shutil
import sys

import pytest

from tests.environments import ROOT, call, copy, environment, pins, repository, uv

pytestmark = pytest.mark.slow

CHECKS = """
import sys
from importlib.util import find_spec
from pathlib import Path

import companion as cp

assert Path(cp.__file__).resolve().is_relative_to(Path(sys.prefix).resolve()), cp.__file__
assert [len(cp.datasets.rytgaard()), len(cp.datasets.danish())] == [16, 2167]
assert cp.datasets.taylor_ashe().shape == cp.datasets.raa().shape == (10, 10)
for name in ("secura_years", "hachemeister", "insurance"):
    assert len(getattr(cp.datasets, name)()), name
assert len(cp.datasets.sector("C")) and len(cp.datasets.sector("T"))
assert cp.datasets.sample_workbook().is_file()

for tool in ("jupyter_book", "sphinx", "jupyterlab", "ipywidgets", "pymc", "pytest"):
    assert find_spec(tool) is None, tool
explorer = cp.Explorer(lambda a: cp.Panel([0, 1], lines={"y": [0, a]}, xlabel="x", ylabel="y"), a=[1, 2])
assert "<script>" in explorer.to_html()
try:
    explorer.widget()
except ImportError as error:
    assert "[widgets]" in str(error)
else:
    raise AssertionError("live sliders without ipywidgets")
"""


def wheel(source):
    """Made from the source distribution, so that what that leaves out is missed here."""
    call(uv(), "build", "--python", sys.executable, cwd=source)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    return f"git+{repository(source)}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_installs_and_runs_the_readme_examples(package, tmp_path):
    source, work = copy(tmp_path / "source"), tmp_path / "work"
    work.mkdir()
    python = environment(work / "env", "--constraint", pins(work), package(source))
    shutil.rmtree(source / "data")

    examples = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.S)
    assert len(examples) >= 2
    printed = call(python, "-c", "\n".join([*examples, CHECKS]), cwd=work).split()
    # As the comments of the first example have it.
    assert (round(float(printed[0])), round(float(printed[1]), 1)) == (35, 0.3)
