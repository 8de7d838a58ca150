"""The code of a notebook's first cell. first_cell.py copies all that follows this docstring.

It runs before the library is installed, perhaps on a Python that is too old, so it keeps to the syntax of
3.8 and to what every kernel has. It lives among a student's names, so it defines only two.
"""


class SetupError(Exception):
    def _render_traceback_(self) -> "list[str]":
        return [str(self)]  # Jupyter then shows the message alone.


def set_up(needs: "list[str]", data: "list[str]", repository: str) -> None:
    import hashlib
    import importlib.metadata
    import importlib.util
    import os
    import platform
    import shutil
    import subprocess
    import sys
    from pathlib import Path

    if sys.version_info < (3, 12):
        raise SetupError(f"The book needs Python 3.12 or later, not {sys.version.split()[0]}.")

    from packaging.requirements import Requirement

    project = "bayesian-loss-models"
    # Modules that were replaced after they were imported. Only a restart may forget them.
    stale = vars(sys).setdefault("_replaced_for_the_book", set())
    restart = "Restart the kernel (in Colab: Runtime > Restart session), and run this cell again."

    def lacks(need: Requirement) -> bool:
        try:
            version = importlib.metadata.version(need.name)
        except importlib.metadata.PackageNotFoundError:
            return True
        # A later version than this notebook knows is left alone.
        least = [bound for bound in need.specifier if bound.operator == ">="]
        return not all(bound.contains(version, prereleases=True) for bound in least)

    def versions() -> "dict[str, str]":
        found = reversed(list(importlib.metadata.distributions()))
        return {package.name: package.version for package in found}

    def copies() -> "list[str]":
        """Where the library can be had. Never from PyPI, where anyone may own its name."""
        here = Path.cwd()
        folders = [
            file.parent
            for file in (folder / "pyproject.toml" for folder in [here / project, here, *here.parents])
            if file.is_file() and f'\nname = "{project}"' in file.read_text("utf-8", "replace")
        ]
        archives = sorted(here.glob(f"{project}*.zip"), key=os.path.getmtime, reverse=True)
        local = [folder.as_uri() for folder in folders[:1]]
        if archives and not local:
            # Without the hash, pip would reuse what it built from an earlier archive.
            digest = hashlib.sha256(archives[0].read_bytes()).hexdigest()
            local = [f"{archives[0].as_uri()}#sha256={digest}"]
        return [f"git+{repository}", *local] if repository else local

    def install(packages: "list[str]") -> str:
        """Returns what went wrong, if anything."""
        if importlib.util.find_spec("pip"):
            command = [sys.executable, "-m", "pip", "install", "--quiet", "--prefer-binary"]
        elif shutil.which("uv"):
            command = ["uv", "pip", "install", "--quiet", "--python", sys.executable]
        else:
            raise SetupError(f"{sys.executable} has neither pip nor uv to install with.")
        done = subprocess.run(
            [*command, *packages],
            env={**os.environ, "GIT_TERMINAL_PROMPT": "0"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
        )
        return (done.stderr.strip()[-1500:] or "It gave no reason.") if done.returncode else ""

    spec = importlib.util.find_spec("companion")
    library = spec.origin if spec else None  # A mere folder of that name has no origin.
    if library and not (Path(library).parent / "claims" / "datasets.py").is_file():
        raise SetupError(
            f"{library} is not the book's library, but has its name. Rename it, or if it came from PyPI, "
            f"run `%pip uninstall -y companion`. {restart}"
        )
    wanted = [Requirement(need) for need in needs]
    usable = [need for need in wanted if not need.marker or need.marker.evaluate()]
    lacking = [need for need in usable if lacks(need)]

    if lacking or not library:
        how = (
            f"Download {project}.zip from the book's site, put it in {Path.cwd()} (in Colab, upload it "
            "in the Files panel), and run this cell again."
        )
        routes = [[]] if library else [[f"{project} @ {copy}"] for copy in copies()]
        if not routes:
            raise SetupError(f"This notebook needs the book's code. {how}")
        names = [need.name for need in lacking] + ([] if library else ["the book's library"])
        print(f"Installing {', '.join(names)}. This can take a few minutes.", flush=True)
        before, faults = versions(), []
        for route in routes:
            if not (fault := install([*route, *map(str, lacking)])):
                break
            faults.append(f"{route[0]}:\n{fault}" if route else fault)
        else:
            advice = "Check the network" + ("." if library else f" and git, or do without git. {how}")
            raise SetupError("\n\n".join(["The installation failed.", *faults, advice]))
        importlib.invalidate_caches()
        changed = {name for name, version in versions().items() if before.get(name, version) != version}
        for module, owners in importlib.metadata.packages_distributions().items():
            if module in sys.modules and changed.intersection(owners):
                stale.add(module)
        print("Installed.")
        if "ipywidgets" in names:
            print("If a widget shows as text, save your work, and start Jupyter again.")

    if stale:
        raise SetupError(f"The kernel still holds the old {', '.join(sorted(stale))}. {restart}")
    for name in data:
        from companion.claims.external import fetch

        try:
            fetch(name)
        except (OSError, ValueError) as error:
            raise SetupError(str(error)) from None
    if (sys.platform, platform.machine()) == ("win32", "ARM64") and any(
        need.name == "bambi" and lacks(need) for need in wanted
    ):
        raise SetupError(
            "This chapter uses PyMC, whose sampler (nutpie) and pyarrow have no packages for Windows on ARM. "
            "Cells that do without it will run. For the rest, use Colab, or Linux under WSL."
        )
