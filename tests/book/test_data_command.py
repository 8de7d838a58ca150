"""`run.py data` against a loopback server that misbehaves."""

import hashlib
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
from lossbook.__main__ import COMMANDS
from lossbook.pages import BookError

from companion.claims import external

CONTENT = bytes(range(256)) * 100


@pytest.fixture
def source(tmp_path, monkeypatch):
    """The server acts out `script`, one step a request, and then sends the right file."""
    state = SimpleNamespace(script=[], asked=[], file=tmp_path / "cache" / "toy.rda")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.asked.append(self.path)
            step = state.script.pop(0) if state.script else 200
            if step == "hang up":
                return
            body = b"<html>Sign in to this network</html>" if step == "wrong" else CONTENT
            self.send_response(200 if step == "wrong" else step)
            self.send_header("Location", "/moved/toy.rda")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    monkeypatch.setattr(external, "SOURCE", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setattr(external, "SHA256", {"toy": hashlib.sha256(CONTENT).hexdigest()})
    monkeypatch.setattr(external, "_cache", lambda: state.file.parent)
    monkeypatch.delenv("COMPANION_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield state
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("script", [[503], ["hang up"], ["wrong"], [301], [302, 307], [302, 500]], ids=str)
def test_a_passing_fault_or_a_redirect_ends_in_the_right_file(source, script, capsys):
    source.script += script
    COMMANDS["data"]()
    assert source.file.read_bytes() == CONTENT and str(source.file) in capsys.readouterr().out
    assert len(source.asked) == len(script) + 1
    assert (source.asked[-1] == "/moved/toy.rda") == (script[-1] in (301, 307))


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("wrong", "its SHA-256 was wrong"),
        (404, "the server answered 404"),
        (302, "redirected without end"),
        ("hang up", "no connection"),
    ],
)
def test_a_lasting_fault_is_named_and_leaves_no_file(source, step, cause):
    source.script += [step] * 200
    with pytest.raises(BookError, match=f"toy.rda.*{cause}.*COMPANION_DATA"):
        COMMANDS["data"]()
    assert list(source.file.parent.iterdir()) == []


def test_a_damaged_file_in_the_cache_is_fetched_again(source):
    source.file.parent.mkdir()
    source.file.write_bytes(CONTENT[:100])
    source.script += [404] * 3
    with pytest.raises(BookError, match="toy.rda is damaged.*404"):
        COMMANDS["data"]()
    COMMANDS["data"]()
    assert source.file.read_bytes() == CONTENT


def test_a_cache_that_cannot_be_written_is_not_blamed_on_the_network(source):
    source.file.parent.touch()
    with pytest.raises(BookError, match="could not be saved"):
        COMMANDS["data"]()
