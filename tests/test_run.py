"""run.py, on copies of it that install nothing."""

import ast
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "run.py"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "requirements.txt").write_text("numpy==2.0\n")
    spec = importlib.util.spec_from_file_location("run", shutil.copy(SOURCE, tmp_path))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_starts_on_an_old_bare_python():
    tree = ast.parse(SOURCE.read_text(encoding="utf-8"), feature_version=(3, 8))
    modules = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    modules |= {alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names}
    assert {name.partition(".")[0] for name in modules} <= sys.stdlib_module_names


@pytest.mark.parametrize(
    ("arguments", "status"),
    [("", 0), ("--help", 0), ("course --help", 0), ("course -h", 0), ("bok", 2), ("page", 2), ("book x", 2)],
)
def test_help_and_mistakes_set_nothing_up(run, arguments, status):
    done = subprocess.run([sys.executable, run.__file__, *arguments.split()], capture_output=True, text=True)
    assert done.returncode == status
    assert all(f"run.py {command}" in done.stdout + done.stderr for command in run.ARGUMENTS)
    assert not run.VENV.exists()


@pytest.mark.skipif(os.name == "nt", reason="makes a symbolic link")
def test_finds_python_in_pyenv_or_says_what_is_missing(run, tmp_path, monkeypatch):
    python = tmp_path / "pyenv/versions/3.13.2/bin/python"
    python.parent.mkdir(parents=True)
    python.symlink_to(sys.executable)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("PYENV_ROOT", str(tmp_path / "pyenv"))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "too-old"))
    assert run.find_python() == [str(python)]
    python.unlink()
    with pytest.raises(SystemExit, match="needs Python 3.12 or later"):
        run.find_python()


def test_installs_once_for_each_set_of_pins_and_again_after_a_failure(run, monkeypatch):
    outcomes = [False, True, True]
    run.SCRIPTS.mkdir(parents=True)
    run.PYTHON.touch()
    monkeypatch.setattr(run, "succeeds", lambda command: True)
    monkeypatch.setattr(run, "install", lambda: outcomes.pop(0))
    with pytest.raises(SystemExit, match="could not be installed"):
        run.set_up()
    run.set_up()
    run.set_up()
    assert outcomes == [True]
    (run.ROOT / "requirements.txt").write_text("numpy==2.1\n")
    run.set_up()
    assert outcomes == []


def test_passes_arguments_to_pytest_and_returns_its_status(run, monkeypatch):
    calls = []
    monkeypatch.setattr(run, "set_up", lambda: None)
    monkeypatch.setattr(subprocess, "call", lambda command, **options: calls.append(command) or 5)
    assert run.main(["test", "-m", "slow"]) == 5
    assert calls[0][:3] == [str(run.PYTHON), "-m", "pytest"] and calls[0][-2:] == ["-m", "slow"]


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("pdf", "lossbook.pdf"),
        ("sheet --chapters 5-7 --seed 3", "teaching sheet --chapters 5-7 --seed 3"),
        ("exam --help", "teaching exam --help"),
        ("mark paper handed-in", "teaching mark paper handed-in"),
        ("slides 4", "teaching slides 4"),
    ],
)
def test_teaching_commands_run_in_the_users_folder(run, monkeypatch, typed, expected):
    calls = []
    monkeypatch.setattr(run, "set_up", lambda: None)
    monkeypatch.setattr(subprocess, "call", lambda command, **options: calls.append((command, options)) or 3)
    assert run.main(typed.split()) == 3
    ((command, options),) = calls
    assert command[1:] == ["-m", *expected.split()] and options["cwd"] == Path.cwd()
    assert str(run.ROOT / "book" / "_ext") in options["env"]["PYTHONPATH"].split(os.pathsep)


@pytest.mark.parametrize(
    ("system", "machine", "version", "chosen"),
    [
        ("linux", "x86_64", (3, 11), False),
        ("linux", "x86_64", (3, 14), True),
        ("win32", "ARM64", (3, 12), True),
        ("darwin", "arm64", (3, 14), True),
        ("darwin", "arm64", (3, 15), False),
        ("darwin", "x86_64", (3, 13), True),
        ("darwin", "x86_64", (3, 14), False),
    ],
)
def test_knows_which_pythons_have_wheels(run, system, machine, version, chosen):
    pretend = f"sys.platform, sys.version_info, platform.machine = {system!r}, {version}, lambda: {machine!r}"
    assert (
        run.succeeds([sys.executable, "-c", f"import platform, sys; {pretend}; {run.HAS_WHEELS}"]) == chosen
    )


def test_prefers_a_python_with_wheels_and_warns_of_one_without(run, monkeypatch, capsys):
    found = [["old"], ["too new"], ["right"]]
    monkeypatch.setattr(run, "candidates", lambda: iter(found))
    monkeypatch.setattr(run, "is_recent", lambda python: python != ["old"])
    monkeypatch.setattr(run, "has_wheels", lambda python: python == ["right"])
    assert (run.find_python(), capsys.readouterr().out) == (["right"], "")
    found.pop()
    assert run.find_python() == ["too new"] and "must be compiled" in capsys.readouterr().out


@pytest.fixture
def lab(run, monkeypatch):
    """Gives JupyterLab's arguments and folder, for a user in the folder `home`."""

    def write(*arguments):
        (run.ROOT / "notebooks").mkdir(exist_ok=True)
        (run.ROOT / "notebooks/ch01.ipynb").touch()
        return 0

    for folder in ("home/mine", "home/8890", "course-pack/students"):
        (run.ROOT / folder).mkdir(parents=True)
    (run.ROOT / "home/mine/a.ipynb").touch()
    monkeypatch.chdir(run.ROOT / "home")
    monkeypatch.setattr(run, "set_up", lambda: None)
    monkeypatch.setattr(run, "module", write)
    monkeypatch.setattr(run, "serve", lambda command, folder: (command[3:], folder))
    return lambda typed: run.main(["lab", *typed.split()])


@pytest.mark.parametrize(
    ("typed", "passed", "folder"),
    [
        ("", "", "notebooks"),
        ("--port 8890 --no-browser", "--port 8890 --no-browser", "notebooks"),
        ("list", "list", "notebooks"),
        ("ch01.ipynb", "/notebooks/ch01.ipynb", "notebooks"),
        ("notebooks/ch01.ipynb", "/notebooks/ch01.ipynb", "notebooks"),
        ("course-pack/students --port=1", "/course-pack/students --port=1", "course-pack/students"),
        ("--no-browser mine", "--no-browser /home/mine", "home/mine"),
        ("--port 8890 mine/a.ipynb", "--port 8890 /home/mine/a.ipynb", "home/mine"),
        (".", "/home", "home"),
    ],
)
def test_lab_opens_a_folder_or_a_notebook_and_passes_options_on(run, lab, typed, passed, folder):
    expected = [str(run.ROOT / word[1:]) if word[0] == "/" else word for word in passed.split()]
    assert lab(typed) == (expected, run.ROOT / folder)
    assert (run.ROOT / "notebooks").exists() == (folder == "notebooks")


def test_lab_names_a_path_that_is_not_there(lab):
    with pytest.raises(SystemExit, match="no notebook or folder course-pack/solutions.*run.py course"):
        lab("course-pack/solutions")
