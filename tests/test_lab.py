"""`run.py lab` at a terminal, in a copy of the project that has no .venv."""

import json
import os
import re
import signal
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.environments import LIBRARY, UV, call, copy, settings

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")]

PROJECT = (*LIBRARY, "book", "run.py", "requirements.txt", "_config.yml", "_toc.yml")
QUESTION = r"Shut ?down this Jupyter server"


@contextmanager
def lab(project, *arguments, cwd):
    """The terminal, and a function that lists the server's top folder."""
    import pexpect

    home = {f"JUPYTER_{name}_DIR": str(project.parent / name) for name in ("CONFIG", "DATA", "RUNTIME")}
    path = os.pathsep.join([*([str(Path(UV).parent)] if UV else []), os.environ["PATH"]])
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port", "0"]
    terminal = pexpect.spawn(
        sys.executable,
        [str(project / "run.py"), "lab", *arguments, *options],
        cwd=cwd,
        env=settings(PATH=path, **home),
        encoding="utf-8",
        timeout=900,
    )
    try:
        terminal.expect(r"(http://127\.0\.0\.1:[1-9]\d*)/lab\?token=(\w+)\s")
        address, token = terminal.match.groups()

        def get(path):
            with build_opener(ProxyHandler({})).open(
                f"{address}/{path}?token={token}", timeout=300
            ) as answer:
                return answer.read().decode()

        yield terminal, get
    finally:
        with suppress(ProcessLookupError):
            os.killpg(terminal.pid, signal.SIGKILL)
        terminal.close()


def listing(get):
    return sorted(item["name"] for item in json.loads(get("api/contents"))["content"])


def test_a_first_lab_then_the_course_pack(tmp_path):
    import pexpect

    project = copy(tmp_path / "my book", PROJECT)
    with lab(project, cwd=project) as (terminal, get):
        assert "Setting up .venv" in terminal.before
        chapters = listing(get)
        assert len(chapters) == 30 and all(re.fullmatch(r"ch\d\d-[a-z-]+\.ipynb", name) for name in chapters)
        assert "python3" in json.loads(get("api/kernelspecs"))["kernelspecs"]

        terminal.sendintr()
        terminal.expect(QUESTION)
        # Left unanswered, the question lapses and the server carries on.
        terminal.expect("resuming operation")
        assert listing(get) == chapters and terminal.isalive()
        terminal.sendintr()
        terminal.expect(QUESTION)
        terminal.sendline("y")
        terminal.expect(pexpect.EOF)
        assert terminal.wait() == 0

    said = call(sys.executable, project / "run.py", "course", "pack", cwd=tmp_path)
    assert "Setting up" not in said
    (folder,) = re.findall(r"python run\.py lab (\S+)", said)
    with lab(project, folder, cwd=tmp_path) as (terminal, get):
        assert listing(get) == chapters
        notebook = get(f"api/contents/{chapters[0]}")
        assert "check_answer" in notebook and "#### Solution" not in notebook
        terminal.kill(signal.SIGTERM)
        terminal.expect(pexpect.EOF)
        assert "stopping" in terminal.before
