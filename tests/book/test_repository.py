"""The repository's address, from the environment or from _config.yml."""

import pytest
from lossbook import repository
from lossbook.pages import BookError


@pytest.fixture
def address(tmp_path, monkeypatch):
    def configured(config="title: A book", variable=""):
        (tmp_path / "_config.yml").write_text(config, encoding="utf-8")
        monkeypatch.setenv("BOOK_REPOSITORY", variable)
        monkeypatch.setattr(repository, "ROOT", tmp_path)
        return repository.address()

    return configured


def test_the_variable_comes_first_and_no_address_is_invented(address):
    config = "repository: {url: https://example.org/a/b}"
    assert address() == address("repository:") == address("repository: {branch: main}") == ""
    assert address(config) == "https://example.org/a/b"
    assert address(config, " https://example.org/c/d.git/ ") == "https://example.org/c/d"
    assert address(config, "file:///srv/book.git") == "file:///srv/book.git"


@pytest.mark.parametrize(
    "given",
    [
        "owner/name",
        "git@example.org:a/b.git",
        "https://example.org",
        "https://example.org/a/b?tab=readme",
        "https://example.org/my book",
        'https://example.org/a"',
        "https://me:secret@example.org/a/b",
        "/",
    ],
)
def test_a_malformed_address_is_refused_by_its_source(address, given):
    with pytest.raises(BookError, match="BOOK_REPOSITORY.*https://HOST/OWNER/NAME") as refusal:
        address(variable=given)
    assert "secret" not in str(refusal.value)
    with pytest.raises(BookError, match="_config.yml"):
        address(f"repository:\n  url: '{given}'")


def test_an_address_without_its_key_is_refused(address):
    with pytest.raises(BookError, match="url: ADDRESS"):
        address("repository: https://example.org/a/b")
