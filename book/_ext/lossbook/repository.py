"""Where the book's repository is published, if it is."""

import os
import re

import yaml

from .pages import ROOT, BookError

# Narrow on purpose: the address goes into links, into notebooks' code and to pip. With no @, it can hold
# no password either.
ADDRESS = re.compile(r"(https?://[\w.-]+(:\d+)?|file://(/[A-Za-z]:)?)(/[\w.~%+-]+)+", re.ASCII)


def address() -> str:
    """The repository's address, less any final / or .git; empty if none is configured.

    The environment variable BOOK_REPOSITORY comes first, then `repository: {url: ...}` in _config.yml.
    """
    given, source = os.environ.get("BOOK_REPOSITORY", "").strip(), "BOOK_REPOSITORY"
    if not given:
        given, source = _configured(), "The repository's url in _config.yml"
    found = given.rstrip("/")
    # A server knows a repository with or without .git, but a folder has only the one name.
    found = found if found.startswith("file:") else found.removesuffix(".git")
    if given and not ADDRESS.fullmatch(found):
        # Whatever stands before an @ may be a password, and this message may land in a public log.
        shown = re.sub(r"(?<=//).*@", "...@", given)
        raise BookError(
            f"{source} is {shown!r}, which is not a repository's address. Write it as "
            "https://HOST/OWNER/NAME, with no user name, password, branch or query."
        )
    return found


def _configured() -> str:
    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8")) or {}
    section = config.get("repository") or {}
    if not isinstance(section, dict):
        raise BookError("In _config.yml, write the repository's address as `repository: {url: ADDRESS}`.")
    return str(section.get("url") or "").strip()
