"""The cell that begins each notebook: what it asks for, and what it does where something is missing."""

import ast
import importlib.metadata
import importlib.util
import os
import platform
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from lossbook import installer
from lossbook.first_cell import first_cell, requirements
from lossbook.installer import SetupError, set_up
from lossbook.notebooks import clean_notebook
from lossbook.pages import book_pages, is_hidden, labels
from lossbook.results import stored
from packaging.requirements import Requirement

from companion.claims import external
from tests.environments import call, copy, environment, pins, repository, uv

PAGES = book_pages()
CHAPTERS = {page.name: page for page in PAGES if page.number}
ADDRESS = "https://example.org/owner/book"


def arguments(cell):
    """Those of the call with which the cell ends."""
    return {word.arg: ast.literal_eval(word.value) for word in ast.parse(cell.source).body[-1].value.keywords}


def names(needs):
    return {Requirement(need).name for need in needs}


def test_each_chapter_asks_for_what_it_imports_and_reads(monkeypatch):
    monkeypatch.setenv("BOOK_REPOSITORY", ADDRESS)
    # Formatting the citations would take most of this test's time.
    monkeypatch.setattr("lossbook.notebooks.write_citations", str)
    monkeypatch.setattr("lossbook.notebooks.reference_list", str)
    known, with_pymc = labels(PAGES), set()
    for name, page in CHAPTERS.items():
        given = arguments(clean_notebook(page, stored(page), known, solutions=False).cells[0])
        code = "\n".join(cell.source for cell in page.code_cells if not is_hidden(cell))
        imported = set(re.findall(r"^\s*(?:import|from) (\w+)(?:[\w.]* (?:as|import) |[\w.]*$)", code, re.M))
        # Matplotlib brings contourpy.
        assert imported - sys.stdlib_module_names - {"companion", "contourpy"} <= names(given["needs"]), name
        assert not {"companion", "bayesian-loss-models", "jupyterlab"} & names(given["needs"])
        assert (given["data"], given["repository"]) == (page.needs, ADDRESS)
        with_pymc |= {name} if "pymc" in names(given["needs"]) else set()
    assert with_pymc == {"pymc", "glm", "credibility", "swedish-frequency", "swedish-tariff"}


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("cp.fit(cp.Poisson, counts)  # no PyMC, and no rating", set()),
        ("cp.prior_explorer(cp.Poisson)", set()),
        ("explorer.widget()", {"ipywidgets"}),
        ("table.style.format('{:.1f}')\noffer.save('a.xlsx')", {"jinja2", "openpyxl"}),
        ("cp.rating.frequency(formula, rows)", {"pymc", "bambi", "nutpie", "pyarrow"}),
    ],
)
def test_optional_packages_follow_the_code(code, expected):
    assert names(requirements(code)) - names(requirements("")) == expected


@pytest.fixture
def pip(monkeypatch, tmp_path):
    """Stands in for pip, in an empty folder. It fails on any argument that has `refuses` in it."""
    record = SimpleNamespace(calls=[], refuses="\0", absent=set())
    find_spec = importlib.util.find_spec

    def run(command, **options):
        record.calls.append(command[command.index("--prefer-binary") + 1 :])
        return SimpleNamespace(returncode=any(record.refuses in word for word in command), stderr="Refused")

    def find(name):
        return None if name in record.absent else name == "pip" or find_spec(name)

    platform.machine()  # It may start a process the first time.
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(subprocess, "run", run)
    monkeypatch.setattr(importlib.util, "find_spec", find)
    monkeypatch.setattr(importlib.metadata, "distributions", list)
    return record


def test_does_nothing_where_all_is_present(pip, capsys):
    defined = {}
    exec(first_cell("e.widget(); table.style; seaborn; 'a.xlsx'").source, defined)
    set_up(["numpy>=1,<2"], [], ADDRESS)
    assert (pip.calls, *capsys.readouterr()) == ([], "", "")
    assert set(defined) == {"__builtins__", "SetupError", "set_up"}


def test_installs_only_what_is_absent_or_too_old(pip):
    set_up(["numpy>=1", "scipy>=99", "toy>=1", "other; sys_platform == 'none'"], [], ADDRESS)
    assert pip.calls == [["scipy>=99", "toy>=1"]]


def test_takes_the_library_from_the_repository_or_else_from_a_copy(pip, tmp_path, monkeypatch):
    pip.absent.add("companion")
    (tmp_path / "pyproject.toml").write_text('[project]\nname = "another"')
    with pytest.raises(SetupError, match=r"Download bayesian-loss-models\.zip.*in Colab, upload"):
        set_up(["toy"], [], "")
    assert pip.calls == []

    (archive := tmp_path / "bayesian-loss-models (1).zip").touch()
    set_up([], [], ADDRESS)
    pip.refuses = "git+"
    set_up([], [], ADDRESS)
    (tmp_path / "pyproject.toml").write_text('[project]\nname = "bayesian-loss-models"')
    (tmp_path / "course-pack/students").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "course-pack/students")
    set_up([], [], "")
    of_nothing = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
    sources = [
        f"git+{ADDRESS}",
        f"git+{ADDRESS}",
        f"{archive.as_uri()}#sha256={of_nothing}",
        tmp_path.as_uri(),
    ]
    assert pip.calls == [[f"bayesian-loss-models @ {source}"] for source in sources]


def test_a_failure_gives_pips_reason_and_another_way(pip):
    pip.absent.add("companion")
    pip.refuses = "git+"
    with pytest.raises(SetupError, match=r"(?s)failed.*example\.org.*Refused.*bayesian-loss-models\.zip"):
        set_up([], [], ADDRESS)


def test_refuses_another_package_of_the_same_name(pip, tmp_path, monkeypatch):
    (tmp_path / "companion.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "companion")
    with pytest.raises(SetupError, match="companion.py is not the book's library"):
        set_up([], [], ADDRESS)
    assert pip.calls == []


def test_an_old_python_is_told_so(pip, monkeypatch):
    ast.parse(Path(installer.__file__).read_text(encoding="utf-8"), feature_version=(3, 8))
    with monkeypatch.context() as patch, pytest.raises(SetupError, match="Python 3.12 or later"):
        patch.setattr(sys, "version_info", (3, 11, 9))
        set_up([], [], "")


def test_fetches_the_data_or_says_why_not(pip, monkeypatch):
    def fetch(name):
        raise FileNotFoundError(f"{name}.rda is not on this computer")

    monkeypatch.setattr(external, "fetch", fetch)
    with pytest.raises(SetupError, match="norfire.rda is not on this computer"):
        set_up([], ["norfire"], "")


def test_windows_on_arm_is_told_why_there_is_no_pymc(pip, monkeypatch):
    version = importlib.metadata.version
    absent = {"pymc", "bambi", "nutpie", "pyarrow"}
    monkeypatch.setattr(
        importlib.metadata, "version", lambda name: version("toy" if name in absent else name)
    )
    on_arm = {"sys_platform": "win32", "platform_machine": "ARM64"}
    evaluate = type(marker := Requirement("a; os_name == 'nt'").marker).evaluate
    monkeypatch.setattr(type(marker), "evaluate", lambda self: evaluate(self, on_arm))
    plain, with_pymc = requirements("cp.Explorer"), requirements("import pymc")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(platform, "machine", lambda: "ARM64")
        set_up(plain, [], "")
        with pytest.raises(SetupError, match="nutpie.* no packages for Windows on ARM.*Colab"):
            set_up(with_pymc, [], "")
    assert pip.calls == []


def toy_wheel(folder, version):
    with zipfile.ZipFile(folder / f"toy-{version}-py3-none-any.whl", "w") as wheel:
        files = {
            "METADATA": f"Metadata-Version: 2.1\nName: toy\nVersion: {version}\n",
            "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
            "RECORD": "toy.py,,\n"
            + "".join(f"toy-{version}.dist-info/{n},,\n" for n in ("METADATA", "RECORD")),
        }
        wheel.writestr("toy.py", "")
        for name, text in files.items():
            wheel.writestr(f"toy-{version}.dist-info/{name}", text)
    return wheel.filename


@pytest.mark.slow
def test_installs_into_an_empty_environment_from_each_source(tmp_path, monkeypatch):
    source, work = copy(tmp_path / "bayesian-loss-models"), tmp_path / "work"
    work.mkdir()
    archive = shutil.make_archive(tmp_path / "bayesian-loss-models", "zip", tmp_path, source.name)
    python = environment(tmp_path / "env", "packaging", toy_wheel(tmp_path, 1))
    online = {
        "PATH": f"{Path(uv()).parent}{os.pathsep}{os.environ['PATH']}",
        "UV_CONSTRAINT": str(pins(tmp_path)),
    }

    def cell(address):
        monkeypatch.setattr("lossbook.first_cell.address", lambda: address)
        return first_cell("table.style").source

    def installed_from(address, cwd=work):
        where = "from importlib.metadata import distribution\n"
        where += "print(distribution('bayesian-loss-models').read_text('direct_url.json'))"
        return call(python, "-c", f"{cell(address)}\n{where}", cwd=cwd, **online)

    assert "bayesian-loss-models.zip" in call(python, "-c", cell(""), cwd=work, succeeds=False, **online)
    said = installed_from(repository(source))
    assert '"vcs":"git"' in said and "Restart" not in said
    # With no PATH there is nothing to install with, so this passes only by doing nothing.
    use = "import companion as cp, jinja2; print(len(cp.datasets.rytgaard()))"
    assert call(python, "-c", f"{cell(source.as_uri())}\n{use}", cwd=work, PATH="") == "16\n"
    assert not re.search("pymc|ipywidgets|seaborn", call(uv(), "pip", "list", "--python", python, cwd=work))

    uninstall = (uv(), "pip", "uninstall", "--python", python, "bayesian-loss-models")
    call(*uninstall, cwd=work)
    assert "dir_info" in installed_from("", cwd=source / "data")
    call(*uninstall, cwd=work)
    shutil.move(archive, work)
    assert "archive_info" in installed_from((tmp_path / "no-repository").as_uri())

    toy_wheel(work, 2)
    twice = """
import toy
for _ in range(2):
    try:
        set_up(["toy>=2"], [], "")
    except SetupError as error:
        print(error)
"""
    local = {**online, "UV_FIND_LINKS": str(work), "UV_OFFLINE": "1"}
    said = call(python, "-c", cell("") + twice, cwd=work, **local)
    assert said.count("still holds the old toy. Restart the kernel") == 2 and said.count("Installing") == 1
    assert call(python, "-c", cell("") + twice, cwd=work, **local) == ""
