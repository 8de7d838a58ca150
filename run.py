"""Build, test and teach from the book. Each command sets up .venv first, if it has to.

python run.py book             build the book into _build/html
python run.py test [ARGS]      run the quick tests; ARGS go to pytest
python run.py lab [ARGS]       open the chapters as notebooks; ARGS go to JupyterLab
python run.py lab PATH [ARGS]  open a notebook or a folder of them, such as course-pack/students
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
import signal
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
# Passes on a Python for which every pinned package has a wheel. Numba stops at 3.13 on Intel Macs.
HAS_WHEELS = (
    "import platform, sys; intel_mac = (sys.platform, platform.machine()) == ('darwin', 'x86_64'); "
    "sys.exit(not (3, 12) <= sys.version_info[:2] <= ((3, 13) if intel_mac else (3, 14)))"
)
# JupyterLab's options that take no value, so that a path may follow them; and its own commands.
LAB_FLAGS = ("--no-browser", "--allow-root", "--debug", "-y", "--core-mode", "--custom-css")
LAB_COMMANDS = (
    "build",
    "clean",
    "licenses",
    "list",
    "password",
    "path",
    "paths",
    "stop",
    "workspace",
    "workspaces",
)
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


def has_wheels(python: list[str]) -> bool:
    return succeeds([*python, "-c", HAS_WHEELS])


def find_python() -> list[str]:
    for python in candidates():
        if has_wheels(python):
            return python
    for python in candidates():
        if is_recent(python):
            print(
                "Some pinned packages have no wheels for a Python as new as this one, and must be compiled.\n"
                "If that fails, install Python 3.13 beside it, and run this command again.",
                flush=True,
            )
            return python
    raise SystemExit(
        f"The book needs Python 3.12 or later. This is Python {sys.version.split()[0]}, and there is no "
        "later one on the PATH, in the py launcher or in pyenv.\n"
        "Install 3.13 from https://www.python.org/downloads/ and run this command again."
    )


def expected_stamp() -> str:
    """Covers the folder too, because a virtual environment does not survive a move."""
    pins = (ROOT / "requirements.txt").read_text(encoding="utf-8")
    return hashlib.sha256(f"{ROOT}\n{pins}".encode()).hexdigest()


def set_up() -> None:
    if PYTHON.exists() and STAMP.exists() and STAMP.read_text().strip() == expected_stamp():
        return
    print("Setting up .venv. This happens once, and takes a few minutes at most.", flush=True)
    if not (has_wheels([str(PYTHON)]) and succeeds([str(PYTHON), "-m", "pip", "--version"])):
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
        options = ["--quiet", "--python", str(PYTHON), "-r", "requirements.txt"]
        env = {"UV_COMPILE_BYTECODE": "1", **os.environ}
        if subprocess.call([*uv, "pip", "install", *options], cwd=ROOT, env=env) == 0:
            return True
        print("Trying again with pip.", flush=True)
    return subprocess.call([*pip, "-r", "requirements.txt"], cwd=ROOT) == 0


def activated() -> dict[str, str]:
    return dict(os.environ, PYTHONUTF8="1", PATH=f"{SCRIPTS}{os.pathsep}{os.environ.get('PATH', '')}")


def module(name: str, *arguments: str, cwd: Path = ROOT) -> int:
    """Run a module in .venv, as if that were activated."""
    env = activated()
    if name in ("lossbook", "lossbook.pdf", "teaching", "chapter_rules"):
        env["PYTHONPATH"] = os.pathsep.join([str(ROOT / "book" / "_ext"), str(ROOT / "tests" / "book")])
    if name == "pytest":
        env.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    return subprocess.call([str(PYTHON), "-m", name, *arguments], cwd=cwd, env=env)


def path_among(arguments: list[str]) -> int | None:
    """The place of the argument that is no option, option's value or command of JupyterLab's."""
    for place, (before, word) in enumerate(zip(["", *arguments], arguments)):
        is_value = before.startswith("-") and "=" not in before and before not in LAB_FLAGS
        if not word.startswith("-") and not is_value:
            return None if word in LAB_COMMANDS else place
    return None


def lab(arguments: list[str]) -> int:
    """Open a path, which is sought from the user's folder, the book's, and then among the chapters."""
    folder, place = ROOT / "notebooks", path_among(arguments)

    def find(name: str) -> Path | None:
        paths = (start / Path(name).expanduser() for start in (Path.cwd(), ROOT, folder))
        return next((path.resolve() for path in paths if path.exists()), None)

    path = None if place is None else find(arguments[place])
    if path in (None, folder) and (status := module("lossbook", "lab")):
        return status
    if place is not None:
        path = find(arguments[place])
        if path is None:
            raise SystemExit(
                f"There is no notebook or folder {arguments[place]} in {Path.cwd()}. "
                "For the course pack, run `python run.py course` first."
            )
        arguments = [*arguments[:place], str(path), *arguments[place + 1 :]]
        folder = path if path.is_dir() else path.parent
    return serve([str(PYTHON), "-m", "jupyterlab", *arguments], folder)


def serve(command: list[str], folder: Path) -> int:
    """Wait for a server. The terminal sends it Ctrl+C too, and it asks whether to stop."""
    server = subprocess.Popen(command, cwd=folder, env=activated())
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda number, frame: server.terminate())
    return server.wait()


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
        return lab(arguments)
    return module("lossbook", command, *arguments, cwd=Path.cwd())


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
