"""Copies of the project and empty environments, for the tests that install it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
UV = shutil.which("uv") or shutil.which("uv", path=Path(sys.executable).parent)
LIBRARY = ("companion", "data", "pyproject.toml", "README.md", "LICENSE", ".gitignore")


def settings(**changes):
    """Variables for a process that must not see this checkout. Only what it imports is compiled."""
    hidden = ("PYTHON", "GIT_DIR", "GIT_INDEX", "GIT_WORK", "BOOK_", "VIRTUAL_ENV", "MPL", "COMPANION_STATIC")
    kept = {key: value for key, value in os.environ.items() if not key.startswith(hidden)}
    return {**kept, "PYTHONUTF8": "1", "UV_COMPILE_BYTECODE": "0", "PIP_NO_COMPILE": "0", **changes}


def call(*command, cwd, succeeds=True, **changes):
    """All that the command printed."""
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=settings(**changes), capture_output=True, encoding="utf-8"
    )
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
    return done.stdout + done.stderr


def uv():
    if not UV:
        reason = "uv is not installed: run `python -m pip install uv`"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return UV


def copy(folder, names=LIBRARY):
    """From the working tree, so that uncommitted changes are tested too."""
    folder.mkdir()
    for name in names:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def repository(folder):
    """Commit the folder, and give its address."""
    call("git", "init", cwd=folder)
    call("git", "add", ".", cwd=folder)
    call("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m.", cwd=folder)
    return folder.as_uri()


def pins(folder):
    """A file of the pinned versions, less the project itself."""
    text = (ROOT / "requirements.txt").read_text(encoding="utf-8")
    (folder / "pins.txt").write_text(text.replace("-e .", ""), encoding="utf-8")
    return folder / "pins.txt"


def environment(folder, *packages):
    """The Python of a new environment, which has no pip unless that is asked for."""
    call(sys.executable, "-m", "venv", "--without-pip", folder, cwd=folder.parent)
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if packages:
        call(uv(), "pip", "install", "--python", python, *packages, cwd=folder.parent)
    return python
