"""What the branch of notebooks holds beside them."""

import pytest
from lossbook.binder import write_configuration
from lossbook.pages import ROOT, BookError


def test_binder_gets_the_library_at_the_commit_and_the_pinned_packages(tmp_path, monkeypatch):
    monkeypatch.setenv("BOOK_REPOSITORY", "https://example.org/owner/book")
    write_configuration(tmp_path, "abc123")
    library, *pins = (tmp_path / "binder/requirements.txt").read_text(encoding="utf-8").splitlines()
    assert library == "bayesian-loss-models @ git+https://example.org/owner/book@abc123"
    assert set(pins) <= set((ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines())
    names = {pin.partition("==")[0] for pin in pins}
    assert {"numpy", "ipywidgets", "pymc", "bambi", "nutpie", "seaborn", "openpyxl"} <= names
    assert not {"jupyterlab", "jupyter-book", "pytest"} & names
    assert (tmp_path / "binder/runtime.txt").read_text(encoding="utf-8") == "python-3.12\n"


@pytest.mark.parametrize(
    ("address", "commit", "message"),
    [("", "", "Set BOOK_REPOSITORY"), ("https://example.org/a/b", "two words", "not the name of a commit")],
)
def test_a_missing_address_or_a_bad_commit_writes_nothing(address, commit, message, tmp_path, monkeypatch):
    monkeypatch.setattr("lossbook.binder.address", lambda: address)
    with pytest.raises(BookError, match=message):
        write_configuration(tmp_path, commit)
    assert list(tmp_path.iterdir()) == []
