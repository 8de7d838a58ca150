"""Build, test and teach from the book. Each command sets up .venv first, if it has to.

python run.py book             build the book into _build/html
python run.py test [ARGS]      run the quick tests; ARGS go to pytest
python run.py lab [ARGS]       open the chapters as notebooks; ARGS go to JupyterLab
python run.py data             download the data sets that do not ship with the book
python run.py pdf              make the whole book as one PDF

python run.py course [FOLDER]                write student and solution notebooks (default: course-pack)
python run.py sheet --chapters 5-7 --seed N  write a problem sheet and its marking scheme
python run.py exam --chapters 1-13 --seed N  the same for a mock exam
python run.py mark PAPER HANDED_IN           mark a folder of notebooks into a CSV
python run.py slides CHAPTER                 render one chapter's slides alone

python run.py page PATH        execute and render one page alone
python run.py check PATH ...   print a page's counts and broken rules, without executing it
python run.py store            refresh book/_stored from the last build
"""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
STAMP = VENV / "requirements.sha256"

# The pinned packages were chosen on 3.12, so it comes first.
VERSIONS = ("3.12", "3.13", "3.14")
# These check their own arguments, and print their own help.
TEACHING = ("sheet", "exam", "mark", "slides")
# The fewest and the most arguments that each command takes.
ARGUMENTS = {
    "book": (0, 0),
    "test": (0, sys.maxsize),
    "lab": (0, sys.maxsize),
    "data": (0, 0),
    "pdf": (0, 0),
    "course": (0, 1),
    **dict.fromkeys(TEACHING, (0, sys.maxsize)),
    "page": (1, 1),
    "check": (1, sys.maxsize),
    "store": (0, 0),
}


def candidates() -> Iterator[list[str]]:
    """Commands that may start a recent Python, likeliest first."""
    yield [sys.executable]
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    for version in VERSIONS:
        yield [f"python{version}"]
        yield ["py", f"-{version}"]
        for pattern in (f"versions/{version}*/bin/python", f"**/versions/{version}*/python.exe"):
            if os.name == "nt" or not pattern.endswith(".exe"):
                yield from ([str(path)] for path in sorted(pyenv.glob(pattern)))
    yield from (["python3"], ["python"], ["py", "-3"])


def succeeds(command: list[str]) -> bool:
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def is_recent(python: list[str]) -> bool:
    return succeeds([*python, "-c", "import sys; sys.exit(sys.version_info < (3, 12))"])


def find_python() -> list[str]:
    for python in candidates():
        if is_recent(python):
            return python
    raise SystemExit(
        f"The book needs Python 3.12 or later. This is Python {sys.version.split()[0]}, and there is no "
        "later one on the PATH, in the py launcher or in pyenv.\n"
        "Install one from https://www.python.org/downloads/ and run this command again."
    )


def expected_stamp() -> str:
    """Covers the folder too, because a virtual environment does not survive a move."""
    pins = (ROOT / "requirements.txt").read_text(encoding="utf-8")
    return hashlib.sha256(f"{ROOT}\n{pins}".encode()).hexdigest()


def set_up() -> None:
    if PYTHON.exists() and STAMP.exists() and STAMP.read_text().strip() == expected_stamp():
        return
    print("Setting up .venv. This happens once, and takes a few minutes at most.", flush=True)
    if not (is_recent([str(PYTHON)]) and succeeds([str(PYTHON), "-m", "pip", "--version"])):
        python = find_python()
        if subprocess.call([*python, "-m", "venv", "--clear", str(VENV)]):
            raise SystemExit(
                f"{' '.join(python)} could not create {VENV}. On Debian or Ubuntu, install the package "
                "python3-venv, and run this command again."
            )
    if not install():
        raise SystemExit(
            "The packages in requirements.txt could not be installed; pip's reason is above.\n"
            "Check the network connection and the free disk space (about 2 GB), and run this command again."
        )
    STAMP.write_text(expected_stamp())


def install() -> bool:
    """With uv, which is ten times as fast; failing that with pip, which knows the user's pip settings."""
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check"]
    uv = ["uv"] if shutil.which("uv") else [str(PYTHON), "-m", "uv"]
    if uv == ["uv"] or succeeds([*pip, "uv"]):
        options = ["--quiet", "--compile-bytecode", "--python", str(PYTHON), "-r", "requirements.txt"]
        if subprocess.call([*uv, "pip", "install", *options], cwd=ROOT) == 0:
            return True
        print("Trying again with pip.", flush=True)
    return subprocess.call([*pip, "-r", "requirements.txt"], cwd=ROOT) == 0


def module(name: str, *arguments: str, cwd: Path = ROOT) -> int:
    """Run a module in .venv, as if that were activated."""
    env = dict(os.environ, PYTHONUTF8="1", PATH=f"{SCRIPTS}{os.pathsep}{os.environ.get('PATH', '')}")
    if name in ("lossbook", "lossbook.pdf", "teaching", "chapter_rules"):
        env["PYTHONPATH"] = os.pathsep.join([str(ROOT / "book" / "_ext"), str(ROOT / "tests" / "book")])
    if name == "pytest":
        env.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    return subprocess.call([str(PYTHON), "-m", name, *arguments], cwd=cwd, env=env)


def main(argv: list[str]) -> int:
    command, arguments = (argv[0], argv[1:]) if argv else ("", [])
    fewest, most = ARGUMENTS.get(command, (1, 0))
    asks_for_help = (
        not argv or command in ("-h", "--help", "help") or (most < 2 and {"-h", "--help"} & set(arguments))
    )
    if asks_for_help:
        print(__doc__)
        return 0
    if not fewest <= len(arguments) <= most:
        print(f"Cannot run `{' '.join(argv)}`.\n\n{__doc__}", file=sys.stderr)
        return 2
    set_up()
    if command == "test":
        # pytest keeps the last of each option, so the user's -m or -n overrides these.
        return module("pytest", "-n", "2", "-m", "not built and not slow", *arguments)
    if command == "check":
        return module("chapter_rules", *arguments, cwd=Path.cwd())
    if command == "pdf":
        return module("lossbook.pdf", cwd=Path.cwd())
    if command in TEACHING:
        return module("teaching", command, *arguments, cwd=Path.cwd())
    if command == "lab":
        return module("lossbook", "lab") or module("jupyterlab", *arguments, cwd=ROOT / "notebooks")
    return module("lossbook", command, *arguments, cwd=Path.cwd())


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
