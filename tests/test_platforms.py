"""The pins resolve to wheels on each platform. Nothing is installed or run."""

import re
import sys

import pytest

from tests.environments import call, pins, uv

pytestmark = pytest.mark.slow

PYMC = {"pymc", "bambi", "nutpie", "pyarrow"}
#: The latest Python that run.py chooses on each platform.
LATEST = {
    "x86_64-manylinux_2_28": "3.14",
    "aarch64-manylinux_2_28": "3.14",
    "aarch64-apple-darwin": "3.14",
    "x86_64-apple-darwin": "3.13",
    "x86_64-pc-windows-msvc": "3.14",
    "aarch64-pc-windows-msvc": "3.14",
}


@pytest.mark.parametrize(
    ("platform", "version"),
    [(name, version) for name in LATEST for version in ("3.12", "3.13", "3.14") if version <= LATEST[name]],
)
def test_every_pin_has_a_wheel_and_none_is_missing(platform, version, tmp_path):
    file = pins(tmp_path)
    options = ["--python", sys.executable, "--python-platform", platform, "--python-version", version]
    options += ["--dry-run", "--only-binary=:all:", "--target", tmp_path / "none", "--color=never"]
    chosen = set(re.findall(r" \+ (\S+)", call(uv(), "pip", "install", *options, "-r", file, cwd=tmp_path)))
    assert chosen <= set(file.read_text(encoding="utf-8").split())
    names = {pin.partition("==")[0] for pin in chosen}
    assert {"numba", "jupyterlab", "jupyter-book", "otter-grader", "playwright", "pytest"} <= names
    assert names & PYMC == (set() if platform == "aarch64-pc-windows-msvc" else PYMC)
